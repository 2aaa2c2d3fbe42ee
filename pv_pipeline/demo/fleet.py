"""The demo's systems: two of NREL's, and six simulated ones."""

import json
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

import pandas as pd

from pv_pipeline.core.channels import CHANNELS
from pv_pipeline.demo import faults
from pv_pipeline.demo.simulator import FIELD, Truth, simulate

YEAR = 2023
SHELTERED = replace(FIELD, wind=0.05)  # The wind cools little where it cannot get behind.

_SIMULATED_CHANNELS = [name for name in CHANNELS if name not in ("ghi", "dni", "dhi")]


@dataclass(frozen=True)
class MeasuredSystem:
    """An array of NREL's in Golden, Colorado, whose readings pvanalytics ships."""

    system_id: str
    file_name: str
    comment: str
    keys: dict[str, Any]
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
    system_id: str
    seed: int
    keys: dict[str, Any]
    truth: Truth
    fault: Callable[[pd.DataFrame], pd.DataFrame] | None = None
    remark: str = ""
    file_name: str = f"simulated_{YEAR}.csv"

    def logger_file(self) -> bytes:
        readings = simulate(self.truth, start=f"{YEAR}-01-01", minutes=15, seed=self.seed)
        readings = self.fault(readings) if self.fault else readings
        return readings.round(dict.fromkeys(CHANNELS, 3)).to_csv(index=False).encode()

    def system_file(self) -> str:
        truth = self.truth
        comment = (
            f"Simulated, not measured: a year drawn from pvlib's typical weather for "
            f"{truth.climate.replace('_', ' ').title()}.\n"
            f"True values: k = {truth.k} °C·m²/W, f_m = {truth.f_m}, "
            f"γ = {truth.gamma_pct_per_c} %/°C, β = {truth.beta_pct_per_c} %/°C.\n{self.remark}"
        )
        keys = self.keys | truth.system_keys()
        return _system_file(self, comment, keys, {name: name for name in _SIMULATED_CHANNELS})


DemoSystem = MeasuredSystem | SimulatedSystem


def raw_path(system: DemoSystem) -> str:
    return f"raw/{system.system_id}/{system.file_name}"


def _system_file(
    system: DemoSystem, comment: str, keys: dict[str, Any], channels: dict[str, Any]
) -> str:
    def assignments(table: dict[str, Any]) -> list[str]:
        # JSON's strings, numbers, booleans and lists are also TOML's.
        return [f"{key} = {json.dumps(value)}" for key, value in table.items()]

    facts = {key: value for key, value in keys.items() if key != "datasheet"}
    paragraphs = [
        [f"# {line}" for line in comment.splitlines()],
        [*assignments(facts), "retired = true  # No more readings will come."],
        ["[datasheet]", *assignments(keys["datasheet"])] if "datasheet" in keys else [],
        ["[[sources]]", *assignments({"files": raw_path(system)})],
        ["[sources.channels]", *assignments(channels)],
    ]
    return "\n\n".join("\n".join(lines) for lines in paragraphs if lines) + "\n"


def _roof(material: str, gap_cm: float) -> dict[str, Any]:
    return {"roof_material": material, "gap_cm": gap_cm}


def _keys(name: str, technology: str, mounting: str) -> dict[str, Any]:
    return {"name": f"Simulated {name}", "technology": technology, "mounting": mounting}


FLEET: tuple[DemoSystem, ...] = (
    MeasuredSystem(
        "nrel_rsf_ii",
        "nrel_RSF_II.csv",
        "Measured by NREL (PVDAQ system 1283): five days of January 2022, from pvanalytics.\n"
        "The light centres on 14:00, so the logger's clock is two hours ahead of Golden's.",
        {"name": "NREL RSF II, inverter 2", "timezone": "UTC-05:00", "pdc0_kw": 204.12},
        {
            "poa_global": "poa_irradiance__1055",
            "temp_module": "module_temp__1056",
            "temp_air": "ambient_temp__1053",
            "wind_speed": "wind_speed__1051",
            "ac_power": "inv2_ac_power_w__1047",
            "dc_power": "inv2_dc_power__1135",
            "dc_current": "inv2_dc_current__1049",
            "dc_voltage": "inv2_dc_voltage__1048",
        },
    ),
    MeasuredSystem(
        "nrel_serf_west",
        "serf_west_15min.csv",
        "Measured by NREL (PVDAQ system 51): five days of January 2022, from pvanalytics.\n"
        "The array's rating does not come with them, so the figures that need it stay empty.",
        {"name": "NREL SERF West", "timezone": "UTC-07:00"},
        {
            "poa_global": "poa_irradiance__771",
            "temp_module": ["module_temp_1__781", "module_temp_2__782", "module_temp_3__783"],
            "temp_air": "ambient_temp__780",
            "ac_power": "ac_power__773",
            "dc_power": "dc_power__772",
        },
    ),
    SimulatedSystem(
        "sim_open_rack",
        1,
        _keys("open rack", "mono_si", "free_standing"),
        Truth(pdc0_kw=100, k=0.021, f_m=1.02, vmp_v=700, effects=FIELD),
        partial(faults.cut_power, first=f"{YEAR}-08-07", days=12),
        "Fault put in: an outage from 7 to 18 August.",
    ),
    SimulatedSystem(
        "sim_flat_roof",
        2,
        _keys("flat roof", "cdte", "flat_roof") | _roof("concrete", 30),
        Truth(
            climate="miami",
            tilt_deg=10,
            pdc0_kw=40,
            pac0_kw=28,
            k=0.026,
            gamma_pct_per_c=-0.28,
            beta_pct_per_c=-0.31,
            efficiency=0.17,
            effects=FIELD,
        ),
        remark="Its inverter clips. f_m then rests on dimmer readings, and comes out lower.",
    ),
    SimulatedSystem(
        "sim_tile_roof",
        3,
        _keys("tile roof", "hjt", "retrofitted") | _roof("clay_tile", 10),
        Truth(k=0.032, f_m=0.99, gamma_pct_per_c=-0.29, beta_pct_per_c=-0.31, effects=FIELD),
        partial(faults.detach, first=f"{YEAR}-05-08", days=35),
        "Fault put in: the module sensor is off from 8 May to 11 June.",
    ),
    SimulatedSystem(
        "sim_steel_roof",
        4,
        _keys("steel roof", "poly_si", "retrofitted") | _roof("steel", 3),
        Truth(
            climate="miami",
            tilt_deg=15,
            k=0.050,
            f_m=0.96,
            gamma_pct_per_c=-0.45,
            beta_pct_per_c=-0.48,
            efficiency=0.16,
            effects=SHELTERED,
        ),
        remark="It sits too close to its roof, and runs hot.",
    ),
    SimulatedSystem(
        "sim_integrated_roof",
        5,
        _keys("integrated roof", "a_si", "bipv") | _roof("fibre_cement", 0),
        Truth(
            pdc0_kw=3,
            k=0.055,
            f_m=0.97,
            gamma_pct_per_c=-0.20,
            beta_pct_per_c=-0.28,
            efficiency=0.07,
            effects=replace(SHELTERED, spectrum=0.05),
        ),
        remark="As with real amorphous silicon, its output rises in summer.",
    ),
    SimulatedSystem(
        "sim_facade",
        6,
        _keys("facade", "cigs", "facade"),
        Truth(
            climate="sand_point",
            tilt_deg=90,
            pdc0_kw=15,
            k=0.045,
            f_m=0.95,
            gamma_pct_per_c=-0.36,
            beta_pct_per_c=-0.37,
            efficiency=0.15,
            effects=FIELD,
        ),
    ),
)
