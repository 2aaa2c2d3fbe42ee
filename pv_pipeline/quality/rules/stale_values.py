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
from pv_pipeline.quality.series import confirmed
from pv_pipeline.quality.stretches import SensorTrace, Stretches


class Stuck(IntFlag):
    """A day's verdict: which of its stretches to flag."""

    CONTRADICTED = 1
    FIRST = 2  # The value that the day opens with belongs to a long repeat.
    LAST = 4


def _light_is_stuck(
    flat: Stretches, column: str, *, lit_wm2: float = 50, others_move_wm2: float = 150
) -> Mask:
    others = np.fmax(flat.range("poa_global"), flat.range("ghi"))
    stuck = (flat.of(column)[:, 0] > lit_wm2) | (others >= 2 * others_move_wm2)
    stuck |= flat.range(split_sensor_column(column)[0]) >= others_move_wm2
    # A sensor may also die, and read darkness while the array is warm and working.
    warm = flat.of("temp_module") - flat.of("temp_air") >= 8
    for power in ("ac_power", "dc_power"):
        working = flat.of(power) > 0.3 * np.abs(flat.peak(power))[:, None]
        stuck |= (warm & working).any(axis=1) & (flat.range("temp_module") >= 8)
    return stuck


def _module_is_stuck(
    flat: Stretches, column: str, *, light_moves_wm2: float = 400, air_moves_c: float = 6
) -> Mask:
    value = flat.of(column)
    melting_snow = (np.abs(value[:, 0]) <= 1) & ~(flat.of("temp_air") > 12).any(axis=1)
    reads_the_air = (np.abs(value - flat.of("temp_air")) <= 1.5).all(axis=1)  # It came off.
    driven = (flat.range("poa_global") >= light_moves_wm2) | (flat.range("temp_air") >= air_moves_c)
    return driven & ~melting_snow & ~reads_the_air


def _air_is_stuck(
    flat: Stretches, column: str, *, min_hours: float = 16, light_moves_wm2: float = 500
) -> Mask:
    return (flat.hours >= min_hours) & (flat.range("poa_global") >= light_moves_wm2)


def _output_is_stuck(
    flat: Stretches, column: str, *, dark_wm2: float = 20, lit_wm2: float = 200
) -> Mask:
    """Clipping is flat too, but it ends before dark."""
    light = flat.of("poa_global")
    producing = flat.of(column)[:, 0] > 0.05 * flat.peak(column)
    return producing & (light < dark_wm2).any(axis=1) & (light > lit_wm2).any(axis=1)


def _light_is_filled(
    line: Stretches, column: str, *, alone_hours: float = 6, module_bends_c: float = 8
) -> Mask:
    return (line.hours > alone_hours) | (line.bend("temp_module") >= module_bends_c)


def _module_is_filled(
    line: Stretches, column: str, *, alone_hours: float = 20, light_bends_wm2: float = 300
) -> Mask:
    return (line.hours > alone_hours) | (line.bend("poa_global") >= light_bends_wm2)


def _air_is_filled(
    line: Stretches, column: str, *, min_hours: float = 16, light_bends_wm2: float = 300
) -> Mask:
    return (line.hours >= min_hours) & (line.bend("poa_global") >= light_bends_wm2)


def _output_is_filled(
    line: Stretches, column: str, *, alone_hours: float = 6, light_bends_wm2: float = 300
) -> Mask:
    return (line.hours > alone_hours) | (line.bend("poa_global") >= light_bends_wm2)


@dataclass(frozen=True)
class _Rule:
    flag: Flag
    spoils: str
    repeat_hours: float  # A value that lasts this long across midnight needs no contradiction.
    is_stuck: Callable[[Stretches, str], Mask] | None = None
    is_filled: Callable[[Stretches, str], Mask] | None = None
    roundings: tuple[float, ...] = (0.01, 0.1)  # How far rounding may move a line's values.
    relative: bool = False  # The roundings are shares of the day's peak.


_OUTPUT = _Rule(
    Flag.POWER_STUCK,
    "yield, the performance ratio, f_m and the coefficients",
    8,
    _output_is_stuck,
    _output_is_filled,
    roundings=(1e-4, 1e-3),
    relative=True,
)
_LIGHT = _Rule(
    Flag.IRRADIANCE_STUCK,
    "every figure that uses irradiance",
    6,
    _light_is_stuck,
    _light_is_filled,
    roundings=(0.1, 1),
)
RULES = {
    "poa_global": _LIGHT,
    "ghi": replace(_LIGHT, flag=Flag.GHI_STUCK),
    "temp_module": _Rule(
        Flag.MODULE_STUCK,
        "every figure that uses module temperature",
        36,
        _module_is_stuck,
        _module_is_filled,
    ),
    "temp_air": _Rule(Flag.AIR_STUCK, "ΔT and k", 60, _air_is_stuck, _air_is_filled),
    "wind_speed": _Rule(Flag.WIND_STUCK, "the temperature models", 96),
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


def judge(history: History, column: str, *, min_output_share: float = 0.02) -> Integers:
    """Each day's `Stuck` bits."""
    rule, channel = _rule(column), split_sensor_column(column)[0]
    first, last, peak = (history[f"{name}/{column}"] for name in ("first", "last", "peak"))
    constant = history[f"constant/{column}"] == 1
    if channel == "wind_speed" and (constant | np.isnan(first)).all() and np.nanmax([*peak, 0]) > 0:
        return np.zeros(len(history), dtype=np.int64)  # An assumed speed, not a sensor.

    resting = -np.inf  # The level below which a healthy sensor may sit still all night.
    if channel in ("poa_global", "ghi"):
        resting = 50
    elif rule is _OUTPUT:
        resting = max(0, min_output_share * quantile(peak, 0.9))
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


def _sun_was_up(history: History, *, min_hours: float = 6, power_share: float = 0.15) -> Mask:
    """Days that cannot have been dark throughout, or on which the whole logger froze."""
    power = history["peak_power"]
    produced = power > max(0, power_share * quantile(power, 0.9))
    frozen = _repeat_hours(history, "temp_module")[0] >= RULES["temp_module"].repeat_hours
    heated = history["peak_rise"] >= 10
    return (produced | heated | frozen) & (history["logged_hours"] >= min_hours)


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
