"""Kills, full disks and crowds, with real processes."""

import json
import os
import resource
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from functools import partial

import psutil
import pytest

from pv_pipeline.assets.history import open_instance
from pv_pipeline.demo.simulator import Truth, simulate
from pv_pipeline.lake.lock import holding
from pv_pipeline.lake.paths import Lake
from tests.lakes import LakeDriver, assert_same_tables, sunny_days


def add_quarter(lake, quarter):
    for number in range(3):
        truth = Truth()
        start = f"2023-{3 * quarter - 2:02}-01"
        readings = simulate(truth, start=start, days=90, minutes=30, seed=10 * quarter + number)
        readings = readings[["local_time", "poa_global", "temp_air", "ac_power"]]  # No slow fits.
        lake.write(f"raw/s{number}/{quarter}.csv", readings)
        source = {"files": f"raw/s{number}/*.csv", "channels": {c: c for c in readings.columns[1:]}}
        lake.describe(f"s{number}", **truth.system_keys(), sources=[source])


@pytest.fixture(scope="module")
def states(tmp_path_factory):
    """A lake with a quarter's files waiting; its tables now; and its tables after a clean run."""
    waiting, clean = (LakeDriver(tmp_path_factory.mktemp("lake")) for _ in range(2))
    for lake in (waiting, clean):
        add_quarter(lake, 1)
    waiting.build()
    before = waiting.tables()
    for lake in (waiting, clean):
        add_quarter(lake, 2)
    clean.build()
    return waiting, before, clean.tables()


def start_run(lake, *arguments, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return psutil.Popen(lake.arguments("run", *arguments), **pipes, **options)


def wait_for(condition, run):
    while not condition():
        assert run.poll() is None, "the run ended first: " + run.stderr.read()
        time.sleep(0.002)


def test_kills_leave_the_last_warehouse_whole_and_the_next_run_finishes(states, lake):
    waiting, before, after = states
    shutil.copytree(waiting.root, lake.root)

    def stamps(pattern):
        with suppress(FileNotFoundError):
            return {path: path.stat().st_mtime_ns for path in lake.root.glob(pattern)}

    # Each run is killed as it starts to write in the next kind of folder.
    for folder, *options in (
        ["store/*/*/rows"],
        ["derived/by_system/*/readings", "--rebuild"],
        ["editions/draft"],
    ):
        untouched = stamps(folder)
        run = start_run(lake, *options)
        wait_for(lambda folder=folder, untouched=untouched: stamps(folder) != untouched, run)
        workers = run.children(recursive=True)
        run.kill()
        run.communicate(timeout=30)  # It returns once every worker has let go of the pipes.
        assert workers
        # On a busy machine, the last kill can land just after the swap.
        tables = lake.tables()
        swapped = folder == "editions/draft" and len(tables["ingested_files"]) == 6
        assert_same_tables(tables, after if swapped else before)

    lake.run_job()
    assert_same_tables(lake.tables(), after)
    with open_instance(Lake(lake.root)) as instance:
        assert all(run.is_finished for run in instance.get_runs())
    assert len(list(lake.root.glob("store/s0/*/"))) == 1


def test_ctrl_c_ends_a_run_with_one_line_and_the_last_warehouse(states, lake):
    waiting, before, _ = states
    shutil.copytree(waiting.root, lake.root)
    earlier_runs = set(lake.root.glob("dagster/storage/*"))
    heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    run = start_run(lake, "--rebuild", preexec_fn=heed)
    wait_for(lambda: set(lake.root.glob("dagster/storage/*")) != earlier_runs, run)
    run.send_signal(signal.SIGINT)
    errors = run.communicate(timeout=120)[1]
    assert (run.returncode, "Traceback" in errors) == (2, False), errors
    assert errors.endswith("Interrupted. The next run takes up the work.\n")
    assert_same_tables(lake.tables(), before)


def test_a_full_disk_leaves_the_last_warehouse_whole(states, lake):
    waiting, before, after = states
    shutil.copytree(waiting.root, lake.root)

    def fill_disk_at(size):
        return lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))

    # The first limit stops the readings; the second, only the warehouse.
    for size in (20_000, lake.warehouse.stat().st_size // 2):
        done = lake.cli("run", status=2, preexec_fn=fill_disk_at(size))
        assert "The disk is full" in done.stderr
        assert_same_tables(lake.tables(), before)
    lake.build()
    assert_same_tables(lake.tables(), after)


def test_a_second_run_waits_and_says_who_holds_the_lake(states, lake):
    waiting, _, after = states
    shutil.copytree(waiting.root, lake.root)
    with holding(Lake(lake.root), print):
        second = start_run(lake)
        assert f"process {os.getpid()}" in second.stderr.readline()
        lake.build()
    assert "Read 0 files" in second.communicate()[0]
    assert second.returncode == 0
    assert_same_tables(lake.tables(), after)


@pytest.mark.parametrize("command", [["run"], ["query", "select 1"], ["report"], ["demo"], ["ui"]])
def test_a_lake_of_a_newer_format_is_refused_by_name(lake, command):
    lake.add("roof", sunny_days())
    lake.write("lake.json", json.dumps({"format_version": 99}))
    files = sorted(lake.root.rglob("*"))
    assert "format version 99" in lake.invoke(*command, status=2).stderr
    assert sorted(lake.root.rglob("*")) == files


def test_a_plain_script_can_run_the_job_and_workers_import_nothing_beside_it(lake, tmp_path):
    lake.add("roof", sunny_days()[["local_time", "poa_global"]])
    for module in ("random", "csv", "numba", "pvlib"):
        (tmp_path / f"{module}.py").write_text("raise SystemExit('That is a file of the user.')")
    script = tmp_path / "tonight.py"
    script.write_text(
        "import os, sys\n"
        "from pv_pipeline.definitions import defs\n"
        "sys.path.insert(0, '')  # As in a notebook.\n"
        "environment = dict(os.environ)\n"
        "defs.resolve_job_def('nightly').execute_in_process()\n"
        "assert os.environ == environment\n"
    )
    options = {"cwd": tmp_path, "env": os.environ | {"PV_PIPELINE_LAKE": str(lake.root)}}
    subprocess.run([sys.executable, "-P", script], **options, timeout=300, check=True)
    assert "48" in lake.cli("query", "select count(*) from readings", **options).stdout
