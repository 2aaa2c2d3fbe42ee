"""Sensors that repeat one value, and gaps that someone filled with a straight line.

A flat stretch alone proves little: nights are dark, winds drop, inverters clip and loggers round.
So it must contradict another channel within its day, or go on for days.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import IntFlag

import numpy as np

from pv_pipeline.core.arrays import Floats, Integers, Mask, quantile
from pv_pipeline.core.channels import split_sensor_column
from pv_pipeline.core.findings import Finding
from pv_pipeline.core.flags import Flag
from pv_pipeline.quality.days import Days, Features
from pv_pipeline.quality.history import Episode, History, sensor_name
from pv_pipeline.quality.output import USUAL_PEAK
from pv_pipeline.quality.series import confirmed
from pv_pipeline.quality.stretches import SensorTrace, Stretches

DARK_WM2, LIT_WM2, DAYLIGHT_WM2 = 20, 50, 200  # Night; above any offset; beyond doubt by day.
# How far another channel must move to contradict a flat stretch. The looser the two are coupled,
# the further: sensors of one kind, a horizontal and a tilted one, G and T, G and Ta, Ta and T.
SAME_KIND_WM2, OTHER_PLANE_WM2, MOVES_MODULE_WM2, MOVES_AIR_WM2 = 150, 300, 400, 500
AIR_MOVES_C = 6
# The sun is up if the array makes this share of its peak while the module is, and gets, this warm.
WORKING_SHARE, WARM_C = 0.3, 8
# The same for a whole day of at least these hours, by the usual peak or by ΔT.
SUN_UP_HOURS, SUN_UP_POWER_SHARE, SUN_UP_RISE_C = 6, 0.15, 10
# Melting snow holds a module this near 0 °C in air up to the second. A sensor that came off stays
# within the third of the air.
MELTING_C, THAW_AIR_C, READS_AIR_C = 1, 12, 1.5
# Standby stays under the first share of its day's peak, and the second of the usual peak.
PRODUCING_SHARE, RESTING_SHARE = 0.05, 0.02
# A straight line is filled in if G or T bends this much meanwhile, or if it outlasts a clear
# morning, or for a module a night. The air can be still or steady for most of a day.
BENDS_WM2, BENDS_C, MORNING_HOURS, NIGHT_HOURS, STILL_AIR_HOURS = 300, 8, 6, 20, 16


class Stuck(IntFlag):
    """A day's verdict: which of its stretches to flag."""

    CONTRADICTED = 1
    FIRST = 2  # The value that the day opens with belongs to a long repeat.
    LAST = 4


def _irradiance_is_stuck(flat: Stretches, column: str) -> Mask:
    others = np.fmax(flat.range("poa_global"), flat.range("ghi"))
    stuck = (flat.of(column)[:, 0] > LIT_WM2) | (others >= OTHER_PLANE_WM2)
    stuck |= flat.range(split_sensor_column(column)[0]) >= SAME_KIND_WM2
    # A sensor may also die, and read darkness while the array is warm and working.
    warm = flat.of("temp_module") - flat.of("temp_air") >= WARM_C
    for power in ("ac_power", "dc_power"):
        working = flat.of(power) > WORKING_SHARE * np.abs(flat.peak(power))[:, None]
        stuck |= (warm & working).any(axis=1) & (flat.range("temp_module") >= WARM_C)
    return stuck


def _module_is_stuck(flat: Stretches, column: str) -> Mask:
    value = flat.of(column)
    melting_snow = (np.abs(value[:, 0]) <= MELTING_C) & ~(flat.of("temp_air") > THAW_AIR_C).any(
        axis=1
    )
    reads_the_air = (np.abs(value - flat.of("temp_air")) <= READS_AIR_C).all(axis=1)
    driven = (flat.range("poa_global") >= MOVES_MODULE_WM2) | (
        flat.range("temp_air") >= AIR_MOVES_C
    )
    return driven & ~melting_snow & ~reads_the_air


def _air_is_stuck(flat: Stretches, column: str) -> Mask:
    return (flat.hours >= STILL_AIR_HOURS) & (flat.range("poa_global") >= MOVES_AIR_WM2)


def _output_is_stuck(flat: Stretches, column: str) -> Mask:
    """Clipping is flat too, but it ends before dark."""
    poa = flat.of("poa_global")
    producing = flat.of(column)[:, 0] > PRODUCING_SHARE * flat.peak(column)
    return producing & (poa < DARK_WM2).any(axis=1) & (poa > DAYLIGHT_WM2).any(axis=1)


def _irradiance_is_filled(line: Stretches, column: str) -> Mask:
    return (line.hours > MORNING_HOURS) | (line.bend("temp_module") >= BENDS_C)


def _module_is_filled(line: Stretches, column: str) -> Mask:
    return (line.hours > NIGHT_HOURS) | (line.bend("poa_global") >= BENDS_WM2)


def _air_is_filled(line: Stretches, column: str) -> Mask:
    return (line.hours >= STILL_AIR_HOURS) & (line.bend("poa_global") >= BENDS_WM2)


def _output_is_filled(line: Stretches, column: str) -> Mask:
    return (line.hours > MORNING_HOURS) | (line.bend("poa_global") >= BENDS_WM2)


@dataclass(frozen=True)
class _Rule:
    flag: Flag
    spoils: str
    # A value that lasts this long across midnight needs no contradiction: it outlasts any fog,
    # thaw or calm.
    repeat_hours: float
    is_stuck: Callable[[Stretches, str], Mask] | None = None
    is_filled: Callable[[Stretches, str], Mask] | None = None
    roundings: tuple[float, ...] = (0.01, 0.1)  # How far rounding may move a line's values.
    relative: bool = False  # The roundings are shares of the day's peak.


_OUTPUT = _Rule(
    Flag.POWER_STUCK,
    "yield, the performance ratio, f_m and the coefficients",
    repeat_hours=8,
    is_stuck=_output_is_stuck,
    is_filled=_output_is_filled,
    roundings=(1e-4, 1e-3),
    relative=True,
)
_IRRADIANCE = _Rule(
    Flag.IRRADIANCE_STUCK,
    "every figure that uses irradiance",
    repeat_hours=6,
    is_stuck=_irradiance_is_stuck,
    is_filled=_irradiance_is_filled,
    roundings=(0.1, 1),
)
RULES = {
    "poa_global": _IRRADIANCE,
    "ghi": replace(_IRRADIANCE, flag=Flag.GHI_STUCK),
    "temp_module": _Rule(
        Flag.MODULE_STUCK,
        "every figure that uses module temperature",
        repeat_hours=36,
        is_stuck=_module_is_stuck,
        is_filled=_module_is_filled,
    ),
    "temp_air": _Rule(
        Flag.AIR_STUCK,
        "ΔT and k",
        repeat_hours=60,
        is_stuck=_air_is_stuck,
        is_filled=_air_is_filled,
    ),
    "wind_speed": _Rule(Flag.WIND_STUCK, "the temperature models", repeat_hours=96),
    "ac_power": _OUTPUT,
    "dc_power": _OUTPUT,
    "dc_current": _OUTPUT,
}


def _rule(column: str) -> _Rule:
    return RULES[split_sensor_column(column)[0]]


def _contradicted(trace: SensorTrace, column: str) -> Mask:
    rule = _rule(column)
    found = np.zeros(len(trace.days.rows), dtype=bool)
    if rule.is_stuck and len(flat := trace.flat_stretches()):
        flat.mark(found, rule.is_stuck(flat, column))
    if rule.is_filled:
        for rounding in rule.roundings:
            if len(line := trace.straight_stretches(rounding, relative=rule.relative)):
                line.mark(found, rule.is_filled(line, column))
    return found


def measure(days: Days, column: str) -> tuple[Features, Mask]:
    """How each day opens and closes, and the readings that their own day shows to be stuck."""
    trace = SensorTrace(days, column)
    contradicted = _contradicted(trace, column)
    opening, closing = trace.ends()
    features = {
        "first": trace.per_day(days[column][opening.first]),
        "last": trace.per_day(days[column][closing.last]),
        "first_hours": trace.per_day(opening.hours),
        "last_hours": trace.per_day(closing.hours),
        "constant": trace.per_day(opening.last == closing.last),
        "contradicted": trace.per_day(days.count(contradicted)[trace.present] > 0),
        "peak": trace.peaks,
    }
    if column in ("poa_global", "ghi"):
        features["stuck_hours"] = trace.per_day(days.sum(days.hours, contradicted)[trace.present])
    return {f"{name}/{column}": values for name, values in features.items()}, contradicted


def screen(history: History, column: str) -> Integers:
    """Each day's `Stuck` bits."""
    rule, channel = _rule(column), split_sensor_column(column)[0]
    first, last, peak = (history[f"{name}/{column}"] for name in ("first", "last", "peak"))
    constant = history[f"constant/{column}"] == 1
    if channel == "wind_speed" and (constant | np.isnan(first)).all() and np.nanmax([*peak, 0]) > 0:
        return np.zeros(len(history), dtype=np.int64)  # An assumed speed, not a sensor.

    resting = -np.inf  # The level below which a healthy sensor may sit still all night.
    if channel in ("poa_global", "ghi"):
        resting = LIT_WM2
    elif rule is _OUTPUT:
        resting = max(0, RESTING_SHARE * quantile(peak, USUAL_PEAK))
    first_hours, last_hours = _repeat_hours(history, column)
    opens = (first_hours >= rule.repeat_hours) & (first > resting)
    closes = (last_hours >= rule.repeat_hours) & (last > resting)
    if channel in ("poa_global", "ghi"):
        opens |= confirmed(constant, _sun_was_up(history))
    contradicted = (history[f"contradicted/{column}"] == 1) & (
        (peak > resting) | (rule is not _OUTPUT)
    )
    return (
        contradicted * Stuck.CONTRADICTED.value
        + opens * Stuck.FIRST.value
        + closes * Stuck.LAST.value
    )


def _repeat_hours(history: History, column: str) -> tuple[Floats, Floats]:
    """How long each day's first and last values last, counting the days before and after."""
    present = ~np.isnan(history[f"first/{column}"])
    first, last, first_hours, last_hours, constant = (
        history[f"{name}/{column}"][present]
        for name in ("first", "last", "first_hours", "last_hours", "constant")
    )
    # Lay each day's two ends in one row, and number the repeats along it.
    new_value = np.column_stack([first != np.append(np.nan, last)[:-1], constant == 0]).ravel()
    hours = np.column_stack([first_hours, np.where(constant == 1, 0, last_hours)]).ravel()
    repeat = np.cumsum(new_value)
    totals = np.zeros((len(history), 2))
    totals[present] = np.bincount(repeat, hours)[repeat].reshape(-1, 2)
    return totals[:, 0], totals[:, 1]


def _sun_was_up(history: History) -> Mask:
    """Days that cannot have been dark throughout, or on which the whole logger froze."""
    power = history["peak_power"]
    produced = power > max(0, SUN_UP_POWER_SHARE * quantile(power, USUAL_PEAK))
    frozen = _repeat_hours(history, "temp_module")[0] >= RULES["temp_module"].repeat_hours
    heated = history["peak_rise"] >= SUN_UP_RISE_C
    return (produced | heated | frozen) & (history["logged_hours"] >= SUN_UP_HOURS)


def flag(days: Days, column: str, verdict: Integers) -> Mask:
    trace = SensorTrace(days, column)
    found = _contradicted(trace, column) & days.spread(verdict & Stuck.CONTRADICTED.value > 0)
    for stretches, bit in zip(trace.ends(), (Stuck.FIRST, Stuck.LAST), strict=True):
        stretches.mark(found, verdict[trace.present] & bit.value > 0)
    return found


def report(history: History, column: str, stuck: Mask) -> list[Finding]:
    def describe(episode: Episode) -> Finding:
        constant = episode.days[history[f"constant/{column}"][episode.days] == 1]
        values = np.unique(history[f"first/{column}"][constant])
        did = (
            f"stayed at {round(values[0], 2):g}"
            if len(values) == 1
            else "stood still or ran in a straight line"
        )
        spoils = (
            "the mean of the sensors" if split_sensor_column(column)[1] else _rule(column).spoils
        )
        return episode.finding(
            "sensor_stuck",
            "warning" if episode.ongoing or len(episode.days) > 1 else "info",
            f"The {sensor_name(column)} {did} {episode.when}. {history.left_out(spoils)}",
            "Check the sensor and its cable, and whether the logger or portal fills in gaps.",
        )

    return history.report(stuck, describe)
