"""How strongly the sun heats the module each day, and whether its cooling got worse."""

import numpy as np

from pv_pipeline.core.arrays import Floats, Mask, median
from pv_pipeline.core.findings import Finding
from pv_pipeline.quality.days import Days, Features, row_mean
from pv_pipeline.quality.history import History
from pv_pipeline.quality.series import running_median, steps, unless


def daily_fit(days: Days, rise: Floats, *, min_spread_wm2: float = 50) -> tuple[Floats, Floats]:
    """Each day's slope and intercept of hourly ΔT on irradiance; NaN if the light hardly moved."""
    light = days.hourly("poa_global")
    lit = (light > 5) & ~np.isnan(rise)
    mean_light = row_mean(light, lit)
    deviation = light - mean_light[:, None]
    variance = row_mean(deviation**2, lit)
    enough = (variance >= min_spread_wm2**2) & (lit.sum(axis=1) >= 4)
    slope = np.where(enough, row_mean(deviation * rise, lit) / variance, np.nan)
    return slope, row_mean(rise, lit) - slope * mean_light


def measure(days: Days) -> Features:
    air, lit = days.hourly("temp_air"), days.hourly("poa_global") >= 50
    features = {
        "lit_wind": row_mean(days.hourly("wind_speed"), lit),
        "peak_rise": np.fmax.reduce(days.hourly("temp_module") - air, axis=1),
    }
    for column in ["temp_module", *days.sensors("temp_module")]:
        features[f"k/{column}"] = daily_fit(days, days.hourly(column) - air)[0]
        features[f"warming/{column}"] = daily_fit(days, days.hourly(column))[0]
    return features


def wind_factor(history: History, wind_stuck: Mask, *, min_days: int = 20) -> Floats:
    """What to multiply each day's k by to get the k of a day with the usual wind.

    The shape is Faiman's, with pvlib's defaults. Its strength is fitted on the changes from one
    day to the next, which a lasting fault does not touch.
    """
    cooling = np.log(25 + 6.84 * unless(wind_stuck, history["lit_wind"]))
    k = history["k/temp_module"]
    known = (k > 0.004) & ~np.isnan(cooling)
    more_wind, more_k = np.diff(cooling[known]), np.diff(np.log(k[known]))
    strength = 0.5
    if known.sum() >= min_days and more_wind.any():
        strength = np.clip(-(more_wind * more_k).sum() / (more_wind**2).sum(), 0, 1.2)
    return np.exp(strength * np.nan_to_num(cooling - median(cooling)))


def report_step(
    history: History,
    k: Floats,
    *,
    window: int = 30,
    min_rise: float = 1.2,
    min_rise_without_wind: float = 1.35,
    min_t: float = 6,
) -> list[Finding]:
    """The clearest lasting step up in k, to a level that no earlier month had."""
    days = np.flatnonzero((k > 0.004) & (history["peak/poa_global"] >= 400))
    log_k = np.log(k[days])
    if np.isnan(median(history["lit_wind"][days])):  # A calm season looks much the same.
        min_rise = min_rise_without_wind
    change = steps(log_k, window)
    if not len(days) or change.max() < np.log(min_rise):
        return []
    level = running_median(log_k, window + 1)
    highest_before = np.maximum.accumulate(level)[np.maximum(np.arange(len(days)) - window // 2, 0)]
    level_after = level[np.minimum(np.arange(len(days)) + window // 2, len(days) - 1)]
    start = int(np.argmax(change * (level_after - highest_before >= 0.75 * np.log(min_rise))))
    if start < window:
        return []
    before, after = log_k[start - window : start], log_k[start : start + window]
    error = np.sqrt((before.var() + after.var()) / window)
    if change[start] < max(np.log(min_rise), min_t * error):
        return []
    old, new = np.median(before), np.median(after)
    back = np.flatnonzero(level[start + window :] < old + (new - old) / 3)
    last = days[start + window + back[0]] if len(back) else len(history) - 1
    episode = history.episode(np.arange(days[start], last + 1))
    return [
        episode.finding(
            "runs_hot",
            "warning",
            f"Around {episode.first} the modules began to run hotter: full sun "
            f"warmed them by {1000 * np.exp(new):.0f} °C over the air, up from "
            f"{1000 * np.exp(old):.0f} °C."
            + (f" That lasted until about {episode.last}." if len(back) else ""),
            "Look for leaves, nests or new building work that block the air behind them, and "
            "ask whether a sensor was moved.",
        )
    ]
