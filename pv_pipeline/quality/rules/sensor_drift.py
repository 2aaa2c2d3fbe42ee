"""One of a channel's several sensors moving away from the others."""

import numpy as np

from pv_pipeline.core.arrays import Floats, Mask, median, row_medians
from pv_pipeline.core.findings import Finding
from pv_pipeline.quality.days import Days, Features, row_mean
from pv_pipeline.quality.history import Episode, History, sensor_name
from pv_pipeline.quality.rules.ambient_temperature import dark_rise
from pv_pipeline.quality.series import bridge, confirmed, running_median, unless

BRIGHT_WM2 = 150  # Sensors are compared above it, where their offsets matter little.
# Sensors in different places differ. So one must also have moved since its first so many days,
# unless it is so many tolerances away.
FIRST_DAYS, FROM_THE_START = 14, 3
# It must hold for so many days, on a median of so many. It lasts while this share of the tolerance
# is passed, and across a month of dull weather.
MIN_DAYS, WINDOW, LASTS, PAUSE_DAYS = 3, 7, 0.5, 30
# Of a pair, one is cleared if it moved by under this share of the gap, and by this much less.
CLEARED_SHARE, CLEARED_MARGIN = 0.6, 0.3

# How far a sensor may move from the others, and in what unit: about twice their accuracy.
TOLERANCES = {"poa_global": (6.0, "%"), "temp_module": (3.0, "°C"), "temp_air": (2.0, "°C")}


def measure(days: Days, channel: str) -> Features:
    """Each sensor's level by day, and its standing against another channel, which breaks ties."""
    sensors = days.sensors(channel)
    if not sensors:
        return {}
    tables = np.stack([days.hourly(sensor) for sensor in sensors])
    reporting = ~np.isnan(tables).all(axis=2, keepdims=True)
    shared = ~(np.isnan(tables) & reporting).any(axis=0) & ~(days.hourly("poa_global") < BRIGHT_WM2)
    features: Features = {}
    for sensor, table in zip(sensors, tables, strict=True):
        level = row_mean(table, shared)
        if channel == "poa_global":
            level = 100 * np.log(np.maximum(level, 1))  # Differences are then in percent.
            power = row_mean(days.hourly_mean(days.power / days.heat_factor), shared)
            standing = level - 100 * np.log(np.where(power > 0, power, np.nan))
        else:
            other = "temp_air" if channel == "temp_module" else "temp_module"
            standing = dark_rise(days, table - days.hourly(other))
        features |= {f"level/{sensor}": level, f"standing/{sensor}": standing}
    return features


def screen(
    history: History, channel: str, faulty: dict[str, Mask]
) -> tuple[dict[str, Mask], list[Finding]]:
    """The days to leave each sensor out on. `faulty` has the days that other rules explain."""
    sensors = history.sensors(channel)
    if len(sensors) < 2:
        return {}, []
    tolerance = TOLERANCES[channel][0]
    levels = np.column_stack([unless(faulty[s], history[f"level/{s}"]) for s in sensors])
    reporting = (~np.isnan(levels)).sum(axis=1)
    # The middle of a pair lies halfway between its two sensors.
    scale = np.select([reporting > 2, reporting == 2], [1, 2], np.nan)
    offsets = (levels - row_medians(levels)[:, None]) * scale[:, None]
    moved = np.column_stack([_since_start(history[f"standing/{s}"]) for s in sensors])

    left_out, findings, undecided = {}, [], np.zeros(len(history), dtype=bool)
    for position, sensor in enumerate(sensors):
        offset = running_median(offsets[:, position], WINDOW)
        drift = np.minimum(np.abs(offset), np.abs(_since_start(offset)))
        excess = np.maximum(drift, np.abs(offset) / FROM_THE_START) / tolerance
        apart = confirmed(bridge(excess > LASTS, ~np.isnan(excess)), excess > 1, min_days=MIN_DAYS)
        in_pair = apart & (reporting == 2)
        if in_pair.any():
            blame = _blame(moved[in_pair], ~np.isnan(levels[in_pair]), offset[in_pair])
            if blame is None:
                undecided |= in_pair
            if blame != position:
                apart = confirmed(apart & ~in_pair, reporting > 2)
        left_out[sensor] = apart
        findings += _report(history, sensor, apart, offset, TOLERANCES[channel][1])
    return left_out, findings + _report_pair(history, channel, undecided, levels)


def _since_start(values: Floats) -> Floats:
    return values - median(values[~np.isnan(values)][:FIRST_DAYS])


def _blame(moved: Floats, in_pair: Mask, offset: Floats) -> int | None:
    """Which of two sensors moved against another channel by most of the gap, if that is clear."""
    shifts = np.abs(row_medians(np.where(in_pair, moved, np.nan).T)) / median(np.abs(offset))
    least, most = np.fmin.reduce(shifts), np.fmax.reduce(shifts)
    is_clear = least < CLEARED_SHARE and most - least > CLEARED_MARGIN
    return int(np.nanargmax(shifts)) if is_clear else None


def _report(history: History, sensor: str, apart: Mask, offset: Floats, unit: str) -> list[Finding]:
    def describe(episode: Episode) -> Finding:
        worst = offset[episode.days][np.nanargmax(np.abs(offset[episode.days]))]
        size = 100 * abs(np.expm1(worst / 100)) if unit == "%" else abs(worst)
        return episode.finding(
            "sensor_drift",
            "warning",
            f"The {sensor_name(sensor)} read up to {size:.0f} {unit} "
            f"{'above' if worst > 0 else 'below'} the rest {episode.when}. "
            f"{history.left_out('the mean of the sensors')}",
            "Check how it is mounted, then clean, recalibrate or replace it.",
        )

    return history.report(apart, describe, pause_days=PAUSE_DAYS)


def _report_pair(history: History, channel: str, apart: Mask, levels: Floats) -> list[Finding]:
    def describe(episode: Episode) -> Finding:
        pair = levels[episode.days]
        gap = median(np.fmax.reduce(pair, axis=1) - np.fmin.reduce(pair, axis=1))
        return episode.finding(
            "sensor_drift",
            "warning",
            f"The two {sensor_name(channel)}s differed by about {gap:.0f} {TOLERANCES[channel][1]} "
            f"{episode.when}. The readings do not show which is right, so both stay in the mean.",
            f"Check them, and take the wrong one out of {channel} in the system file.",
        )

    return history.report(apart, describe, pause_days=PAUSE_DAYS)
