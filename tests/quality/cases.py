"""The faults that the tests and the benchmark put into a simulated year."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from pv_pipeline.core.flags import Flag
from pv_pipeline.demo import faults
from tests.quality.frames import with_sensors


@dataclass(frozen=True)
class Case:
    code: str
    flag: Flag | None
    days: float
    inject: Callable  # (frame, first=, days=) -> frame
    also: tuple[str, ...] = ()  # Other codes that are true of it.
    is_gradual: bool = False  # It shows over weeks, so its dates are less sure.

    def score(self, healthy, result, first):
        """The flagged share of the spoiled light, and the days flagged outside the fault."""
        flagged, faulty = result.flagged(self.flag), faults.during(healthy, first, self.days)
        spoiled = faulty
        if self.flag == Flag.IRRADIANCE_SHADED:
            spoiled = result.readings["poa_global"] < 0.8 * healthy["poa_global"]
        light = healthy["poa_global"][spoiled]
        return light[flagged].sum() / light.sum(), 365 * (flagged & ~faulty).mean()


def _stuck(column, flag, days):
    return Case("sensor_stuck", flag, days, partial(faults.stick, column=column))


def _filled(column, flag, days):
    return Case("sensor_stuck", flag, days, partial(faults.interpolate, column=column))


def _one_of(count, channel, code, days, fault):
    def inject(frame, first, days):
        frame = with_sensors(frame, channel, count)
        return fault(frame, column=f"{channel}:S2", first=first, days=days)

    return Case(code, Flag.SENSOR_LEFT_OUT, days, inject)


def _zero(frame, first, days):
    return frame.assign(poa_global=frame["poa_global"].mask(faults.during(frame, first, days), 0))


_DETACHED, _AIR = "module_sensor_detached", "ambient_sensor_suspect"
CASES = {
    "module sensor stuck": _stuck("temp_module", Flag.MODULE_STUCK, 21),
    "air sensor stuck": _stuck("temp_air", Flag.AIR_STUCK, 21),
    "irradiance stuck": _stuck("poa_global", Flag.IRRADIANCE_STUCK, 3),
    "irradiance at zero": Case("sensor_stuck", Flag.IRRADIANCE_STUCK, 10, _zero),
    "power stuck": _stuck("ac_power", Flag.POWER_STUCK, 3),
    "wind stuck": _stuck("wind_speed", Flag.WIND_STUCK, 21),
    "module temperature interpolated": _filled("temp_module", Flag.MODULE_STUCK, 2.3),
    "irradiance interpolated": _filled("poa_global", Flag.IRRADIANCE_STUCK, 2.3),
    "module sensor off": Case(_DETACHED, Flag.MODULE_DETACHED, 49, faults.detach),
    "module sensor loose (30 % of ΔT)": Case(
        _DETACHED, Flag.MODULE_DETACHED, 49, partial(faults.detach, kept=0.3)
    ),
    "module sensor half loose (50 % of ΔT)": Case(
        _DETACHED, Flag.MODULE_DETACHED, 49, partial(faults.detach, kept=0.5)
    ),
    "air sensor 12 °C low": Case(
        _AIR, Flag.AIR_SUSPECT, 49, partial(faults.offset, column="temp_air", by=-12)
    ),
    "air sensor heated (50 % of ΔT)": Case(
        _AIR, Flag.AIR_SUSPECT, 90, faults.heat_air_sensor, is_gradual=True
    ),
    "1 of 3 module sensors stuck": _one_of(3, "temp_module", "sensor_stuck", 21, faults.stick),
    "1 of 2 module sensors off": _one_of(2, "temp_module", _DETACHED, 49, faults.detach),
    "1 of 3 module sensors 6 °C high": _one_of(
        3, "temp_module", "sensor_drift", 49, partial(faults.offset, by=6)
    ),
    "1 of 2 irradiance sensors 15 % low": _one_of(
        2, "poa_global", "sensor_drift", 49, partial(faults.scale, by=0.85)
    ),
    "outage": Case("outage", Flag.OUTAGE, 21, faults.cut_power),
    "snow": Case("snow", Flag.SNOW, 5, faults.snow),
    "irradiance twice too high": Case(
        "irradiance_sensor_suspect",
        Flag.IRRADIANCE_SUSPECT,
        30,
        partial(faults.scale, column="poa_global", by=2),
    ),
    "irradiance sensor shaded": Case(
        "irradiance_sensor_shaded",
        Flag.IRRADIANCE_SHADED,
        90,
        partial(faults.shade_sensor, hours=(11, 12.5)),
        is_gradual=True,
    ),
    "clock 1 h ahead": Case(
        "clock_offset", None, 90, partial(faults.shift_clock, hours=1), also=("data_gap",)
    ),
    "k up by 40 %": Case("runs_hot", None, 90, faults.block_cooling, is_gradual=True),
}

# The codes that screening's own rules raise; the warehouse adds others.
SCREENING_CODES = {case.code for case in CASES.values()} | {
    "clipping",
    "curtailment",
    "data_gap",
    "irradiance_drift",
}

# The faults that the figures must survive, by the code that names each.
FAULTS = {
    "sensor_stuck": lambda frame: faults.stick(frame, "temp_module", "2023-06-05 13:00", 21),
    "module_sensor_detached": lambda frame: faults.detach(frame, "2023-05-10 13:00", 49),
    "outage": lambda frame: faults.cut_power(frame, "2023-07-03 11:00", 21),
    "clipping": faults.clip,
}
