"""An air temperature sensor that reads wrong, or that the array or the sun heats."""

import numpy as np

from pv_pipeline.core.arrays import Floats, Mask, median
from pv_pipeline.core.findings import Finding
from pv_pipeline.quality.days import Days, Features, row_mean
from pv_pipeline.quality.history import Episode, History
from pv_pipeline.quality.rules.module_heating import daily_fit
from pv_pipeline.quality.series import bridge, confirmed, running_median, unless

DARK_WM2 = 20  # It warms a module by under 1 °C.
# Without sun, the air is no colder than the module by this much, and no warmer by this: a clear
# sky cools a module by some degrees. It must hold for so many days, on a week's median.
TOO_COLD_C, TOO_WARM_C, OFFSET_DAYS, OFFSET_WINDOW = 7, 10, 3, 7
# A cloud passes where an hour above the first irradiance lies the second below its neighbours.
BRIGHT_WM2, CLOUD_DIP_WM2 = 100, 50
# Open air follows a cloud by less than this (°C per W/m²), or this share of the module's response.
# Single days are noisy, so it must hold for so many days, on a median of so many.
MIN_RESPONSE, MIN_SHARE, HEATED_DAYS, HEATED_WINDOW = 0.007, 0.3, 10, 15
# A spell lasts while this share of its threshold is passed, and across pauses of so many days.
OFFSET_LASTS, HEATED_LASTS, PAUSE_DAYS = 0.7, 0.75, 14


def dark_rise(days: Days, rise: Floats) -> Floats:
    """Each day's ΔT without sun: as measured, or extrapolated where the logger skips the night."""
    measured = row_mean(rise, days.hourly("poa_global") < DARK_WM2)
    return np.where(np.isnan(measured), daily_fit(days, rise)[1], measured)


def measure(days: Days) -> Features:
    """The responses are in °C per W/m², to clouds; a day without a passing cloud has none."""
    poa, module, air = (days.hourly(c) for c in ("poa_global", "temp_module", "temp_air"))
    bright = np.where(poa >= BRIGHT_WM2, poa, np.nan)
    clouded = (np.diff(bright, 2) >= 2 * CLOUD_DIP_WM2).any(axis=1, keepdims=True)
    # Third differences keep what clouds do from hour to hour, and drop the day's arc.
    irradiance_jolt, module_jolt, air_jolt = (np.diff(table, 3) for table in (bright, module, air))
    known = clouded & ~np.isnan(irradiance_jolt + module_jolt + air_jolt)
    flicker = row_mean(irradiance_jolt**2, known)
    return {
        "dark_rise": dark_rise(days, module - air),
        "air_response": row_mean(air_jolt * irradiance_jolt, known) / flicker,
        "module_response": row_mean(module_jolt * irradiance_jolt, known) / flicker,
    }


def screen_offset(history: History, unreliable: Mask) -> Mask:
    """Without sun a module is near the air's temperature, or some degrees under a clear sky."""
    rise = unless(unreliable, history["dark_rise"])
    smooth, is_telling = running_median(rise, OFFSET_WINDOW), ~np.isnan(rise)
    excess = np.fmax(smooth / TOO_COLD_C, -smooth / TOO_WARM_C)
    return confirmed(
        bridge(excess > OFFSET_LASTS, is_telling),
        excess > 1,
        min_days=min(OFFSET_DAYS, max(1, is_telling.sum())),
    )


def screen_heated(history: History, unreliable: Mask) -> Mask:
    """Open air barely follows a passing cloud; a sensor that the array heats does."""
    air = running_median(unless(unreliable, history["air_response"]), HEATED_WINDOW)
    module = running_median(unless(unreliable, history["module_response"]), HEATED_WINDOW)
    excess = np.minimum(air / MIN_RESPONSE, air / np.abs(module) / MIN_SHARE)
    return confirmed(
        bridge(excess > HEATED_LASTS, ~np.isnan(excess)), excess > 1, min_days=HEATED_DAYS
    )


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
        *history.report(offset, wrong, pause_days=PAUSE_DAYS),
        *history.report(heated, warmed, pause_days=PAUSE_DAYS),
    ]
