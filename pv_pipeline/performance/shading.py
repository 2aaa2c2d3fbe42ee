"""Shade that is new: sunny hours that fall short of the same hours a year or more before.

Standing shade is part of the `baseline`. In its first year, shade cannot be told from that.
"""

import numpy as np
from scipy import ndimage

from pv_pipeline.core.arrays import Floats, Mask, row_medians
from pv_pipeline.performance.baseline import beam_share
from pv_pipeline.performance.record import TOTAL_HOUR, Record
from pv_pipeline.quality.series import running_median

MIN_BEAM_SHARE, MIN_WM2 = 0.8, 300  # A sunny hour.
MIN_SUNNY_HOURS = 5  # With fewer, a day has no level to hold its hours against.
SUNNY_DAYS = 11  # A shadow is there on most of so many; a passing cloud is not.
MAX_DAYS_APART = 10  # Further from a sunny day of the earlier year, its sun stood elsewhere.
EDGE_DAYS = 30  # Cloud and snow blur the first and last day of a standing shadow by so many.
MIN_DEPTH = 0.2
MIN_DAYS = 10


def new_shade(record: Record, power: Floats, is_free: Mask) -> Floats:
    """The share of each row's output that new shade has taken, by a sensor in the plane."""
    poa, depth = record.poa_by("sensor"), np.zeros((record.n_days, TOTAL_HOUR + 1))
    if record.n_days < 365 + MIN_DAYS or np.isnan(poa).all():
        return np.zeros(len(poa))
    beam = beam_share(record, poa)
    is_sunny = is_free & (beam >= MIN_BEAM_SHARE) & (poa >= MIN_WM2) & ~record.is_total
    ratio = record.table(power / record.rated_kw(poa), is_sunny)
    ratio[np.isfinite(ratio).sum(axis=1) < MIN_SUNNY_HOURS] = np.nan
    relative = ratio / row_medians(ratio)[:, None]
    usual = np.column_stack([running_median(hour, SUNNY_DAYS) for hour in relative.T])

    # The lowest of the nearby days and hours, so that a shifted clock moves no shadow.
    near = (2 * EDGE_DAYS + 1, 3)
    lowest = ndimage.minimum_filter(np.nan_to_num(usual, nan=np.inf), near, mode="nearest")
    was_seen = ndimage.maximum_filter1d(np.isfinite(usual), 2 * MAX_DAYS_APART + 1, axis=0)
    first_seen = np.where(was_seen, lowest, np.nan)
    for start in range(365, record.n_days, 365):
        year = slice(start, min(start + 365, record.n_days))
        earlier = first_seen[year.start - 365 : year.stop - 365]
        depth[year] = np.nan_to_num(1 - usual[year] / earlier)
        first_seen[year] = np.where(np.isnan(earlier), first_seen[year], earlier)

    is_shaded = depth >= MIN_DEPTH
    is_shaded &= ndimage.convolve1d(1 * is_shaded, np.ones(61, int), 0, mode="constant") >= MIN_DAYS
    days = np.arange(record.n_days)
    for hour in np.flatnonzero(is_shaded.any(axis=0)):
        seen = np.flatnonzero(np.isfinite(usual[:, hour]))
        between = np.interp(days, seen, (depth * is_shaded)[seen, hour], left=0)
        depth[:, hour] = between * (np.interp(days, seen, is_shaded[seen, hour]) == 1)
    depth[:, ~is_shaded.any(axis=0)] = 0
    return (record.at(depth) * beam * is_free).clip(0, 0.9)
