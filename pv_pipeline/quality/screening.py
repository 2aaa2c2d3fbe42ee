"""Screening in three steps, so that a night costs a night's data.

`measure_days` turns each day's readings into one row. `screen_days` reads all of those rows and
gives each day a verdict. `flag_readings` needs only a day's readings and its verdict.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial, reduce

import numpy as np
import pandas as pd
import pyarrow as pa

from pv_pipeline.config.systems import System
from pv_pipeline.core.arrays import Dates, Floats, Integers, Mask
from pv_pipeline.core.channels import CHANNELS
from pv_pipeline.core.findings import Finding
from pv_pipeline.core.flags import Flag
from pv_pipeline.quality import exclusions, output
from pv_pipeline.quality.days import Days, Features, as_features, as_table
from pv_pipeline.quality.history import History
from pv_pipeline.quality.output import ArrayOutput, frost, has_battery
from pv_pipeline.quality.rules import (
    ambient_temperature,
    clock_offset,
    data_gaps,
    irradiance_drift,
    irradiance_sensors,
    module_heating,
    sensor_detachment,
    sensor_drift,
    sensor_shading,
    stale_values,
)
from pv_pipeline.quality.rules.unit_changes import UnitChange
from pv_pipeline.quality.series import confirmed, unless

FROZEN_HOURS = 18  # Irradiance that is stuck for longer is not just wrong at night.
SNOW_FREE_MODULE_C = 8  # A module under snow stays colder.
_WRONG_UNIT = irradiance_sensors.FLAGS | {
    "temp_module": Flag.MODULE_SUSPECT,
    "temp_air": Flag.AIR_SUSPECT,
}

# A day without the data for a feature gets NaN, by way of 0 / 0, and no rule fires on NaN.
_nan_is_unknown = np.errstate(divide="ignore", invalid="ignore", over="ignore")


@dataclass(frozen=True)
class Screening:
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
def screen_days(
    days: pa.Table, system: System, unit_changes: Sequence[UnitChange] = ()
) -> Screening:
    """Verdicts and findings from the rows of `measure_days` for a system's whole history."""
    features = as_features(days)
    if not len(days):
        return Screening(features["date"], {}, [])
    screen = _Screen(history := History(features, system))
    screen.exclude_wrong_units(unit_changes)
    screen.check_stuck_sensors()
    screen.check_irradiance()
    if history.has("temp_module"):
        screen.check_temperatures()
    screen.check_record()
    return Screening(features["date"], screen.verdicts, screen.findings)


@_nan_is_unknown
def flag_readings(readings: pd.DataFrame, result: Screening, system: System) -> pd.DataFrame:
    """The readings with `flag_bits`, and with faulty sensors left out of their channels' means."""
    visible, bits = exclusions.excluded(readings, system)
    if not system.analysis.screening:
        return readings.assign(flag_bits=bits)
    days = Days(visible, system)
    by_name = _verdicts_of(days, result)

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


class _Screen:
    """The rules in their order. Each skips the days that an earlier one has explained, so that a
    fault is named once."""

    def __init__(self, history: History) -> None:
        self.history = history
        self.verdicts: Features = {"whole_day": np.zeros(len(history), dtype=np.int64)}
        self.findings: list[Finding] = []
        # The days on which each channel or sensor is known to be wrong.
        self.bad: dict[str, Mask] = defaultdict(lambda: np.zeros(len(history), dtype=bool))

    def exclude_wrong_units(self, changes: Sequence[UnitChange]) -> None:
        for change in changes:
            channel = change.screened_channel(self.history.system)
            days = change.spoils(self.history.dates)
            for name in (channel, change.sensor, f"unit/{channel}"):
                self.bad[name] |= days
            if channel in _WRONG_UNIT:
                self._flag_days(_WRONG_UNIT[channel], days)
            elif channel == f"{self.history.system.energy_basis}_power":
                self._flag_days(Flag.POWER_SUSPECT, days)
            elif channel in CHANNELS:
                self._flag_days(Flag.DC_SUSPECT, days)

    def check_stuck_sensors(self) -> None:
        history, bad = self.history, self.bad
        for channel in filter(history.has, stale_values.RULES):
            sensors, stuck = history.sensors(channel), {}
            for column in [channel, *sensors]:
                self.verdicts[f"stuck/{column}"] = stale_values.screen(history, column)
                stuck[column] = (self.verdicts[f"stuck/{column}"] > 0) & ~bad[f"unit/{channel}"]
            if channel in irradiance_sensors.FLAGS:
                # Irradiance that is only wrong at night has a finding of its own.
                night = irradiance_sensors.at_night(history, channel)
                frozen = confirmed(
                    stuck[channel], history[f"stuck_hours/{channel}"] >= FROZEN_HOURS
                )
                frozen |= confirmed(stuck[channel], history[f"constant/{channel}"] == 1)
                stuck[channel] &= frozen | ~night
            named = np.any([stuck[sensor] for sensor in sensors], axis=0)
            self.findings += stale_values.report(history, channel, stuck[channel] & ~named)
            bad[channel] |= stuck[channel]
            for sensor in sensors:
                self.findings += stale_values.report(history, sensor, stuck[sensor])
                bad[sensor] |= stuck[sensor]
                # Where its own day showed it, the sensor was already left out of the features.
                bad[channel] |= stuck[sensor] & (history[f"contradicted/{sensor}"] != 1)

    def check_irradiance(self) -> None:
        history, bad = self.history, self.bad
        meter = np.where(history["has_ac"] == 1, bad["ac_power"], bad["dc_power"])
        bad["power"] = meter | has_battery(history, meter | bad["poa_global"])
        for column in filter(history.has, irradiance_sensors.FLAGS):
            self._check_irradiance(ArrayOutput(history, bad), column)
        output = ArrayOutput(history, bad)
        bad["output"] = output.is_weak
        bad["daylight"] = bad["power"] | output.is_weak_day
        # With several planes, no one sensor's irradiance is the array's at every hour.
        if history.has("poa_global") and len(history.system.planes) <= 1:
            unreliable = bad["poa_global"] | bad["power"]
            self.verdicts["shaded"] = sensor_shading.screen(history, unreliable, output.free_ratio)
            self.findings += sensor_shading.report(history, self.verdicts["shaded"])
            bad["shaded"] = self.verdicts["shaded"] > 0
        if history.has("poa_global"):
            self._check_drift("poa_global")

    def check_temperatures(self) -> None:
        history, bad = self.history, self.bad
        self._check_drift("temp_air")
        no_reference = bad["poa_global"] | bad["temp_air"] | frost(history) & bad["output"]
        heated = ambient_temperature.screen_heated(history, no_reference | bad["temp_module"])
        wind_factor = module_heating.wind_factor(history, bad["wind_speed"])
        # In a frost, a cool module may be under snow; with no power to tell, assume that it is.
        maybe_snow = frost(history) & np.isnan(history["peak_power"])
        maybe_snow &= ~(history["peak/temp_module"] > SNOW_FREE_MODULE_C)
        for column in history.sensors("temp_module") or ["temp_module"]:
            unreliable = no_reference | heated | maybe_snow | bad[column]
            detached = sensor_detachment.screen(history, column, unreliable, wind_factor)
            self.findings += sensor_detachment.report(history, column, detached)
            self.verdicts[f"detached/{column}"] = detached
            bad[column] |= detached
            bad["temp_module"] |= detached
        self._check_drift("temp_module")

        unreliable = no_reference | bad["temp_module"]
        offset = ambient_temperature.screen_offset(history, unreliable)
        self._flag_days(Flag.AIR_SUSPECT, offset | heated)
        self.findings += ambient_temperature.report(history, offset, heated & ~offset)
        unreliable |= offset | heated | bad["output"] | bad["shaded"]
        k = unless(unreliable, history["k/temp_module"] * wind_factor)
        self.findings += module_heating.report_step(history, k)

    def check_record(self) -> None:
        history, bad = self.history, self.bad
        by_power = np.isnan(history["peak/poa_global"])
        unreliable = np.where(by_power, bad["daylight"], bad["poa_global"])
        self.findings += clock_offset.report(history, unreliable)
        self.findings += data_gaps.report_sparse(history)
        columns = {
            column: bad[f"unit/{channel}"]
            for channel in filter(history.has, stale_values.RULES)
            for column in history.sensors(channel) or [channel]
        }
        self.findings += data_gaps.report_silent(history, columns)

    def _check_irradiance(self, output: ArrayOutput, column: str) -> None:
        history, bad, is_frosty = self.history, self.bad, frost(self.history)
        share = irradiance_sensors.of_satellite(history, output, column)
        faults = irradiance_sensors.screen(history, output, column, bad[column], is_frosty)
        self.findings += irradiance_sensors.report(history, column, faults, bad[column], is_frosty)
        self._flag_days(irradiance_sensors.FLAGS[column], faults.all_day)
        self.verdicts[f"at_night/{column}"] = faults.at_night
        bad[column] |= faults.all_day | faults.at_night
        self.findings += irradiance_drift.report(history, column, share, bad[column])

    def _check_drift(self, channel: str) -> None:
        left_out, findings = sensor_drift.screen(self.history, channel, self.bad)
        self.findings += findings
        for sensor, drifting in left_out.items():
            self.verdicts[f"drifting/{sensor}"] = drifting
            self.bad[channel] = self.bad[channel] | drifting

    def _flag_days(self, flag: Flag, faulty: Mask) -> None:
        self.verdicts["whole_day"] |= faulty * flag.value


def _verdicts_of(days: Days, result: Screening) -> dict[str, Integers]:
    """Each verdict for these days, with 0 for a day that has none."""
    rows = np.searchsorted(result.dates, days.dates).clip(max=len(result.dates) - 1)
    return {
        name: np.where(result.dates[rows] == days.dates, verdict[rows], 0)
        for name, verdict in result.verdicts.items()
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
