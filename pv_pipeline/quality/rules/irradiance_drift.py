"""An irradiance sensor whose calibration wanders, year after year, from a second source."""

import numpy as np

from pv_pipeline.core.arrays import Floats, Mask, median
from pv_pipeline.core.findings import Finding
from pv_pipeline.core.runs import runs
from pv_pipeline.quality.history import History, sensor_name
from pv_pipeline.quality.series import confirmed

REPLACED_AFTER_DAYS = 30  # A sensor that comes back after so long may be another instrument.


def report(
    history: History,
    column: str,
    share: Floats,
    faulty: Mask,
    *,
    min_pct_per_year: float = 0.6,
    min_pct: float = 5,
    min_pairs: int = 6,
) -> list[Finding]:
    """`share` is each sound day's light over the other source's.

    A satellite's error has seasons, so a month is compared only with itself in other years.
    """
    days = np.flatnonzero((share > 0) & ~faulty)
    if len(days) < 100:
        return []
    months = history.dates[days].astype("datetime64[M]").astype(np.int64)
    full = [run for run in runs(months) if run.stop - run.start >= 8]
    month = np.array([months[run.start] for run in full])
    level = np.array([100 * np.log(median(share[days[run]])) for run in full])
    apart, change = month - month[:, None], level - level[:, None]
    is_down = faulty | np.isnan(history[f"peak/{column}"])
    breaks = np.cumsum(confirmed(is_down, is_down, min_days=REPLACED_AFTER_DAYS))
    instrument = breaks[days[[run.start for run in full]]]
    pairs = (apart > 0) & (apart % 12 == 0) & (instrument == instrument[:, None])
    if pairs.sum() < min_pairs:
        return []
    slopes = 12 * change[pairs] / apart[pairs]
    rate = median(slopes)
    total = rate * (month[-1] - month[0]) / 12
    is_steady = (slopes * rate > 0).mean() >= 0.8
    if abs(rate) < min_pct_per_year or abs(total) < min_pct or not is_steady:
        return []
    # A recalibration ends it: the last months are back where the same months began.
    since_start = [change[pairs[:, each], each][:1] for each in range(len(month))[-4:]]
    is_mended = not median(np.concatenate(since_start)) / total >= 0.4
    episode = history.episode(np.arange(days[0], days[-1] + 1 if is_mended else len(history)))
    witness = "the horizontal sensor" if column != "ghi" and history.has("ghi") else "the satellite"
    return [
        Finding(
            "irradiance_drift",
            "warning",
            f"Against {witness}, the {sensor_name(column)} {'sank' if rate < 0 else 'rose'} by "
            f"{abs(rate):.1f} % a year {episode.when}, {abs(100 * np.expm1(total / 100)):.0f} % in "
            f"all. That makes the PR look {'better' if rate < 0 else 'worse'} each year than it is."
            + " Clean the sensor, and recalibrate it if that does not help."
            * (not is_mended),
            episode.first,
            episode.last,
            ongoing=not is_mended,
        )
    ]
