"""Putting loggers' rows on one timeline: how long each lasts, meters, and matching loggers.

Times are seconds, in order. Each function is given one month, so that a month's readings never
depend on another month's files.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Floats = NDArray[np.float64]

LONGEST_INTERVAL_S = 3600.0


def intervals(times: Floats, *, stamped_at_end: bool = False, reach: int = 5) -> Floats:
    """How long each reading lasts: the step to its neighbour, unless that step is a gap.

    The logging interval is the median of the `reach` steps on either side. Where they keep to a
    grid, a step of half as much again is a gap; where they are irregular, four times as much. A
    lone reading lasts no time.
    """
    steps = np.diff(times)
    if not len(steps):
        return np.zeros(len(times))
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
    durations = np.where(steps <= np.where(on_grid, 1.5, 4) * usual, steps, usual)
    durations = np.r_[usual[0], durations] if stamped_at_end else np.r_[durations, usual[-1]]
    return np.minimum(durations, LONGEST_INTERVAL_S)


def power_from_energy(energy_wh: Floats, stamps: Floats, interval_s: Floats) -> Floats:
    """Mean power in W, from a counter or from the energy of each interval.

    A counter almost never falls; the energy of an interval falls all afternoon. What a counter
    gained across a gap or a reset cannot be placed in time, so it gives no power.
    """
    gains = np.diff(energy_wh, prepend=np.nan)
    steps = np.diff(stamps, prepend=np.nan)
    rises, falls = (gains > 0).sum(), ((gains < 0) & (energy_wh > 0) & (steps < 7200)).sum()
    with np.errstate(divide="ignore", invalid="ignore"):
        if falls > 0.25 * rises:
            return np.where(interval_s > 0, energy_wh * 3600 / interval_s, np.nan)
        follows_on = steps <= 1.5 * np.maximum(interval_s, np.roll(interval_s, 1))
        is_idle = (gains == 0) | (energy_wh == 0)
        return np.where(
            is_idle, 0, np.where(follows_on & (gains > 0), gains * 3600 / steps, np.nan)
        )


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
    owner = _containing(starts, interval_s, other_starts + other_interval_s / 2)
    usable = (owner >= 0) & ~np.isnan(values)
    totals = np.bincount(owner[usable], values[usable], len(starts))
    counts = np.bincount(owner[usable], minlength=len(starts))
    means = np.divide(totals, counts, out=np.full(len(starts), np.nan), where=counts > 0)
    cover = _containing(other_starts, other_interval_s, starts + interval_s / 2)
    is_covered = (cover >= 0) & ((other_interval_s[cover] > interval_s) | (counts == 0))
    return np.where(is_covered, values[cover], means)


def _containing(starts: Floats, interval_s: Floats, moments: Floats) -> NDArray[np.intp]:
    """The index of the interval that holds each moment, or -1."""
    index = np.searchsorted(starts, moments, side="right") - 1
    inside = (moments < starts[index] + interval_s[index]) | (moments == starts[index])
    return np.where(inside & (index >= 0), index, -1)
