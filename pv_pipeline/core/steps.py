"""Sudden changes of level in a daily series: the one step detector.

At every day, the weighted mean of some days after it is set against that of some days before:

    score = (after − before) / sqrt(1/Σw_after + 1/Σw_before + wander²),    w = 1/scatter²

`wander` is the error that days share, which no number of them averages out. The best scores become
steps, no later window reaches across one, and the search repeats until nothing is left. A change
that a straight line explains better is gradual, and no step.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple, Self

import numpy as np

from pv_pipeline.core.arrays import Floats, Integers, Mask, median
from pv_pipeline.core.runs import run_starts

# Days compared before and after: few to name a large change soon, more to see a small one.
WINDOWS = ((16, 2), (16, 4), (16, 8), (24, 24))
# One day proves nothing, however exact: a window must hold the weight of nearly two equal days.
MIN_EFFECTIVE_DAYS = 1.6
# The wander doubles in variance when the two windows lie this far apart.
WANDER_DAYS = 60
# In a series under this many windows long, one true step would widen the spread of its scores.
MIN_WINDOWS_TO_CALIBRATE = 4
# How much better a line must fit than a step, in χ², for a change to be gradual.
RAMP_MARGIN = 3.0
# It is gradual too if the slopes before and after it account for this share of it.
MAX_SLOPE_SHARE = 0.5


@dataclass(frozen=True)
class DailySeries:
    """The days that have a value, in order. Ratios are logarithms, so that 0.01 is 1 %."""

    day: Integers  # Its place in the calendar.
    value: Floats
    scatter: Floats  # The standard deviation of the day's own error.
    wander: Floats  # That of the error which it shares with the days around it.
    group: Integers  # Values compare only within a group.

    @classmethod
    def of(cls, values: Floats, scatter: Floats | float, wander: Floats | float = 0) -> Self:
        """From a value for each day of the calendar, with NaN where there is none."""
        day = np.flatnonzero(np.isfinite(values))
        scatter, wander = (np.broadcast_to(each, len(values))[day] for each in (scatter, wander))
        return cls(day, values[day], scatter, wander, np.zeros(len(day), np.int64))

    def __len__(self) -> int:
        return len(self.day)

    def __getitem__(self, days: Mask | slice | Integers) -> Self:
        return type(self)(*(each[days] for each in vars(self).values()))

    def less(self, values: Floats | float) -> Self:
        return replace(self, value=self.value - values)

    def between(self, first: int, end: int) -> Self:
        return self[slice(*np.searchsorted(self.day, [first, end]))]

    def on_calendar(self, n_days: int, values: Floats | None = None) -> Floats:
        filled = np.full(n_days, np.nan)
        filled[self.day] = self.value if values is None else values
        return filled

    @property
    def weight(self) -> Floats:
        return 1 / self.scatter**2

    @property
    def mean(self) -> float:
        return float(np.average(self.value, weights=self.weight))


class Step(NamedTuple):
    position: int  # In the series, of the first day after the change.
    day: int
    size: float
    level: float  # Just after the change.


class Contrasts(NamedTuple):
    """For each day of a series: the mean of some days from it on, against those before it."""

    after: Floats
    size: Floats  # 0 where either side has too few days.
    error: Floats


class _Window(NamedTuple):
    """For each day of a series: the weight of some days beside it, and their weighted means."""

    weight: Floats
    weight_per_day: Floats
    value: Floats
    wander: Floats
    day: Floats

    @property
    def has_enough_days(self) -> Mask:
        return self.weight >= MIN_EFFECTIVE_DAYS * self.weight_per_day


def find_steps(
    series: DailySeries,
    min_size: float,
    min_score: float,
    windows: Sequence[tuple[int, int]] = WINDOWS,
) -> list[Step]:
    """Rises and falls, in order."""
    if len(series) < 4:
        return []
    series = despiked(series)
    bounds = np.append(run_starts(series.group), len(series))
    sums, reach = _running_sums(series), max(max(window) for window in windows)
    spreads: list[float] = []
    steps: list[Step] = []
    is_gradual = np.zeros((len(windows), len(series)), bool)
    while True:
        by_window = _contrasts(sums, windows, bounds)
        # Where the stated errors are too small, the series' own scores show by how much.
        spreads = spreads or [
            _excess_spread(each.size / each.error, sum(window))
            for each, window in zip(by_window, windows, strict=True)
        ]
        level, size, error = np.swapaxes(by_window, 0, 1)
        score = np.abs(size) / error / np.array(spreads)[:, None]
        score *= (np.abs(size) >= min_size) & ~is_gradual
        if not len(best := peaks(score.max(axis=0), min_score, reach)):
            return sorted(steps)
        for position in best.tolist():
            window = int(score[:, position].argmax())
            days = _around(position, *windows[window], bounds)
            if _is_ramp(series[days], position - days.start):
                # So are the days around it, or one of them would pass by chance.
                near = windows[window][1] // 2 + 1
                is_gradual[window, max(position - near, 0) : position + near + 1] = True
            else:
                day = int(series.day[position])
                steps.append(Step(position, day, size[window, position], level[window, position]))
                bounds = np.union1d(bounds, [position])


def contrasts(series: DailySeries, n_before: int, n_after: int) -> Contrasts:
    """No window reaches across a change of group."""
    bounds = np.append(run_starts(series.group), len(series))
    return _contrasts(_running_sums(series), [(n_before, n_after)], bounds)[0]


def _running_sums(series: DailySeries) -> Floats:
    """Of the weight, and of the weight times: itself, the value, the wander and the day."""
    weight, sums = series.weight, np.zeros((5, len(series) + 1))
    terms = np.array([np.ones(len(series)), weight, series.value, series.wander, series.day])
    np.cumsum(terms * weight, axis=1, out=sums[:, 1:])
    return sums


def _contrasts(
    sums: Floats, windows: Sequence[tuple[int, int]], bounds: Integers
) -> list[Contrasts]:
    """For each window. None reaches across one of the `bounds`."""
    middle = np.arange(sums.shape[1] - 1)
    first, end = (np.repeat(each, np.diff(bounds)) for each in (bounds[:-1], bounds[1:]))

    @cache
    def before(n_days: int) -> _Window:
        totals = sums[:, :-1] - sums.take(np.maximum(middle - n_days, first), axis=1)
        totals[0] += 1e-9
        return _Window(totals[0], *totals[1:] / totals[0])

    def contrast(before: _Window, n_days: int) -> Contrasts:
        totals = sums.take(np.minimum(middle + n_days, end), axis=1) - sums[:, :-1]
        after = _Window(totals[0], *totals[1:] / totals[0])
        is_shown = (first < middle) & before.has_enough_days & after.has_enough_days
        apart = np.maximum(after.day - before.day, 0)
        shared = np.maximum(before.wander, after.wander) ** 2 * (1 + apart / WANDER_DAYS)
        error = np.sqrt(1 / before.weight + 1 / after.weight + shared)
        return Contrasts(after.value, (after.value - before.value) * is_shown, error)

    return [contrast(before(n_before), n_after) for n_before, n_after in windows]


def despiked(series: DailySeries) -> DailySeries:
    """With each lone odd day drawn in toward its neighbours. Two odd days in a row stay."""
    if len(series) < 3:
        return series
    # The first and last days have their two nearest for neighbours.
    sides = np.array([np.arange(len(series)) + step for step in (-1, 1)])
    sides[0, 0], sides[1, -1] = 2, len(series) - 3
    slack = np.hypot(series.scatter, series.scatter[sides])
    lowest, highest = (series.value[sides] - slack).min(0), (series.value[sides] + slack).max(0)
    return replace(series, value=np.clip(series.value, lowest, highest))


def peaks(score: Floats, least: float, reach: int) -> Integers:
    """Where the score is at least this, and the highest within reach."""
    high = np.flatnonzero(score >= least)
    near = (high[:, None] + np.arange(-reach, reach + 1)).clip(0, len(score) - 1)
    return high[score[high] == score[near].max(axis=1)]


def spread(residuals: Floats) -> float:
    """The standard deviation about zero, from the median size."""
    return 1.4826 * median(np.abs(residuals))


def _excess_spread(scores: Floats, n_compared: int) -> float:
    scores = scores[scores != 0]
    return max(spread(scores), 1) if len(scores) >= MIN_WINDOWS_TO_CALIBRATE * n_compared else 1


def _around(position: int, n_before: int, n_after: int, bounds: Integers) -> slice:
    start = bounds[bounds < position].max(initial=0)
    end = bounds[bounds > position].min()
    return slice(int(max(position - n_before, start)), int(min(position + n_after, end)))


def _is_ramp(series: DailySeries, split: int) -> bool:
    """Whether a line fits better than the step, or the slope on its two sides gives most of it."""
    weight, is_after = series.weight, np.arange(len(series)) >= split

    def fitted(x: np.ndarray) -> tuple[float, float]:
        """The coefficient of x, and the χ² that it explains."""
        x = x - weight @ x / weight.sum()
        moment, size = (weight * x) @ series.value, (weight * x) @ x + 1e-9
        return moment / size, moment**2 / size

    middles = np.bincount(is_after, weight * series.day) / np.bincount(is_after, weight)
    step, by_step = fitted(is_after)
    slope, by_slope = fitted(series.day - middles[1 * is_after])
    is_sloped = by_slope > RAMP_MARGIN and slope * np.ptp(middles) / step > MAX_SLOPE_SHARE
    return bool(is_sloped or fitted(series.day)[1] > by_step + RAMP_MARGIN)
