"""The daily performance index against each reference, and how far off it may be.

    index = ln(energy made / energy that the reference predicts)

A change of 0.01 is one of 1 %. Soiling, degradation and faults are all read from it. Its scatter is
learned from the system's own errors, by the sky, the season and the shape of the day.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage, special

from pv_pipeline.core.arrays import Floats, Integers, Mask, median, quantile, rolling_quantile
from pv_pipeline.core.steps import DailySeries, despiked
from pv_pipeline.performance.baseline import Baseline
from pv_pipeline.performance.record import Record
from pv_pipeline.performance.robust import least_squares, robust_fit, seasons, usual_level


@dataclass(frozen=True)
class Reference:
    """Something to hold the array's energy against."""

    name: str
    scatter: float  # Of one day, until the record shows its own.
    wander: float  # The error that weeks of days share, which no record can show apart from faults.
    min_insolation: float = 0  # In kWh/m². Darker days prove nothing.
    # The share of its errors that the scatter is fitted to cover. More, where the tails are heavy.
    coverage: float = 0.5


REFERENCES = {
    each.name: each
    for each in (
        Reference("sensor", 0.02, 0.012, 0.3),
        Reference("horizontal", 0.04, 0.022, 0.5),
        Reference("satellite", 0.12, 0.03, 0.8),
        # Peers mostly agree closely, and now and then a cloud or a shadow spares one of them.
        Reference("neighbours", 0.06, 0.022, coverage=0.9),
        Reference("siblings", 0.015, 0.007, coverage=0.9),
        Reference("clear_days", 0.06, 0.06),
    )
}

MIN_DAYS_TO_LEARN = 14
UNLEARNED_SCATTER = 3  # Times the usual: those first days may all be dull, and err as such days do.
MIN_SCATTER = 0.003
# A day with less than this share of the bright days around it says nothing of a neighbour.
MIN_CLEARNESS = 0.1
# The daily curves of the array and its reference differ by at least this, whatever the sky.
MIN_MISFIT = 0.01
# Of the most that standing shade takes from a day among so many.
SHADE_WANDER, SHADE_DAYS = 0.25, 31
LOW_SUN_WANDER = 3  # Times the usual: under a low sun, transposing to the plane is least sure.
HEAT_WANDER = 0.025  # Of days that take their temperature from the season.
MAX_AWAY_DAYS = 30
LOCAL_DAYS = 11  # A day is compared with so many around it, to learn the scatter.
# A lesser reference stands in when the better one has been away for longer.
AWAY_DAYS = 4
OFFSET_DAYS = 61  # The days in common from which two references' offset is taken.

BLOCK_DAYS = 5  # A bare meter is judged by the best day among so many.
# Best days scatter more under a low sun, whose weeks can all be dull: by this much at LOW_SUN_DEG.
WINTER_SCATTER, HIGH_SUN_DEG, LOW_SUN_DEG = 0.3, 55, 15
WINTRY, MIN_BLOCKS_TO_LEARN, MIN_LEARNED_SHARE = 0.2, 10, 0.5
NORMAL_80 = 1.28  # Four in five normal errors are smaller.
USUAL_TILT_DEG = 25


@dataclass(frozen=True)
class Index:
    reference: Reference
    series: DailySeries
    # For each day of the calendar: what its sky does to the index, and was taken out of it.
    sky_effect: Floats


def irradiance_index(
    record: Record, source: str, baseline: Baseline, power: Floats, rows: Mask
) -> Index:
    """From these rows, against one source of irradiance."""
    reference, poa = REFERENCES[source], record.poa_by(source)
    predicted = record.rated_kw(poa) * baseline.factor
    rows = rows & np.isfinite(predicted + power)
    made, due = record.daily_kwh(power, rows), record.daily_kwh(predicted, rows)
    used, insolation = record.daily_kwh(poa, rows) / 1000, record.daily_kwh(poa) / 1000
    misfit = record.daily_kwh(np.abs(power - (made / due)[record.day] * predicted), rows) / made
    has_shape = record.daily(rows) >= 3
    misfit = np.where(has_shape, misfit, np.nan_to_num(median(misfit[has_shape])))
    ratio = np.where(used >= reference.min_insolation, made / due, np.nan)
    signs = [np.log(misfit + MIN_MISFIT), np.log(used / insolation)]
    index = ratio_index(record, reference, ratio, insolation, signs)
    # How deep shade is depends on the sky and moves with each day's sun, and the pattern is coarse.
    shade = record.daily_kwh(record.rated_kw(poa) * baseline.shade, rows) / due
    shade = ndimage.maximum_filter1d(np.nan_to_num(shade).clip(max=1), SHADE_DAYS)
    low_sun = LOW_SUN_WANDER * reference.wander * _low_sun(record)
    further = SHADE_WANDER * shade if source == "sensor" else low_sun
    further = np.hypot(further, HEAT_WANDER * record.lacks_temperature)
    wander = np.hypot(index.series.wander, further[index.series.day])
    series = replace(index.series, wander=wander)
    if source != "satellite":
        has_source = np.flatnonzero(record.daily_any(np.isfinite(poa)))
        gaps = has_source[1:][np.diff(has_source) > MAX_AWAY_DAYS]
        # The logger ran without it, so it was broken, and another may have taken its place.
        returns = [
            each for each in gaps if record.has_run[each - MAX_AWAY_DAYS : each].mean() > 0.5
        ]
        instrument = np.searchsorted(returns, series.day, "right")
        series = replace(series, group=series.group + instrument * (record.size_period.max() + 1))
    return replace(index, series=series)


def ratio_index(
    record: Record,
    reference: Reference,
    ratio: Floats,
    brightness: Floats,
    signs: Sequence[Floats] = (),
) -> Index:
    """`brightness` is each day's insolation, or the reference's energy. `signs` are further daily
    values that may foretell a day's scatter."""
    clearness = _clearness(brightness)
    value = np.log(np.where((ratio > 0) & (clearness >= MIN_CLEARNESS), ratio, np.nan))
    series = DailySeries.of(value, reference.scatter, reference.wander)
    series = replace(series, group=record.size_period[series.day])
    if len(series) < MIN_DAYS_TO_LEARN:
        unsure = replace(series, scatter=UNLEARNED_SCATTER * series.scatter)
        return Index(reference, unsure, np.zeros(record.n_days))
    sky = _sky_columns(record, clearness, series.day)
    effect = sky @ _from_day_to_day(sky[series.day], series)
    series = series.less(effect[series.day])
    foretelling = np.column_stack([clearness, *signs, seasons(np.arange(record.n_days), 1)])
    series = _with_scatter(series, foretelling[series.day], reference.coverage)
    return Index(reference, series, effect)


def clear_day_index(
    record: Record, made: Floats, is_peak: bool = False, block_days: int = BLOCK_DAYS
) -> Index:
    """A bare meter against itself: the best of every few days, less the seasons.

    `made` is each day's energy, or its best hour's power. Cloud can only lower it.
    """
    reference = REFERENCES["clear_days"]
    value = np.log(made / record.pdc0_kw / _clear_day(record, is_peak))
    value = np.where(np.isfinite(value) & record.has_run, value, -np.inf)
    blocks = np.pad(value, (0, -len(value) % block_days), constant_values=-np.inf)
    blocks = blocks.reshape(-1, block_days)
    best = block_days * np.arange(len(blocks)) + blocks.argmax(axis=1)
    best = best[np.isfinite(blocks).sum(axis=1) > block_days / 2]
    winter = _low_sun(record)[best]
    # A gap in the clouds is enough for a good hour, but not for a good day.
    scatter = (reference.scatter + WINTER_SCATTER * winter) * (1 if is_peak else 1.5)
    wander = reference.wander + WINTER_SCATTER / 2 * winter
    series = DailySeries(best, value[best], scatter, wander, record.size_period[best])
    if len(series) >= MIN_DAYS_TO_LEARN:
        series = series.less(usual_level(series.value, series.weight, best, series.group))
    # A sunny climate shows itself by steady best days, in summer and in winter apart.
    changes, factor = np.abs(np.diff(series.value)) / (2**0.5 * scatter[1:]), np.ones(len(best))
    for season in (winter > WINTRY, winter <= WINTRY):
        if season[1:].sum() >= MIN_BLOCKS_TO_LEARN:
            factor[season] = max(quantile(changes[season[1:]], 0.8) / NORMAL_80, MIN_LEARNED_SHARE)
    series = replace(series, scatter=factor * scatter, wander=factor * wander)
    return Index(reference, series, np.zeros(record.n_days))


def merged(indexes: Sequence[Index]) -> tuple[DailySeries, np.ndarray]:
    """Each day by the first of these that is there; and the name of each value's reference."""
    whole, names = indexes[0].series, np.full(len(indexes[0].series), indexes[0].reference.name)
    for number, index in enumerate(indexes[1:], start=1):
        other = index.series
        edges = np.concatenate([[-np.inf], whole.day, [np.inf]])
        after = np.searchsorted(edges, other.day)
        spare = other[
            np.minimum(edges[after] - other.day, other.day - edges[after - 1]) > AWAY_DAYS
        ]
        both, own, others = np.intersect1d(whole.day, other.day, True, return_indices=True)
        if len(both) >= MIN_DAYS_TO_LEARN and index.reference.name != "clear_days":
            offset = rolling_quantile(other.value[others] - whole.value[own], OFFSET_DAYS)
            spare = spare.less(np.interp(spare.day, both, offset))
        else:  # Levels compare only within one reference.
            spare = replace(spare, group=spare.group - number * (other.group.max(initial=0) + 1))
        order = np.argsort(np.append(whole.day, spare.day))
        whole = DailySeries(*map(np.append, vars(whole).values(), vars(spare).values()))[order]
        names = np.append(names, np.full(len(spare), index.reference.name))[order]
    return whole, names


def _low_sun(record: Record) -> Floats:
    """For each day: 0 under a high sun, and 1 under a low one."""
    return np.interp(record.noon_elevation_deg, [LOW_SUN_DEG, HIGH_SUN_DEG], [1, 0]) ** 2


def _clearness(brightness: Floats) -> Floats:
    """Each day against the bright days of the month around it."""
    clearness, is_lit = np.full(len(brightness), np.nan), brightness > 0
    if is_lit.any():
        clearness[is_lit] = brightness[is_lit] / rolling_quantile(brightness[is_lit], 31, 0.85)
    return clearness.clip(max=1)


def _sky_columns(record: Record, clearness: Floats, judged: Integers) -> Floats:
    """Dull and clear days differ, and more so in one season than in another."""
    dullness = -np.log(np.nan_to_num(clearness, nan=1).clip(clearness[judged].min()))
    return np.column_stack([dullness, dullness**2, dullness * record.declination_deg / 23.45])


def _from_day_to_day(columns: Floats, series: DailySeries) -> Floats:
    """Fitted on changes from one day to the next, so that no season, soiling or fault enters."""
    changes, likely = np.diff(series.value), np.full(columns.shape[1], 0.1)
    return robust_fit(np.diff(columns, axis=0), changes, np.ones(len(changes)), likely)


def _with_scatter(series: DailySeries, signs: Floats, coverage: float) -> DailySeries:
    """The logarithm of each day's error, regressed on what foretells it."""
    columns = np.column_stack([np.ones(len(series)), signs - signs.mean(axis=0)])
    likely = np.array([10, *np.ones(signs.shape[1])])
    for _ in range(2):
        errors = series.value - _mean_of_others(despiked(series))
        size = np.log(np.abs(errors) + MIN_SCATTER)
        shape = np.exp(columns @ least_squares(columns, size, np.ones(len(size)), likely))
        scale = quantile(np.abs(errors / shape), coverage) / special.ndtri(0.5 + coverage / 2)
        series = replace(series, scatter=np.maximum(shape * scale, MIN_SCATTER))
    return series


def _mean_of_others(series: DailySeries) -> Floats:
    kernel = np.ones(LOCAL_DAYS)
    kernel[LOCAL_DAYS // 2] = 0
    total, weight = ndimage.convolve1d(
        [series.weight * series.value, series.weight], kernel, mode="constant"
    )
    return total / weight


def _clear_day(record: Record, is_peak: bool) -> Floats:
    """A clear day's output through the seasons, roughly, for an array that faces the equator."""
    system = record.system
    if len(record.latitudes) > 1:
        return np.ones(record.n_days)
    sine = np.sin(np.radians(record.noon_elevation_deg)).clip(0.05)
    tilt = np.radians(USUAL_TILT_DEG if system.tilt_deg is None else system.tilt_deg)
    if system.azimuth_deg is not None:
        tilt *= -np.cos(np.radians(system.azimuth_deg)) * np.sign(record.latitudes[0])
    facing = np.sin(np.arcsin(sine) + tilt).clip(0)
    peak = 0.7 ** (sine**-0.678) * (facing + 0.15)  # Meinel's beam, and some of the sky's light.
    return peak if is_peak else peak * np.sqrt(sine)
