"""Irradiance under a cloudless sky at sea level, as a yardstick for screening.

Global is Haurwitz's (1945) and direct is Meinel's (1976). They need no turbidity map, and so no
pvlib, which a system with its own sensor would otherwise import every night. High, dry sites get
up to 15 % more.
"""

import numpy as np

from pv_pipeline.config.systems import System
from pv_pipeline.core import sun
from pv_pipeline.core.sun import Dates, Floats
from pv_pipeline.weather.orientation import GROUND_ALBEDO, missing_geometry, surfaces


def clear_sky(utc: Dates, system: System) -> dict[str, Floats]:
    """`cos_zenith`, `ghi_clear_sky` and `poa_clear_sky` (W/m²), as far as the site is known."""
    if system.latitude is None or system.longitude is None:
        return {}
    east, north, up = sun.direction(utc, system.latitude, system.longitude)
    air_mass = 1 / up.clip(min=1e-6)
    season = sun.extraterrestrial(utc) / 1361
    ghi = 1098 * season * up.clip(min=0) * np.exp(-0.059 * air_mass)
    if missing_geometry(system):
        return {"cos_zenith": up, "ghi_clear_sky": ghi}

    dni = 1353 * season * 0.7 ** (air_mass**0.678)
    dhi = (ghi - dni * up).clip(min=0)
    poa = np.zeros(len(utc))
    position = np.degrees(np.arccos(up.clip(-1, 1))), np.degrees(np.arctan2(east, north)) % 360
    for surface in surfaces(system, *position):
        tilt, azimuth = np.radians(surface.tilt_deg), np.radians(surface.azimuth_deg)
        facing = np.sin(tilt) * (east * np.sin(azimuth) + north * np.cos(azimuth))
        beam = dni * (facing + up * np.cos(tilt)).clip(min=0)
        sky_view = (1 + np.cos(tilt)) / 2
        poa += surface.share * (beam + dhi * sky_view + GROUND_ALBEDO * ghi * (1 - sky_view))
    return {"cos_zenith": up, "ghi_clear_sky": ghi, "poa_clear_sky": poa}
