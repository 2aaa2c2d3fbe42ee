"""What the ingest step costs: a night among many day files, and the memory for one-second data.

    python benchmarks/ingest.py [--days-of-seconds 365]

The files are simulated. A day of seconds takes 15 MB of the temporary folder.
"""

import argparse
import resource
import time
from collections.abc import Callable
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from pv_pipeline.lake.paths import Lake
from pv_pipeline.pipeline.steps import ingest
from pv_pipeline.pipeline.task import Task

FIRST_DAY = date(2021, 1, 1)


def add_system(lake: Lake, name: str, interval_s: int, n_columns: int) -> Callable[[int], None]:
    """Returns a function that writes the file of the nth day."""
    columns = [f"P{number}" for number in range(n_columns)]
    lake.system_file(name).write_text(
        f'timezone = "UTC"\n[[sources]]\nfiles = "raw/{name}/**/*.csv"\n'
        f"channels.ac_power = {columns}\n"
    )
    times = pd.date_range(FIRST_DAY, periods=86_400 // interval_s, freq=f"{interval_s}s")
    watts = np.random.default_rng(0).integers(0, 5000, (len(times), n_columns))
    text = pd.DataFrame(watts, times, columns).to_csv(index_label="time")
    (lake.raw / name).mkdir()

    def write_day(number: int) -> None:
        day = FIRST_DAY + timedelta(number)
        (lake.raw / name / f"{day}.csv").write_text(text.replace(str(FIRST_DAY), str(day)))

    return write_day


def measure(lake: Lake, name: str, night: str) -> None:
    started = time.process_time()
    work = ingest.run(Task("ingest", lake, name))
    seconds = time.process_time() - started
    peak_gib = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    print(f"{name:<8}{night:<14}{work['rows']:>11,} rows {seconds:8.3f} CPU s {peak_gib:5.2f} GiB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days-of-seconds", type=int, default=58)
    systems = {"home": (1100, 900, 1), "plant": (parser.parse_args().days_of_seconds, 1, 30)}
    with TemporaryDirectory() as folder:
        lake = Lake(Path(folder))
        lake.create()
        for name, (n_days, interval_s, n_columns) in systems.items():
            write_day = add_system(lake, name, interval_s, n_columns)
            for number in range(n_days):
                write_day(number)
            measure(lake, name, "first run")
            measure(lake, name, "nothing new")
            write_day(n_days)
            measure(lake, name, "one new file")


if __name__ == "__main__":
    main()
