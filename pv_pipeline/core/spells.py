"""Spells in a daily series: from a step down until the level is back."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pv_pipeline.core.arrays import Floats, median, quantile
from pv_pipeline.core.steps import WINDOWS, DailySeries, Step, despiked, find_steps

# In standard deviations. Of thousands of healthy days, with errors that are not normal, few pass.
MIN_SCORE = 4.5
# The odds, as a logarithm, at which the output counts as back; and the most that one day gives.
RECOVERY_EVIDENCE, MAX_DAILY_EVIDENCE = 8.0, 5.0
# A fall only back to where the index was on most days of the last year undoes a rise: a dirty
# sensor was wiped, or a neighbour repaired.
USUAL_QUANTILE = 0.6
AGEING_PER_YEAR = 0.007  # A repaired array is back when it reaches its old level less this.
DEPTH_DAYS = 30  # On each side of the start, so that seasons and soiling hardly move the depth.
MAX_UNDECIDED_DAYS = 14  # After so many that are no longer low, it is over even without those odds.
RECOVERY_DAYS = 8  # Those odds suit a step that shows within so many days.
MAX_PASSES = 3  # Each finds the faults that lie within those of the pass before.


@dataclass(frozen=True)
class Spell:
    """Days are places in the calendar."""

    first: int
    last: int
    ongoing: bool
    depth: float  # In the index, so the output is exp(−depth) of what it should be.

    @property
    def days(self) -> slice:
        return slice(self.first, self.last + 1)

    @property
    def n_days(self) -> int:
        return self.last + 1 - self.first

    @property
    def lost_share(self) -> float:
        return float(-np.expm1(-self.depth))


def find_spells(
    series: DailySeries,
    n_days: int,
    min_depth: float,
    windows: Sequence[tuple[int, int]] = WINDOWS,
) -> list[Spell]:
    """In the order of their first days. A second fault during a first is a spell of its own."""
    # What took many days to show takes as many more to be over.
    patience = max(1, windows[0][1] / RECOVERY_DAYS)
    spells: list[Spell] = []
    for _ in range(MAX_PASSES):
        found: list[Spell] = []
        for step in find_steps(series, min_depth, MIN_SCORE, windows):
            is_free = not found or step.day > found[-1].last
            if (
                step.size < 0
                and is_free
                and (spell := _spell(series, step, n_days, min_depth, patience))
            ):
                found.append(spell)
                series = series.less(-deficit([spell], n_days)[series.day])
        if not found:
            break
        spells += found
    return sorted(spells, key=lambda spell: spell.first)


def deficit(spells: Sequence[Spell], n_days: int) -> Floats:
    """What these spells take from each day's index."""
    total = np.zeros(n_days)
    for spell in spells:
        total[spell.days] += spell.depth
    return total


def _spell(
    series: DailySeries, step: Step, n_days: int, min_depth: float, patience: float
) -> Spell | None:
    group = despiked(series[series.group == series.group[step.position]])
    last_year, later = group.between(step.day - 365, step.day), group.between(step.day, n_days)
    if not len(last_year):
        return None
    before = last_year[-WINDOWS[0][0] :].mean
    if quantile(last_year.value, USUAL_QUANTILE) - step.level < -step.size / 2:
        return None
    later = later.less(before - AGEING_PER_YEAR * (later.day - step.day) / 365)
    # The log-likelihood of the lower level against the old one, day by day.
    evidence = step.size * (later.value - step.size / 2) / (later.scatter**2 + later.wander**2)
    so_far = np.cumsum(evidence.clip(-MAX_DAILY_EVIDENCE, MAX_DAILY_EVIDENCE))
    back = np.flatnonzero(np.maximum.accumulate(so_far) - so_far >= patience * RECOVERY_EVIDENCE)
    n_low = int(so_far[: back[0] if len(back) else None].argmax()) + 1
    month = last_year[-DEPTH_DAYS:]
    # A rough index needs all those days, and a precise one is better off with the latest.
    shift = (month.mean - before) * (median(month.scatter) > 2 * median(month.wander))
    depth = shift - later[: min(n_low, DEPTH_DAYS)].mean
    if n_low < 2 or depth < min_depth:
        return None
    is_open = not len(back) and len(later) - n_low <= patience * MAX_UNDECIDED_DAYS
    ongoing = is_open and later.day[-1] == series.day[-1]
    last = n_days - 1 if ongoing and n_low == len(later) else int(later.day[n_low - 1])
    return Spell(step.day, last, bool(ongoing), depth)
