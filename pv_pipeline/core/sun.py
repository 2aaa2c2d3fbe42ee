"""Solar noon and the length of the day, from Spencer's (1971) Fourier series.

pvlib has the same series, and the tests compare with it; importing it would cost each night's
run more than its readings do.
"""

import numpy as np
from numpy.typing import NDArray

Dates = NDArray[np.datetime64]


def solar_noon_utc(dates: Dates, longitude: float) -> Dates:
    """When the sun is highest on each date, in UTC, to within about a minute."""
    angle = _year_angle(dates)
    equation_of_time = (
        0.0000075
        + 0.001868 * np.cos(angle)
        - 0.032077 * np.sin(angle)
        - 0.014615 * np.cos(2 * angle)
        - 0.040849 * np.sin(2 * angle)
    )
    seconds = 86400 * (0.5 - longitude / 360 - equation_of_time / (2 * np.pi))
    return dates.astype("datetime64[D]") + seconds.round().astype("timedelta64[s]")


def day_length_hours(dates: Dates, latitude: float) -> NDArray[np.float64]:
    """How long the sun's centre is above the horizon: 0 in polar night, 24 in polar day."""
    angle = _year_angle(dates)
    declination = (
        0.006918
        - 0.399912 * np.cos(angle)
        + 0.070257 * np.sin(angle)
        - 0.006758 * np.cos(2 * angle)
        + 0.000907 * np.sin(2 * angle)
        - 0.002697 * np.cos(3 * angle)
        + 0.00148 * np.sin(3 * angle)
    )
    cos_sunset = -np.tan(np.radians(latitude)) * np.tan(declination)
    return 24 / np.pi * np.arccos(np.clip(cos_sunset, -1, 1))


def _year_angle(dates: Dates) -> NDArray[np.float64]:
    days = dates.astype("datetime64[D]")
    return 2 * np.pi / 365 * (days - days.astype("datetime64[Y]")).astype(np.float64)
