"""Sudden rises and falls of the performance index."""

from typing import NamedTuple

import numpy as np

from pv_pipeline.core.arrays import Floats, Integers, rolling_quantile
from pv_pipeline.core.runs import run_starts
from pv_pipeline.performance.index import DailyIndex
from pv_pipeline.performance.robust import spread

WIDTHS = (4, 12)  # Days compared on each side: few to place a change, more to see a small one.
MIN_SCORE = 3.0
MIN_FAULT = 0.05


class Shifts(NamedTuple):
    """For each day of an index: the mean of some days from it on, against those before it."""

    after: Floats
    size: Floats
    error: Floats


class Changes(NamedTuple):
    position: Integers  # In the index, of the first day after the change.
    size: Floats
    score: Floats  # The size in standard deviations.


def despiked(index: DailyIndex) -> Floats:
    """The values with odd days drawn in to their neighbours. A step stays a step."""
    usual = rolling_quantile(index.value, 5)
    return np.clip(index.value, usual - 2 * index.scatter, usual + 2 * index.scatter)


def shifts(index: DailyIndex, values: Floats, width: int) -> Shifts:
    """No mean reaches across a change of setup, and one of under two days shows no shift."""
    weight, total = (np.append(0, np.cumsum(each * index.weight)) for each in (1, values))
    middle, bounds = np.arange(len(index)), np.append(run_starts(index.setup), len(index))
    run = np.searchsorted(bounds, middle, "right")
    start = np.maximum(middle - width, bounds[run - 1])
    end = np.minimum(middle + width, bounds[run])
    before, after = weight[middle] - weight[start] + 1e-9, weight[end] - weight[middle]
    level = (total[end] - total[middle]) / after
    size = level - (total[middle] - total[start]) / before
    shown = (middle - start >= 2) & (end - middle >= 2)
    return Shifts(level, size * shown, np.sqrt(1 / before + 1 / after))


def peaks(score: Floats, least: float, reach: int) -> Integers:
    """Where the score is at least this, and the highest within reach."""
    return np.flatnonzero((score >= least) & (score == rolling_quantile(score, 2 * reach + 1, 1)))


def sudden_changes(index: DailyIndex, at: Integers | None = None) -> Changes:
    """Those that stand out, or whatever there is `at` these positions."""
    values, sizes, scores = despiked(index), [], []
    for width in WIDTHS:
        _, size, error = shifts(index, values, width)
        # A steady slide is no fall, and days in a row are alike: the record shows how much.
        score = (size - np.median(size)) / error * (size != 0)
        sizes.append(size)
        scores.append(score / max(spread(score), 1))
    best = np.abs(scores).argmax(axis=0)
    size, score = np.choose(best, sizes), np.choose(best, scores)
    if at is None:
        at = np.union1d(*(peaks(sign * score, MIN_SCORE, 8) for sign in (1, -1)))
    return Changes(at, size[at], score[at])


def faulty_spells(index: DailyIndex, washes: Integers) -> Integers:
    """Numbers each spell, from 1, whose level neither dirt nor age explains; 0 elsewhere.

    Dirt does not come overnight, and no cleaning lifts an array far above its best. So these are
    faults of the array or of the sensor, whether or not anyone has named them.
    """
    spells = np.zeros(len(index), np.int64)
    level = rolling_quantile(index.value, 5)
    changes = sudden_changes(index)
    for number, (position, size, score) in enumerate(zip(*changes, strict=True), 1):
        is_sudden = abs(score) >= 1.5 * MIN_SCORE and np.diff(index.day)[position - 1] <= 60
        is_washed = np.any(np.abs(washes - index.day[position]) <= 7)
        if abs(size) < MIN_FAULT or not is_sudden or spells[position - 2]:
            continue
        if size < 0:
            # The end of a few days that were too high is no fall.
            sound = index.value[:position][spells[:position] == 0]
            before = min(level[position - 2], np.median(sound[-30:]))
            if np.median(index.value[position : position + 5]) < before + size / 2:
                spells[_until_mended(level - before, changes, position, size)] = number
        elif not is_washed:
            spells[_out_of_line(index, level, position)] = number
    return spells


def _until_mended(level: Floats, changes: Changes, fall: int, size: float) -> slice:
    """`level` is relative to that before the fall."""
    end = fall + 2 + np.append(level[fall + 2 :] > size / 4, True).argmax()
    rises = (changes.position > fall) & (changes.position <= end + 2) & (changes.size > -size / 2)
    if not rises.any():
        return slice(fall, end)
    # What a far larger rise takes away with the rest was dirt after all, such as droppings.
    is_dirt = changes.size[rises][0] > -3 * size
    return slice(0) if is_dirt else slice(fall, changes.position[rises][0])


def _out_of_line(index: DailyIndex, level: Floats, rise: int) -> slice:
    """After a rise far above the best so far, the shorter side is the odd one."""
    best = np.quantile(level[:rise][index.setup[:rise] == index.setup[rise]], 0.95)
    before, after = np.median(level[max(rise - 5, 0) : rise]), np.median(level[rise : rise + 12])
    if after - best < max(MIN_FAULT, 2 * (best - before)):
        return slice(0)
    end = rise + 2 + np.append(level[rise + 2 :] < (best + after) / 2, True).argmax()
    return slice(0, rise) if rise < end - rise else slice(rise, end)
