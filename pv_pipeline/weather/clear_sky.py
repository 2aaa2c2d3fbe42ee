"""Irradiance under a cloudless sky at sea level, as a yardstick for screening.

Global is Haurwitz's (1945) and direct is Meinel's (1976), under an isotropic sky. They need no
turbidity, and high, dry sites get up to 15 % more.
"""

import numpy as np

from pv_pipeline.config.systems import System
from pv_pipeline.core import sun
from pv_pipeline.core.arrays import Dates, Floats
from pv_pipeline.weather.orientation import GROUND_ALBEDO, missing_geometry, surfaces
from pv_pipeline.weather.transposition import Sky


def clear_sky(utc: Dates, system: System) -> dict[str, Floats]:
    """`cos_zenith`, `ghi_clear_sky` and `poa_clear_sky` (W/m²), as far as the site is known."""
    if system.latitude is None or system.longitude is None:
        return {}
    zenith, azimuth = sun.position(utc, system.latitude, system.longitude, refracted=False)
    day = np.flatnonzero(zenith < 90)
    sky = Sky(zenith[day], azimuth[day], sun.day_of_year(utc[day]), sun.extraterrestrial(utc[day]))
    irradiance = {"ghi_clear_sky": sky.haurwitz_ghi}
    if not missing_geometry(system):
        irradiance["poa_clear_sky"] = _on_array(sky, system)
    columns = {"cos_zenith": np.cos(np.radians(zenith))}
    for name, values in irradiance.items():
        columns[name] = np.zeros(len(utc))
        columns[name][day] = values
    return columns


def _on_array(sky: Sky, system: System) -> Floats:
    from pvlib.irradiance import get_total_irradiance

    ghi, air_mass = sky.haurwitz_ghi, 1 / sky.cos_zenith
    dni = 1353 * sky.dni_extra / sun.SOLAR_CONSTANT * 0.7 ** (air_mass**0.678)
    dhi = (ghi - dni * sky.cos_zenith).clip(min=0)
    poa = np.zeros(len(ghi))
    for tilt, azimuth, share in surfaces(system, sky.zenith_deg, sky.azimuth_deg):
        components = get_total_irradiance(
            tilt, azimuth, sky.zenith_deg, sky.azimuth_deg, dni, ghi, dhi, albedo=GROUND_ALBEDO
        )
        poa += share * components["poa_global"]
    return poa
