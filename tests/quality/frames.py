"""Simulated readings in the form that screening takes, and its three steps in one call."""

from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import numpy as np
import pandas as pd
import pvlib

from pv_pipeline.config.source import Source
from pv_pipeline.config.systems import System
from pv_pipeline.core.channels import CHANNELS, sensor_column
from pv_pipeline.core.clocks import parse_zone
from pv_pipeline.demo.simulator import FIELD, Truth, simulate
from pv_pipeline.demo.weather import SITES
from pv_pipeline.performance.account import account_for
from pv_pipeline.quality.days import sensors_of
from pv_pipeline.quality.screening import flag_readings, measure_days, screen_days
from tests.performance import accounts
from tests.performance.in_memory import record_of, with_flags

TRUTH = Truth(effects=FIELD)


@cache
def year(truth=TRUTH, minutes=15, seed=1):
    return simulate(truth, minutes=minutes, seed=seed)


def system_of(truth=TRUTH, **keys):
    source = {
        "files": "*.csv",
        "channels": {"poa_global": "G"},
        "stamps": keys.pop("stamps", "start"),
    }
    return System(**truth.system_keys() | keys, sources=[source])


def as_readings(frame, system):
    """Adds the columns that the lake would: `ts`, `interval_s` and every channel."""
    local = frame["local_time"]
    readings = frame.reset_index(drop=True).assign(
        ts=local.dt.tz_localize(parse_zone(system.timezone)).dt.tz_convert("UTC").array,
        interval_s=local.diff().dt.total_seconds().median() if len(local) > 1 else 300.0,
    )
    for channel in CHANNELS:
        if sensors := sensors_of(channel, list(frame.columns)):
            readings[channel] = readings[sensors].mean(axis=1)
        elif channel not in readings:
            readings[channel] = np.nan
    return readings


def with_sensors(frame, channel, count):
    """Sensors S1, S2, … that differ a little, as real ones do."""
    rng = np.random.default_rng(count)
    sensors = {}
    for number, bias in enumerate(np.linspace(-1, 1, count), start=1):
        error = bias + 0.1 * rng.standard_normal(len(frame))
        size = {"poa_global": frame[channel] / 100, "temp_air": 0.3}.get(channel, 1)
        sensors[sensor_column(channel, f"S{number}")] = (frame[channel] + size * error).round(2)
    return frame.assign(**sensors)


def with_satellite(frame):
    """Modelled light that is off by 8 % a day and 12 % an hour, and air that is off by 1 °C."""
    rng, times = np.random.default_rng(7), frame["local_time"]
    day, hour = (pd.factorize(times.dt.floor(step))[0] for step in ("D", "h"))
    error = rng.normal(0, 0.08, day.max() + 1)[day] + rng.normal(0, 0.12, hour.max() + 1)[hour]
    return frame.assign(
        poa_modelled=frame["poa_global"].clip(lower=0) * np.exp(error),
        sat_temp_air=frame["temp_air"] + rng.normal(0, 1, day.max() + 1)[day],
    )


def by_satellite(frame):
    """What a home with only a meter would have."""
    return with_satellite(frame)[["local_time", "ac_power", "poa_modelled", "sat_temp_air"]]


@dataclass
class Screened:
    readings: pd.DataFrame
    findings: list
    account: object = None

    @property
    def codes(self):
        return {finding.code for finding in self.findings}

    def flagged(self, flag):
        return self.readings["flag_bits"] & int(flag) > 0


def screen(frame, system=None):
    """Screening and the daily account, with no lake."""
    system = system or system_of()
    channels = {name: name for name in CHANNELS if name in frame}
    source = Source(**system.sources[0].model_dump(include={"files", "stamps"}), channels=channels)
    system = system.model_copy(update={"sources": (source,)})
    readings = as_readings(frame, system)
    judgement = screen_days(measure_days(readings, system), system)
    flagged = flag_readings(readings, judgement, system)
    if not (record := record_of(flagged, system)):
        return Screened(flagged, judgement.findings)
    account = account_for(record)
    return Screened(with_flags(flagged, account), judgement.findings + account.findings, account)


def build_without_fits(lake):
    """The thermal fits take most of a run's time, and screening needs none."""
    for step in accounts.STEPS:
        accounts.do_step(lake, step)
    accounts.publish_tables(lake)


@cache
def _typical_year(climate):
    site = SITES[climate]
    path = str(files("pvlib") / "data" / site.file)
    if path.endswith(".tm2"):
        hours = pvlib.iotools.read_tmy2(path)[0][["GHI", "DNI", "DHI", "DryBulb", "Wspd"]]
        hours = hours / [1, 1, 1, 10, 10]
    else:
        hours = pvlib.iotools.read_tmy3(path)[0][["ghi", "dni", "dhi", "temp_air", "wind_speed"]]
    ghi, dni, dhi, air, wind = hours.to_numpy(float).T
    middles = pd.date_range(
        "2023-01-01 00:30", periods=8760, freq="h", tz=parse_zone(site.timezone)
    )
    sun = pvlib.solarposition.ephemeris(middles, site.latitude, site.longitude)
    light = pvlib.irradiance.get_total_irradiance(
        TRUTH.tilt_deg, TRUTH.azimuth_deg, sun["apparent_zenith"], sun["azimuth"], dni, ghi, dhi
    )
    return light["poa_global"].to_numpy(), air, wind


def textbook_year(climate, *, minutes, model, decimals, noise=0.0, seed=0):
    """A second simulator, as plain as can be: a typical year's hours joined by straight lines."""
    times = pd.date_range("2023", periods=365 * 1440 // minutes, freq=f"{minutes}min", unit="us")
    middles = (np.arange(len(times)) + 0.5) * minutes / 60
    light, air, wind = (
        np.interp(middles, np.arange(8760) + 0.5, v) for v in _typical_year(climate)
    )
    if model == "ross":
        wind = np.full(len(times), 2.0)
    module = air + light * (0.026 if model == "ross" else 1 / (25 + 6.84 * wind))
    power = 4.5 * light * (1 - 0.004 * (module - 25))
    errors = noise * np.random.default_rng(seed).standard_normal((4, len(times)))
    channels = {
        "poa_global": light * (1 + errors[0]),
        "temp_module": module + 30 * errors[1],
        "temp_air": air + 10 * errors[2],
        "wind_speed": wind,
        "ac_power": power * (1 + errors[3]),
    }
    return pd.DataFrame({"local_time": times} | {k: v.round(decimals) for k, v in channels.items()})
