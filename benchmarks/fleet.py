"""Time whole processes on a simulated fleet: pv-pipeline, beside an analyst's script.

    python -m benchmarks.fleet --systems 20 --years 5

The files are daily, of 5-minute readings. Every system has a roof, so all the fits run.
"""

import argparse
import json
import shutil
import sys
import tempfile
from datetime import date, timedelta
from itertools import cycle
from pathlib import Path

import psutil

from benchmarks.timing import (
    PIPELINE,
    Cost,
    measure,
    measure_run,
    median_cost,
    print_costs,
    print_sizes,
)
from pv_pipeline.demo.simulator import FIELD, Truth, simulate
from pv_pipeline.lake.paths import Lake

COLUMNS = {
    "poa_global": "G",
    "temp_module": "Tm",
    "temp_air": "Ta",
    "wind_speed": "WS",
    "ac_power": "Pac",
    "dc_voltage": "Vdc",
    "dc_current": "Idc",
}
# The history ends four nights before a month does. The first three are ordinary.
NIGHTS = [date(2025, 12, day) for day in (28, 29, 30, 31)]
PEER = "the script"


def make_fleet(lake: Path, pending: Path, n_systems: int, years: float) -> None:
    """Write the history to the lake, and each later night's files to a folder of its own."""
    days = round(365.25 * years)
    start = NIGHTS[0] - timedelta(days)
    kinds = zip(
        cycle(["greensboro", "miami", "sand_point"]),
        cycle(["steel", "clay_tile", "concrete", "fibre_cement"]),
        range(n_systems),
    )
    (lake / "systems").mkdir(parents=True)
    for climate, roof, number in kinds:
        name = f"simulated_{number:03}"
        truth = Truth(climate, pdc0_kw=10, pac0_kw=8, k=0.03, effects=FIELD)
        readings = simulate(truth, start=start, days=days + len(NIGHTS), seed=number)
        table = readings.set_index("local_time")[list(COLUMNS)].rename(columns=COLUMNS)
        header, *lines = table.to_csv(index_label="Timestamp").splitlines(keepends=True)
        for index in range(days + len(NIGHTS)):
            day = start + timedelta(index)
            folder = (pending / str(day) if day in NIGHTS else lake) / "raw" / name
            folder.mkdir(parents=True, exist_ok=True)
            (folder / f"{day}.csv").write_text(
                header + "".join(lines[288 * index : 288 * (index + 1)])
            )
        keys = truth.system_keys() | {
            "technology": "mono_si",
            "mounting": "retrofitted",
            "roof_material": roof,
            "gap_cm": 8,
            "sources": [{"files": f"raw/{name}/*.csv", "channels": COLUMNS}],
        }
        settings = (
            f"{key} = {json.dumps(value, separators=(', ', ' = '))}\n"
            for key, value in keys.items()
        )
        (lake / "systems" / f"{name}.toml").write_text("".join(settings))


def one_round(lake: Path, pending: Path, with_peer: bool) -> dict[str, Cost]:
    """From raw files alone, through the first build and each night."""
    for folder in Lake(lake).own_folders:
        shutil.rmtree(folder, ignore_errors=True)
    Lake(lake).warehouse.unlink(missing_ok=True)
    for night in NIGHTS:
        for path in lake.glob(f"raw/*/{night}.csv"):
            path.unlink()

    costs = {}
    if with_peer:
        peer = Path(__file__).with_name("peer.py")
        costs[PEER] = measure(sys.executable, "-Wignore", peer, lake / "raw", pending / "peer")
    costs["first build"] = measure_run(lake)
    nights = []
    for night in NIGHTS:
        shutil.copytree(pending / str(night), lake, dirs_exist_ok=True)
        nights.append(measure_run(lake))
    costs["one more day"] = median_cost(nights[:-1])
    costs["the day that ends a month"] = nights[-1]
    costs["--help"] = measure(*PIPELINE, "--help")
    costs["query"] = measure(*PIPELINE, "query", "--lake", lake, "from system_performance")
    return costs


def times_as_fast(name: str, rounds: list[dict[str, Cost]]) -> str:
    """As the script, in each round."""
    ratios = (costs[PEER].seconds / costs[name].seconds for costs in rounds if PEER in costs)
    return " ".join(f"{ratio:.1f}x" for ratio in ratios)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--systems", type=int, default=20)
    parser.add_argument("--years", type=float, default=5)
    parser.add_argument("--rounds", type=int, default=1, help="repeat, and give the medians")
    parser.add_argument("--no-peer", action="store_true", help="leave out the analyst's script")
    options = parser.parse_args()

    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        lake, pending = folder / "lake", folder / "pending"
        # A fresh install compiles the energy balance once; that is not the fleet's cost.
        make_fleet(folder / "warm-up", folder / "unused", 1, 0.2)
        measure_run(folder / "warm-up")

        make_fleet(lake, pending, options.systems, options.years)
        rounds = [one_round(lake, pending, not options.no_peer) for _ in range(options.rounds)]
        print(f"\n{options.systems} systems, {options.years:g} years, {psutil.cpu_count()} cores")
        medians = {name: median_cost([costs[name] for costs in rounds]) for name in rounds[0]}
        print_costs(medians, {name: times_as_fast(name, rounds) for name in medians})
        print_sizes(lake)


if __name__ == "__main__":
    main()
