"""The array's standing pattern: what it makes of an irradiance, with the sun in a given place.

    ln(power / rated power) = level(day) + brightness(G) − beam share · shade(hour, declination)

Each day has a level of its own, so the pattern is learned from the differences within days, and no
fault, soiling or ageing can enter it. Shade takes only the beam, so it spares dull hours.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg, ndimage, sparse

from pv_pipeline.core.arrays import Floats, Integers, Mask
from pv_pipeline.core.steps import spread
from pv_pipeline.performance.record import TOTAL_HOUR, Record
from pv_pipeline.performance.robust import weighted_median

BRIGHTNESS_KNOTS_WM2 = (20, 50, 100, 200, 400, 700, 1000)
DECLINATION_KNOTS_DEG = np.linspace(-23.45, 23.45, 13)
# The likely size of a term, and of its change from one knot to the next.
LIKELY_BRIGHTNESS, LIKELY_BRIGHTNESS_CHANGE = 0.3, 0.05
LIKELY_SHADE, LIKELY_SHADE_CHANGE = 0.3, 0.1
# The diffuse irradiance, as a share of a clear hour's global: roughly the same under most skies.
DIFFUSE_SHARE = 0.25
# Some day among so many is clear at each hour.
CLEAR_WINDOW_DAYS = 21
# Hours err alike, so this many count as one against the priors.
ROWS_PER_INDEPENDENT_ROW = 3
MIN_ROWS = 40
MIN_ROW_SCATTER = 0.01
HUBER_LIMIT = 2.0  # In standard deviations. Further out, a row's pull stops growing.
N_ITERATIONS = 4
# The best-lit quarter of the array's hours is taken to be free of shade.
UNSHADED_QUANTILE = 0.25
# Smaller dips are reflection at a glancing angle, spectrum, or a sensor that lies a little askew.
MIN_SHADE = 0.15


class Baseline(NamedTuple):
    """Each has a value per row."""

    factor: Floats  # Output relative to the day's level.
    shade: Floats  # What shade has taken from that factor.


def fit_baseline(record: Record, poa: Floats, power: Floats, is_free: Mask) -> Baseline:
    """`is_free` marks the rows in which nothing stopped the array or held it down."""
    ratio = power / record.rated_kw(poa)
    is_fitted = is_free & (poa >= BRIGHTNESS_KNOTS_WM2[0]) & (ratio > 0) & ~record.is_total
    if is_fitted.sum() < MIN_ROWS:
        return Baseline(np.ones(len(poa)), np.zeros(len(poa)))
    beam = beam_share(record, poa)
    brightness = _hats(np.log(np.fmax(poa, 1)), np.log(BRIGHTNESS_KNOTS_WM2))
    position = _hats(
        record.declination_deg[record.day], DECLINATION_KNOTS_DEG, record.standard_hour
    )
    columns = sparse.hstack([brightness, position.multiply(-beam[:, None])], format="csr")
    weight = (record.duration * poa / 1000)[is_fitted]
    terms = _solve(columns[is_fitted], ratio[is_fitted], weight, record.day[is_fitted])

    depth = position @ terms[brightness.shape[1] :]
    order = np.argsort(depth[is_fitted])
    share_below = np.cumsum((weight * beam[is_fitted])[order])
    unshaded = np.interp(UNSHADED_QUANTILE * share_below[-1], share_below, depth[is_fitted][order])
    taken = np.where(depth - unshaded >= MIN_SHADE, np.expm1(beam * (depth - unshaded)), 0)
    factor = np.exp(columns @ terms)
    factor = np.where(record.is_total, 1, factor / weighted_median(factor[is_fitted], weight))
    return Baseline(factor, factor * taken * ~record.is_total)


def beam_share(record: Record, poa: Floats) -> Floats:
    """From 0 under an overcast sky to 1 under a clear one, by the same hour of the days around."""
    clear = ndimage.maximum_filter1d(np.nan_to_num(record.table(poa)), CLEAR_WINDOW_DAYS, axis=0)
    beam = (1 - DIFFUSE_SHARE * record.at(clear) / poa) / (1 - DIFFUSE_SHARE)
    return np.nan_to_num(beam.clip(0, 1))


def _hats(x: Floats, knots: Floats, hour: Integers | None = None) -> sparse.csr_array:
    """Columns for linear interpolation between the knots, with a set for each hour if given."""
    place = np.interp(x, knots, np.arange(len(knots)))
    left = np.minimum(place.astype(np.int64), len(knots) - 2)
    shares = np.column_stack([1 - (place - left), place - left])
    n_sets, first = (1, left) if hour is None else (TOTAL_HOUR + 1, hour * len(knots) + left)
    layout = (shares.ravel(), np.add.outer(first, [0, 1]).ravel(), 2 * np.arange(len(x) + 1))
    return sparse.csr_array(layout, shape=(len(x), n_sets * len(knots)))


def _solve(columns: sparse.csr_array, ratio: Floats, weight: Floats, day: Integers) -> Floats:
    """A log-link regression with Huber's weights. Each step eliminates the days' levels."""
    day = np.unique(day, return_inverse=True)[1]
    is_used = np.bincount(columns.indices, np.abs(columns.data), columns.shape[1]) > 0
    is_used[: len(BRIGHTNESS_KNOTS_WM2)] = True
    # A whole hour is kept, so that a declination which was never seen follows its neighbours.
    by_hour = is_used[len(BRIGHTNESS_KNOTS_WM2) :].reshape(TOTAL_HOUR + 1, -1)
    by_hour[:] = by_hour.any(axis=1, keepdims=True)
    columns = columns[:, np.flatnonzero(is_used)]
    prior = linalg.block_diag(
        _prior(len(BRIGHTNESS_KNOTS_WM2), LIKELY_BRIGHTNESS, LIKELY_BRIGHTNESS_CHANGE),
        *[_prior(len(DECLINATION_KNOTS_DEG), LIKELY_SHADE, LIKELY_SHADE_CHANGE)]
        * int(by_hour[:, 0].sum()),
    )
    terms, trust = np.zeros(columns.shape[1]), weight
    for iteration in range(N_ITERATIONS):
        relative = ratio / np.exp(columns @ terms)
        level = np.bincount(day, trust * relative) / np.bincount(day, trust)
        residual = (relative / level[day] - 1).clip(max=1)
        scale = max(spread(residual * np.sqrt(weight)), MIN_ROW_SCATTER)
        # At first, deep shade is itself far out.
        limit = HUBER_LIMIT * scale if iteration else 1
        trust = weight * limit / np.maximum(np.abs(residual) * np.sqrt(weight), limit)
        precision = trust / scale**2 / ROWS_PER_INDEPENDENT_ROW
        by_day = sparse.csr_array((precision, (day, np.arange(len(day)))))
        root = np.sqrt(by_day.sum(axis=1))
        cross = (by_day @ columns).multiply(1 / root[:, None]).toarray()
        weighted = columns.multiply(precision[:, None]).T
        normal = (weighted @ columns).toarray() - cross.T @ cross
        target = weighted @ residual - cross.T @ (by_day @ residual / root)
        terms += np.linalg.solve(normal + prior, target - prior @ terms)
    every_term = np.zeros(len(is_used))
    every_term[is_used] = terms
    return every_term


def _prior(n_knots: int, size: float, change: float) -> Floats:
    differences = np.diff(np.eye(n_knots), axis=0)
    return np.eye(n_knots) / size**2 + differences.T @ differences / change**2
