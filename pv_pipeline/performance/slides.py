"""A slow slide of the daily index, as under dirt, named while it lasts and before any cleaning.

A sinking sun lowers the index too, by reflection and longer shadows. That is allowed for by the
same weeks of earlier years, and without them by how far the noon sun has sunk.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pv_pipeline.core.arrays import Floats, Integers, rolling_quantile
from pv_pipeline.performance.drops import Spell, trailing_level, undoes_rise
from pv_pipeline.performance.index import DailyIndex

MIN_DEPTH = 0.05
MIN_DEPTH_BY_SATELLITE = 0.1
MIN_DAYS = 30
LOSS_PER_SUN = 0.5  # The most that a healthy index loses, per unit of the noon sun's sine.
EARLIER_YEARS = 3
YEAR_TO_YEAR = 0.015  # A year's ageing, and what else two years differ by.


@dataclass(frozen=True)
class Slide(Spell):
    ratio: Floats  # For each of its days: output over that of a clean array.


def find_slides(
    index: DailyIndex,
    noon_sun: Floats,
    washes: Integers,
    seen: Floats | None = None,
    least: float = MIN_DEPTH,
) -> list[Slide]:
    """`noon_sun` has a column per day. `seen` is the soiling ratio, if cleanings have shown one."""
    slides = []
    for setup in np.unique(index.setup):
        own = index[index.setup == setup]
        if len(own) >= MIN_DAYS:
            last_day = noon_sun.shape[1] - 1 if setup == index.setup[-1] else None
            slides += _slides(own, noon_sun[:, own.day], washes, seen, least, last_day)
    return slides


def _slides(
    index: DailyIndex,
    sun: Floats,
    washes: Integers,
    seen: Floats | None,
    least: float,
    last_day: int | None,
) -> list[Slide]:
    scatter = float(np.mean(index.weight)) ** -0.5
    window = 11 if scatter < 0.025 else 21
    least = max(least, 3 * scatter)
    level, centred = trailing_level(index, window), rolling_quantile(index.value, window)
    best, sure = _clean_levels(index, centred, sun, window)
    year_ago = _in_other_years(index.day, centred, -np.arange(1, EARLIER_YEARS + 1))
    # What came back a year later was the season, unless cleanings say otherwise.
    sure = np.fmin(sure, _in_other_years(index.day, centred, np.array([1, 2])))
    # `level` lags by half its window, which in spring or after a gap would look like a loss.
    lagged = np.fmin(year_ago, year_ago[np.maximum(np.arange(len(index)) - window // 2, 0)])
    clean = np.where(np.isnan(year_ago), sure, np.minimum(lagged, best) - YEAR_TO_YEAR)
    # The slide itself must have been seen: a better year is not enough.
    clean = np.minimum(clean, sliding_window_view(np.pad(level, (179, 0), "edge"), 180).max(1))
    if seen is not None:  # Then the earlier years may have been dirty too.
        known = rolling_quantile(index.value - np.log(seen[index.day]), 61)
        clean, best, year_ago = (np.maximum(each, known) for each in (clean, best, year_ago))
    was_clean = level >= np.fmin(best, year_ago) - least / 2

    slides, free = [], 0
    for proven in np.flatnonzero(level < clean - least).tolist():
        if proven < max(free + window, MIN_DAYS - 1):
            continue
        end = _cleaned(index, level, proven, clean[proven], least, washes)
        deepest = proven + int(level[proven:end][:120].argmin())
        last_clean = np.flatnonzero(was_clean[free:deepest]).max(initial=0)
        start = free + int(max(last_clean - window, 0))
        days, free = slice(start, end), end
        if _is_wiped_sensor(centred[: proven + 1], start):
            continue
        usual = np.maximum(np.fmin(best[start : deepest + 1].max(), year_ago[days]), clean[proven])
        dirt = np.maximum(usual - rolling_quantile(index.value[days], window // 2 | 1), 0)
        ongoing = end == len(index) and last_day is not None
        first, last = index.day[start], last_day if ongoing and last_day else index.day[end - 1]
        if len(washed := washes[(washes > index.day[deepest]) & (washes <= last + 1)]):
            last, ongoing = washed[0] - 1, False
        ratio = np.exp(-np.interp(np.arange(first, last + 1), index.day[days], dirt))
        depth = dirt[-window // 2 :].max() if ongoing else (usual - centred[days]).max()
        slides.append(Slide(int(first), int(last), ongoing, float(depth), ratio))
    return slides


def _is_wiped_sensor(level: Floats, start: int) -> bool:
    """Whether it fell within three days, and only to where it was before a rise."""
    falls = level[start:-3] - level[start + 3 :]
    if not len(falls) or falls.max() < 0.6 * (level[start:].max() - level[-1]):
        return False
    return undoes_rise(level[: start + int(falls.argmax()) + 1], level[-1])


def _in_other_years(day: Integers, level: Floats, years: Integers) -> Floats:
    """The lowest level at each day's time of year: one high year may have been a dirty sensor's."""
    then = day + 365 * years[:, None]
    was_seen = day.take(np.searchsorted(day, then), mode="clip") <= then + 20
    levels = np.interp(then, day, level, left=np.nan, right=np.nan)
    return np.fmin.reduce(np.where(was_seen, levels, np.nan))


def _clean_levels(
    index: DailyIndex, level: Floats, sun: Floats, window: int
) -> tuple[Floats, Floats]:
    """The better weeks of the year before each day; and the same, less what the sun can explain."""
    weeks = np.arange(0, len(index), 7)
    age = index.day[weeks, None] - index.day[weeks]
    is_past = (weeks[:, None] - weeks >= np.minimum(window, weeks[:, None])) & (age <= 365)
    is_past |= np.eye(len(weeks), dtype=bool) & ~is_past.any(axis=1)
    sunk = np.maximum(sun[:, None, weeks] - sun[:, weeks, None], 0).max(axis=0)
    rank = is_past.sum(axis=1) // 5
    best, sure = (
        -np.sort(np.where(is_past, allowed - level[weeks], np.inf))[np.arange(len(weeks)), rank]
        for allowed in (0, LOSS_PER_SUN * sunk)
    )
    return np.repeat(best, 7)[: len(index)], np.repeat(sure, 7)[: len(index)]


def _cleaned(
    index: DailyIndex, level: Floats, proven: int, clean: float, least: float, washes: Integers
) -> int:
    """The position after a slide: two days have regained most of it, or it has faded away."""
    value, before = index.value[proven + 1 :], level[proven:-1]
    is_up = value - before > np.maximum(0.6 * (clean - before), 2 * index.scatter[proven + 1 :])
    is_over = (is_up & np.append(is_up[1:], False)) | (level[proven + 1 :] > clean - least / 3)
    is_over |= index.day[proven + 1 :] >= washes[washes > index.day[proven]].min(initial=1 << 30)
    return proven + 1 + int(np.append(is_over, True).argmax())
