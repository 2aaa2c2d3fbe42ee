"""Solar noon, the length of the day and the sun's direction, from Spencer's (1971) Fourier series.

pvlib has the same series, and the tests compare with it; importing it would cost each night's
run more than its readings do.
"""

import numpy as np
from numpy.typing import NDArray

Dates = NDArray[np.datetime64]
Floats = NDArray[np.float64]


def solar_noon_utc(dates: Dates, longitude: float) -> Dates:
    """When the sun is highest on each date, in UTC, to within about a minute."""
    turns = 0.5 - longitude / 360 - _equation_of_time(_year_angle(dates)) / (2 * np.pi)
    return dates.astype("datetime64[D]") + (86400 * turns).round().astype("timedelta64[s]")


def day_length_hours(dates: Dates, latitude: float) -> Floats:
    """How long the sun's centre is above the horizon: 0 in polar night, 24 in polar day."""
    cos_sunset = -np.tan(np.radians(latitude)) * np.tan(_declination(_year_angle(dates)))
    return 24 / np.pi * np.arccos(np.clip(cos_sunset, -1, 1))


def direction(utc: Dates, latitude: float, longitude: float) -> tuple[Floats, Floats, Floats]:
    """The unit vector to the sun as (east, north, up), to within a degree.

    `up` is the cosine of the zenith angle. For many rows, compute it on a grid and interpolate.
    """
    day_fraction = (utc - utc.astype("datetime64[D]")) / np.timedelta64(1, "D")
    angle = _year_angle(utc) + 2 * np.pi / 365 * (day_fraction - 0.5)
    hour_angle = 2 * np.pi * (day_fraction - 0.5 + longitude / 360) + _equation_of_time(angle)
    declination, site = _declination(angle), np.radians(latitude)
    along_axis, across_axis = np.sin(declination), np.cos(declination)
    to_meridian = across_axis * np.cos(hour_angle)
    return (
        -across_axis * np.sin(hour_angle),
        np.cos(site) * along_axis - np.sin(site) * to_meridian,
        np.sin(site) * along_axis + np.cos(site) * to_meridian,
    )


def extraterrestrial(dates: Dates) -> Floats:
    """Irradiance above the atmosphere, facing the sun (W/m²)."""
    return 1361 * (1 + 0.033 * np.cos(_year_angle(dates)))


def _equation_of_time(angle: Floats) -> Floats:
    return (
        0.0000075
        + 0.001868 * np.cos(angle)
        - 0.032077 * np.sin(angle)
        - 0.014615 * np.cos(2 * angle)
        - 0.040849 * np.sin(2 * angle)
    )


def _declination(angle: Floats) -> Floats:
    return (
        0.006918
        - 0.399912 * np.cos(angle)
        + 0.070257 * np.sin(angle)
        - 0.006758 * np.cos(2 * angle)
        + 0.000907 * np.sin(2 * angle)
        - 0.002697 * np.cos(3 * angle)
        + 0.00148 * np.sin(3 * angle)
    )


def _year_angle(dates: Dates) -> Floats:
    days = dates.astype("datetime64[D]")
    return 2 * np.pi / 365 * (days - days.astype("datetime64[Y]")).astype(np.float64)
