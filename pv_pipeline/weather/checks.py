"""Whether the satellite weather is for this array: its place, its plane and its days."""

from collections.abc import Iterator
from datetime import date

import numpy as np
import pandas as pd

from pv_pipeline.config.systems import System
from pv_pipeline.core.findings import Finding

_FARTHEST_KM = 50  # The coarsest service's cells are about this wide.
_SAME_PLANE_DEG = 5
_EARTH_RADIUS_KM = 6371


def weather_findings(
    days: pd.DataFrame, spans: list[tuple[date, date]], system: System
) -> list[Finding]:
    """`days` are the system's rows of `weather_days`, and `spans` the days of its own record."""
    return [*_far_away(days, system), *_other_plane(days, system), *_uncovered(days, spans, system)]


def _far_away(days: pd.DataFrame, system: System) -> Iterator[Finding]:
    if system.latitude is None or system.longitude is None:
        return
    away_deg = _angle(
        90 - days["latitude"], days["longitude"], 90 - system.latitude, system.longitude
    )
    far = days.assign(km=np.radians(away_deg) * _EARTH_RADIUS_KM)
    if len(far := far[far["km"] > _FARTHEST_KM]):
        day = far.sort_values("date").iloc[-1]
        yield Finding(
            "weather_mismatch",
            "warning",
            f"The {day['source']} file is for latitude {day['latitude']:g}, longitude "
            f"{day['longitude']:g}, which is {day['km']:,.0f} km from the array at "
            f"{system.latitude:g}, {system.longitude:g}. Download the weather for the array's "
            "position, or correct latitude and longitude: west and south are negative.",
            far["date"].min(),
            far["date"].max(),
        )


def _other_plane(days: pd.DataFrame, system: System) -> Iterator[Finding]:
    tilted = days[days["tilt_deg"].notna() & days["poa_kwh_m2"].notna()]
    if not (system.planes or system.tracker):
        own = system.tilt_deg or 0, system.azimuth_deg or 0
        tilted = tilted[_angle(tilted["tilt_deg"], tilted["azimuth_deg"], *own) > _SAME_PLANE_DEG]
    if len(tilted):
        day = tilted.sort_values("date").iloc[-1]
        yield Finding(
            "weather_mismatch",
            "warning",
            f"The {day['source']} file is for another plane than the array's: tilted "
            f"{day['tilt_deg']:g}° and facing {day['azimuth_deg']:g}° from north. Its values were "
            "converted, which adds error. Download it with a slope of 0, which suits any array.",
            tilted["date"].min(),
            tilted["date"].max(),
        )


def _uncovered(
    days: pd.DataFrame, spans: list[tuple[date, date]], system: System
) -> Iterator[Finding]:
    """Where the weather is fetched, the fetching speaks for itself."""
    if system.weather or system.channels & {"poa_global", "ghi"} or not spans:
        return
    first, last = max(spans, key=lambda span: span[1] - span[0])
    covered = days.dropna(subset=["ghi_kwh_m2", "poa_kwh_m2"], how="all")["date"]
    missing = sorted(set(pd.date_range(first, last).date) - set(covered))
    # A download in UTC begins and ends part of the way through a local day.
    if set(missing) - {first, last}:
        n_days = (last - first).days + 1
        yield Finding(
            "missing_input",
            "warning" if 2 * len(missing) > n_days else "info",
            f"The weather files have no irradiance for {len(missing):,} of the record's {n_days:,} "
            f"days, between {missing[0]} and {missing[-1]}, so those have no PR or expected "
            'energy. Download the weather for them, or set [weather] provider = "open-meteo".',
            missing[0],
            missing[-1],
        )


def _angle(
    polar: pd.Series, around: pd.Series, other_polar: float, other_around: float
) -> pd.Series:
    """Between two directions, each given from the pole and around it, in degrees."""
    a, b, apart = np.radians(polar), np.radians(other_polar), np.radians(around - other_around)
    cosine = np.cos(a) * np.cos(b) + np.sin(a) * np.sin(b) * np.cos(apart)
    return pd.Series(np.degrees(np.arccos(np.clip(cosine, -1, 1))), polar.index)
