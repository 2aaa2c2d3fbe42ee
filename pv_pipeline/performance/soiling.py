"""Soiling: a slow decline of the performance index that sudden rises end.

Seasons and noise move the index both ways alike, so dirt is believed only where sudden rises
clearly outweigh sudden falls, or where declared cleanings are seen to help.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pv_pipeline.core.arrays import Floats, Integers, rolling_quantile
from pv_pipeline.core.steps import DailySeries, despiked, peaks, spread
from pv_pipeline.performance.degradation import Rate
from pv_pipeline.performance.record import DAYS_PER_YEAR
from pv_pipeline.performance.robust import usual_level
from pv_pipeline.performance.sawtooth import fit_sawtooth, shifts

MIN_DAYS = 30
MIN_GAIN = 0.01  # A smaller one is not listed as a cleaning.
TOP_ERROR = 0.002  # Noise chooses which rises are seen, which no number of them averages out.
DEPTH_ERROR = 0.07  # As a share of the loss: the days before a deep cleaning may be of any season.
UNKNOWN_TREND = Rate(0, 0.003)
WIDTHS = (4, 12)  # Days compared on each side: few to place a change, more to see a small one.
MIN_SCORE = 3.0
MAX_SUDDEN_DAYS = 21  # Between the days on the two sides of a change.
MAX_SCATTER = 0.1  # Of the median day. In a rougher index, spells of weather pass for soiling.
MAX_UNSEEN_DAYS = 30  # Longer after the last day with an index, the soiling is taken as usual.


class Changes(NamedTuple):
    position: Integers  # In the index, of the first day after the change.
    size: Floats
    score: Floats  # The size in standard deviations.


@dataclass(frozen=True)
class Soiling:
    ratio: Floats  # For each day of the calendar: output over that of a clean array.
    cleanings: dict[int, float]  # The day of each, and the share by which it raised the output.
    loss_pct: tuple[float, float, float]  # Weighted by light, and the ends of its 95 % interval.
    trend_error: float = 0  # What correcting for this dirt adds to the error of an ageing rate.

    @property
    def is_seen(self) -> bool:
        return self.loss_pct[0] > 0

    def at_most(self, ratio: Floats, insolation: Floats) -> "Soiling":
        """With further dirt, which no cleaning has confirmed: so the interval keeps its low end."""
        ratio = np.minimum(self.ratio, ratio)
        before, low, high = self.loss_pct
        loss = 100 * (1 - np.average(ratio, weights=insolation))
        return replace(self, ratio=ratio, loss_pct=(loss, low, max(high, 1.25 * loss - before / 4)))


def measure_soiling(
    index: DailySeries, insolation: Floats, washes: Integers, trend: Rate | None
) -> Soiling | None:
    """`insolation` has each day of the calendar, and `washes` the days of declared cleanings.

    `trend` is the index's own, dirt and all.
    """
    if len(index) < MIN_DAYS:
        return None
    trend = trend or UNKNOWN_TREND
    index = index.less(trend.value * index.day / DAYS_PER_YEAR)
    washes = washes[(washes > index.day[0]) & (washes <= index.day[-1])]
    washed = np.unique(np.searchsorted(index.day, washes))
    found = _sudden_changes(index)
    is_sawtooth = is_precise(index) and _rises_outweigh_falls(index, found)
    if not (is_sawtooth or _washing_helps(index, washed)):
        unseen = np.average(_could_be_soiling(index), weights=insolation[index.day])
        return Soiling(np.ones(len(insolation)), {}, (0, 0, 100 * unseen))

    rises = found.position[found.size > 0]
    rises = rises[~np.isin(rises, washed[:, None] + np.arange(-3, 4))]
    sawtooth = fit_sawtooth(index, np.union1d(rises, washed), washed, max(trend.error, 1e-4))
    ratio = _on_every_day(index, np.exp(-sawtooth.soiling), washes, len(insolation))
    gains = {
        int(day): ratio[day : day + 3].max() / ratio[max(day - 3, 0) : day].min() - 1
        for day in np.union1d(index.day[rises], washes)
    }
    loss = 100 * (1 - np.average(ratio, weights=insolation))
    reach = 200 * math.hypot(sawtooth.level_error, TOP_ERROR, DEPTH_ERROR * loss / 100)
    return Soiling(
        ratio,
        {day: gain for day, gain in gains.items() if gain >= MIN_GAIN or day in washes},
        (loss, max(loss - reach, 0), loss + reach),
        sawtooth.trend_error,
    )


def is_precise(index: DailySeries) -> bool:
    return bool(np.median(index.scatter) <= MAX_SCATTER)


def _sudden_changes(index: DailySeries, at: Integers | None = None) -> Changes:
    """Those that stand out, or whatever there is `at` these positions."""
    values, sizes, scores = despiked(index).value, [], []
    for width in WIDTHS:
        _, size, error = shifts(index, values, width)
        # A steady decline is no fall, and days in a row are alike: the record shows how much.
        score = (size - np.median(size)) / error * (size != 0)
        sizes.append(size)
        scores.append(score / max(spread(score), 1))
    best = np.abs(scores).argmax(axis=0)
    size, score = np.choose(best, sizes), np.choose(best, scores)
    if at is None:
        at = np.union1d(*(peaks(sign * score, MIN_SCORE, 8) for sign in (1, -1)))
    return Changes(at, size[at], score[at])


def _rises_outweigh_falls(index: DailySeries, found: Changes) -> bool:
    """Of simulated clean arrays, one or two in a hundred pass by chance."""
    before, after = (index.day.take(found.position + each, mode="clip") for each in (-4, 1))
    # Across a gap in the index, the season's slow change looks sudden too.
    evidence = np.minimum(found.score**2 - 6, 200) * (after - before <= MAX_SUDDEN_DAYS)
    return bool(evidence[found.size > 0].sum() > 3 * evidence[found.size < 0].sum() + 25)


def _washing_helps(index: DailySeries, washed: Integers) -> bool:
    """Among thousands of days some rise by chance, but hardly those that the user has named."""
    return len(washed) > 0 and _sudden_changes(index, washed).score.sum() > 3 * len(washed) ** 0.5


def _could_be_soiling(index: DailySeries) -> Floats:
    """How far each day is below the array's better weeks, and a little that no day could show."""
    day = index.day * (np.ptp(index.day) >= 700)  # A season that was seen once may be dirt.
    unusual = index.value - usual_level(index.value, index.weight, day, index.group)
    level = rolling_quantile(unusual, 15)
    return np.quantile(level, 0.9) - level + np.median(index.scatter) / 3


def _on_every_day(index: DailySeries, ratio: Floats, washes: Integers, n_days: int) -> Floats:
    """Between days with an index, dirt gathers evenly, and stays until it is known to be gone."""
    day = np.union1d(index.day, washes)
    ratio = ratio[np.searchsorted(index.day, day)]
    days = np.arange(n_days)
    last = np.maximum(np.searchsorted(day, days, "right") - 1, 0)
    between = np.minimum(np.interp(days, day, ratio), ratio[last])
    return np.where(np.abs(days - day[last]) > MAX_UNSEEN_DAYS, np.median(ratio), between)
