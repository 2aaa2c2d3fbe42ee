"""A stalled tracker, by the shape of the day: a sunny day's power follows a fixed plane.

It needs no irradiance, so it also works where the sensor rides on the tracker.
"""

from typing import NamedTuple

import numpy as np

from pv_pipeline.core.arrays import Floats, Mask, quantile
from pv_pipeline.performance.record import Record
from pv_pipeline.quality.series import bridge, confirmed
from pv_pipeline.weather.clear_sky import clear_sky

ROTATIONS_DEG = np.arange(-60, 61, 15)  # Positive toward the west.
# The fixed plane's curve fits to within this share of the energy, and this many times better.
MAX_MISFIT, MIN_ADVANTAGE = 0.08, 2.5
# An overcast or hazy day has a level plane's shape too, so a day must come this near a clear one.
MIN_SUNNY_SHARE = 0.88
OVERCAST_SHARE = 0.3  # On such a day, tracking wins nothing.
MIN_DAYS, MIN_LEVEL_DAYS = 2, 4  # Smoke and haze can pass for a level tracker for some days.
MAX_UNSEEN_DAYS = 7  # A stall is not carried across a longer time without a sunny day.


class Stalls(NamedTuple):
    """Each has a value for each day."""

    gain: Floats  # What tracking would have added, as a share of the energy made.
    rotation_deg: Floats  # NaN unless it was seen to be stalled.
    is_stalled: Mask


def find_stalls(record: Record, power: Floats, is_free: Mask) -> Stalls:
    system, zeros = record.system, np.zeros(record.n_days)
    if not system.tracker or system.latitude is None or system.longitude is None:
        return Stalls(zeros, zeros * np.nan, zeros > 0)
    middle = record.hours["date"] + (60 * record.hours["hour"] + 30).astype("timedelta64[m]")
    utc = (middle - record.utc_offset[record.day]).astype("datetime64[s]")
    planes = [
        {"tracker": None, "tilt_deg": abs(each), "azimuth_deg": 270 if each > 0 else 90}
        for each in ROTATIONS_DEG.tolist()
    ]
    curves = [
        record.rated_kw(clear_sky(utc, system.model_copy(update=plane))["poa_clear_sky"])
        for plane in [{}, *planes]
    ]
    rows = is_free & ~record.is_total
    made = record.daily_kwh(power, rows)
    clear = np.array([record.daily_kwh(curve, rows) for curve in curves])
    scale = made / clear
    misfit = np.array(
        [
            record.daily_kwh(np.abs(power - each[record.day] * curve), rows) / made
            for each, curve in zip(scale, curves, strict=True)
        ]
    )
    best, day = 1 + np.nan_to_num(misfit[1:], nan=np.inf).argmin(axis=0), np.arange(record.n_days)
    is_whole = record.days["is_complete"] & (record.daily(record.duration, rows) >= 6)
    sunny_scale = quantile(np.where(is_whole, np.fmin(scale[0], scale[best, day]), np.nan), 0.85)

    def is_shown(own: np.ndarray | int, other: np.ndarray | int) -> Mask:
        fits = misfit[own, day] <= np.minimum(MAX_MISFIT, misfit[other, day] / MIN_ADVANTAGE)
        return is_whole & fits & (scale[own, day] >= MIN_SUNNY_SHARE * sunny_scale)

    is_fixed = is_shown(best, 0)
    is_tracking = (
        is_whole & (scale[0] >= MIN_SUNNY_SHARE * sunny_scale) & (misfit[0] < misfit[best, day])
    )
    seen = np.flatnonzero(is_fixed)
    if len(seen) < MIN_DAYS:
        return Stalls(zeros, zeros * np.nan, zeros > 0)
    is_near = np.abs(day[:, None] - seen).min(axis=1) <= MAX_UNSEEN_DAYS
    is_stalled = bridge(is_fixed, is_fixed | is_tracking | ~is_near)
    is_level = ROTATIONS_DEG[best - 1] == 0
    is_stalled = confirmed(is_stalled, is_fixed / np.where(is_level, MIN_LEVEL_DAYS, MIN_DAYS))
    plane = best[seen[(np.searchsorted(seen, day, "right") - 1).clip(0)]]
    sunniness = (scale[plane, day] / sunny_scale - OVERCAST_SHARE) / (1 - OVERCAST_SHARE)
    gain = np.nan_to_num(sunniness.clip(0, 1) * (clear[0] / clear[plane, day] - 1)).clip(0)
    rotation = np.where(is_fixed & is_stalled, ROTATIONS_DEG[best - 1], np.nan)
    return Stalls(gain * is_stalled, rotation, is_stalled)
