"""The order in which the rules judge a history.

Each rule ignores the days that an earlier one has explained, so that a fault is named once.
"""

import numpy as np

from pv_pipeline.core.findings import Finding
from pv_pipeline.core.flags import Flag
from pv_pipeline.quality.days import Features, Floats, Mask
from pv_pipeline.quality.history import History, unless
from pv_pipeline.quality.rules import (
    ambient_temperature,
    clipping,
    clock_offset,
    data_gaps,
    module_heating,
    outages,
    sensor_detachment,
    sensor_drift,
    sensor_shading,
    stale_values,
)


def judge(history: History) -> tuple[Features, list[Finding]]:
    trial = FaultDetector(history)
    trial.judge_stuck_sensors()
    trial.judge_light_and_power()
    trial.judge_temperatures()
    trial.judge_record()
    return trial.verdicts, trial.findings


class FaultDetector:
    def __init__(self, history: History) -> None:
        self.history = history
        self.verdicts: Features = {"whole_day": np.zeros(len(history), dtype=np.int64)}
        self.findings: list[Finding] = []
        # The days on which each channel or sensor is known to be wrong.
        self.bad: dict[str, Mask] = {}

    def judge_stuck_sensors(self) -> None:
        history = self.history
        for channel in stale_values.RULES:
            sensors = history.sensors(channel)
            for column in [channel, *sensors]:
                self.verdicts[f"stuck/{column}"] = stale_values.judge(history, column)
                self.bad[column] = self.verdicts[f"stuck/{column}"] > 0
            named = np.any([self.bad[sensor] for sensor in sensors], axis=0)
            self.findings += stale_values.report(history, channel, self.bad[channel] & ~named)
            for sensor in sensors:
                self.findings += stale_values.report(history, sensor, self.bad[sensor])
                # Where its own day showed it, the sensor was already left out of the features.
                self.bad[channel] |= self.bad[sensor] & (history[f"contradicted/{sensor}"] != 1)

    def judge_light_and_power(self) -> None:
        history, bad = self.history, self.bad
        bad["power"] = np.where(history["has_ac"] == 1, bad["ac_power"], bad["dc_power"])
        covered = sensor_shading.judge_covered(history) & ~bad["poa_global"] & ~bad["power"]
        bad["poa_global"] |= covered
        unreliable = bad["poa_global"] | bad["power"]
        self._judge_drift("poa_global")

        k = unless(bad["temp_module"] | bad["temp_air"], history["k/temp_module"])
        losses = outages.judge(
            history, unreliable, k * module_heating.wind_factor(history, bad["wind_speed"])
        )
        self.findings += outages.report(
            history, losses, outages.relative_gain(history, unreliable)[0]
        )
        self.findings += outages.report_without_light(history)
        self.verdicts["stopped"] = losses.stopped & ~unreliable
        self._flag_days(Flag.OUTAGE, losses.dead | losses.reduced)
        self._flag_days(Flag.SNOW, losses.snow)
        bad["snow"] = losses.snow
        bad["output"] = losses.stopped | losses.reduced | losses.snow

        self.verdicts["clipped"] = clipping.judge(history, bad["power"] | losses.dead)
        self.findings += clipping.report(history, self.verdicts["clipped"])
        shaded = sensor_shading.judge(history, bad["poa_global"] | bad["power"] | bad["output"])
        self.verdicts["shaded"] = np.where(covered, sensor_shading.ALL_DAY, shaded)
        self.findings += sensor_shading.report(history, self.verdicts["shaded"])

    def judge_temperatures(self) -> None:
        history, bad = self.history, self.bad
        self._judge_drift("temp_air")
        no_reference = bad["poa_global"] | bad["temp_air"] | bad["snow"]
        heated = ambient_temperature.judge_heated(history, no_reference | bad["temp_module"])
        wind_factor = module_heating.wind_factor(history, bad["wind_speed"])
        self._judge_detached(no_reference | heated, wind_factor)
        self._judge_drift("temp_module")

        unreliable = no_reference | bad["temp_module"]
        offset = ambient_temperature.judge_offset(history, unreliable)
        self._flag_days(Flag.AIR_SUSPECT, offset | heated)
        self.findings += ambient_temperature.report(history, offset, heated & ~offset)
        unreliable |= offset | heated | bad["output"] | (self.verdicts["shaded"] > 0)
        k = unless(unreliable, history["k/temp_module"] * wind_factor)
        self.findings += module_heating.report_step(history, k)

    def judge_record(self) -> None:
        history, bad = self.history, self.bad
        no_light = np.isnan(history["peak/poa_global"]) & bad["power"]
        self.findings += clock_offset.report(history, bad["poa_global"] | no_light)
        self.findings += data_gaps.report_missing_days(history)
        self.findings += data_gaps.report_short_days(history) + data_gaps.report_sparse(history)
        columns = [
            c for channel in stale_values.RULES for c in history.sensors(channel) or [channel]
        ]
        self.findings += data_gaps.report_silent(history, columns)

    def _judge_detached(self, unreliable: Mask, wind_factor: Floats) -> None:
        history, bad = self.history, self.bad
        # With no power to show that the array is bare, a cold module may be under snow.
        unreliable = unreliable | (outages.freezing(history) & np.isnan(history["peak_power"]))
        for column in history.sensors("temp_module") or ["temp_module"]:
            detached = sensor_detachment.judge(
                history, column, unreliable | bad[column], wind_factor
            )
            self.findings += sensor_detachment.report(history, column, detached)
            self.verdicts[f"detached/{column}"] = detached
            bad[column] |= detached
            bad["temp_module"] |= detached

    def _judge_drift(self, channel: str) -> None:
        left_out, findings = sensor_drift.judge(self.history, channel, self.bad)
        self.findings += findings
        for sensor, drifting in left_out.items():
            self.verdicts[f"drifting/{sensor}"] = drifting
            self.bad[channel] = self.bad[channel] | drifting

    def _flag_days(self, flag: Flag, faulty: Mask) -> None:
        self.verdicts["whole_day"] |= faulty * flag.value
