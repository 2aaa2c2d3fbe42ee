"""Putting loggers' rows on one timeline: how long each lasts, and matching loggers.

Times are seconds, in order.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from pv_pipeline.core.arrays import Floats
from pv_pipeline.core.clocks import DAY_S, HOUR_S

LONGEST_INTERVAL_S = float(HOUR_S)
_BURST_S = 60  # Rows closer than this, with regular pauses, are answers to one poll.


@dataclass(frozen=True)
class Times:
    """When each of a logger's rows was stamped, and the interval that it stands for."""

    seconds: Floats  # In UTC.
    local: Floats  # On the system's clock.
    solar: Floats  # With noon at 12:00; the system's clock where the longitude is not known.
    interval_s: Floats
    lead_s: Floats  # From the interval's start to the stamp.
    stamped_at_end: bool = False

    @classmethod
    def of(
        cls, seconds: Floats, local: Floats, stamps: str = "start", longitude: float | None = None
    ) -> Self:
        interval_s = intervals(seconds, stamped_at_end=stamps == "end")
        lead_s = interval_s * {"start": 0, "middle": 0.5, "end": 1}[stamps]
        solar = local if longitude is None else seconds + DAY_S * longitude / 360
        return cls(seconds, local, solar, interval_s, lead_s, stamps == "end")

    @property
    def start(self) -> Floats:
        return self.local - self.lead_s

    @property
    def end(self) -> Floats:
        return self.start + self.interval_s

    @cached_property
    def is_daily(self) -> bool:
        """Whether there is a row a day at most."""
        if len(self.seconds) < 2:
            return not (self.local % DAY_S).any()
        return bool(np.median(np.diff(self.seconds)) >= 20 * HOUR_S)


def intervals(times: Floats, *, stamped_at_end: bool = False, reach: int = 5) -> Floats:
    """How long each reading lasts: the step to its neighbour, unless that step is a gap.

    The logging interval is the median of the `reach` steps on either side. Where they keep to a
    grid, a step of half as much again is a gap; where they are irregular or come in bursts, four
    times the long steps among them. A lone reading lasts no time, or a second if it is stamped at
    its end: else it would start with the first reading of the next month.
    """
    steps = np.diff(times)
    if not len(steps):
        return np.full(len(times), float(stamped_at_end))
    if (steps == steps[0]).all():
        return np.full(len(times), min(steps[0], LONGEST_INTERVAL_S))
    windows = sliding_window_view(np.pad(steps, reach, mode="reflect"), 2 * reach + 1)
    # Most steps equal both neighbours, and need no median.
    odd = (windows[:, reach - 1] != steps) | (windows[:, reach + 1] != steps)
    odd[[0, -1]] = True
    usual = steps.copy()
    usual[odd] = np.median(windows[odd], axis=1)
    multiples = windows[odd] / usual[odd, None]
    on_grid = np.ones(len(steps), bool)
    on_grid[odd] = (np.abs(multiples - multiples.round()) < 0.1).mean(axis=1) > 0.75
    recurring = usual.copy()
    recurring[odd] = np.quantile(windows[odd], 0.8, axis=1)
    on_grid &= (usual >= _BURST_S) | (recurring <= 4 * usual)
    durations = np.where(steps <= np.where(on_grid, 1.5 * usual, 4 * recurring), steps, usual)
    durations = np.r_[usual[0], durations] if stamped_at_end else np.r_[durations, usual[-1]]
    return np.minimum(durations, LONGEST_INTERVAL_S)


def onto_timeline(
    starts: Floats,
    interval_s: Floats,
    other_starts: Floats,
    other_interval_s: Floats,
    values: Floats,
) -> Floats:
    """Another logger's values for each reading of the timeline.

    A finer logger is averaged over the reading's interval. A coarser one is matched only within
    its own interval, so a gap in it stays a gap.
    """
    owner = containing(starts, interval_s, other_starts + other_interval_s / 2)
    usable = (owner >= 0) & ~np.isnan(values)
    totals = np.bincount(owner[usable], values[usable], len(starts))
    counts = np.bincount(owner[usable], minlength=len(starts))
    means = np.divide(totals, counts, out=np.full(len(starts), np.nan), where=counts > 0)
    cover = containing(other_starts, other_interval_s, starts + interval_s / 2)
    is_covered = (cover >= 0) & ((other_interval_s[cover] > interval_s) | (counts == 0))
    return np.where(is_covered, values[cover], means)


def sum_of_known(parts: Floats | list[Floats]) -> Floats:
    """Row by row; NaN where none has a value."""
    return np.where(np.isnan(parts).all(axis=0), np.nan, np.nansum(parts, axis=0))


def containing(starts: Floats, interval_s: Floats, moments: Floats) -> NDArray[np.intp]:
    """The index of the interval that holds each moment, or -1."""
    index = np.searchsorted(starts, moments, side="right") - 1
    inside = (moments < starts[index] + interval_s[index]) | (moments == starts[index])
    return np.where(inside & (index >= 0), index, -1)
