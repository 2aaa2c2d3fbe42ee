"""The sun's position, solar noon and the length of the day, from pvlib.

pvlib is imported on first use, so that commands which need no sun start quickly.
"""

import warnings

import numpy as np

from pv_pipeline.core.arrays import Dates, Floats, Integers

SOLAR_CONSTANT = 1361.0  # W/m².
POLAR_NIGHT_HOURS = 5.5  # On a shorter day the sun stays within some 5° of the horizon.


def position(
    utc: Dates, latitude: float, longitude: float, *, refracted: bool = True
) -> tuple[Floats, Floats]:
    """Zenith, and azimuth clockwise from north (degrees), by `pvlib.solarposition.ephemeris`."""
    import pandas as pd
    from pvlib.solarposition import ephemeris

    if not len(utc):
        return np.zeros(0), np.zeros(0)
    with warnings.catch_warnings(action="ignore"):  # pvlib uses names that pandas is retiring.
        angles = ephemeris(pd.DatetimeIndex(utc, tz="UTC"), latitude, longitude)
    zenith = angles["apparent_zenith" if refracted else "zenith"]
    return zenith.to_numpy(np.float64), angles["azimuth"].to_numpy(np.float64)


def direction(utc: Dates, latitude: float, longitude: float) -> tuple[Floats, Floats, Floats]:
    """The unit vector to the sun as (east, north, up). `up` is the cosine of the zenith angle."""
    zenith, azimuth = np.radians(position(utc, latitude, longitude, refracted=False))
    return np.sin(zenith) * np.sin(azimuth), np.sin(zenith) * np.cos(azimuth), np.cos(zenith)


def solar_noon_utc(dates: Dates, longitude: float) -> Dates:
    """When the sun is highest on each date, in UTC, to within a minute (Spencer, 1971)."""
    from pvlib.solarposition import equation_of_time_spencer71

    minutes = 720 - 4 * longitude - equation_of_time_spencer71(day_of_year(dates))
    return dates.astype("datetime64[D]") + (60 * minutes).round().astype("timedelta64[s]")


def declination_deg(dates: Dates) -> Floats:
    """The sun's declination on each date, in degrees north (Spencer, 1971)."""
    from pvlib.solarposition import declination_spencer71

    return np.degrees(declination_spencer71(day_of_year(dates)))


def day_length_hours(dates: Dates, latitude: float) -> Floats:
    """How long the sun's centre is above the horizon: 0 in polar night, 24 in polar day."""
    cos_sunset = -np.tan(np.radians(latitude)) * np.tan(np.radians(declination_deg(dates)))
    return 24 / np.pi * np.arccos(np.clip(cos_sunset, -1, 1))


def extraterrestrial(dates: Dates) -> Floats:
    """Irradiance above the atmosphere, facing the sun (W/m²)."""
    from pvlib.irradiance import get_extra_radiation

    by_day = get_extra_radiation(np.arange(1, 367), SOLAR_CONSTANT, method="asce")
    return np.asarray(by_day)[day_of_year(dates) - 1]


def day_of_year(dates: Dates) -> Integers:
    """From 1."""
    days = dates.astype("datetime64[D]")
    return (days - days.astype("datetime64[Y]")).astype(np.int64) + 1
