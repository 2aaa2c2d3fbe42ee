"""A stalled tracker, by the shape of the day: its sunny hours follow a fixed plane.

A sensor that rides on the tracker sees nothing amiss, so the clouds are taken out by a horizontal
sensor or the satellite. With neither, the best of each hour in a few days stands for a clear day.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pv_pipeline.core.arrays import Floats, Integers, Mask, median, rolling_quantile, row_medians
from pv_pipeline.performance.record import Record
from pv_pipeline.quality.series import bridge, confirmed, count_nearby
from pv_pipeline.weather.clear_sky import clear_sky

ROTATIONS_DEG = np.arange(-60, 61, 10)  # Positive toward the west.

# A stall is shown by a fixed plane's curve that fits to within a share of the energy, where
# tracking misses by another, on so many days. Haze and morning fog mimic a fixed plane for a while,
# above all one that is nearly level, and only a sensor on site sees them.
BY_SENSOR, BY_SHAPE, BY_LEVEL_SHAPE = (0.12, 0.1, 2), (0.11, 0.3, 4), (0.08, 0.22, 10)
NEARLY_LEVEL_DEG = 20
MIN_ADVANTAGE = 2.0  # The fixed plane fits this many times better than tracking.
MIN_HOURS = 5
SUNNY_HOUR_SHARE = 0.6  # Of a clear sky's irradiance.
POOLED_DAYS = 5  # In a cloudy climate it takes so many to see each hour in the sun.
# An overcast or hazy day has a level plane's shape too, so a day must come this near a clear one.
MIN_SUNNY_SHARE = 0.9
OVERCAST_SHARE = 0.3  # On such a day, tracking wins nothing.
SEASON_DAYS = 91  # What is sunny is learned from so many days around.
MAX_UNSEEN_DAYS = 7  # A stall is not carried across a longer time without sun.


class Stalls(NamedTuple):
    """Each has a value for each day."""

    gain: Floats  # What tracking would have added, as a share of the energy made.
    rotation_deg: Floats  # NaN unless it was seen to be stalled.
    is_stalled: Mask


class _Shapes(NamedTuple):
    """Each has a value for each day."""

    plane: Integers  # The fixed one that fits best, counting from 1.
    is_fixed: Mask
    is_tracking: Mask
    sunny_scale: Floats  # Power over clear-sky rated power, in the sun.


def find_stalls(record: Record, power: Floats, is_free: Mask) -> Stalls:
    system, zeros = record.system, np.zeros(record.n_days)
    if not system.tracker or system.latitude is None or system.longitude is None:
        return Stalls(zeros, zeros * np.nan, zeros > 0)
    rows, clear = is_free & ~record.is_total, _clear_sky_irradiance(record)
    curves = np.array([record.table(record.rated_kw(each)) for each in clear])
    horizontal = record.poa_by("horizontal")
    tracking = np.where(np.isnan(horizontal), record.poa_by("satellite"), horizontal)
    has_reference = np.isfinite(tracking[rows]).mean() > 0.5 if rows.any() else False
    if has_reference:
        is_sunny = rows & (tracking >= SUNNY_HOUR_SHARE * clear[0])
        hours = record.table(power * clear[0] / tracking, is_sunny)
    else:
        hours = record.table(power, rows)
    padded = np.pad(hours, ((POOLED_DAYS // 2,) * 2, (0, 0)), constant_values=np.nan)
    windows = sliding_window_view(padded, POOLED_DAYS, axis=0)
    pooled = row_medians(windows) if has_reference else np.fmax.reduce(windows, axis=-1)
    by_shape = np.where(
        np.abs(ROTATIONS_DEG[:, None]) <= NEARLY_LEVEL_DEG, BY_LEVEL_SHAPE, BY_SHAPE
    )
    standard = np.where(np.isfinite(horizontal).mean() > 0.5, BY_SENSOR, by_shape)
    alone, together = _shapes(hours, curves, standard), _shapes(pooled, curves, standard)

    # The best hours of several days show a stall only if it held on all of them.
    is_pooled = count_nearby(together.is_fixed, 0 if has_reference else POOLED_DAYS // 2) > 0
    is_fixed = (alone.is_fixed | is_pooled) & ~alone.is_tracking & record.daily_any(rows)
    if not len(seen := np.flatnonzero(alone.is_fixed | together.is_fixed)):
        return Stalls(zeros, zeros * np.nan, zeros > 0)
    day = np.arange(record.n_days)
    nearest = seen[np.abs(day[:, None] - seen).argmin(axis=1)]
    plane = np.where(alone.is_fixed, alone.plane, together.plane)[nearest]
    rotation = ROTATIONS_DEG[plane - 1]
    is_judged = is_fixed | alone.is_tracking | together.is_tracking
    is_stalled = bridge(is_fixed, is_judged | (np.abs(day - nearest) > MAX_UNSEEN_DAYS))
    is_stalled = confirmed(
        is_stalled, (alone.is_fixed | together.is_fixed) / standard[plane - 1, 2]
    )

    made = record.daily_kwh(power, rows)
    if has_reference:
        due = record.daily_kwh(record.rated_kw(tracking), rows) / made
        gain = due / median(due[~is_stalled]) - 1
    else:
        sums = np.array([record.daily_kwh(record.rated_kw(each), rows) for each in clear])
        sunniness = made / sums[plane, day] / together.sunny_scale
        sunniness = ((sunniness - OVERCAST_SHARE) / (1 - OVERCAST_SHARE)).clip(0, 1)
        gain = sunniness * (sums[0] / sums[plane, day] - 1)
    gain = np.nan_to_num(gain, posinf=0).clip(0) * is_stalled
    return Stalls(gain, np.where(is_fixed & is_stalled, rotation, np.nan), is_stalled)


def _clear_sky_irradiance(record: Record) -> list[Floats]:
    """For each row: on the tracker, and then on each fixed plane (W/m²)."""
    middle = record.hours["date"] + (60 * record.hours["hour"] + 30).astype("timedelta64[m]")
    utc = (middle - record.utc_offset[record.day]).astype("datetime64[s]")
    planes = [
        {"tracker": None, "tilt_deg": abs(each), "azimuth_deg": 270 if each > 0 else 90}
        for each in ROTATIONS_DEG.tolist()
    ]
    systems = (record.system.model_copy(update=plane) for plane in [{}, *planes])
    return [clear_sky(utc, each)["poa_clear_sky"] for each in systems]


def _shapes(hours: Floats, curves: Floats, standard: Floats) -> _Shapes:
    """`hours` is a table of power by day and hour, and `curves` one for each plane.

    `standard` has a row for each fixed plane: see BY_SENSOR.
    """
    is_known = np.isfinite(hours + curves[0]) & (curves[0] > 0)
    hours, curves = np.where(is_known, hours, 0), np.where(is_known, curves, 0)
    scale = hours.sum(axis=1) / curves.sum(axis=2)
    misfit = np.abs(hours - scale[..., None] * curves).sum(axis=2) / hours.sum(axis=1)
    plane = 1 + np.nan_to_num(misfit[1:], nan=np.inf).argmin(axis=0)
    day, is_whole = np.arange(len(plane)), is_known.sum(axis=1) >= MIN_HOURS
    fixed_misfit, fixed_scale = misfit[plane, day], scale[plane, day]
    sunny_scale = np.full(len(day), np.nan)
    if is_whole.any():
        usual = rolling_quantile(np.fmin(scale[0], fixed_scale)[is_whole], SEASON_DAYS, 0.8)
        sunny_scale = np.interp(day, day[is_whole], usual)
    max_misfit, min_tracking_misfit, _ = standard[plane - 1].T
    is_fixed = fixed_misfit <= np.minimum(max_misfit, misfit[0] / MIN_ADVANTAGE)
    is_fixed &= is_whole & (misfit[0] >= min_tracking_misfit)
    is_tracking = is_whole & (misfit[0] < fixed_misfit)
    is_sunny = np.array([fixed_scale, scale[0]]) >= MIN_SUNNY_SHARE * sunny_scale
    return _Shapes(plane, is_fixed & is_sunny[0], is_tracking & is_sunny[1], sunny_scale)
