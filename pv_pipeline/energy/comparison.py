"""Hold a counter against the power beside it, and let it fill the power's holes if they agree.

    gain across the holes = counter − usual ratio · measured energy

A gain that the holes cannot have held is a dispute. The power then stands, unless it shows nothing
at all or the irradiance sides with the counter.
"""

from dataclasses import dataclass, replace

import numpy as np

from pv_pipeline.core.arrays import Floats, Mask, median, quantile
from pv_pipeline.core.runs import run_of_each, run_starts
from pv_pipeline.energy.totals import MAX_MISSING, MIN_DAYS, NEGLIGIBLE, Totals, good_day, ratio

# Two meters of one output agree within this share, or one is not what it is said to be.
METER_TOLERANCE = 0.1
_METER_ACCURACY = 0.04  # Two meters of class 2.
# Sampled power scatters about a counter, the more the longer its interval. The scatter is learned,
# up to this share of a day: beyond it, a file of totals that is a day off would pass for noise.
_MAX_SCATTER = 0.25
_DIM_DAY = 0.03  # Of a good day. Less is within an inverter's own start-up and rounding.
_HOLE_CAPACITY = 2  # A hole holds up to this many times its estimate, or its share of a good day.
# A counter fills nothing where it was disputed on this share of the nearest days that can tell.
_NEAREST_DAYS, _MAX_DISPUTED = 7, 0.4


@dataclass(frozen=True)
class Comparison:
    """One value per day."""

    power_kwh: Floats
    counter_kwh: Floats
    usual_ratio: float  # Counter over power, on days that both have whole; NaN without any.
    is_foreign: bool  # That ratio is too far from 1 for the two to count the same output.
    is_biased: bool  # It is nearer, but further than the errors of two meters go.
    is_compared: Mask
    is_disputed: Mask
    is_overruled: Mask  # The counter's total is taken in place of the power's.
    is_filled: Mask
    gain_kwh: Floats  # Across the holes, on the days that it fills.


def compare(power: Totals, counter: Totals, insolation: Floats) -> Comparison:
    """`insolation` is NaN on days that lack some of theirs."""
    larger = np.maximum(power.kwh, counter.kwh)
    good_kwh = good_day(larger)
    is_shared = counter.is_shared | power.is_shared
    is_whole = (np.maximum(power.missing, counter.missing) <= NEGLIGIBLE) & ~is_shared
    is_telling = is_whole & (power.kwh > 0.1 * good_day(power.kwh))
    usual_ratio = median(ratio(counter.kwh, power.kwh)[is_telling])
    rounding = median(ratio(counter.resolution_kwh, power.kwh)[is_telling])
    misfit = abs(usual_ratio - 1) - rounding / max(1, is_telling.sum()) ** 0.5
    is_foreign = bool(misfit > METER_TOLERANCE)
    is_biased = bool(_METER_ACCURACY < misfit <= METER_TOLERANCE and is_telling.sum() >= MIN_DAYS)
    scale = usual_ratio if abs(usual_ratio - 1) <= METER_TOLERANCE else 1
    # A standard deviation from the lower quartile, which holds though most days be wrong.
    noise = np.nan_to_num(
        3.14 * quantile(np.abs(counter.kwh - scale * power.kwh)[is_telling], 0.25)
    )
    tolerance = np.maximum(METER_TOLERANCE * larger, _DIM_DAY * good_kwh)
    tolerance = np.maximum(tolerance, np.minimum(4 * noise, _MAX_SCATTER * good_kwh))
    tolerance += 1.5 * counter.resolution_kwh

    gain = counter.kwh - scale * (power.kwh - power.bridged_kwh)
    capacity = _HOLE_CAPACITY * (power.bridged_kwh + power.missing * good_kwh)
    is_compared = power.is_known & counter.is_known & ~is_shared & (power.missing < 0.5)
    is_disputed = (gain > capacity + tolerance) | (gain < -tolerance) & (
        counter.missing <= NEGLIGIBLE
    )
    is_disputed = is_compared & (is_disputed | is_foreign)
    is_idle = (power.kwh <= 0) & (counter.kwh > 0)
    is_telling = is_compared & ~is_idle & (larger > _DIM_DAY * good_kwh)
    is_usable = counter.is_known & (not is_foreign)
    is_trusted = is_usable & ~_is_often_nearby(is_disputed, is_telling)

    expected = insolation * median(ratio(power.kwh, insolation)[is_whole & ~is_disputed])
    is_borne_out = np.abs(counter.kwh / scale - expected) < tolerance
    is_borne_out &= np.abs(power.kwh - expected) > 2 * tolerance
    is_overruled = is_disputed & (is_trusted & is_idle | is_usable & is_borne_out)
    is_overruled &= counter.missing <= np.maximum(power.missing, MAX_MISSING)

    # Across a few short holes, a line is closer than the difference of two days' totals.
    has_hole = (power.missing > NEGLIGIBLE) | (power.bridged_kwh > noise)
    sees_more = counter.missing <= np.maximum(power.missing - NEGLIGIBLE, NEGLIGIBLE)
    is_filled = is_trusted & ~is_disputed & has_hole & sees_more
    gain = _pooled(np.where(counter.is_known, gain, 0), power, counter)
    return Comparison(
        power.kwh,
        counter.kwh,
        usual_ratio,
        is_foreign,
        is_biased,
        is_compared,
        is_disputed,
        is_overruled,
        is_filled,
        np.where(is_filled, np.clip(gain, 0, np.where(is_compared, capacity, np.inf)), 0),
    )


def mended(parts: Totals, in_service: Floats, counter: Totals, comparison: Comparison) -> Totals:
    """The parts, with what their common counter knows shared out among those that lack it."""
    sizes, found = parts.sizes + 1e-9, comparison
    absent = (in_service - (1 - parts.missing)).clip(0)
    lacking = sizes * (absent + ratio(parts.bridged_kwh, parts.kwh, 0))
    share = ratio(lacking, lacking.sum(axis=0), 1 / len(sizes))
    gain = share * found.gain_kwh
    is_total = ~parts.is_known & ~counter.is_shared & (counter.counted_kwh == 0)
    filled = replace(
        parts,
        kwh=parts.kwh - parts.bridged_kwh + gain,
        bridged_kwh=0 * gain,
        # A day's total is a measurement, as long as it is not split among inverters.
        counted_kwh=parts.counted_kwh + gain * ~(is_total & (len(sizes) == 1)),
        shared_kwh=parts.shared_kwh + gain * counter.is_shared,
        missing=np.where(in_service > 0, np.minimum(parts.missing, counter.missing), parts.missing),
    )
    split = ratio(sizes * in_service, (sizes * in_service).sum(axis=0), 0)
    split = np.where(found.power_kwh > 0, ratio(parts.kwh, found.power_kwh, 0), split)
    kwh = split * counter.kwh
    overruled = replace(filled, kwh=kwh, counted_kwh=(kwh - parts.kwh).clip(0))
    return overruled.where(found.is_overruled, filled.where(found.is_filled, parts))


def _is_often_nearby(is_disputed: Mask, is_telling: Mask) -> Mask:
    days = np.flatnonzero(is_telling)
    n_nearest = min(_NEAREST_DAYS, len(days))
    first = np.searchsorted(days, np.arange(len(is_telling))) - n_nearest // 2
    first, so_far = first.clip(0, len(days) - n_nearest), np.append(0, np.cumsum(is_disputed[days]))
    return so_far[first + n_nearest] - so_far[first] > _MAX_DISPUTED * n_nearest


def _pooled(gain: Floats, power: Totals, counter: Totals) -> Floats:
    """Over days that share one gain only their sum is known, and it belongs to their holes."""
    is_shared, days = counter.is_shared, np.arange(len(gain))
    period = run_of_each(run_starts(np.where(is_shared, -1, days)), len(gain))
    holes = counter.kwh * power.missing + power.bridged_kwh
    share = ratio(holes, np.bincount(period, holes).astype(float)[period], 0)
    return np.where(is_shared, share * np.bincount(period, gain)[period], gain)
