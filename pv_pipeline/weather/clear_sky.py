"""Irradiance under a cloudless sky at sea level, as a yardstick for screening.

Global is Haurwitz's (1945) and direct is Meinel's (1976). They need no turbidity map, and so no
pvlib, which a system with its own sensor would otherwise import every night. High, dry sites get
up to 15 % more.
"""

import numpy as np

from pv_pipeline.config.systems import System
from pv_pipeline.core import sun
from pv_pipeline.core.arrays import Dates, Floats
from pv_pipeline.weather.orientation import GROUND_ALBEDO, missing_geometry, surfaces


def clear_sky(utc: Dates, system: System) -> dict[str, Floats]:
    """`cos_zenith`, `ghi_clear_sky` and `poa_clear_sky` (W/m²), as far as the site is known."""
    if system.latitude is None or system.longitude is None:
        return {}
    east, north, cos_zenith = sun.direction(utc, system.latitude, system.longitude)
    day = np.flatnonzero(cos_zenith > 0)
    east, north, up = east[day], north[day], cos_zenith[day]
    air_mass, season = 1 / up, sun.extraterrestrial(utc[day]) / 1361
    ghi = 1098 * season * up * np.exp(-0.059 * air_mass)
    light = {"ghi_clear_sky": ghi}
    if not missing_geometry(system):
        dni = 1353 * season * np.exp(np.log(0.7) * air_mass**0.678)
        dhi = (ghi - dni * up).clip(min=0)
        light["poa_clear_sky"] = poa = np.zeros(len(day))
        position = (
            np.degrees(np.arccos(up.clip(max=1))),
            np.degrees(np.arctan2(-east, -north)) + 180,
        )
        for surface in surfaces(system, *position):
            tilt, azimuth = np.radians(surface.tilt_deg), np.radians(surface.azimuth_deg)
            facing = np.sin(tilt) * (east * np.sin(azimuth) + north * np.cos(azimuth))
            beam = dni * (facing + up * np.cos(tilt)).clip(min=0)
            sky_view = (1 + np.cos(tilt)) / 2
            poa += surface.share * (beam + dhi * sky_view + GROUND_ALBEDO * ghi * (1 - sky_view))
    columns = {"cos_zenith": cos_zenith}
    for name, values in light.items():
        columns[name] = np.zeros(len(utc))
        columns[name][day] = values
    return columns
