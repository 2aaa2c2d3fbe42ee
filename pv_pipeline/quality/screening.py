"""Screening in three steps, so that a night costs a night's data.

`measure_days` turns each day's readings into one row. `judge_days` reads all of those rows and
gives each day a verdict. `flag_readings` needs only a day's readings and its verdict.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial, reduce

import numpy as np
import pandas as pd
import pyarrow as pa

from pv_pipeline.config.systems import System
from pv_pipeline.core.arrays import Dates, Floats, Integers, Mask
from pv_pipeline.core.findings import Finding
from pv_pipeline.core.flags import Flag
from pv_pipeline.quality import exclusions, judging, output
from pv_pipeline.quality.days import Days, Features, as_features, as_table
from pv_pipeline.quality.history import History
from pv_pipeline.quality.rules import (
    ambient_temperature,
    clock_offset,
    data_gaps,
    irradiance_sensors,
    module_heating,
    sensor_drift,
    sensor_shading,
    stale_values,
)
from pv_pipeline.quality.rules.unit_changes import UnitChange

# A day without the data for a feature gets NaN, by way of 0 / 0, and no rule fires on NaN.
_nan_is_unknown = np.errstate(divide="ignore", invalid="ignore", over="ignore")


@dataclass(frozen=True)
class Judgement:
    dates: Dates
    verdicts: Features  # Whole numbers, which are 0 on a healthy day.
    findings: list[Finding]


@_nan_is_unknown
def measure_days(readings: pd.DataFrame, system: System) -> pa.Table:
    """One row per local day, which depends on that day's readings and on `system` alone."""
    days = Days(exclusions.excluded(readings, system)[0], system)
    features: Features = {"n_readings": days.sizes}
    for channel in stale_values.RULES:
        stuck_readings = {}
        for column in filter(days.has, [channel, *days.sensors(channel)]):
            measured, stuck_readings[column] = stale_values.measure(days, column)
            features |= measured
        stuck_readings.pop(channel, None)
        if any(mask.any() for mask in stuck_readings.values()):
            days[channel] = _mean_without(days, channel, stuck_readings)[0]
    for rule in (output, irradiance_sensors, clock_offset, data_gaps):
        features |= rule.measure(days)
    if days.has("poa_global") and len(system.planes) < 2:  # Other planes pass for shade.
        features |= sensor_shading.measure(days)
    if days.has("temp_module"):
        own = module_heating.measure(days) | ambient_temperature.measure(days)
        features |= days.only_on(~np.isnan(days.max(days["temp_module"])), own)
    for channel in sensor_drift.TOLERANCES:
        features |= sensor_drift.measure(days, channel)
    return as_table(days.dates, features)


@_nan_is_unknown
def judge_days(
    days: pa.Table, system: System, unit_changes: Sequence[UnitChange] = ()
) -> Judgement:
    """Verdicts and findings from the rows of `measure_days` for a system's whole history."""
    features = as_features(days)
    if not len(days):
        return Judgement(features["date"], {}, [])
    return Judgement(features["date"], *judging.judge(History(features, system), unit_changes))


@_nan_is_unknown
def flag_readings(readings: pd.DataFrame, judgement: Judgement, system: System) -> pd.DataFrame:
    """The readings with `flag_bits`, and with faulty sensors left out of their channels' means."""
    visible, bits = exclusions.excluded(readings, system)
    if not system.analysis.screening:
        return readings.assign(flag_bits=bits)
    days = Days(visible, system)
    by_name = _verdicts_of(days, judgement)

    def faulty(name: str, find: Callable[[Days, Integers], Mask] | None = None) -> Mask:
        """The readings that `find` picks on the days with this verdict; without it, all."""
        found = np.zeros(len(readings), dtype=bool)
        if name in by_name and (chosen := by_name[name] > 0).any():
            part = days.only(chosen)
            found[part.rows] = find(part, by_name[name][chosen]) if find else True
        return found

    def stuck_readings(column: str) -> Mask:
        return faulty(
            f"stuck/{column}", lambda part, verdict: stale_values.flag(part, column, verdict)
        )

    if "whole_day" in by_name:
        bits[days.rows] |= days.spread(by_name["whole_day"])
    bits[faulty("detached/temp_module")] |= Flag.MODULE_DETACHED.value
    means = {}
    for channel, rule in stale_values.RULES.items():
        bits[stuck_readings(channel)] |= rule.flag.value
        sensors = days.sensors(channel)
        detached = {sensor: faulty(f"detached/{sensor}") for sensor in sensors}
        wrong = {s: stuck_readings(s) | detached[s] | faulty(f"drifting/{s}") for s in sensors}
        if any(mask.any() for mask in wrong.values()):
            means[channel], mended, lost = _mean_without(readings, channel, wrong)
            came_off = reduce(np.logical_or, detached.values())
            bits[mended] |= Flag.SENSOR_LEFT_OUT.value
            bits[lost & came_off] |= Flag.MODULE_DETACHED.value
            bits[lost & ~came_off] |= rule.flag.value
    if means:
        readings = readings.assign(**means)
        days = Days(exclusions.excluded(readings, system)[0], system)
    for column, flag in irradiance_sensors.FLAGS.items():
        at_night = partial(irradiance_sensors.flag_night, column=column)
        bits[faulty(f"at_night/{column}", at_night)] |= flag.value
    bits[faulty("shaded", sensor_shading.flag)] |= Flag.IRRADIANCE_SHADED.value
    return readings.assign(flag_bits=bits)


def _verdicts_of(days: Days, judgement: Judgement) -> dict[str, Integers]:
    """Each verdict for these days, with 0 for a day that has none."""
    rows = np.searchsorted(judgement.dates, days.dates).clip(max=len(judgement.dates) - 1)
    return {
        name: np.where(judgement.dates[rows] == days.dates, verdict[rows], 0)
        for name, verdict in judgement.verdicts.items()
    }


def _mean_without(
    readings: Days | pd.DataFrame, channel: str, wrong: dict[str, Mask]
) -> tuple[Floats, Mask, Mask]:
    """A channel without its wrong sensors; where that mended it; and where no sensor is left."""
    values = np.stack([np.asarray(readings[sensor]) for sensor in wrong])
    known, is_wrong = ~np.isnan(values), np.stack(list(wrong.values()))
    sound, touched = known & ~is_wrong, (known & is_wrong).any(axis=0)
    mended = touched & sound.any(axis=0)
    mean = np.where(sound, values, 0).sum(axis=0) / sound.sum(axis=0)
    return np.where(mended, mean, readings[channel]), mended, touched & ~mended
