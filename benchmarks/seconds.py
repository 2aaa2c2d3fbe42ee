"""The memory that one-second data takes: a simulated plant with 30 columns, in daily files.

    python -m benchmarks.seconds --days 365

Every day repeats the first, and takes 15 MB of the temporary folder. With --one-file, the logger
appends each day to the same file.
"""

import argparse
import tempfile
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.timing import measure_run, print_costs, print_sizes
from pv_pipeline.demo.simulator import FIELD, Truth, simulate
from tests.lakes import LakeDriver

FIRST_DAY = date(2023, 1, 1)
TRUTH = Truth("miami", pdc0_kw=80, effects=FIELD)
# Each channel's number of columns, and whether they are parts of a sum.
SENSORS = {
    "poa_global": (2, False),
    "temp_module": (8, False),
    "temp_air": (1, False),
    "wind_speed": (1, False),
    "ac_power": (8, True),
    "dc_current": (8, True),
    "dc_voltage": (2, False),
}
CHANNELS = {name: [f"{name}_{n}" for n in range(count)] for name, (count, _) in SENSORS.items()}


def first_day() -> str:
    minutes, seconds = simulate(TRUTH, start=FIRST_DAY, days=1, minutes=1, seed=0), np.arange(86400)
    table = pd.DataFrame(index=pd.date_range(FIRST_DAY, periods=86400, freq="s", name="time"))
    rng = np.random.default_rng(0)
    for name, (count, is_sum) in SENSORS.items():
        values = np.interp(seconds, seconds[::60], minutes[name]) / (count if is_sum else 1)
        for column in CHANNELS[name]:
            table[column] = (values * rng.normal(1, 0.002, len(values))).round(2)
    return table.to_csv()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=365)
    parser.add_argument("--one-file", action="store_true")
    options = parser.parse_args()
    n_days, (header, rows) = options.days, first_day().split("\n", 1)
    with tempfile.TemporaryDirectory() as scratch:
        lake = LakeDriver(Path(scratch))
        source = {"files": "raw/plant/*.csv", "channels": CHANNELS}
        lake.describe("plant", **TRUTH.system_keys(), roof_material="steel", sources=[source])
        costs = {}
        for name, numbers in {"first build": range(n_days - 1), "last day": [n_days - 1]}.items():
            for day in (FIRST_DAY + timedelta(number) for number in numbers):
                file = f"raw/plant/{'all' if options.one_file else day}.csv"
                if not (lake.root / file).exists():
                    lake.write(file, f"{header}\n")
                with (lake.root / file).open("a") as log:
                    log.write(rows.replace(str(FIRST_DAY), str(day)))
            costs[name] = measure_run(lake.root)
        print(f"\n{n_days} days of seconds")
        print_costs(costs, {})
        print_sizes(lake.root)


if __name__ == "__main__":
    main()
