"""Statistics that a few wild days do not move."""

import numpy as np

from pv_pipeline.core.arrays import Floats, Integers, median
from pv_pipeline.core.steps import spread
from pv_pipeline.performance.record import DAYS_PER_YEAR


def weighted_median(values: Floats, weights: Floats) -> Floats:
    """One median for each row of `weights`."""
    order = np.argsort(values)
    below = np.cumsum(weights[..., order], axis=-1)
    return values[order][np.argmax(below >= below[..., -1:] / 2, axis=-1)]


def seasons(day: Integers, harmonics: int) -> Floats:
    """Columns of sines and cosines of the time of year."""
    angles = 2 * np.pi / DAYS_PER_YEAR * np.outer(day, np.arange(1, harmonics + 1))
    return np.hstack([np.cos(angles), np.sin(angles)])


def least_squares(columns: Floats, values: Floats, weights: Floats, prior: Floats) -> Floats:
    """`weights` are one over each value's variance, and `prior` each coefficient's likely size."""
    weighted = columns.T * weights
    normal = weighted @ columns + np.diag(prior**-2.0)
    return np.asarray(np.linalg.solve(normal, weighted @ values), float)


def robust_fit(columns: Floats, values: Floats, weights: Floats, prior: Floats) -> Floats:
    """Least squares with Tukey's bisquare, about zero at first. `weights` need only be relative."""
    residuals, root = values, np.sqrt(weights)
    least_scale = 1e-4 * float(root.mean())
    for _ in range(5):
        scale = max(spread(residuals * root), least_scale)
        trust = np.maximum(1 - (residuals * root / (4.685 * scale)) ** 2, 0) ** 2
        coefficients = least_squares(columns, values, trust * weights / scale**2, prior)
        residuals = values - columns @ coefficients
    return coefficients


def usual_level(values: Floats, weights: Floats, day: Integers, group: Integers) -> Floats:
    """What is usual for each value's group and season, by the values that have weight.

    Seasons are learned from a year or more: in less, they would take in whatever else changed.
    """
    known = weights > 0
    level = np.full(len(values), median(values[known]))
    groups = np.unique(group[known])
    for each in groups:
        level[group == each] = median(values[known & (group == each)])
    span = np.ptp(day[known])
    harmonics = 0 if span < 350 else 2 if span < 700 else 3
    columns = np.column_stack([group[:, None] == groups, seasons(day, harmonics)])
    prior = np.full(columns.shape[1], 0.05)
    fit = robust_fit(columns[known], (values - level)[known], weights[known], prior)
    return level + columns @ fit
