"""The demo's systems: two measured, six for the thermal studies, three with owners, one plant."""

from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from pv_pipeline.demo import faults
from pv_pipeline.demo.losses import Losses, Spell
from pv_pipeline.demo.plant import Plant
from pv_pipeline.demo.simulator import FIELD, Truth
from pv_pipeline.demo.systems import (
    INVERTERS,
    YEAR,
    DemoSystem,
    MeasuredSystem,
    OwnedSystem,
    PlantSystem,
    SimulatedSystem,
    raw_path,
)
from pv_pipeline.demo.weather import Tracker

__all__ = ["FLEET", "DemoSystem", "MeasuredSystem", "SimulatedSystem", "raw_path"]

SHELTERED = replace(FIELD, wind=0.05)  # The wind cools little where it cannot get behind.
_PRICE = {"price_per_kwh": 0.16, "currency": "USD"}
# As an installer would quote it: pvlib's PVWatts model on Miami's typical year, less 10 %.
_SCHOOL_BUDGET = {
    "monthly_kwh": [
        10130, 11050, 13380, 14460, 13920, 12640, 13620, 13290, 11530, 11360, 9700, 9910,
    ],
    "monthly_insolation_kwh_m2": [129, 141, 171, 187, 182, 167, 179, 175, 152, 148, 124, 126],
}  # fmt: skip
_REFERENCE_CELL = ("poa_global", "temp_module")


def _roof(material: str, gap_cm: float) -> dict[str, Any]:
    return {"roof_material": material, "gap_cm": gap_cm}


def _keys(name: str, technology: str, mounting: str) -> dict[str, Any]:
    return {"name": f"Simulated {name}", "technology": technology, "mounting": mounting}


def _one_string_lost(readings: pd.DataFrame) -> dict[str, pd.Series]:
    shares = dict(zip(INVERTERS, (0.36, 0.34, 0.30), strict=True))
    power = {name: share * readings["ac_power"] for name, share in shares.items()}
    power[INVERTERS[1]] *= 1 - 0.5 * faults.during(readings, f"{YEAR}-12-23", days=9)
    return power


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
        _keys("steel roof", "poly_si", "retrofitted") | _roof("steel", 3) | _PRICE,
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
    OwnedSystem(
        "sim_school",
        7,
        _keys("school", "mono_si", "flat_roof") | _PRICE | {"budget": _SCHOOL_BUDGET},
        Truth(climate="miami", tilt_deg=15, pdc0_kw=90, effects=FIELD),
        Losses(ageing_pct_per_year=-0.5),
        years=1,
        sensors=_REFERENCE_CELL,
        inverters=_one_string_lost,
        remark="Fault put in: inverter 2 loses one of its two strings on 23 December.",
    ),
    OwnedSystem(
        "sim_farm",
        8,
        _keys("farm", "poly_si", "free_standing") | _PRICE,
        Truth(climate="miami", tilt_deg=20, pdc0_kw=50, k=0.023, effects=FIELD),
        Losses(ageing_pct_per_year=-0.8, soiling_pct_per_day=0.13, dry_season=(265, 367)),
        years=3,
        sensors=_REFERENCE_CELL,
        remark="It hardly rains from late September to the year's end, so it is dirty now.",
    ),
    OwnedSystem(
        "sim_home",
        9,
        _keys("home", "mono_si", "retrofitted") | _roof("clay_tile", 10) | _PRICE,
        Truth(tilt_deg=30, azimuth_deg=200, pdc0_kw=6.4, k=0.032, effects=FIELD),
        Losses(ageing_pct_per_year=-0.5, gaps=(Spell(first_day=920, days=4),)),
        years=3,
        remark="It is healthy, and has only a meter. Its logger was off from 10 to 13 July 2023.",
    ),
    PlantSystem(
        "sim_plant",
        10,
        _keys("tracker plant", "mono_si", "free_standing") | _PRICE,
        Plant(
            Truth(tracker=Tracker(), pdc0_kw=120, k=0.021, vmp_v=1000, effects=FIELD),
            dead_strings={"String 2.4": Spell(first_day=246, days=70)},
            stalls=(Spell(first_day=162, days=7),),
        ),
        remark="Faults put in: the trackers stand still, facing west, from 12 to 18 June,\n"
        "and string 2.4 is dead from 4 September to 12 November.",
    ),
)
