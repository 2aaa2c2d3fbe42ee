"""Module temperature from a dynamic energy balance, on an open rack or over a roof.

    C · dT/dt = α·G − P − convection − radiation

per m² of module, from its front and its back. After Guimarães, Farias, Oliveira Filho, Kazmerski
and Diniz (2022), Renew. Energy Environ. Sustain. 7, 5, doi:10.1051/rees/2021051. The roof's own
balance and the air in the gap are ours: docs/methods/energy-balance.md says which part is whose.
"""

import math
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pv_pipeline.core.arrays import Floats
from pv_pipeline.thermal.materials import ROOFS, Module, Roof, check_range
from pv_pipeline.thermal.physics.airflow import channel_under
from pv_pipeline.thermal.physics.balance import Setup
from pv_pipeline.thermal.physics.convection import ZERO_CELSIUS, inclined_plate
from pv_pipeline.thermal.physics.radiation import AVERAGE_SKY, parallel_view_factor
from pv_pipeline.thermal.physics.solver import integrate
from pv_pipeline.thermal.weather import WeatherSeries

# The median of the fits to real systems that benchmarks/thermal_errors.py prints.
DEFAULT_WIND_COEFFICIENT = 0.5
MAX_STEP_S = 1200.0  # The solver is stable at any step, so this only sets its accuracy.
_UNDERSIDE_RESISTANCE = 0.17  # m²·K/W: the usual indoor surface value for heat that flows down.


@dataclass(frozen=True)
class Installation:
    """A module and how it is mounted. Without a roof it stands on an open rack."""

    tilt_deg: float
    roof: Roof | None = None
    gap_cm: float = 10.0  # From the frame to the roof, which lies parallel to the module.
    module: Module = field(default_factory=Module)
    # The block of modules that air must pass under: how many up the slope, and how many across.
    # The default is a house array of about 4 kW.
    rows: int = 2
    columns: int = 6
    # The air speed at the module over the measured wind speed.
    wind_coefficient: float = DEFAULT_WIND_COEFFICIENT
    # Scales the heat that the module absorbs. Only a calibration should move it from 1.
    heating_factor: float = 1.0
    # How cold the sky is: 0 at the air's temperature, 1 when clear, and up to 2 over a high desert.
    sky_clearness: float = AVERAGE_SKY
    # Scales the heat capacity of the module's layers, for thicker glass, the frame and the rails.
    mass_factor: float = 1.0

    def __post_init__(self) -> None:
        check_range("tilt_deg", self.tilt_deg, 0, 90)
        check_range("gap_cm", self.gap_cm, 0, 500)
        check_range("rows", self.rows, 1, 1000)
        check_range("columns", self.columns, 1, 1000)
        check_range("wind_coefficient", self.wind_coefficient, 0, 10)
        check_range("heating_factor", self.heating_factor, 0.1, 3)
        check_range("sky_clearness", self.sky_clearness, 0, 2.5)
        check_range("mass_factor", self.mass_factor, 0.1, 10)


def energy_balance(
    weather: pd.DataFrame, installation: Installation, max_step_s: float = MAX_STEP_S
) -> pd.DataFrame:
    """Temperatures and power at each moment of `weather`.

    `weather` has a rising DatetimeIndex, at any spacing, and the columns `poa_global` (W/m²),
    `temp_air` (°C) and `wind_speed` (m/s). An optional `load` is the share of the possible power
    that is drawn: 0 in an outage. A row with a missing value gives NaN. At the start, and after a
    break of over two hours, the module is taken to be in steady state.

    The result has `temp_module` (the back), `temp_front`, `temp_roof_shaded` and
    `temp_roof_sunlit` in °C, and `power_wm2`. On an open rack the roof's columns are NaN.
    """
    check_range("max_step_s", max_step_s, 0.01, 7200)
    series, complete = WeatherSeries.from_frame(weather)
    result = np.full((len(weather), 5), np.nan)
    result[complete] = simulate(series, installation, max_step_s)
    if installation.roof is None:
        result[:, 2:4] = np.nan
    columns = ["temp_module", "temp_front", "temp_roof_shaded", "temp_roof_sunlit", "power_wm2"]
    return pd.DataFrame(result, index=weather.index, columns=columns)


def simulate(
    weather: WeatherSeries, installation: Installation, max_step_s: float = MAX_STEP_S
) -> Floats:
    """`energy_balance` on bare arrays, for loops that run it many times."""
    rows = np.column_stack(
        [weather.poa_global, weather.temp_air + ZERO_CELSIUS, weather.wind_speed, weather.load]
    )
    # A fresh array of seconds: numba would compile the loop again for a read-only or strided one.
    result = integrate(weather.seconds.copy(), rows, setup_of(installation), float(max_step_s))
    result[:, :4] -= ZERO_CELSIUS
    return result


def setup_of(installation: Installation) -> Setup:
    """The solver's constants. All are floats, so that one compiled loop serves every case."""
    module, tilt_deg = installation.module, float(installation.tilt_deg)
    roof = installation.roof or ROOFS["concrete"]  # An open rack never reads the roof's values.
    gap_m = installation.gap_cm / 100
    length_m = float(installation.rows * module.length_m)
    width_m = installation.columns * module.width_m
    area_per_perimeter = module.length_m * module.width_m / (2 * (module.length_m + module.width_m))
    return Setup(
        heat_capacity=float(installation.mass_factor * module.heat_capacity),
        absorptivity=float(module.absorptivity),
        back_absorptivity=float(module.back_absorptivity),
        emissivity=float(module.emissivity),
        efficiency=float(module.efficiency),
        gamma=module.gamma_pct_per_c / 100,
        wind_coefficient=float(installation.wind_coefficient),
        heating_factor=float(installation.heating_factor),
        sky_clearness=float(installation.sky_clearness),
        sky_view=(1 + math.cos(math.radians(tilt_deg))) / 2,
        plate=inclined_plate(area_per_perimeter, tilt_deg, run=length_m),
        on_roof=installation.roof is not None,
        channel=channel_under(length_m, gap_m, tilt_deg),
        shade_view=parallel_view_factor(length_m, width_m, gap_m),
        roof_heat_capacity=float(roof.sheet.heat_capacity),
        roof_absorptivity=float(roof.absorptivity),
        roof_emissivity=float(roof.emissivity),
        roof_conductance=1 / (_UNDERSIDE_RESISTANCE + roof.insulation_m2k_w),
    )
