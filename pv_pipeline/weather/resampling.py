"""Means over some intervals, as means over others, with no steps and no loss of energy."""

import numpy as np

from pv_pipeline.core.arrays import Floats


def regrid(edges: Floats, means: Floats, starts: Floats, ends: Floats) -> Floats:
    """Means over `starts` to `ends`, from `means` between consecutive `edges`.

    The running total is interpolated by a monotone cubic. So each old interval keeps its total, and
    the curve neither jumps nor changes sign. NaN where an interval touches one without a value.
    """
    from scipy.interpolate import PchipInterpolator

    is_missing = np.isnan(means)
    totals = np.r_[0, np.cumsum(np.where(is_missing, 0, means) * np.diff(edges))]
    total = PchipInterpolator(edges, totals, extrapolate=False)
    missing = np.r_[0, np.cumsum(is_missing * np.diff(edges))]
    touches_gap = np.interp(ends, edges, missing) > np.interp(starts, edges, missing)
    return np.where(touches_gap, np.nan, (total(ends) - total(starts)) / (ends - starts))


def tile(starts: Floats, interval_s: Floats) -> tuple[Floats, np.ndarray]:
    """Edges that leave no gap between the rows, and the row between each two: -1 for none."""
    ends = np.minimum(starts + interval_s, np.r_[starts[1:], np.inf])
    edges = np.union1d(starts, ends)
    rows = np.full(len(edges) - 1, -1)
    rows[np.searchsorted(edges, starts)] = np.arange(len(starts))
    return edges, rows
