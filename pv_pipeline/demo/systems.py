"""The kinds of system in the demo, each with its system file and its raw files."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

import pandas as pd

from pv_pipeline.core.channels import CHANNELS
from pv_pipeline.demo.losses import Losses, simulate_losses
from pv_pipeline.demo.plant import SENSORS, Plant, simulate_plant
from pv_pipeline.demo.simulator import Truth, simulate

YEAR = 2023

_SIMULATED_CHANNELS = [
    *("poa_global", "temp_module", "temp_air", "wind_speed"),
    *("ac_power", "dc_power", "dc_current", "dc_voltage"),
]
_WEATHER_FILE = "simulated_satellite_weather.csv"

Table = dict[str, Any]


@dataclass(frozen=True)
class MeasuredSystem:
    """An array of NREL's in Golden, Colorado, whose readings pvanalytics ships."""

    system_id: str
    file_name: str
    comment: str
    keys: Table
    channels: dict[str, str | list[str]]

    def logger_file(self) -> bytes:
        # Found without importing pvanalytics, which takes seconds.
        path = distribution("pvanalytics").locate_file(f"pvanalytics/data/{self.file_name}")
        return Path(str(path)).read_bytes()

    def system_file(self) -> str:
        keys = self.keys | {"latitude": 39.74, "longitude": -105.17}
        caveat = "With no mounting given, its ventilation class is the nearest of them all."
        return _system_file(self, f"{self.comment}\n{caveat}", keys, self.channels)


@dataclass(frozen=True)
class SimulatedSystem:
    """A year with every sensor, for the thermal studies."""

    system_id: str
    seed: int
    keys: Table
    truth: Truth
    fault: Callable[[pd.DataFrame], pd.DataFrame] | None = None
    remark: str = ""
    file_name: str = f"simulated_{YEAR}.csv"

    def logger_file(self) -> bytes:
        readings = simulate(self.truth, start=f"{YEAR}-01-01", minutes=15, seed=self.seed)
        readings = self.fault(readings) if self.fault else readings
        return _csv(readings.round(dict.fromkeys(CHANNELS, 3)))

    def system_file(self) -> str:
        truth = self.truth
        comment = (
            f"{_label('a year', truth)}\n"
            f"True values: k = {truth.k} °C·m²/W, f_m = {truth.f_m}, "
            f"γ = {truth.gamma_pct_per_c} %/°C, β = {truth.beta_pct_per_c} %/°C.\n{self.remark}"
        )
        keys = self.keys | truth.system_keys()
        return _system_file(self, comment, keys, {name: name for name in _SIMULATED_CHANNELS})


@dataclass(frozen=True)
class OwnedSystem:
    """Simulated years of an array that ages and gets dirty, with the few sensors an owner has."""

    system_id: str
    seed: int
    keys: Table
    truth: Truth
    losses: Losses
    years: int
    sensors: tuple[str, ...] = ()  # With none, its irradiance comes from a weather file.
    inverters: Callable[[pd.DataFrame], dict[str, pd.Series]] | None = None
    remark: str = ""
    file_name: str = "simulated_logger.csv"

    def files(self) -> list[bytes]:
        """The logger's file and the weather file."""
        dates = pd.date_range(f"{YEAR - self.years + 1}-01-01", f"{YEAR}-12-31")
        start = str(dates[0].date())
        record = simulate_losses(
            self.truth, self.losses, start=start, days=len(dates), seed=self.seed
        )
        power = record.readings["ac_power"]
        columns = self.inverters(record.readings) if self.inverters else {"ac_power": power}
        logged = record.readings[["local_time", *self.sensors]].assign(**columns)
        return [_csv(logged.round(dict.fromkeys(logged.columns[1:], 1))), _csv(record.satellite)]

    def system_file(self) -> str:
        comment = (
            f"{_label('one year' if self.years == 1 else f'{self.years} years', self.truth)}\n"
            f"True values: it ages by {self.losses.ageing_pct_per_year} %/year, and dirt takes "
            f"{self.losses.soiling_pct_per_day} % more on each dry day.\n{self.remark}"
        )
        keys = self.keys | self.truth.system_keys()
        keys["datasheet"] = {"gamma_pct_per_c": self.truth.gamma_pct_per_c}
        del keys["area_m2"]
        channels: Table = {name: name for name in self.sensors}
        channels["ac_power"] = list(INVERTERS) if self.inverters else "ac_power"
        text = _system_file(self, comment, keys, channels)
        if self.sensors:
            return text
        source = {"files": raw_paths(self)[1], "origin": "satellite"}
        weather = {name: name for name in ("ghi", "temp_air", "wind_speed")}
        return f"{text}\n# Simulated too, with a satellite's errors.\n{_source(source, weather)}\n"


@dataclass(frozen=True)
class PlantSystem:
    """A simulated year of a tracker plant, with a column for each inverter and string."""

    system_id: str
    seed: int
    keys: Table
    plant: Plant
    remark: str = ""
    file_name: str = "simulated_scada.csv"

    def logger_file(self) -> bytes:
        return _csv(simulate_plant(self.plant, start=f"{YEAR}-01-01", seed=self.seed))

    def system_file(self) -> str:
        truth, inverters = self.plant.truth, list(self.plant.inverters)
        keys = self.keys | truth.system_keys()
        keys["datasheet"] = {"gamma_pct_per_c": truth.gamma_pct_per_c}
        channels: Table = {name: name for name in SENSORS}
        channels |= {"ac_power": inverters, "dc_current": self.plant.strings}
        text = _system_file(self, f"{_label('a year', truth)}\n{self.remark}", keys, channels)
        ratings = (
            {"column": name, "pdc0_kw": truth.pdc0_kw / len(inverters)} for name in inverters
        )
        return text + "".join(f"\n[[inverters]]\n{_assignments(each)}\n" for each in ratings)


INVERTERS = ("Inverter 1", "Inverter 2", "Inverter 3")

DemoSystem = MeasuredSystem | SimulatedSystem | OwnedSystem | PlantSystem


def raw_path(system: DemoSystem) -> str:
    return f"raw/{system.system_id}/{system.file_name}"


def raw_paths(system: DemoSystem) -> list[str]:
    has_weather = isinstance(system, OwnedSystem) and not system.sensors
    return [raw_path(system), *[f"raw/{system.system_id}/{_WEATHER_FILE}"] * has_weather]


def raw_files(system: DemoSystem) -> dict[str, bytes]:
    contents = system.files() if isinstance(system, OwnedSystem) else [system.logger_file()]
    return dict(zip(raw_paths(system), contents, strict=False))


def _csv(frame: pd.DataFrame) -> bytes:
    return frame.to_csv(index=False).encode()


def _label(length: str, truth: Truth) -> str:
    place = truth.climate.replace("_", " ").title()
    return f"Simulated, not measured: {length} drawn from pvlib's typical weather for {place}."


def _system_file(system: DemoSystem, comment: str, keys: Table, channels: Table) -> str:
    tables = {key: value for key, value in keys.items() if isinstance(value, dict)}
    facts = {key: value for key, value in keys.items() if key not in tables}
    paragraphs = [
        "\n".join(f"# {line}" for line in comment.splitlines()),
        f"{_assignments(facts)}\nretired = true  # No more readings will come.",
        *(f"[{name}]\n{_assignments(table)}" for name, table in tables.items()),
        _source({"files": raw_path(system)}, channels),
    ]
    return "\n\n".join(paragraphs) + "\n"


def _source(keys: Table, channels: Table) -> str:
    return f"[[sources]]\n{_assignments(keys)}\n\n[sources.channels]\n{_assignments(channels)}"


def _assignments(table: Table) -> str:
    # JSON's strings, numbers, booleans and lists are also TOML's.
    return "\n".join(f"{key} = {json.dumps(value)}" for key, value in table.items())
