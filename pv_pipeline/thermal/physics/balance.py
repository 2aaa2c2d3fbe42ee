"""The heat flows of a module, of the roof in its shade, and of the sunlit roof around it."""

from typing import NamedTuple

from pv_pipeline.thermal.physics.airflow import Channel, air_warming
from pv_pipeline.thermal.physics.compiling import jitable
from pv_pipeline.thermal.physics.convection import (
    ZERO_CELSIUS,
    Plate,
    air_conductivity,
    convection_coefficient,
)
from pv_pipeline.thermal.physics.radiation import (
    black_body,
    black_body_slope,
    facing_plates,
    sky_temperature,
)

FRAME_DEPTH = 0.035  # The air that a frame holds behind the laminate even with no gap (m).
# How much warmer the front is than the back at 1000 W/m² (K).
FRONT_EXCESS_OPEN, FRONT_EXCESS_CLOSED = 3.0, 1.0


class Setup(NamedTuple):
    """All that stays the same from one moment to the next. `energy_balance.setup_of` makes it."""

    heat_capacity: float  # J/(m²·K)
    absorptivity: float
    back_absorptivity: float
    emissivity: float
    efficiency: float
    gamma: float  # 1/K
    wind_coefficient: float
    heating_factor: float
    sky_clearness: float
    sky_view: float  # Of a face that looks up.
    plate: Plate
    on_roof: bool
    channel: Channel
    shade_view: float  # The share of the back's view that is shaded roof.
    roof_heat_capacity: float  # J/(m²·K)
    roof_absorptivity: float
    roof_emissivity: float
    roof_conductance: float  # To the space below, W/(m²·K).


class Weather(NamedTuple):
    poa_global: float  # W/m²
    temp_air: float  # K
    wind_speed: float  # m/s
    load: float  # The share of the possible power that is drawn.


class Nodes(NamedTuple):
    """One value for each of the three bodies: temperatures, or heat gains."""

    module: float  # Its back.
    shaded_roof: float
    sunlit_roof: float


class Back(NamedTuple):
    """What happens behind the module. Flows are in W/m² and slopes in W/(m²·K)."""

    reflected_sun: float
    loss: float
    roof_gain: float
    air_warming: float  # 0 in the open, 1 where no air passes.
    slope: float  # Of `loss` with the module's temperature.
    coupling: float  # Of `roof_gain` with the module's temperature, and the reverse.
    roof_slope: float  # Of the shaded roof's losses with its own temperature.


class Balance(NamedTuple):
    gains: Nodes  # W/m²
    # How fast each gain falls as its body warms, W/(m²·K). The solver needs these only roughly.
    slopes: Nodes
    coupling: float
    temp_front: float
    power: float  # W/m²


@jitable
def heat_balance(temps: Nodes, weather: Weather, setup: Setup) -> Balance:
    """The right side of C·dT/dt = α·G − P − convection − radiation, for the module and the roof."""
    poa_global, air = weather.poa_global, weather.temp_air
    wind = setup.wind_coefficient * weather.wind_speed
    sky, ground = black_body(sky_temperature(air, setup.sky_clearness)), black_body(air)
    from_above = ground + setup.sky_view * (sky - ground)

    if setup.on_roof:
        back = _back_over_roof(temps, poa_global, air, wind, from_above, setup)
        sunlit_gain, sunlit_slope = _sunlit_roof(
            temps.sunlit_roof, poa_global, air, wind, from_above, setup
        )
    else:
        back = _back_in_the_open(temps.module, air, wind, sky + ground - from_above, setup)
        sunlit_gain, sunlit_slope = 0.0, 1.0

    excess = FRONT_EXCESS_OPEN + back.air_warming * (FRONT_EXCESS_CLOSED - FRONT_EXCESS_OPEN)
    front = temps.module + excess * poa_global / 1000
    front_loss, front_slope = _upper_face(front, setup.emissivity, air, wind, from_above, setup)
    derating = max(1 + setup.gamma * (front - ZERO_CELSIUS - 25), 0.0)
    power = weather.load * setup.efficiency * derating * poa_global
    heating = setup.heating_factor * (setup.absorptivity * poa_global + back.reflected_sun - power)
    return Balance(
        Nodes(heating - front_loss - back.loss, back.roof_gain, sunlit_gain),
        Nodes(front_slope + back.slope, back.roof_slope, sunlit_slope),
        back.coupling,
        front,
        power,
    )


@jitable
def _upper_face(
    temp: float, emissivity: float, air: float, wind: float, from_above: float, setup: Setup
) -> tuple[float, float]:
    """The loss of a face that looks at the sky (W/m²), and its slope."""
    h = convection_coefficient(temp, air, wind, True, setup.plate)
    loss = h * (temp - air) + emissivity * (black_body(temp) - from_above)
    return loss, _NATURAL_STEEPENING * h + emissivity * black_body_slope(temp)


# Natural convection grows as ΔT^1.25 to ΔT^1.33, and forced convection as ΔT.
_NATURAL_STEEPENING = 1.2


@jitable
def _back_in_the_open(
    temp: float, air: float, wind: float, from_below: float, setup: Setup
) -> Back:
    h = convection_coefficient(temp, air, wind, False, setup.plate)
    loss = h * (temp - air) + setup.emissivity * (black_body(temp) - from_below)
    slope = _NATURAL_STEEPENING * h + setup.emissivity * black_body_slope(temp)
    return Back(0.0, loss, 0.0, 0.0, slope, 0.0, 1.0)


@jitable
def _back_over_roof(
    temps: Nodes, poa_global: float, air: float, wind: float, from_above: float, setup: Setup
) -> Back:
    module, roof = temps.module, temps.shaded_roof
    view, roof_emissivity = setup.shade_view, setup.roof_emissivity

    # Both walls take the coefficient of the module's back, in the wind that gets into the gap.
    still_air = 2 * air_conductivity(air) / (setup.channel.gap + FRAME_DEPTH)
    draught = wind * setup.channel.wind_share
    h = max(convection_coefficient(module, air, draught, False, setup.plate), still_air)
    walls = (module + roof) / 2
    warming = air_warming(walls, air, wind, 2 * h, setup.channel)
    gap_air = air + warming * (walls - air)

    from_sunlit_roof = from_above + roof_emissivity * (black_body(temps.sunlit_roof) - from_above)
    module_radiates, roof_radiates = facing_plates(
        module, setup.emissivity, from_sunlit_roof, roof, roof_emissivity, from_above, view
    )
    roof_loss = h * (roof - gap_air) + roof_radiates + setup.roof_conductance * (roof - air)

    per_kelvin = black_body_slope(walls)
    across = view * setup.emissivity * roof_emissivity * per_kelvin
    coupling = across + h * warming / 2
    to_outside = h * (1 - warming)
    return Back(
        (1 - view) * (1 - setup.roof_absorptivity) * setup.back_absorptivity * poa_global,
        h * (module - gap_air) + module_radiates,
        -roof_loss,
        warming,
        coupling + to_outside + (1 - view**2) * setup.emissivity * per_kelvin,
        coupling,
        coupling + to_outside + (1 - view) * roof_emissivity * per_kelvin + setup.roof_conductance,
    )


@jitable
def _sunlit_roof(
    temp: float, poa_global: float, air: float, wind: float, from_above: float, setup: Setup
) -> tuple[float, float]:
    """The gain of bare roof in the module's plane (W/m²), and its slope."""
    loss, slope = _upper_face(temp, setup.roof_emissivity, air, wind, from_above, setup)
    gain = setup.roof_absorptivity * poa_global - loss - setup.roof_conductance * (temp - air)
    return gain, slope + setup.roof_conductance
