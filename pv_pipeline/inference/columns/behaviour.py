"""How columns' values behave, alone and beside one another. NaN marks a missing value."""

import numpy as np
import pandas as pd

from pv_pipeline.core.arrays import Floats, Mask

HUGE = 1e15  # Larger values are damage, and their squares would overflow.
HIGH_SHARE = 0.3  # Of the peak. Below it, standby and resolution distort a ratio.
_FEWEST_ROWS = 8
_FEWEST_PAIRS = 3
_OFTEN = 0.2  # Of the rows: more than glitches account for.
_NIGHT_SHARE = (0.3, 0.8)  # Of the hours, from summer to winter.
_RISES_PER_FALL = 5  # A day counter falls once a day, and a power as often as it rises.
_BOTH_WAYS = 0.03  # Of the peak: above an inverter's standby.
_GRID_STEADINESS = 0.93  # The grid's voltage keeps within a few percent.
_CLOSE_CORRELATION = 0.8  # Output and irradiance keep above it through shade, clipping and outages.
NEAR_ZERO = 0.05  # Of a column's peak.
_STANDBY = 0.02  # Of the peak. An inverter draws less than this at night.
_ROSS_K_RANGE = (0.012, 0.07)  # °C·m²/W, from a windy rack to an insulated roof.
_LEAST_DAILY_WARMING = 0.018  # °C·m²/W. The air alone reaches about 0.015, in a desert.
_NIGHT_RISE_C = (-7, 2.5)  # A module cools below the air under a clear sky.
_AIR_RANGE_C = (-45, 55)
_UNPLUGGED_C = -90  # A probe with no contact reads -127.
_PEAK_IRRADIANCE = (300, 1500)  # W/m², from a dull winter's week to the edge of a cloud.
_NIGHT_OFFSET = -20  # W/m², of a thermopile.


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


def is_live(values: Floats) -> bool:
    return not (is_dead(values) or np.isnan(values).all())


def is_often_zero(values: Floats) -> bool:
    """As something is that reports only by day."""
    return len(values) >= _FEWEST_ROWS and is_within(float(np.mean(values == 0)), _NIGHT_SHARE)


def correlation(one: Floats, other: Floats) -> float:
    """Zero where there is too little to tell."""
    one, other = _together(one, other)
    if len(one) < _FEWEST_ROWS or not (np.ptp(one) and np.ptp(other)):
        return 0
    return float(np.corrcoef(one, other)[0, 1])


def ratio(one: Floats, other: Floats) -> float:
    """The usual ratio of two quantities while the second is high; NaN if there is no telling."""
    one, other = _together(one, other)
    high = other > max(HIGH_SHARE * peak(other), 0)
    return float(np.median(one[high] / other[high])) if high.sum() >= _FEWEST_PAIRS else np.nan


def is_counter(values: Floats) -> bool:
    """Whether it nearly always rises, in the order of time."""
    steps = np.diff(values[~np.isnan(values)])
    return int(np.sum(steps > 0)) >= max(2, _RISES_PER_FALL * int(np.sum(steps < 0)))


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


def is_midday(hour: Floats) -> Mask:
    return (hour >= 10) & (hour < 15)


def works_in_the_dark(power: Floats, hour: Floats) -> bool:
    """As a load or a battery does. A logger that repeats its last value all night does not."""
    night = power[is_dark(hour) & ~np.isnan(power)]
    works = (np.abs(night[1:]) > _STANDBY * peak(np.abs(power))) & (np.diff(night) != 0)
    return len(works) >= _FEWEST_PAIRS and bool(works.mean() > _OFTEN)


def midday_lift(output: Floats, hour: Floats) -> float:
    """Its size around noon over its mean size: about 2 for an array, and 1 for a load."""
    size = np.abs(output).clip(max=peak(np.abs(output)))
    noon = size[is_midday(hour) & ~np.isnan(size)]
    return float(noon.mean() / np.nanmean(size)) if len(noon) and np.nansum(size) else np.nan


def follows_the_sun(output: Floats, hour: Floats, irradiance: Floats) -> bool:
    """By the irradiance at the same moments, or else by the shape of its days."""
    if not is_live(output) or works_in_the_dark(output, hour) or goes_both_ways(output):
        return False
    size = np.abs(output)
    if not np.isnan(size * irradiance).all():
        return correlation(size, irradiance) > _CLOSE_CORRELATION
    return floor(size) < NEAR_ZERO * peak(size) and middle(size[is_midday(hour)]) > middle(size)


def by_moment(values: Floats, hour: Floats) -> Floats:
    """Each moment's mean, on all of its rows. Devices may each have a row of their own."""
    moment = np.cumsum(np.diff(hour, prepend=np.nan) != 0)
    return np.asarray(pd.Series(values).groupby(moment).transform("mean"), np.float64)


def warms_like_a_module(temperature: Floats, hour: Floats, irradiance: Floats) -> bool:
    """With no air to compare it with: within a day, it rises with the sun more than air does."""
    known = np.where(temperature > _UNPLUGGED_C, temperature, np.nan)
    both = pd.DataFrame({"t": known, "g": irradiance}).dropna()
    day = np.cumsum(np.diff(hour, prepend=0) < 0)[both.index]
    rise, sun = (both - both.groupby(day).transform("mean")).to_numpy().T
    if _rests(temperature) or correlation(rise, sun) < _CLOSE_CORRELATION:
        return False
    return bool(_LEAST_DAILY_WARMING < np.polyfit(sun, rise, 1)[0] < _ROSS_K_RANGE[1])


def goes_both_ways(values: Floats) -> bool:
    return min(peak(values), peak(-values)) > _BOTH_WAYS * peak(np.abs(values))


def is_net(values: Floats, hour: Floats) -> bool:
    """As use less production is. An array whose sign changed one day still rests at night."""
    return goes_both_ways(values) and works_in_the_dark(values, hour)


def could_be_irradiance(values: Floats) -> bool:
    high = peak(values)
    return _NIGHT_OFFSET < floor(values) < high / 4 and is_within(high, _PEAK_IRRADIANCE)


def module_likeness(module: Floats, air: Floats, irradiance: Floats) -> float:
    """How closely `module` follows air + k·G, from 0 to 1.

    A module is no warmer than the air in the dark, and 12 to 70 °C warmer in full sun.
    Electronics stay warm in the dark, or report nothing then.
    """
    if not could_be_air(air) or _rests(module):
        return 0
    rise, irradiance = _together(np.where(module > _UNPLUGGED_C, module - air, np.nan), irradiance)
    if (fit := correlation(rise, irradiance)) < _CLOSE_CORRELATION:
        return 0
    slope, in_the_dark = np.polyfit(irradiance, rise, 1)
    return fit if is_within(slope, _ROSS_K_RANGE) and is_within(in_the_dark, _NIGHT_RISE_C) else 0


def could_be_air(values: Floats) -> bool:
    ends = floor(values), peak(values)
    return all(is_within(each, _AIR_RANGE_C) for each in ends) and not _rests(values)


def is_steady(values: Floats) -> bool:
    """As the grid's voltage is, and an array's is not."""
    live = values[values > 0.5 * peak(values)]
    return _percentile(live, 5) > _GRID_STEADINESS * _percentile(live, 95)


def _rests(values: Floats) -> bool:
    """Whether it spends much of its time at its lowest value, as no weather does."""
    values = values[~np.isnan(values)]
    return bool(np.sum(values == values.min(initial=np.inf)) > max(2, _OFTEN * len(values)))


def is_within(value: float, limits: tuple[float, float]) -> bool:
    return bool(limits[0] < value < limits[1])


def _percentile(values: Floats, percent: float) -> float:
    values = values[~np.isnan(values)]
    return float(np.percentile(values, percent)) if len(values) else np.nan


def _together(one: Floats, other: Floats) -> tuple[Floats, Floats]:
    both = (np.abs(one) < HUGE) & (np.abs(other) < HUGE)
    return one[both], other[both]
