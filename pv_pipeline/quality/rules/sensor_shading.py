"""An irradiance sensor in the shade: the array makes more power than its readings allow."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pv_pipeline.core.arrays import Floats, Integers, Mask, median, row_medians
from pv_pipeline.core.findings import Finding
from pv_pipeline.quality.days import HOUR_BITS, Days, Features, hour_set, with_neighbours
from pv_pipeline.quality.history import Episode, History

# A day's ratio of power to irradiance needs so many hours above this irradiance, and below this
# share of the peak, where the inverter may clip.
MIN_FAIR_HOURS, BRIGHT_WM2, NEAR_PEAK_SHARE = 3, 150, 0.93
# An hour is shaded if the power implies this irradiance, and this factor more than was measured.
# Around such hours, the second factor flags a reading.
SUNNY_WM2, EXCESS, FLAGGED_EXCESS = 250, 1.2, 1.1
MIN_DAYS, WINDOW = 5, 15  # A shadow returns at the same hour; a passing cloud does not.
# On a day below this share of the usual ratio, the array's good hours stand out as shade would.
WEAK_SHARE = 0.85
RECENT_DAYS = 7  # It goes on if it was seen this lately, as it needs sun to show.


def _hourly_power(days: Days) -> tuple[Floats, Floats, Floats]:
    """Hourly power and irradiance, and each day's median ratio of the two, clipped hours aside."""
    paired = 0 * (days.power + days.poa_temperature_corrected)  # NaN unless both are known.
    power, poa = (
        days.hourly_mean(days.power + paired),
        days.hourly_mean(days.poa_temperature_corrected + paired),
    )
    near_peak = days.hourly_sum(days.power >= days.spread(NEAR_PEAK_SHARE * days.peak_power)) > 0
    fair = (poa >= BRIGHT_WM2) & (power > 0) & ~near_peak
    ratio = row_medians(np.where(fair, power / poa, np.nan))
    return power, poa, np.where(fair.sum(axis=1) >= MIN_FAIR_HOURS, ratio, np.nan)


def measure(days: Days) -> Features:
    power, poa, ratio = _hourly_power(days)
    implied_irradiance = power / ratio[:, None]
    shaded = (implied_irradiance >= SUNNY_WM2) & (implied_irradiance >= EXCESS * poa)
    return days.only_on(days.has_sensor, {"median_ratio": ratio, "shaded_hours": hour_set(shaded)})


def screen(history: History, unreliable: Mask, free_ratio: float) -> Integers:
    """Each day's shaded hours."""
    ratio = history["median_ratio"] / history.size
    is_telling = ~unreliable & (ratio >= WEAK_SHARE * np.fmax(median(ratio), free_ratio))
    verdict = np.zeros(len(history), dtype=np.int64)
    if is_telling.sum() >= MIN_DAYS:
        shaded = history["shaded_hours"][is_telling].astype(np.int64)[:, None] & HOUR_BITS > 0
        padded = np.pad(shaded, ((WINDOW // 2, WINDOW // 2), (0, 0)))
        recurs = sliding_window_view(padded, WINDOW, axis=0).sum(axis=2) >= MIN_DAYS
        # Days at the edge of such a spell belong to it too.
        padded = np.pad(recurs & shaded, ((WINDOW // 2, WINDOW // 2), (0, 0)))
        verdict[is_telling] = (
            shaded & sliding_window_view(padded, WINDOW, axis=0).any(axis=2)
        ) @ HOUR_BITS
    return verdict


def flag(days: Days, verdict: Integers) -> Mask:
    """Readings with too much power, in the shaded hours and the hours beside them."""
    near = days.during(with_neighbours(verdict))
    too_much = (
        days.power
        > days.spread(FLAGGED_EXCESS * _hourly_power(days)[2]) * days.poa_temperature_corrected
    )
    return near & too_much & (days.power > 0)


def report(history: History, verdict: Integers) -> list[Finding]:
    consequence = history.left_out("every figure that uses irradiance")

    def shaded(episode: Episode) -> Finding:
        days_by_hour = (verdict[episode.days, None] & HOUR_BITS > 0).sum(axis=0)
        hours = np.flatnonzero(days_by_hour >= days_by_hour.max() / 2)
        spans = np.split(hours, np.flatnonzero(np.diff(hours) > 1) + 1)
        times = " and ".join(f"{span[0]:02}:00–{span[-1] + 1:02}:00" for span in spans)
        return episode.finding(
            "irradiance_sensor_shaded",
            "warning" if episode.ongoing else "info",
            f"The irradiance sensor saw less light than the array {episode.when}, mostly at "
            f"{times}. {consequence}",
            "Look for a shadow on it at that time, and check that it lies in the array's plane.",
        )

    days = np.flatnonzero(verdict)
    return [shaded(history.episode(days, recent_days=RECENT_DAYS))] if len(days) else []
