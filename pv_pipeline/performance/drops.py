"""Sudden and lasting falls of a daily index, whatever the output is compared with.

Each day after a possible start is evidence: how much likelier its value is at a lower level than at
that of the weeks before. A healthy array has odd days too, so one day proves little, and days that
agree on the new level prove much. The level from before is held until the output is back.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pv_pipeline.core.arrays import Floats, Integers, Mask, median, rolling_quantile
from pv_pipeline.performance.index import DailyIndex
from pv_pipeline.performance.robust import spread, weighted_median

MIN_SIZE = 0.06  # One string in 16. Dirt, spectrum and sensors move a healthy array by less.
MIN_SIZE_AFAR = 0.15  # By a satellite or another roof, whose errors last as long as the weather.
MIN_WANDERS = 3.0  # A drop is this many times what the index strays from week to week.
# The logarithm of the odds against one chance alarm in two years, at any of ten sizes.
MIN_EVIDENCE = 9.0
ODD_SHARE = 0.04  # Of a healthy array's days, which lie anywhere within a factor of e.
DAYS_BEFORE, MIN_DAYS_BEFORE, DAYS_AFTER = 21, 12, 21
SEASON_PER_DAY, MOST_SEASON = 0.0015, 0.15  # How fast and how far a healthy level may move.
_SIZES = np.geomspace(0.03, 4, 32)[:, None]


@dataclass(frozen=True)
class Spell:
    """Days are places in the calendar."""

    first: int
    last: int
    ongoing: bool
    size: float  # In the index, so the output is exp(−size) of what it should be.

    @property
    def days(self) -> slice:
        return slice(self.first, self.last + 1)

    @property
    def first_size(self) -> float:
        return self.size

    def overlaps(self, other: "Spell") -> bool:
        return self.first <= other.last and other.first <= self.last


@dataclass(frozen=True)
class Drop(Spell):
    proven: int  # The day on which the evidence sufficed.
    level: float  # The index before it.
    day: Integers  # Those of its days that have an index,
    fall: Floats  # and how far each is under the healthy level.

    @property
    def first_size(self) -> float:
        return float(np.median(self.fall[:7]))

    @property
    def is_slide(self) -> bool:
        """Whether it began small and went on falling, without a step, to more than twice that."""
        if len(self.fall) < DAYS_AFTER:
            return False
        weeks = rolling_quantile(self.fall, 7)[3::7]
        growth = weeks[-1] - weeks[0]
        return bool(weeks[0] < min(growth, 2 * MIN_SIZE) and np.diff(weeks).max() < growth * 0.6)


def find_drops(index: DailyIndex, snowy: Mask, least: float = MIN_SIZE) -> list[Drop]:
    """`snowy` marks the days of the calendar on which snow may lie."""
    drops = []
    for setup in np.unique(index.setup):
        own = index[index.setup == setup]
        last_day = len(snowy) - 1 if setup == index.setup[-1] else None
        if len(own) >= MIN_DAYS_BEFORE + 2:
            drops += _drops(own, snowy, least, last_day)
    return sorted((drop for drop in drops if not drop.is_slide), key=lambda drop: drop.first)


def snow_risk(is_cold: Mask, energy: Floats) -> Mask:
    """The cold days within a week of one so dark, or so covered, that snow may have fallen."""
    known = np.nan_to_num(energy)
    fell = is_cold & ~(energy > 0.35 * rolling_quantile(known, 31, 0.85))
    return is_cold & week_after(fell)


def week_after(days: Mask) -> Mask:
    return np.convolve(days, np.ones(8))[: len(days)] > 0


def trailing_level(index: DailyIndex, window: int) -> Floats:
    """The weighted median of each day and those before it."""
    values, weights = (
        sliding_window_view(np.pad(each, (window - 1, 0)), window)
        for each in (index.value, index.weight)
    )
    order, rows = np.argsort(values), np.arange(len(index))
    below = np.cumsum(weights[rows[:, None], order], axis=1)
    return values[rows, order[rows, np.argmax(below >= below[:, -1:] / 2, axis=1)]]


def undoes_rise(levels: Floats, new_level: float) -> bool:
    """Whether a fall from the last of `levels` is back to one that was long kept and never beaten.

    A dirty light sensor does that when it is wiped.
    """
    was_high = levels[MIN_DAYS_BEFORE - 1 :][-365:] > new_level + (levels[-1] - new_level) / 3
    rise = np.flatnonzero(~was_high).max(initial=0)
    return bool(rise > len(was_high) / 2 and was_high[:rise].mean() < 0.1)


def _drops(index: DailyIndex, snowy: Mask, least: float, last_day: int | None) -> list[Drop]:
    usual, week = trailing_level(index, DAYS_BEFORE), trailing_level(index, 7)
    # The first differences rest on a day or two, and a young record has yet to show its range.
    strays = (week[7:] - usual[:-7])[len(index) // 10 :]
    wander = _wander(strays, index)
    least = max(least, MIN_WANDERS * wander)
    drops: list[Drop] = []
    position = MIN_DAYS_BEFORE
    while found := _first_drop(index, usual, position, least, wander, snowy):
        start, proven, level = found
        size = level - _mean(index, slice(start, proven + 1))
        end, healthy = _recovery(index, start, proven, level, size)
        ongoing = end == len(index) and last_day is not None
        last = last_day if ongoing and last_day else index.day[end - 1]
        day, fall = index.day[start:end], healthy - index.value[start:end]
        latest = slice(-DAYS_AFTER if ongoing else 0, None)
        size = float(weighted_median(fall[latest], index.weight[start:end][latest]))
        spell = (int(day[0]), int(last), ongoing, size)
        drops.append(Drop(*spell, int(index.day[proven]), level, day, fall))
        # Later days are compared with what the array should have made.
        mended = np.r_[index.value[:start], np.minimum(healthy, level), index.value[end:]]
        index = replace(index, value=mended)
        usual, position = trailing_level(index, DAYS_BEFORE), end + 1
    return drops


def _wander(strays: Floats, index: DailyIndex) -> float:
    """How far a week strays from the three before. Few weeks say less than the daily scatter."""
    by_chance = float(np.mean(index.weight)) ** -0.5 / 2
    trust = len(strays) / (len(strays) + 60)
    return trust * min(spread(strays), 3 * by_chance) + (1 - trust) * by_chance


def _first_drop(
    index: DailyIndex, usual: Floats, position: int, least: float, wander: float, snowy: Mask
) -> tuple[int, int, float] | None:
    """The positions of its start and of the day that proved it, and the level that it fell from."""
    found: list[tuple[int, float, int, float]] = []
    for start in _suspects(index, usual, position, least):
        if found and start >= min(found)[0]:
            break
        # The end of some weeks that were too high is no fall.
        year = np.sort(index.value[max(start - 365, 0) : start])
        level = min(usual[start - 1], year[len(year) * 4 // 5])
        evidence = _evidence(index, slice(start, start + DAYS_AFTER), level, wander, snowy)
        proof, size = evidence.max(axis=0), _SIZES[evidence.argmax(axis=0), 0]
        is_proven = proof >= MIN_EVIDENCE
        # Across a gap in the record, the season has moved on.
        missing = index.day[start] - index.day[start - 10] - 10
        season = min(SEASON_PER_DAY * missing, MOST_SEASON)
        days = np.flatnonzero(is_proven & (size >= least + season))
        if not days.size or days[0] > is_proven.argmax() + 7:  # Else it crept to that size.
            continue
        if undoes_rise(usual[:start], level - size[days[0]]):
            continue
        # Nor is one more stage of a slide: a step is well over what the weeks before it lost.
        before = slice(start - 5, start)
        lately = _mean(index, before) + 2 * index.weight[before].sum() ** -0.5
        slid = usual[max(start - 40, MIN_DAYS_BEFORE - 1)] - lately
        if size[is_proven.argmax()] > max(level - lately, 0) + max(1.5 * slid, level - lately):
            found.append((start + int(days[0]), -proof[days[0]], start, level))
    if not found:
        return None
    # Later days have no say in the start, so that it is the same every night.
    proven, _, start, level = min(found)
    return start, proven, float(level)


def _suspects(index: DailyIndex, usual: Floats, position: int, least: float) -> list[int]:
    """The low days after which the mean is low too. This only spares work."""
    weight, total = (np.append(0, np.cumsum(each * index.weight)) for each in (1, index.value))
    start = np.arange(position, len(index) - 1)
    end = np.minimum(start + np.array([[2], [3], [5], [8], [13], [DAYS_AFTER]]), len(index))
    weights = weight[end] - weight[start]
    fall = usual[start - 1] - (total[end] - total[start]) / weights
    is_low = ((fall >= 0.8 * least) & (fall * np.sqrt(weights) >= 4)).any(axis=0)
    return start[is_low & (index.value[start] < usual[start - 1] - least / 2)].tolist()


def _evidence(index: DailyIndex, days: slice, level: float, wander: float, snowy: Mask) -> Floats:
    """The logarithm of the odds for a drop so far, with a row per size and a column per day."""
    fall, scatter = level - index.value[days], index.scatter[days]

    def likelihood(size: Floats | float, width: Floats) -> Floats:
        return np.exp(-0.5 * ((fall - size) / width) ** 2) / (2.507 * width) + ODD_SHARE

    healthy = likelihood(0, np.hypot(scatter, wander))
    odds = np.log(likelihood(_SIZES, np.hypot(scatter, 0.1 * _SIZES)) / healthy)
    # Snow stays for days, so these are not separate witnesses. Nor can a day see under its scatter.
    trust = np.where(snowy[index.day[days]], 0.5, 1) * (scatter <= _SIZES)
    evidence = np.minimum(odds, trust * odds).cumsum(axis=1)
    evidence[:, 0] = np.minimum(evidence[:, 0], MIN_EVIDENCE - 1)  # One day never proves it.
    return evidence


def _recovery(
    index: DailyIndex, start: int, proven: int, level: float, size: float
) -> tuple[int, Floats]:
    """The position of the first day that is back, and the healthy level of each day until then.

    That level follows the faulty one as far as the seasons could have moved both.
    """
    since = index[np.arange(len(index)) >= start]
    low = np.append(level - size, trailing_level(since, DAYS_BEFORE)[:-1])
    reach = np.minimum(SEASON_PER_DAY * (since.day - since.day[0]), MOST_SEASON)
    moved = low - low[min(DAYS_BEFORE, len(low) - 1)]
    moved[:DAYS_BEFORE] = 0  # Until then `low` is still settling.
    # A larger move is a second fault, or half a repair.
    healthy = level + np.clip(moved, -reach, reach) * (np.abs(moved) <= reach + 2 * MIN_SIZE)
    margin = np.clip((healthy - low) / 2, MIN_SIZE / 2, 0.12)
    line = np.minimum(healthy - margin, level - margin / 2)
    # No day counts for more than half of the proof, nor a dull one as much: shade spares those.
    most = np.clip(4.5 * median(index.scatter) / since.scatter, 1.5, 3)
    votes = np.clip(2 * margin * (since.value - line) * since.weight, -3, most)
    votes[: proven - start + 1] = -3
    total = np.cumsum(votes)
    is_back = total - np.minimum.accumulate(total) >= 5.5
    length = int(total[: is_back.argmax()].argmin()) + 1 if is_back.any() else len(since)
    return start + length, np.minimum(healthy, level + margin)[:length]


def _mean(index: DailyIndex, days: slice) -> float:
    return float(np.average(index.value[days], weights=index.weight[days]))
