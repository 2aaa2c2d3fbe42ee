"""Heat carried from a plate by the air. The laminar and natural terms are Guimarães et al.'s."""

import math
from typing import NamedTuple

import numpy as np

from pv_pipeline.thermal.physics.compiling import jitable

ZERO_CELSIUS = 273.15
GRAVITY = 9.81  # m/s²
AIR_SPECIFIC_HEAT = 1007.0  # J/(kg·K)
PRANDTL = 0.71
_FORCED = 0.931 * PRANDTL ** (1 / 3)  # Nu / Re^½ in laminar flow.
# Outdoor wind is turbulent, and cools in proportion to its speed: McAdams' slope, J/(m³·K).
TURBULENT_TRANSFER = 3.8
_FLATTEST_INCLINED_DEG = 15.0  # The inclined-plate correlation holds from this tilt up.


class Plate(NamedTuple):
    """The parts of the correlations that depend only on size and tilt."""

    length: float  # Area over perimeter (m).
    run: float  # How far the wind travels along the surface (m).
    upper_laminar: float  # Nu / Ra^¼ where warm air can rise off the face.
    lower_laminar: float  # Nu / Ra^¼ where the face holds it in.
    critical_rayleigh: float  # Where the upper face's flow turns turbulent.
    turbulent_offset: float  # Nu − 0.14·Ra^⅓ above that.
    flatness: float  # The horizontal plate's weight: 1 when flat, 0 from 15° of tilt.


def inclined_plate(length: float, tilt_deg: float, run: float | None = None) -> Plate:
    """The constants for a plate of `length` (m) at `tilt_deg` from the horizontal.

    A plate among others has the whole array's `run` (m), since the wind does not start afresh.
    """
    inclined_deg = max(tilt_deg, _FLATTEST_INCLINED_DEG)
    critical = PRANDTL * 10 ** float(np.interp(inclined_deg, [15, 75], [6, math.log10(5e9)]))
    laminar = 0.56 * math.sin(math.radians(inclined_deg)) ** 0.25
    return Plate(
        length=length,
        run=run or length,
        upper_laminar=laminar,
        # 0.27 is a horizontal plate that faces down.
        lower_laminar=max(0.56 * math.sin(math.radians(tilt_deg)) ** 0.25, 0.27),
        critical_rayleigh=critical,
        turbulent_offset=laminar * critical**0.25 - 0.14 * critical ** (1 / 3),
        flatness=1 - tilt_deg / inclined_deg,
    )


@jitable
def air_conductivity(temp: float) -> float:
    """W/(m·K). A straight line through the tables at 1 atm, from 250 to 350 K."""
    return 0.0263 + 7.7e-5 * (temp - 300)


@jitable
def air_viscosity(temp: float) -> float:
    """Kinematic, m²/s. A straight line through the tables at 1 atm, from 250 to 350 K."""
    return 1.6e-5 + 9.5e-8 * (temp - 300)


@jitable
def air_density(temp: float) -> float:
    """kg/m³, as an ideal gas at 1 atm."""
    return 353.0 / temp


@jitable
def natural_nusselt(rayleigh: float, plume_rises: bool, plate: Plate) -> float:
    """Nu in still air. `plume_rises` on a warm face that looks up or a cold one that looks down."""
    fourth_root = math.sqrt(math.sqrt(rayleigh))
    if not plume_rises:
        return plate.lower_laminar * fourth_root
    if rayleigh > plate.critical_rayleigh:
        inclined = 0.14 * np.cbrt(rayleigh) + plate.turbulent_offset
    else:
        inclined = plate.upper_laminar * fourth_root
    if plate.flatness == 0:
        return inclined
    horizontal = max(0.54 * fourth_root, 0.15 * np.cbrt(rayleigh))
    return inclined + plate.flatness * (horizontal - inclined)


@jitable
def convection_coefficient(
    temp_face: float, temp_air: float, air_speed: float, looks_up: bool, plate: Plate
) -> float:
    """Natural and forced convection together, W/(m²·K), with air at the film temperature."""
    film = (temp_face + temp_air) / 2
    viscosity, conductivity = air_viscosity(film), air_conductivity(film)
    buoyancy = GRAVITY * abs(temp_face - temp_air) / film
    rayleigh = PRANDTL * buoyancy * plate.length**3 / viscosity**2
    nusselt = natural_nusselt(rayleigh, looks_up == (temp_face > temp_air), plate)
    natural = nusselt * conductivity / plate.length
    laminar = _FORCED * conductivity * math.sqrt(air_speed / (viscosity * plate.run))
    forced = max(laminar, TURBULENT_TRANSFER * air_speed)
    return np.cbrt(natural**3 + forced**3)
