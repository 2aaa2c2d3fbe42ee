"""How strongly the sun heats the module each day, and whether its cooling got worse."""

import numpy as np

from pv_pipeline.core.arrays import Floats, Mask, median
from pv_pipeline.core.findings import Finding
from pv_pipeline.core.steps import DailySeries, contrasts
from pv_pipeline.quality.days import Days, Features, row_mean
from pv_pipeline.quality.history import History
from pv_pipeline.quality.series import running_median, unless

# A day's slope needs so many hours above this irradiance, with this standard deviation.
MIN_FIT_HOURS, FIT_WM2, MIN_SPREAD_WM2 = 4, 5, 50
LIT_WM2 = 50  # Wind counts while there is heat to carry off.
FAIMAN_U0, FAIMAN_U1 = 25, 6.84  # W/m²/°C and W·s/m³/°C: Faiman (2008), as in pvlib.
MIN_K = 0.004  # °C per W/m². Less is a sensor that came off, or snow.
# How strongly k follows Faiman's wind term: fitted from so many days on, else the default.
MIN_WIND_DAYS, DEFAULT_WIND_STRENGTH, MAX_WIND_STRENGTH = 20, 0.5, 1.2
# A step in k, between spans of so many days that reach this irradiance. Without an anemometer it
# must be larger, as a calm season looks much the same.
STEP_DAYS, SUNNY_WM2, MIN_RISE, MIN_RISE_WITHOUT_WIND = 30, 400, 1.2, 1.35
MIN_T = 6  # In standard errors: so many, as neighbouring days share their weather.
# The shares of the least rise by which it must pass all earlier months; and of its own, which it
# keeps until it is over.
NEW_HIGH_SHARE, LASTS_SHARE = 0.75, 1 / 3


def daily_fit(days: Days, rise: Floats) -> tuple[Floats, Floats]:
    """Each day's slope and intercept of hourly ΔT on irradiance; NaN if that hardly moved."""
    poa = days.hourly("poa_global")
    lit = (poa > FIT_WM2) & ~np.isnan(rise)
    mean_irradiance = row_mean(poa, lit)
    deviation = poa - mean_irradiance[:, None]
    variance = row_mean(deviation**2, lit)
    enough = (variance >= MIN_SPREAD_WM2**2) & (lit.sum(axis=1) >= MIN_FIT_HOURS)
    slope = np.where(enough, row_mean(deviation * rise, lit) / variance, np.nan)
    return slope, row_mean(rise, lit) - slope * mean_irradiance


def measure(days: Days) -> Features:
    air, lit = days.hourly("temp_air"), days.hourly("poa_global") >= LIT_WM2
    features = {
        "lit_wind": row_mean(days.hourly("wind_speed"), lit),
        "peak_rise": np.fmax.reduce(days.hourly("temp_module") - air, axis=1),
    }
    for column in ["temp_module", *days.sensors("temp_module")]:
        features[f"k/{column}"] = daily_fit(days, days.hourly(column) - air)[0]
        features[f"warming/{column}"] = daily_fit(days, days.hourly(column))[0]
    return features


def wind_factor(history: History, wind_stuck: Mask) -> Floats:
    """What to multiply each day's k by to get the k of a day with the usual wind.

    The shape is Faiman's, with pvlib's defaults. Its strength is fitted on the changes from one
    day to the next, which a lasting fault does not touch.
    """
    cooling = np.log(FAIMAN_U0 + FAIMAN_U1 * unless(wind_stuck, history["lit_wind"]))
    k = history["k/temp_module"]
    known = (k > MIN_K) & ~np.isnan(cooling)
    more_wind, more_k = np.diff(cooling[known]), np.diff(np.log(k[known]))
    strength = DEFAULT_WIND_STRENGTH
    if known.sum() >= MIN_WIND_DAYS and more_wind.any():
        strength = np.clip(-(more_wind * more_k).sum() / (more_wind**2).sum(), 0, MAX_WIND_STRENGTH)
    return np.exp(strength * np.nan_to_num(cooling - median(cooling)))


def report_step(history: History, k: Floats) -> list[Finding]:
    """The clearest lasting step up in k, to a level that no earlier month had."""
    days = np.flatnonzero((k > MIN_K) & (history["peak/poa_global"] >= SUNNY_WM2))
    log_k = np.log(k[days])
    has_wind = not np.isnan(median(history["lit_wind"][days]))
    min_rise = np.log(MIN_RISE if has_wind else MIN_RISE_WITHOUT_WIND)
    if len(days) < 2 * STEP_DAYS:
        return []
    change = contrasts(DailySeries.of(log_k, 1), STEP_DAYS, STEP_DAYS).size
    change[:STEP_DAYS] = change[len(days) - STEP_DAYS + 1 :] = 0
    if change.max() < min_rise:
        return []
    level = running_median(log_k, STEP_DAYS + 1)
    highest_before = np.maximum.accumulate(level)[
        np.maximum(np.arange(len(days)) - STEP_DAYS // 2, 0)
    ]
    level_after = level[np.minimum(np.arange(len(days)) + STEP_DAYS // 2, len(days) - 1)]
    start = int(np.argmax(change * (level_after - highest_before >= NEW_HIGH_SHARE * min_rise)))
    if start < STEP_DAYS:
        return []
    before, after = log_k[start - STEP_DAYS : start], log_k[start : start + STEP_DAYS]
    error = np.sqrt((before.var() + after.var()) / STEP_DAYS)
    if change[start] < max(min_rise, MIN_T * error):
        return []
    old, new = np.median(before), np.median(after)
    back = np.flatnonzero(level[start + STEP_DAYS :] < old + LASTS_SHARE * (new - old))
    last = days[start + STEP_DAYS + back[0]] if len(back) else len(history) - 1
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
