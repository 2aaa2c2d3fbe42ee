"""How columns' values behave, alone and beside one another. NaN marks a missing value."""

import numpy as np

from pv_pipeline.core.arrays import Floats, Mask

_FEWEST_ROWS = 8


def peak(values: Floats) -> float:
    """The highest value but for the odd wild one; NaN if there are none."""
    return _percentile(values, 98)


def floor(values: Floats) -> float:
    return _percentile(values, 2)


def middle(values: Floats) -> float:
    return _percentile(values, 50)


def is_dead(values: Floats) -> bool:
    """Whether it never changes, over enough rows to tell."""
    return len(values) >= _FEWEST_ROWS and len(np.unique(values[~np.isnan(values)])) < 2


def is_often_zero(values: Floats) -> bool:
    return len(values) >= _FEWEST_ROWS and bool(0.3 < np.mean(values == 0) < 0.8)


def correlation(one: Floats, other: Floats) -> float:
    """Zero where there is too little to tell."""
    one, other = _together(one, other)
    if len(one) < _FEWEST_ROWS or not (np.ptp(one) and np.ptp(other)):
        return 0
    return float(np.corrcoef(one, other)[0, 1])


def ratio(one: Floats, other: Floats) -> float:
    """The usual ratio of two quantities while the second is high; NaN if there is no telling."""
    one, other = _together(one, other)
    high = other > max(0.3 * peak(other), 0)
    return float(np.median(one[high] / other[high])) if high.sum() >= 3 else np.nan


def is_counter(values: Floats) -> bool:
    """Whether it nearly always rises, in the order of time."""
    steps = np.diff(values[~np.isnan(values)])
    return int(np.sum(steps > 0)) >= max(2, 5 * int(np.sum(steps < 0)))


def gains(meter: Floats) -> Floats:
    """What a meter counted in each row, roughly."""
    count = np.abs(meter)
    return np.diff(count, prepend=np.nan).clip(0) if is_counter(count) else meter


def resolution(values: Floats) -> float:
    """The smallest step between its values."""
    return float(np.diff(np.unique(values[~np.isnan(values)])).min(initial=np.inf))


def is_dark(hour: Floats) -> Mask:
    """The hours of the clock with no sun, short of the polar circles."""
    return (hour >= 23) | (hour < 3)


def works_in_the_dark(power: Floats, hour: Floats) -> bool:
    """As a load or a battery does. A logger that repeats its last value all night does not."""
    night = power[is_dark(hour) & ~np.isnan(power)]
    is_live = (np.abs(night[1:]) > 0.02 * peak(np.abs(power))) & (np.diff(night) != 0)
    return len(is_live) >= 3 and bool(is_live.mean() > 0.2)


def midday_lift(output: Floats, hour: Floats) -> float:
    """Its size around noon over its mean size: about 2 for an array, and 1 for a load."""
    size = np.abs(output).clip(max=peak(np.abs(output)))
    noon = size[(hour >= 10) & (hour < 15) & ~np.isnan(size)]
    return float(noon.mean() / np.nanmean(size)) if len(noon) and np.nansum(size) else np.nan


def goes_both_ways(values: Floats) -> bool:
    return min(peak(values), peak(-values)) > 0.03 * peak(np.abs(values))


def could_be_light(values: Floats) -> bool:
    return -20 < _percentile(values, 2) < 0.25 * peak(values) and 300 < peak(values) < 1500


def module_likeness(module: Floats, air: Floats, light: Floats) -> float:
    """How closely `module` follows air + k·G, from 0 to 1.

    A module is no warmer than the air in the dark, and 12 to 70 °C warmer in full sun.
    Electronics stay warm in the dark, or report nothing then.
    """
    if not (_percentile(air, 2) > -45 and peak(air) < 55) or _rests(module) or _rests(air):
        return 0
    # A probe that is unplugged reads -127.
    rise, light = _together(np.where(module > -90, module - air, np.nan), light)
    if (fit := correlation(rise, light)) < 0.8:
        return 0
    slope, in_the_dark = np.polyfit(light, rise, 1)
    return fit if 0.012 < slope < 0.07 and -7 < in_the_dark < 2.5 else 0


def is_steady(values: Floats) -> bool:
    """As the grid's voltage is, and an array's is not."""
    live = values[values > 0.5 * peak(values)]
    return _percentile(live, 5) > 0.93 * _percentile(live, 95)


def _rests(values: Floats) -> bool:
    """Whether it spends much of its time at its lowest value, as no weather does."""
    values = values[~np.isnan(values)]
    return bool(np.sum(values == values.min(initial=np.inf)) > max(2, 0.2 * len(values)))


def _percentile(values: Floats, percent: float) -> float:
    values = values[~np.isnan(values)]
    return float(np.percentile(values, percent)) if len(values) else np.nan


def _together(one: Floats, other: Floats) -> tuple[Floats, Floats]:
    both = (np.abs(one) < 1e15) & (np.abs(other) < 1e15)
    return one[both], other[both]
