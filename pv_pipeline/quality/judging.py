"""The order in which the rules judge a history.

Each rule ignores the days that an earlier one has explained, so that a fault is named once.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from pv_pipeline.core.arrays import Mask
from pv_pipeline.core.channels import CHANNELS
from pv_pipeline.core.findings import Finding
from pv_pipeline.core.flags import Flag
from pv_pipeline.quality.days import Features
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

_WRONG_UNIT = irradiance_sensors.FLAGS | {
    "temp_module": Flag.MODULE_SUSPECT,
    "temp_air": Flag.AIR_SUSPECT,
}


def judge(history: History, unit_changes: Sequence[UnitChange]) -> tuple[Features, list[Finding]]:
    detector = FaultDetector(history)
    detector.exclude_wrong_units(unit_changes)
    detector.check_stuck_sensors()
    detector.check_irradiance()
    if history.has("temp_module"):
        detector.check_temperatures()
    detector.check_record()
    return detector.verdicts, detector.findings


class FaultDetector:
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
                self.verdicts[f"stuck/{column}"] = stale_values.judge(history, column)
                stuck[column] = (self.verdicts[f"stuck/{column}"] > 0) & ~bad[f"unit/{channel}"]
            if channel in irradiance_sensors.FLAGS:
                # Light that is only wrong at night has a finding of its own.
                night = irradiance_sensors.at_night(history, channel)
                frozen = confirmed(stuck[channel], history[f"stuck_hours/{channel}"] >= 18)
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
        # With several planes, no one sensor's light is the array's at every hour.
        if history.has("poa_global") and len(history.system.planes) <= 1:
            unreliable = bad["poa_global"] | bad["power"]
            self.verdicts["shaded"] = sensor_shading.judge(history, unreliable, output.free_ratio)
            self.findings += sensor_shading.report(history, self.verdicts["shaded"])
            bad["shaded"] = self.verdicts["shaded"] > 0
        if history.has("poa_global"):
            self._check_drift("poa_global")

    def check_temperatures(self) -> None:
        history, bad = self.history, self.bad
        self._check_drift("temp_air")
        no_reference = bad["poa_global"] | bad["temp_air"] | frost(history) & bad["output"]
        heated = ambient_temperature.judge_heated(history, no_reference | bad["temp_module"])
        wind_factor = module_heating.wind_factor(history, bad["wind_speed"])
        # In a frost, a cool module may be under snow; with no power to tell, assume that it is.
        maybe_snow = frost(history) & np.isnan(history["peak_power"])
        maybe_snow &= ~(history["peak/temp_module"] > 8)
        for column in history.sensors("temp_module") or ["temp_module"]:
            unreliable = no_reference | heated | maybe_snow | bad[column]
            detached = sensor_detachment.judge(history, column, unreliable, wind_factor)
            self.findings += sensor_detachment.report(history, column, detached)
            self.verdicts[f"detached/{column}"] = detached
            bad[column] |= detached
            bad["temp_module"] |= detached
        self._check_drift("temp_module")

        unreliable = no_reference | bad["temp_module"]
        offset = ambient_temperature.judge_offset(history, unreliable)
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
        faults = irradiance_sensors.judge(history, output, column, bad[column], is_frosty)
        self.findings += irradiance_sensors.report(history, column, faults, bad[column], is_frosty)
        self._flag_days(irradiance_sensors.FLAGS[column], faults.all_day)
        self.verdicts[f"at_night/{column}"] = faults.at_night
        bad[column] |= faults.all_day | faults.at_night
        self.findings += irradiance_drift.report(history, column, share, bad[column])

    def _check_drift(self, channel: str) -> None:
        left_out, findings = sensor_drift.judge(self.history, channel, self.bad)
        self.findings += findings
        for sensor, drifting in left_out.items():
            self.verdicts[f"drifting/{sensor}"] = drifting
            self.bad[channel] = self.bad[channel] | drifting

    def _flag_days(self, flag: Flag, faulty: Mask) -> None:
        self.verdicts["whole_day"] |= faulty * flag.value
