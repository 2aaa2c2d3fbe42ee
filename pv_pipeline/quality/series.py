"""Spells and medians in a series with a value for each day. NaN is an unknown value."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pv_pipeline.core.arrays import Floats, Integers, Mask, row_medians
from pv_pipeline.core.runs import true_runs


def spells(faulty: Mask) -> list[Integers]:
    """The positions of each unbroken run of faulty days."""
    return [np.arange(start, end) for start, end in zip(*true_runs(faulty), strict=True)]


def bridge(faulty: Mask, is_telling: Mask) -> Mask:
    """Extend a fault over days that cannot tell, unless the next day that can is healthy."""
    states = faulty[is_telling]
    judged_so_far = np.cumsum(is_telling)
    before = np.append(False, states)[judged_so_far]
    after = np.append(states, True)[judged_so_far - is_telling]
    return before & after


def confirmed(suspect: Mask, certain: Mask | Floats, *, min_days: int = 1) -> Mask:
    """The spells of suspect days that hold at least `min_days` certain ones."""
    return suspect & (spell_sum(suspect, certain) >= min_days - 1e-9)


def spell_sum(faulty: Mask, values: Floats | Mask) -> Floats:
    """For each faulty day, the sum of the known values over its spell."""
    spell = np.cumsum(np.diff(faulty, prepend=False))
    return np.bincount(spell, np.nan_to_num(values))[spell].astype(np.float64)


def running_median(values: Floats, window: int) -> Floats:
    """The median of the `window` known values around each known value."""
    known = ~np.isnan(values)
    smooth = np.full(len(values), np.nan)
    if known.any():
        margin = np.full(window // 2, np.nan)
        padded = np.concatenate([margin, values[known], margin])
        smooth[known] = row_medians(sliding_window_view(padded, window))
    return smooth


def unless(excluded: Mask, values: Floats) -> Floats:
    return np.where(excluded, np.nan, values)


def count_nearby(days: Mask, reach: int) -> Integers:
    """How many of the chosen days lie within `reach` days of each day."""
    so_far = np.cumsum(np.pad(days, (reach + 1, reach)))
    return so_far[2 * reach + 1 :] - so_far[: len(days)]


def carried(values: Floats) -> Floats:
    """Each unknown value takes the last known one, or at the start the first."""
    known = ~np.isnan(values)
    return values[known][np.maximum(np.cumsum(known) - 1, 0)] if known.any() else values
