"""How often the 95 % intervals hold the truth, and how far off γ is, on simulated systems.

    python benchmarks/intervals.py [--systems N] [--scenario NAME]...

The readings go straight into the SQL of `sql/`, with no files and no screening.
"""

import argparse
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from pv_pipeline.config.systems import Losses
from pv_pipeline.core import sun
from pv_pipeline.demo.simulator import DESERT, FIELD, Effects, Truth, simulate
from pv_pipeline.demo.weather import SITES
from pv_pipeline.lake.sql import catalog
from pv_pipeline.lake.sql.database import Connection, connect

FIGURES = ("ross_coefficients", "mounting_factors", "temperature_coefficients", "gamma_estimates")
RIVALS = (
    "same_hour_air",
    "same_light_air",
    "same_hour_module",
    "same_light_module",
    "whole_record",
)
TRUE = Truth()
VARYING = Effects(daily_cooling=0.1, daily_output=0.005)
POOR_SENSORS = replace(FIELD, module_wander_c=2, irradiance_wander=0.02, sensor_lean_deg=1.5)


@dataclass(frozen=True)
class Scenario:
    effects: Effects
    days: int = 365


SCENARIOS = {
    "month": Scenario(VARYING, days=30),
    "month_of_spells": Scenario(replace(VARYING, persistence=0.5), days=30),
    "quarter": Scenario(VARYING, days=91),
    "year": Scenario(VARYING),
    "year_of_spells": Scenario(replace(VARYING, persistence=0.7)),
    "plain": Scenario(Effects()),
    "field": Scenario(FIELD),
    "dirty": Scenario(replace(FIELD, dirt=0.08)),
    "poor_sensors": Scenario(POOR_SENSORS),
    "desert": Scenario(DESERT),
}


def run_sql(systems: Iterable[tuple[str, Truth, pd.DataFrame]]) -> dict[str, pd.DataFrame]:
    """The tables in FIGURES, for systems given by id, truth and readings."""
    needed = set(FIGURES)
    for table in reversed(catalog.tables().values()):
        needed |= set(table.inputs) if table.name in needed else set()
    steps = [table for table in catalog.tables().values() if table.name in needed]

    with connect(threads=1) as database:
        for table in steps:
            if table.kind is catalog.Kind.DECLARED:
                database.execute(table.create_temporary)
        for system in systems:
            _load(database, *system)
        for table in steps:
            if table.kind is catalog.Kind.VIEW:
                database.execute(table.create_temporary)
            elif table.kind is not catalog.Kind.DECLARED:
                database.execute(f"create temporary table {table.name} as {table.sql}")
        return {name: database.table(name).df() for name in FIGURES}


def _load(database: Connection, system_id: str, truth: Truth, readings: pd.DataFrame) -> None:
    site = SITES[truth.climate]
    lit = readings[readings["poa_global"] > 0]
    dates = np.unique(lit["local_time"].to_numpy().astype("datetime64[D]"))
    months = dates.astype("datetime64[M]")
    # The stamps are the starts of intervals whose middles were simulated.
    half_interval = readings["local_time"].diff().iloc[1] / 2
    noon = pd.Series(sun.solar_noon_utc(dates, site.longitude))
    noon += pd.Timedelta(hours=site.utc_offset_hours) - half_interval
    checks = ("irradiance", "delta_t", "mounting_factor", "coefficients")
    facts = {
        "longitude": site.longitude,
        "pdc0_kw": truth.pdc0_kw,
        "gamma_used_pct_per_c": truth.gamma_pct_per_c,
        "loss_factor": Losses().product,
        "channels": list(readings),
    }
    rating = {"first_date": date.min, "last_date": date.max, "pdc0_kw": truth.pdc0_kw}
    frames = {
        "systems": pd.DataFrame([facts]),
        "solar_days": pd.DataFrame({"month": months, "date": dates, "solar_noon": noon}),
        "ratings": pd.DataFrame([rating]),
        "readings": lit.assign(
            poa_effective=lit["poa_global"],
            irradiance_basis="sensor",
            **{f"ok_{figure}": True for figure in checks},
        ),
    }
    for table, frame in frames.items():
        database.register("frame", frame)
        database.execute(
            f"insert into {table} by name select ? as system_id, * from frame", [system_id]
        )


def run_scenario(scenario: Scenario, n_systems: int) -> dict[str, pd.DataFrame]:
    """The tables for systems that take turns in climate, and start in all seasons."""

    def system(seed: int) -> tuple[str, Truth, pd.DataFrame]:
        truth = replace(TRUE, climate=list(SITES)[seed % len(SITES)], effects=scenario.effects)
        start = date(2023, 1, 1) + timedelta(days=47 * seed % 365)
        readings = simulate(truth, start=start, days=scenario.days, minutes=15, seed=seed)
        return f"{truth.climate}:{seed}", truth, readings

    return run_sql(map(system, range(n_systems)))


def coverage(tables: dict[str, pd.DataFrame]) -> dict[str, float]:
    """For each figure, the share of its intervals that hold the truth (%)."""

    def held(table: pd.DataFrame, prefix: str, truth: float) -> float:
        intervals = table[[f"{prefix}_low", f"{prefix}_high"]].dropna().to_numpy()
        return 100 * np.mean((intervals[:, 0] <= truth) & (truth <= intervals[:, 1]))

    bins = tables["temperature_coefficients"].query("300 <= bin_wm2 <= 900")
    power, voltage = (bins[bins["quantity"] == name] for name in ("power", "voltage"))
    gamma, beta = TRUE.gamma_pct_per_c, TRUE.beta_pct_per_c
    return {
        "k": held(tables["ross_coefficients"].query("period == 'all'"), "k", TRUE.k),
        "f_m": held(tables["mounting_factors"].query("period == 'all'"), "f_m", TRUE.f_m),
        "γ": held(tables["gamma_estimates"], "gamma", gamma),
        "power bins": held(power, "corrected", gamma),
        "voltage bins": held(voltage, "corrected", beta),
        "γ, scatter": held(tables["gamma_estimates"], "gamma_scatter", gamma),
        "power, scatter": held(power, "corrected_scatter", gamma),
        "voltage, scatter": held(voltage, "corrected_scatter", beta),
    }


def gamma_errors(estimates: pd.DataFrame) -> dict[str, str]:
    """The mean and the standard deviation of each estimator's error (%/°C)."""
    errors = estimates[[*RIVALS, "gamma_pct_per_c"]] - TRUE.gamma_pct_per_c
    summary = {name: f"{each.mean():+.3f} ± {each.std():.3f}" for name, each in errors.items()}
    return summary | {"confounded": f"{estimates['is_confounded'].mean():.0%}"}


def gamma_hits(estimates: pd.DataFrame) -> dict[str, str]:
    """By climate, the share of systems whose γ is within 0.02 and within 0.03 %/°C."""
    errors = (estimates["gamma_pct_per_c"] - TRUE.gamma_pct_per_c).abs()
    by_climate = errors.groupby(estimates["system_id"].str.partition(":")[0])
    return {name: f"{(e <= 0.02).mean():.0%}, {(e <= 0.03).mean():.0%}" for name, e in by_climate}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--systems", type=int, default=150)
    parser.add_argument("--scenario", action="append", choices=SCENARIOS)
    arguments = parser.parse_args()
    results = {
        name: run_scenario(SCENARIOS[name], arguments.systems)
        for name in arguments.scenario or SCENARIOS
    }
    gammas = {name: tables["gamma_estimates"] for name, tables in results.items()}
    reports = {
        "Intervals that hold the truth (%)": {n: coverage(t) for n, t in results.items()},
        "Error of γ (%/°C)": {name: gamma_errors(each) for name, each in gammas.items()},
        "γ within 0.02, 0.03 %/°C": {name: gamma_hits(each) for name, each in gammas.items()},
    }
    for title, rows in reports.items():
        print(f"\n{title}\n\n{pd.DataFrame(rows).T.to_markdown(floatfmt='.0f')}")


if __name__ == "__main__":
    main()
