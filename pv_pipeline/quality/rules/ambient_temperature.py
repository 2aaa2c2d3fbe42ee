"""An air temperature sensor that reads wrong, or that the array or the sun heats."""

import numpy as np

from pv_pipeline.core.arrays import Floats, Mask, median
from pv_pipeline.core.findings import Finding
from pv_pipeline.quality.days import Days, Features, row_mean
from pv_pipeline.quality.history import Episode, History
from pv_pipeline.quality.rules.module_heating import daily_fit
from pv_pipeline.quality.series import bridge, confirmed, running_median, unless


def dark_rise(days: Days, rise: Floats, *, dark_wm2: float = 20) -> Floats:
    """Each day's ΔT without sun: as measured, or extrapolated where the logger skips the night."""
    measured = row_mean(rise, days.hourly("poa_global") < dark_wm2)
    return np.where(np.isnan(measured), daily_fit(days, rise)[1], measured)


def measure(days: Days, *, cloud_dip_wm2: float = 50) -> Features:
    """The responses are in °C per W/m², to clouds; a day without a passing cloud has none."""
    light, module, air = (days.hourly(c) for c in ("poa_global", "temp_module", "temp_air"))
    bright = np.where(light >= 100, light, np.nan)
    clouded = (np.diff(bright, 2) >= 2 * cloud_dip_wm2).any(axis=1, keepdims=True)
    # Third differences keep what clouds do from hour to hour, and drop the day's arc.
    light_jolt, module_jolt, air_jolt = (np.diff(table, 3) for table in (bright, module, air))
    known = clouded & ~np.isnan(light_jolt + module_jolt + air_jolt)
    flicker = row_mean(light_jolt**2, known)
    return {
        "dark_rise": dark_rise(days, module - air),
        "air_response": row_mean(air_jolt * light_jolt, known) / flicker,
        "module_response": row_mean(module_jolt * light_jolt, known) / flicker,
    }


def judge_offset(
    history: History, unreliable: Mask, *, too_cold_c: float = 7, too_warm_c: float = 10
) -> Mask:
    """Without sun a module is near the air's temperature, or some degrees under a clear sky."""
    rise = unless(unreliable, history["dark_rise"])
    smooth, judged = running_median(rise, 7), ~np.isnan(rise)
    excess = np.fmax(smooth / too_cold_c, -smooth / too_warm_c)
    return confirmed(
        bridge(excess > 0.7, judged), excess > 1, min_days=min(3, max(1, judged.sum()))
    )


def judge_heated(
    history: History,
    unreliable: Mask,
    *,
    min_response: float = 0.007,
    min_share: float = 0.3,
    min_days: int = 10,
) -> Mask:
    """Open air barely follows a passing cloud; a sensor that the array heats does."""
    air = running_median(unless(unreliable, history["air_response"]), 15)
    module = running_median(unless(unreliable, history["module_response"]), 15)
    excess = np.minimum(air / min_response, air / np.abs(module) / min_share)
    return confirmed(bridge(excess > 0.75, ~np.isnan(excess)), excess > 1, min_days=min_days)


def report(history: History, offset: Mask, heated: Mask) -> list[Finding]:
    consequence = history.left_out("ΔT, k and the temperature models")

    def wrong(episode: Episode) -> Finding:
        rise = median(history["dark_rise"][episode.days])
        return episode.finding(
            "ambient_sensor_suspect",
            "warning",
            f"Without sun, the air read {abs(rise):.0f} °C {'colder' if rise > 0 else 'warmer'} "
            f"than the module {episode.when}; the two should be within a few degrees. "
            f"{consequence}",
            "Check the unit and the column of temp_air, then compare both sensors with a "
            "thermometer.",
        )

    def warmed(episode: Episode) -> Finding:
        response = 1000 * median(history["air_response"][episode.days])
        return episode.finding(
            "ambient_sensor_suspect",
            "warning",
            f"The air temperature followed the sun from hour to hour {episode.when}, by "
            f"{response:.0f} °C per 1000 W/m². The array or the sun seems to heat the sensor, "
            f"which makes k too small. {consequence}",
            "Move it into a ventilated shield, away from the modules.",
        )

    return [
        *history.report(offset, wrong, pause_days=14),
        *history.report(heated, warmed, pause_days=14),
    ]
