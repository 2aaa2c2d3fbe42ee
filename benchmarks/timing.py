"""What the speed benchmarks share: the cost of a whole process tree, and a lake's size."""

import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from statistics import median
from typing import NamedTuple

import psutil

PIPELINE = [sys.executable, "-m", "pv_pipeline"]


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    peak_mib: float  # Of the largest single process.


def measure(*command: object) -> Cost:
    started, cpu, peak = time.perf_counter(), {}, 0
    process = psutil.Popen(list(map(str, command)), stdout=subprocess.DEVNULL)
    while True:
        with suppress(psutil.Error):
            for each in [process, *process.children(recursive=True)]:
                cpu[each.pid] = sum(each.cpu_times()[:2])
                peak = max(peak, _peak_bytes(each))
        with suppress(psutil.TimeoutExpired):
            if process.wait(0.2):
                sys.exit(f"{command} failed")
            return Cost(time.perf_counter() - started, sum(cpu.values()), peak / 2**20)


def measure_run(lake: Path) -> Cost:
    return measure(*PIPELINE, "run", "--lake", lake)


def _peak_bytes(process: psutil.Process) -> int:
    """Linux keeps the true peak, which sampling could miss."""
    with suppress(OSError, IndexError):
        status = Path(f"/proc/{process.pid}/status").read_text()
        return 1024 * int(status.split("VmHWM:")[1].split()[0])
    return process.memory_info().rss


def median_cost(costs: list[Cost]) -> Cost:
    return Cost(*map(median, zip(*costs, strict=True)))


def print_costs(costs: dict[str, Cost], remarks: dict[str, str]) -> None:
    print(f"{'':26}{'wall s':>8}{'CPU s':>8}{'peak MiB':>10}")
    for name, (seconds, cpu, peak) in costs.items():
        print(f"{name:26}{seconds:8.1f}{cpu:8.1f}{peak:10.0f}   {remarks.get(name, '')}")


def print_sizes(lake: Path) -> None:
    patterns = {
        "raw": "raw/**/*.csv",
        "store": "store/**/*.*",
        "derived": "derived/**/*.*",
        "warehouse": "warehouse.duckdb",
        "report": "report/**/*.html",
        "fleet page": "report/index.html",
    }
    sizes = {
        name: sum(p.stat().st_size for p in lake.glob(each)) for name, each in patterns.items()
    }
    print("MiB on disk:", ", ".join(f"{name} {size / 2**20:.1f}" for name, size in sizes.items()))
