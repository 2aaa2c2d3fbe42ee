"""An irradiance sensor in the shade: the array makes more power than the measured light allows."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pv_pipeline.core.arrays import Floats, Integers, Mask, median, row_medians
from pv_pipeline.core.findings import Finding
from pv_pipeline.quality.days import HOUR_BITS, Days, Features, hour_set, with_neighbours
from pv_pipeline.quality.history import Episode, History


def _hourly_power(days: Days, *, bright_wm2: float = 150) -> tuple[Floats, Floats, Floats]:
    """Hourly power and light, and each day's median ratio of the two, clipped hours aside."""
    paired = 0 * (days.power + days.poa_temperature_corrected)  # NaN unless both are known.
    power, light = (
        days.hourly_mean(days.power + paired),
        days.hourly_mean(days.poa_temperature_corrected + paired),
    )
    near_peak = days.hourly_sum(days.power >= days.spread(0.93 * days.peak_power)) > 0
    fair = (light >= bright_wm2) & (power > 0) & ~near_peak
    ratio = row_medians(np.where(fair, power / light, np.nan))
    return power, light, np.where(fair.sum(axis=1) >= 3, ratio, np.nan)


def measure(days: Days, *, excess: float = 1.2, sunny_wm2: float = 250) -> Features:
    power, light, ratio = _hourly_power(days)
    implied_light = power / ratio[:, None]
    shaded = (implied_light >= sunny_wm2) & (implied_light >= excess * light)
    return days.only_on(days.has_sensor, {"median_ratio": ratio, "shaded_hours": hour_set(shaded)})


def judge(
    history: History, unreliable: Mask, free_ratio: float, *, window: int = 15, min_days: int = 5
) -> Integers:
    """Each day's shaded hours. A shadow returns at the same hour; a passing cloud does not."""
    ratio = history["median_ratio"] / history.size
    # When the array is weak for most of a day, its good hours stand out just as shade would.
    judged = ~unreliable & (ratio >= 0.85 * np.fmax(median(ratio), free_ratio))
    verdict = np.zeros(len(history), dtype=np.int64)
    if judged.sum() >= min_days:
        shaded = history["shaded_hours"][judged].astype(np.int64)[:, None] & HOUR_BITS > 0
        padded = np.pad(shaded, ((window // 2, window // 2), (0, 0)))
        recurs = sliding_window_view(padded, window, axis=0).sum(axis=2) >= min_days
        # Days at the edge of such a spell belong to it too.
        padded = np.pad(recurs & shaded, ((window // 2, window // 2), (0, 0)))
        verdict[judged] = (
            shaded & sliding_window_view(padded, window, axis=0).any(axis=2)
        ) @ HOUR_BITS
    return verdict


def flag(days: Days, verdict: Integers, *, excess: float = 1.1) -> Mask:
    """Readings with too much power, in the shaded hours and the hours beside them."""
    near = days.during(with_neighbours(verdict))
    too_much = (
        days.power > days.spread(excess * _hourly_power(days)[2]) * days.poa_temperature_corrected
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

    return history.note(verdict > 0, shaded, recent_days=7)
