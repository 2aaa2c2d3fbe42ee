"""How a counter writes its count: its resolution, and a decimal point that moves."""

from itertools import pairwise

import numpy as np

from pv_pipeline.core.arrays import Floats, Integers, Mask
from pv_pipeline.core.clocks import HOUR_S
from pv_pipeline.core.runs import run_starts

_MIN_GAINS = 8  # Fewer may share a divisor by chance.
_MIN_STRETCH = 4  # Values in a row that show a pace.
_LASTING_SHARE = 0.25  # Of the values. A unit that has fewer is a slip.
_MAX_GROWTH = 0.05  # Of the count, in one step.
_MIN_AGE_HOURS = 100  # At its pace. A younger count can grow tenfold on its own.
_ROUNDING_NOISE = 0.005  # Of the peak power. Less is not worth smoothing.
_WIDEST_SMOOTHING_S = 0.75 * HOUR_S  # More would flatten the day's own curve.


def resolution(gains_wh: Floats) -> float:
    """The step of which nearly all gains are multiples, or 0 if they show none."""
    if len(gains_wh) < _MIN_GAINS:
        return 0
    for step in sorted([gains_wh.min(), 1e4, 1e3, 100, 10], reverse=True):
        counts = gains_wh / step
        if np.mean((np.abs(counts - counts.round()) < 1e-3) & (counts > 0.5)) > 0.95:
            return float(step)
    return 0


def unit_exponents(seconds: Floats, wh: Floats, rating_w: float | None) -> Integers:
    """The power of ten by which each reading is written too large.

    The unit has changed where both the count and its pace move by the same power of ten. The true
    one is that which suits the rating, or else the first that lasts.
    """
    exponents = np.zeros(len(wh), np.int64)
    rows = np.flatnonzero(wh > 0)
    rows = rows[run_starts(wh[rows])] if len(rows) else rows
    steps = np.abs(np.diff(np.log10(wh[rows])))
    if not (steps > 0.5).any():
        return exponents
    edges = np.r_[0, np.flatnonzero(steps > np.log10(1 + _MAX_GROWTH)) + 1, len(rows)]
    stretches = [rows[start:end] for start, end in pairwise(edges) if end - start >= _MIN_STRETCH]
    paces = [
        np.quantile(np.abs(np.diff(wh[own])) / np.diff(seconds[own]), 0.9) * HOUR_S
        for own in stretches
    ]
    for number, own in enumerate(stretches):
        for earlier in reversed(range(number)[-3:]):  # Other faults may lie between.
            last, pace = stretches[earlier][-1], paces[earlier]
            leap = np.log10(wh[own[0]] / wh[last])
            places = round(leap)
            # Twilight is slow too, so a count that goes on to three digits needs no more evidence.
            is_exact = abs(leap - places) < 1e-3
            keeps_pace = abs(np.log10(paces[number] / pace) - places) <= 0.6 * max(1, abs(places))
            goes_on = -1e-3 < 10 ** (leap - places) - 1 < _MAX_GROWTH and (is_exact or keeps_pace)
            if goes_on and min(wh[last] / pace, wh[own[0]] / paces[number]) > _MIN_AGE_HOURS:
                exponents[own[0] :] = exponents[last] + places
                break
    if not exponents.any():
        return exponents
    if rating_w:
        longest = int(np.argmax([len(own) for own in stretches]))
        places = np.log10(2 * paces[longest] / rating_w) - exponents[stretches[longest][0]]
        true = min(np.unique(exponents), key=lambda each: abs(places + each))
    else:
        true = max(
            dict.fromkeys(exponents[rows].tolist()),
            key=lambda each: min(np.mean(exponents[rows] == each), _LASTING_SHARE),
        )
    return exponents - true


def without_rounding(power_w: Floats, seconds: Floats, resolution_wh: float) -> Floats:
    """A coarse counter's power, whose few levels would look like clipping and outages.

    The count is smoothed within half its resolution, so sharp changes and all energy stay.
    """
    is_producing: Mask = power_w > 0
    hours = np.diff(seconds, prepend=seconds[0]) / HOUR_S
    if not (resolution_wh and is_producing[1:].any()):
        return power_w
    step_h = np.median(hours[1:])
    noise = resolution_wh / (np.quantile(power_w[is_producing], 0.95) * step_h)
    # A Gaussian of this width in steps leaves about a tenth of noise / width^1.5.
    width = min((0.1 * noise / _ROUNDING_NOISE) ** (2 / 3), _WIDEST_SMOOTHING_S / HOUR_S / step_h)
    if not (n_passes := int(2 * width**2)):
        return power_w
    from scipy.ndimage import binary_dilation  # Few counters need it, and it is slow to import.

    # Less than one count goes unseen at either end of the day.
    reach = np.ones(2 * int(2 * width) + 1, bool)
    is_near = binary_dilation(is_producing, reach) & ~np.isnan(power_w)
    is_free = is_near[1:-1] & is_near[2:]
    written = np.cumsum(np.where(is_producing, power_w * hours, 0))
    count, free = written.copy(), np.flatnonzero(is_free) + 1
    share = hours[free] / (hours[free] + hours[free + 1])
    low, high = written[free] - resolution_wh / 2, written[free] + resolution_wh / 2
    for _ in range(min(n_passes, 200)):
        between = count[free - 1] + share * (count[free + 1] - count[free - 1])
        count[free] = np.clip((count[free] + between) / 2, low, high)
    smooth = np.append(power_w[0], np.diff(count) / hours[1:])
    return np.where(is_near, smooth.clip(0), power_w)
