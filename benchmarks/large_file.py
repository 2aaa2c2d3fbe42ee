"""Peak memory against the size of one logger file, of simulated one-second readings.

python benchmarks/large_file.py --megabytes 100 2000
"""

import argparse
import sys
import tempfile
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
from fleet import COLUMNS, measure

_READ = """
import sys
from pv_pipeline.loggers.reader import SourceReader
from pv_pipeline.config.source import Source
for event in SourceReader(Source(files="*", channels={channels}), "UTC").read(sys.argv[1:]):
    assert not getattr(event, "refusal", None)
"""


def write_file(path: Path, megabytes: int) -> int:
    """One day over and over, under new dates. Returns the number of rows."""
    times = pd.date_range("2000-01-01", periods=86_400, freq="s")
    noise = np.random.default_rng(0).normal(0, 0.3, (4, len(times)))
    sun = np.sin((np.arange(len(times)) / 3600 - 6) * np.pi / 12).clip(0)
    light, air = sun * (900 + 20 * noise[0]), 15 + 8 * sun + noise[1]
    module = air + 0.03 * light + noise[2]
    volts = (400 - 1.2 * module) * (sun > 0)
    values = [light, module, air, 2 + noise[3], 0.024 * volts * light, volts, 0.025 * light]
    day = pd.DataFrame(dict(zip(COLUMNS.values(), values, strict=True)), times).round(2)
    header, body = day.to_csv(index_label="Timestamp").encode().split(b"\n", 1)
    days = max(1, round(megabytes * 1e6 / len(body)))
    with path.open("wb") as file:
        file.write(header + b"\n")
        for number in range(days):
            today = date(2024, 1, 1) + timedelta(number)
            file.write(body.replace(b"2000-01-01", str(today).encode()))
    return days * len(times)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--megabytes", type=int, nargs="+", default=[100, 2000])
    pipeline = [sys.executable, "-m", "pv_pipeline"]
    print(f"{'MB':>6}{'rows':>12}  {'step':12}{'wall s':>8}{'CPU s':>8}{'peak MiB':>10}")
    for megabytes in parser.parse_args().megabytes:
        with tempfile.TemporaryDirectory() as lake:
            path = Path(lake) / "raw" / "large" / "log.csv"
            path.parent.mkdir(parents=True)
            rows = write_file(path, megabytes)
            steps = {
                "the reader": [sys.executable, "-c", _READ.format(channels=COLUMNS), path],
                "add": [*pipeline, "add", "large", path, "--timezone", "UTC", "--lake", lake],
                "run": [*pipeline, "run", "--lake", lake],
            }
            for name, command in steps.items():
                seconds, cpu, peak = measure(*command)
                print(f"{megabytes:6}{rows:12,}  {name:12}{seconds:8.1f}{cpu:8.1f}{peak:10.0f}")


if __name__ == "__main__":
    main()
