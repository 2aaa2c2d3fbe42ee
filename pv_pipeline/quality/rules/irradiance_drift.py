"""An irradiance sensor whose calibration wanders, year after year, from a second source."""

import numpy as np

from pv_pipeline.core.arrays import Floats, Mask, median
from pv_pipeline.core.findings import Finding
from pv_pipeline.core.runs import runs
from pv_pipeline.quality.history import History, sensor_name
from pv_pipeline.quality.series import confirmed

# A satellite's own trend stays below this rate, and less than this in all is within calibration.
MIN_PCT_PER_YEAR, MIN_PCT = 0.6, 5
# It takes so many days, months of so many, and pairs of months, of which this share must agree.
MIN_DAYS, MIN_MONTH_DAYS, MIN_PAIRS, STEADY_SHARE = 100, 8, 6, 0.8
# It was recalibrated if the last so many months keep less than this share of the drift.
LATEST_MONTHS, MENDED_SHARE = 4, 0.4

REPLACED_AFTER_DAYS = 30  # A sensor that comes back after so long may be another instrument.


def report(history: History, column: str, share: Floats, faulty: Mask) -> list[Finding]:
    """`share` is each day's irradiance over the other source's.

    A satellite's error has seasons, so a month is compared only with itself in other years.
    """
    days = np.flatnonzero((share > 0) & ~faulty)
    if len(days) < MIN_DAYS:
        return []
    months = history.dates[days].astype("datetime64[M]").astype(np.int64)
    full = [run for run in runs(months) if run.stop - run.start >= MIN_MONTH_DAYS]
    month = np.array([months[run.start] for run in full])
    level = np.array([100 * np.log(median(share[days[run]])) for run in full])
    apart, change = month - month[:, None], level - level[:, None]
    is_down = faulty | np.isnan(history[f"peak/{column}"])
    breaks = np.cumsum(confirmed(is_down, is_down, min_days=REPLACED_AFTER_DAYS))
    instrument = breaks[days[[run.start for run in full]]]
    pairs = (apart > 0) & (apart % 12 == 0) & (instrument == instrument[:, None])
    if pairs.sum() < MIN_PAIRS:
        return []
    slopes = 12 * change[pairs] / apart[pairs]
    rate = median(slopes)
    total = rate * (month[-1] - month[0]) / 12
    is_steady = (slopes * rate > 0).mean() >= STEADY_SHARE
    if abs(rate) < MIN_PCT_PER_YEAR or abs(total) < MIN_PCT or not is_steady:
        return []
    since_start = [change[pairs[:, each], each][:1] for each in range(len(month))[-LATEST_MONTHS:]]
    is_mended = not median(np.concatenate(since_start)) / total >= MENDED_SHARE
    episode = history.episode(np.arange(days[0], days[-1] + 1 if is_mended else len(history)))
    reference = (
        "the horizontal sensor" if column != "ghi" and history.has("ghi") else "the satellite"
    )
    return [
        Finding(
            "irradiance_drift",
            "warning",
            f"Against {reference}, the {sensor_name(column)} {'sank' if rate < 0 else 'rose'} by "
            f"{abs(rate):.1f} % a year {episode.when}, {abs(100 * np.expm1(total / 100)):.0f} % in "
            f"all. That makes the PR look {'better' if rate < 0 else 'worse'} each year than it is."
            + " Clean the sensor, and recalibrate it if that does not help."
            * (not is_mended),
            episode.first,
            episode.last,
            ongoing=not is_mended,
        )
    ]
