"""Degradation: the median change of the performance index between fortnights whole years apart.

This is the year-on-year method of Jordan et al. (2018), IEEE J. Photovoltaics 8(2), 525. Comparing
like seasons needs no model of them. The interval resamples whole quarters.
"""

from typing import NamedTuple

import numpy as np

from pv_pipeline.core.arrays import Floats
from pv_pipeline.core.steps import DailySeries
from pv_pipeline.performance.record import DAYS_PER_YEAR
from pv_pipeline.performance.robust import weighted_median

MIN_RECORD_DAYS = 730
MIN_SPAN_DAYS = 700  # Of the days with an index: a record may begin or end in dull weeks.
FORTNIGHTS = 26
MIN_PAIRS = 10
RESAMPLES = 200
WANDER = 0.004  # How far a fortnight strays, however many days it has.
USUAL_SENSOR_DRIFT = 0.004  # Per year, for a sensor that is looked after.
USUAL_RATE, USUAL_SPREAD = -0.005, 0.01  # Per year, after Jordan et al. (2016).
CLEAR_DAY_DRIFT = 0.003  # Per year: some years have clearer and cooler summers than others.
SATELLITE_DRIFT = 0.001  # Per year: the satellites behind a long record are replaced.


class Rate(NamedTuple):
    """Of the index, per year."""

    value: float
    error: float  # Its standard error.

    def widened(self, error: float) -> "Rate":
        return Rate(self.value, (self.error**2 + error**2) ** 0.5)

    def likeliest(self) -> float:
        """Drawn toward what arrays usually do, as far as the record leaves it open."""
        share = USUAL_SPREAD**2 / (USUAL_SPREAD**2 + self.error**2)
        return USUAL_RATE + share * (self.value - USUAL_RATE)

    def pct_per_year(self) -> tuple[float, float, float]:
        """The rate, and the ends of its 95 % interval."""
        value, low, high = 100 * np.expm1(self.value + self.error * np.array([0, -2, 2]))
        return value, low, high


def year_on_year(index: DailySeries, soiling: Floats | float = 0) -> Rate | None:
    """`soiling` is what each day's value lacks for it. That is added, and the day trusted less."""
    if not len(index) or np.ptp(index.day) < MIN_SPAN_DAYS:
        return None
    fortnight = (index.day * FORTNIGHTS / DAYS_PER_YEAR).astype(np.int64)
    _, first, block = np.unique(
        (index.group - index.group.min()) * (fortnight[-1] + 1) + fortnight,
        return_index=True,
        return_inverse=True,
    )
    weight = np.bincount(block, index.weight)
    level = _medians(block, index.value + soiling, index.weight)
    mean_soiling = np.bincount(block, index.weight * soiling) / weight
    variance = 1.5 / weight + WANDER**2 + (0.3 * mean_soiling) ** 2
    fortnight, group = fortnight[first], index.group[first]

    years = (fortnight - fortnight[:, None]) / FORTNIGHTS
    before, after = np.nonzero((years > 0) & (years % 1 == 0) & (group == group[:, None]))
    if len(before) < MIN_PAIRS:
        return None
    years = years[before, after]
    rates = (level[after] - level[before]) / years
    weights = years / np.sqrt(variance[before] + variance[after])

    _, quarter = np.unique(fortnight * 4 // FORTNIGHTS, return_inverse=True)
    draws = np.random.default_rng(0).exponential(size=(RESAMPLES, quarter.max() + 1))
    resampled = weighted_median(
        rates, weights * draws[:, quarter[before]] * draws[:, quarter[after]]
    )
    return Rate(float(resampled.mean()), float(resampled.std()))


def checked_by_satellite(site: Rate, satellite: Rate) -> Rate:
    """The sensor's rate, moved toward the satellite's as far as the sensor seems to drift.

    A satellite hardly drifts, but it needs many years to be as precise as a sensor.
    """
    drift = satellite.value - site.value
    # Arrays do not grow, so a sensor that shows growth is the more likely to be adrift.
    likely_drift = USUAL_SENSOR_DRIFT + 2 * max(site.value, 0)
    drift_variance = max(likely_drift**2, drift**2 - satellite.error**2)
    share = drift_variance / (drift_variance + satellite.error**2)
    variance = (1 - share) * site.error**2 + share * satellite.error**2
    return Rate(site.value + share * drift, variance**0.5)


def _medians(block: np.ndarray, values: Floats, weights: Floats) -> Floats:
    order = np.lexsort((values, block))
    totals = np.bincount(block, weights)
    return values[order][np.searchsorted(np.cumsum(weights[order]), np.cumsum(totals) - totals / 2)]
