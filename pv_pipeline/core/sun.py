"""Solar noon, the length of the day and the sun's direction, from Spencer's (1971) Fourier series.

pvlib has the same series, and the tests compare with it; importing it would cost each night's
run more than its readings do.
"""

from collections.abc import Callable

import numpy as np

from pv_pipeline.core.arrays import Dates, Floats
from pv_pipeline.core.runs import run_starts

POLAR_NIGHT_HOURS = 5.5  # On a shorter day the sun stays within some 5° of the horizon.


def solar_noon_utc(dates: Dates, longitude: float) -> Dates:
    """When the sun is highest on each date, in UTC, to within about a minute."""
    turns = 0.5 - longitude / 360 - _equation_of_time(_year_angle(dates)) / (2 * np.pi)
    return dates.astype("datetime64[D]") + (86400 * turns).round().astype("timedelta64[s]")


def day_length_hours(dates: Dates, latitude: float) -> Floats:
    """How long the sun's centre is above the horizon: 0 in polar night, 24 in polar day."""
    cos_sunset = -np.tan(np.radians(latitude)) * np.tan(_declination(_year_angle(dates)))
    return 24 / np.pi * np.arccos(np.clip(cos_sunset, -1, 1))


def declination_deg(dates: Dates) -> Floats:
    """The sun's declination on each date (degrees north)."""
    return np.degrees(_declination(_year_angle(dates)))


def direction(utc: Dates, latitude: float, longitude: float) -> tuple[Floats, Floats, Floats]:
    """The unit vector to the sun as (east, north, up), to within a degree.

    `up` is the cosine of the zenith angle. For many rows, compute it on a grid and interpolate.
    """
    days, seconds = np.divmod(utc.astype("datetime64[s]").view(np.int64), 86400)
    # The series move slowly, so they are worked out for each noon and carried on from there.
    starts = run_starts(days)
    angles = _year_angle(days[starts].view("datetime64[D]"))
    n_rows, from_noon = np.diff(starts, append=len(days)), seconds / 86400 - 0.5

    def at_each_moment(series: Callable[[Floats], Floats]) -> Floats:
        per_day = series(angles + np.pi / 365) - series(angles - np.pi / 365)
        return series(angles).repeat(n_rows) + per_day.repeat(n_rows) * from_noon

    hour_angle = 2 * np.pi * (from_noon + longitude / 360) + at_each_moment(_equation_of_time)
    # Single precision is ample, and several times faster.
    hour_angle, declination = np.array([hour_angle, at_each_moment(_declination)], np.float32)
    site = np.radians(latitude)
    along_axis, across_axis = np.sin(declination), np.cos(declination)
    to_meridian = across_axis * np.cos(hour_angle)
    return (
        -(across_axis * np.sin(hour_angle)).astype(np.float64),
        np.cos(site) * along_axis - np.sin(site) * to_meridian,
        np.sin(site) * along_axis + np.cos(site) * to_meridian,
    )


def extraterrestrial(dates: Dates) -> Floats:
    """Irradiance above the atmosphere, facing the sun (W/m²)."""
    days = dates.astype("datetime64[D]")
    starts = run_starts(days.view(np.int64))
    by_day = 1361 * (1 + 0.033 * np.cos(_year_angle(days[starts])))
    return by_day.repeat(np.diff(starts, append=len(days)))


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
