"""Ageing, soiling and the ledger against the truth, and beside RdTools.

    uv venv ../rdtools && uv pip install --python ../rdtools rdtools
    python -m benchmarks.rdtools_comparison [PART]... --rdtools ../rdtools/bin/python

Run it from the project's root. RdTools is no dependency of the product, so it runs in an
environment of its own. It is slow, so its answers are kept in --cache, by their input.
"""

import argparse
import hashlib
import json
import subprocess
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from tabulate import tabulate

from pv_pipeline.demo.losses import EVERY_LOSS, Losses, Spell, simulate_losses
from pv_pipeline.demo.simulator import FIELD, Truth
from tests.lakes import LakeDriver
from tests.performance import accounts
from tests.quality.real_systems import long_systems

Rows = Iterator[dict[str, Any]]
Options = argparse.Namespace
FIGURES = {
    "ageing": ["degradation_pct_per_year", "degradation_low", "degradation_high"],
    "soiling": ["soiling_loss_pct", "soiling_loss_low", "soiling_loss_high"],
}


def draw_system(seed: int) -> tuple[Truth, Losses]:
    """A quarter stay clean. Of the others, two in three have dry summers."""
    rng = np.random.default_rng([seed, 1])
    effects = replace(FIELD, spectrum=rng.choice([-0.02, -0.01, 0.01, 0.02]))
    truth = Truth(climate=("greensboro", "miami")[rng.integers(2)], effects=effects)
    dry_season = (int(rng.integers(110, 160)), int(rng.integers(250, 300)))
    return truth, Losses(
        ageing_pct_per_year=rng.uniform(-1.5, 0),
        soiling_pct_per_day=rng.uniform(0.03, 0.2) if seed % 4 else 0,
        days_between_rains=rng.uniform(7, 25),
        dry_season=dry_season if seed % 4 > 1 else (0, 0),
        gaps=tuple(Spell(int(rng.integers(30, 1370)), int(rng.integers(3, 45))) for _ in range(4)),
        daily_scatter_pct=rng.uniform(0.4, 1.0),
        least_cleaned=rng.uniform(0.3, 0.9),
    )


def simulated(lake: LakeDriver, options: Options) -> Rows:
    """Four years, hourly, with sensors."""
    truths = _add_drawn(lake, options.systems)
    cpu_s = _run(lake)
    ours, theirs = _ours(lake), _rdtools(lake, options)
    yield from _scores("pv-pipeline", ours, truths)
    yield from _scores("RdTools", theirs, truths)
    for method, seconds in {
        "pv-pipeline, all sums and the ledger": cpu_s["summarise"] + cpu_s["account"],
        "pv-pipeline, from raw files": sum(cpu_s.values()),
        f"RdTools, {options.reps} profiles": sum(each["cpu_s"] for each in theirs.values()),
    }.items():
        yield {"method": method, "CPU s per system": seconds / len(truths)}


def satellite(lake: LakeDriver, options: Options) -> Rows:
    """Half as many of the same systems, from daily totals and satellite light alone."""
    truths = _add_drawn(lake, options.systems // 2, totals=True)
    _run(lake)
    yield from _scores("daily totals", _ours(lake), truths)


def every_loss(lake: LakeDriver, options: Options) -> Rows:
    """Each step's error, in % of its true size, on systems that have every loss at once."""
    truth, ledgers = Truth(pac0_kw=3.5, effects=FIELD), {}
    for seed in range(100, 100 + options.systems // 5):
        record = simulate_losses(truth, EVERY_LOSS, seed=seed)
        accounts.add(lake, str(seed), truth, record.readings)
        ledgers[str(seed)] = record.ledger.sum()
    _run(lake)
    true = pd.DataFrame(ledgers).T
    found = lake.frame("from energy_losses where period = 'all'").set_index("system_id")
    for step in true.columns.drop(["rated_kwh", "energy_kwh"]):
        error = 100 * (found[step] / true[step] - 1)
        share = 100 * true[step].sum() / true["rated_kwh"].sum()
        yield {"step": step, "% of rated": share, **error.agg(["size", "mean", "min", "max"])}


def measured(lake: LakeDriver, options: Options) -> Rows:
    """RdTools gets the sensor's readings that screening leaves."""
    systems = long_systems(options.data.resolve())
    for name in ("henderson", "pvdaq_33", "pvdaq_34", "amolf"):
        lake.describe(name, **systems[name])
    _run(lake)
    rest = lake.frame(
        """select system_id, by_sensor_pct_per_year as "by sensor",
            by_satellite_pct_per_year as "by satellite", 100 * other_kwh / rated_kwh as "other %"
        from loss_summary join energy_losses using (system_id) where period = 'all'"""
    ).set_index("system_id")
    for method, answers in {"pv-pipeline": _ours(lake), "RdTools": _rdtools(lake, options)}.items():
        for name, answer in answers.items():
            shown = {key: "{:.2f} ({:.2f} to {:.2f})".format(*answer[key]) for key in FIGURES}
            more = rest.loc[name] if method == "pv-pipeline" else {}
            yield {"record": name, "method": method, **shown, **more}


def _add_drawn(lake: LakeDriver, count: int, totals: bool = False) -> dict[str, dict[str, float]]:
    truths = {}
    for seed in range(count):  # The methods were chosen on seeds from 1000 up.
        truth, losses = draw_system(seed)
        record = simulate_losses(truth, losses, seed=seed)
        if totals:
            readings = accounts.daily_totals(record.readings)
            accounts.add(lake, str(seed), truth, readings, record.satellite)
        else:
            accounts.add(lake, str(seed), truth, record.readings)
        truths[str(seed)] = {
            "ageing": losses.ageing_pct_per_year,
            "soiling": record.soiling_loss_pct,
        }
    return truths


def _run(lake: LakeDriver) -> dict[str, float]:
    cpu_s = {}
    for step in accounts.STEPS:
        started = time.process_time()
        accounts.do_step(lake, step)
        cpu_s[step] = time.process_time() - started
    accounts.publish_tables(lake)
    return cpu_s


def _ours(lake: LakeDriver) -> dict[str, Any]:
    rows = lake.frame("from loss_summary").set_index("system_id").iterrows()
    return {name: {key: list(row[names]) for key, names in FIGURES.items()} for name, row in rows}


def _rdtools(lake: LakeDriver, options: Options) -> dict[str, Any]:
    options.cache.mkdir(exist_ok=True)
    paths = {}
    for (name,) in lake.rows("select system_id from systems order by all"):
        text = lake.frame(
            """select time_bucket(interval 1 hour, local_time) as local_time,
                avg(coalesce(ac_power, dc_power)).round(1) as power,
                avg(poa_global).round(1) as poa_global, avg(temp_module).round(1) as temp_module,
                any_value(gamma_used_pct_per_c) / 100 as gamma_per_c
            from readings join systems using (system_id)
            where system_id = ? and ok_performance_ratio and ok_temperature
            group by 1 order by 1""",
            name,
        ).to_csv(index=False)
        digest = hashlib.sha256(f"{options.reps} {text}".encode()).hexdigest()[:16]
        paths[name] = options.cache / f"{digest}.csv"
        paths[name].write_text(text)
    if new := [path for path in paths.values() if not path.with_suffix(".json").exists()]:
        script = Path(__file__).with_name("rdtools_reference.py")
        subprocess.run(
            [options.rdtools, "-I", "-Wignore", script, str(options.reps), *new], check=True
        )
    return {name: json.loads(path.with_suffix(".json").read_text()) for name, path in paths.items()}


def _scores(method: str, answers: dict[str, Any], truths: dict[str, dict[str, float]]) -> Rows:
    for figure in FIGURES:
        value, low, high = np.array([answers[name][figure] for name in truths]).T
        true = np.array([truth[figure] for truth in truths.values()])
        yield {
            "method": method,
            "figure": figure,
            "n": len(true),
            "mean error": np.abs(value - true).mean(),
            "median error": np.median(np.abs(value - true)),
            "bias": (value - true).mean(),
            "holds truth %": 100 * np.mean((low <= true) & (true <= high)),
            "mean width": (high - low).mean(),
            "widest": (high - low).max(),
            "on clean arrays": value[true == 0].mean() if figure == "soiling" else None,
        }


PARTS = {part.__name__: part for part in (simulated, satellite, every_loss, measured)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}")
    parser.add_argument("--rdtools", required=True, help="a Python that has RdTools")
    parser.add_argument("--systems", type=int, default=40)
    parser.add_argument("--reps", type=int, default=1000, help="RdTools' soiling profiles")
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    parser.add_argument("--cache", type=Path, default=Path(tempfile.gettempdir()) / "rdtools-cache")
    options = parser.parse_args()
    for name in options.parts or PARTS:
        with tempfile.TemporaryDirectory() as folder:
            rows = list(PARTS[name](LakeDriver(folder), options))
        print(f"\n{name}: {PARTS[name].__doc__}\n")
        print(tabulate(rows, "keys", "github", floatfmt=".2f"), flush=True)


if __name__ == "__main__":
    main()
