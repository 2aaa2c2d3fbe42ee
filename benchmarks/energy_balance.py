"""The energy balance's speed beside pvlib's `fuentes`, on the same weather, in CPU time.

Run it as `python benchmarks/energy_balance.py`. A step is one row of weather.
"""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd
import pvlib
from tabulate import tabulate

from pv_pipeline.config.systems import System
from pv_pipeline.core.channels import CHANNELS
from pv_pipeline.thermal.energy_balance import Installation, energy_balance
from pv_pipeline.thermal.materials import ROOFS
from pv_pipeline.thermal.tables import thermal_tables
from pv_pipeline.weather.typical_year import read_weather_file

TYPICAL_YEAR = Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"
ROWS = 8760
MOUNTS = {"open rack": Installation(20), "over a roof": Installation(20, ROOFS["steel"], 10)}


def cpu_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def at_interval(hourly: pd.DataFrame, interval: str) -> pd.DataFrame:
    return hourly.resample(interval, origin="start").interpolate()


def speeds(weather: pd.DataFrame) -> list[str]:
    fuentes_s = cpu_seconds(lambda: pvlib.temperature.fuentes(**weather, noct_installed=45))
    cells = [f"{len(weather) / fuentes_s:,.0f}"]
    for mount in MOUNTS.values():
        ours_s = cpu_seconds(partial(energy_balance, weather, mount))
        cells.append(f"{len(weather) / ours_s:,.0f} ({fuentes_s / ours_s:.0f}×)")
    return cells


def one_system_s(weather: pd.DataFrame) -> float:
    """Six fits, their scores and every gap, for a simulated system."""
    readings = weather.assign(temp_module=pvlib.temperature.faiman(**weather))
    readings = readings.reindex(columns=list(CHANNELS)).assign(
        ts=weather.index,
        local_time=weather.index.tz_convert("Etc/GMT+5").tz_localize(None),
        ok_thermal_models=True,
        ok_mounting_factor=True,
    )
    source = {"files": "unused", "channels": {"poa_global": "unused"}}
    system = System(timezone="UTC-05:00", sources=[source], roof_material="steel", gap_cm=12)
    return cpu_seconds(lambda: thermal_tables(readings, system))


def main() -> None:
    hourly = read_weather_file(TYPICAL_YEAR, 20, 180).weather
    first_s = cpu_seconds(lambda: energy_balance(hourly[:2], MOUNTS["open rack"]), repeats=1)
    rows = [[step, *speeds(at_interval(hourly, step)[:ROWS])] for step in ("1min", "5min", "1h")]
    print(tabulate(rows, ["steps per second", "fuentes", *MOUNTS], tablefmt="github"))
    mount = MOUNTS["over a roof"]
    errors = (energy_balance(hourly, mount) - energy_balance(hourly, mount, 10))[
        "temp_module"
    ].abs()
    print(f"\nHourly, against 10 s steps: mean {errors.mean():.2f} °C, worst {errors.max():.2f} °C")
    print(f"First call, which compiles the loop or loads it from the cache: {first_s:.1f} s")
    print(f"One system's year at 5 minutes: {one_system_s(at_interval(hourly, '5min')):.2f} s")


if __name__ == "__main__":
    main()
