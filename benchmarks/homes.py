"""Time an installer's fleet: meter-only homes with daily files of 15-minute rows.

    python -m benchmarks.homes --homes 1000 --years 3

The homes are simulated, at 20 places. Those at one place have links to the same raw files, and each
is read and computed on its own. Their weather is fetched from the tests' loopback service.
"""

import argparse
import os
import tempfile
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import psutil

from benchmarks.timing import measure_run, median_cost, print_costs, print_sizes
from pv_pipeline.weather.client import KEY_VARIABLE
from tests.lakes import LakeDriver
from tests.weather.homes import HOME, readings
from tests.weather.service import WeatherService

PLACES = [(48.1 + 0.2 * north, 11.6 + 0.2 * east) for north in range(4) for east in range(5)]
NIGHTS = [date(2025, 6, day) for day in (14, 15, 16)]


def write_day_files(folder: Path, place: tuple[float, float], days: list[date], seed: int) -> None:
    frame = readings(days[0], days[-1], place=place).set_index("local_time")
    noise = np.random.default_rng(seed).normal(
        1, 0.1, len(frame)
    )  # Clouds that a satellite misses.
    folder.mkdir(parents=True)
    for day, watts in (frame["ac_power"] * noise).round().groupby(frame.index.date):
        watts.to_csv(folder / f"{day}.csv")


def describe_homes(lake: Path, n_homes: int, url: str) -> None:
    for number in range(n_homes):
        name, (latitude, longitude) = f"home_{number:04}", PLACES[number % len(PLACES)]
        LakeDriver(lake).describe(
            name,
            **HOME | {"latitude": latitude, "longitude": longitude, "pdc0_kw": 5 + number / 1e4},
            simulated=True,
            roof_material="clay_tile",
            gap_cm=8,
            weather={"provider": "open-meteo", "url": url},
            sources=[{"files": f"raw/{name}/*.csv", "channels": {"ac_power": "ac_power"}}],
        )


def deliver(files: Path, lake: Path, n_homes: int, days: list[date]) -> None:
    for number in range(n_homes):
        (folder := lake / "raw" / f"home_{number:04}").mkdir(parents=True, exist_ok=True)
        for day in days:
            os.link(files / f"{number % len(PLACES)}/{day}.csv", folder / f"{day}.csv")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--homes", type=int, default=1000)
    parser.add_argument("--years", type=float, default=3)
    options = parser.parse_args()
    history = [NIGHTS[0] - timedelta(days) for days in range(round(365.25 * options.years), 0, -1)]

    os.environ[KEY_VARIABLE] = "any"  # Without a key, a run waits for the service's free limits.
    with tempfile.TemporaryDirectory() as scratch, WeatherService() as service:
        lake, files = Path(scratch) / "lake", Path(scratch) / "files"
        for number, place in enumerate(PLACES[: options.homes]):
            write_day_files(files / str(number), place, history + NIGHTS, seed=number)
        describe_homes(lake, options.homes, service.url)
        runs = []
        for days in [history, *([night] for night in NIGHTS)]:
            deliver(files, lake, options.homes, days)
            runs.append(measure_run(lake))

        print(f"\n{options.homes} homes, {options.years:g} years, {psutil.cpu_count()} cores")
        costs = {"first build": runs[0], "one more day": median_cost(runs[1:])}
        each = {name: cost.cpu_seconds / options.homes for name, cost in costs.items()}
        print_costs(costs, {name: f"{seconds:.3f} CPU s a home" for name, seconds in each.items()})
        print_sizes(lake)


if __name__ == "__main__":
    main()
