"""Power that levels off at the inverter's limit while the light still changes."""

import numpy as np

from pv_pipeline.core.arrays import Floats, Integers, Mask, median, quantile
from pv_pipeline.core.findings import Finding
from pv_pipeline.quality.days import Days, Features
from pv_pipeline.quality.history import Episode, History
from pv_pipeline.quality.series import unless

# A day's verdict is the depth below its peak, in percent, to which readings count as clipped.
_SHARP_PCT = 1
_BLURRED_PCT = 5  # Noise or hourly means blur the limit.


def measure(days: Days, *, flat_share: float = 0.997, top_share: float = 0.97) -> Features:
    power, light = days.power, days.poa_temperature_corrected
    of_peak = power / days.spread(np.where(days.peak_power > 0, days.peak_power, np.nan))
    flat, top = of_peak >= flat_share, of_peak >= top_share
    lit = light > 0
    shoulder = lit & (of_peak >= 0.6) & (of_peak < 0.9)
    flat_light = np.where(flat, light, np.nan)
    top_ratio = days.sum(power, top & lit) / days.sum(light, top & lit)
    # A coarser logger's value is repeated on the timeline, which is no plateau.
    climbing = (of_peak > 0.1) & (of_peak < 0.9)
    fresh = np.diff(power, prepend=np.nan) != 0
    repeats = np.fmax(days.count(climbing) / days.count(climbing & fresh), 1)
    return {
        "peak_poa": unless(~days.has_sensor, days.max(light)),
        "flat_readings": np.round(days.count(flat) / repeats),
        "flat_hours": days.sum(days.hours, flat),
        "flat_light_range": 1 + days.max(-flat_light) / days.max(flat_light),
        "top_hours": days.sum(days.hours, top),
        "top_loss": 1 - top_ratio * days.sum(light, shoulder) / days.sum(power, shoulder),
    }


def _flat_topped(history: History, *, min_hours: float, light_moves: float) -> Mask:
    """Days whose power is pinned. A healthy, round top spends a third of its time that high."""
    hours, light_range = history["flat_hours"], history["flat_light_range"]
    pinned = (history["flat_readings"] >= 3) & (hours >= min_hours)
    pinned &= hours >= 0.5 * history["top_hours"]
    return pinned & np.where(np.isnan(light_range), hours >= 1, light_range >= light_moves)


def judge(history: History, unreliable: Mask) -> Integers:
    peak = unless(unreliable | ~(history["peak_power"] > 0), history["peak_power"])
    verdict = np.zeros(len(history), dtype=np.int64)
    for rating in history.system.ratings:  # Each size of the array has a ceiling of its own.
        first, last = np.datetime64(rating.first_date), np.datetime64(rating.last_date)
        own = unless((history.dates < first) | (history.dates > last), peak)
        verdict += _judge_peaks(history, own)
    return verdict


def _judge_peaks(history: History, peak: Floats, *, min_days: int = 3) -> Integers:
    ceiling = quantile(peak, 0.98)
    # Modelled light misses the shape of a clear day by some percent.
    min_loss = np.where(np.isnan(history["peak_poa"]), 0.08, 0.035)
    at_ceiling = np.abs(peak / ceiling - 1) <= 0.01
    near_ceiling = np.abs(peak / ceiling - 1) <= 0.03
    pinned = _flat_topped(history, min_hours=0.25, light_moves=0.03) & at_ceiling
    sagging = (history["top_loss"] >= min_loss) & (history["top_hours"] >= 1) & near_ceiling

    verdict = np.zeros(len(history), dtype=np.int64)
    if pinned.sum() >= max(2, at_ceiling.sum() / 4):
        verdict[peak >= 0.99 * ceiling] = _SHARP_PCT
    elif (peak > 1.03 * ceiling).sum() <= near_ceiling.sum() / 10 and (
        sagging.sum() >= max(min_days, near_ceiling.sum() / 2) or _piled_up(history, peak / ceiling)
    ):
        verdict[peak >= 0.96 * ceiling] = _BLURRED_PCT
    # A long plateau speaks for itself, also at a limit that held on that day alone.
    plain = _flat_topped(history, min_hours=1, light_moves=0.1) & (history["flat_readings"] >= 6)
    plain &= (peak >= 0.3 * ceiling) & ~np.isnan(history["flat_light_range"])
    verdict[(verdict == 0) & (plain | _at_rating(history, peak))] = _SHARP_PCT
    return verdict


def _piled_up(
    history: History, of_ceiling: Floats, *, min_days: int = 15, light_spread: float = 0.02
) -> bool:
    """Whether many days peak at one power, and few just below, though their light differs."""
    at = np.abs(of_ceiling - 1) <= 0.03
    below = (of_ceiling < 0.97) & (of_ceiling >= 0.94)
    light = history["peak_poa"][at]
    light = light[light > 0]
    if len(light) < min_days or at.sum() < 1.5 * below.sum():
        return False
    spread = (quantile(light, 0.84) - quantile(light, 0.16)) / 2 / median(light)
    return spread >= max(light_spread, 2.5 * of_ceiling[at].std())


def _at_rating(history: History, peak: Floats) -> Mask:
    """Days that reach `pac0_kw`, unless the array often passes it, which shows it is no limit."""
    limit_w = 1000 * history.system.rating_on(history.dates, "pac0_kw")
    of_rating = unless(history["has_ac"] != 1, peak) / limit_w
    return (of_rating >= 0.995) & (quantile(of_rating, 0.98) <= 1.03)


def flag(days: Days, verdict: Integers) -> Mask:
    """Readings at the limit, and those just under it whose light should have reached it."""
    power, light, peak = days.power, days.poa_temperature_corrected, days.spread(days.peak_power)
    limit = peak * days.spread(1 - verdict / 100)
    shoulder = (light > 0) & (power >= 0.5 * peak) & (power < 0.85 * peak)
    ratio = days.spread(days.sum(power, shoulder) / days.sum(light, shoulder))
    return (power >= limit) | ((power >= 0.85 * peak) & (ratio * light >= peak))


def report(history: History, verdict: Integers) -> list[Finding]:
    def describe(episode: Episode) -> Finding:
        limit = _in_watts(median(history["peak_power"][episode.days]))
        return episode.finding(
            "clipping",
            "info",
            f"Power levelled off near {limit} {episode.when}. "
            f"{history.left_out('f_m and the coefficients')} An inverter's or the grid's limit "
            "does that, and is no fault.",
        )

    return history.note(verdict > 0, describe)


def _in_watts(power: float) -> str:
    scale, unit = (1e6, "MW") if power >= 999_500 else (1e3, "kW") if power >= 999.5 else (1, "W")
    return f"{power / scale:.3g} {unit}"
