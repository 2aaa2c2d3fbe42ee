"""`run --scheduler`, on a real Dask scheduler and workers on loopback."""

import shutil
import socket
import subprocess
import sys
import time

import psutil
import pytest

from pv_pipeline.demo.simulator import Truth, simulate
from tests.lakes import LakeDriver, assert_same_tables
from tests.manual import DOCS, lines_of

distributed = pytest.importorskip("distributed")


@pytest.fixture
def cluster(tmp_path):
    """As the manual starts one, but on loopback. A client, and two workers' processes by name."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = str(free.getsockname()[1])
    head, node = (
        line.replace("10.0.0.1", "127.0.0.1").replace("8786", port).replace('"$(nproc)"', "1")
        for line in lines_of(DOCS / "guides/run-nightly.md", "dask")
    )

    def start(line, *options):
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", *line.split(), *local, *options]
        return psutil.Popen(
            command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, cwd=tmp_path
        )

    scheduler = start(head, "--port", port)
    workers = {name: start(node, "--name", name, "--no-nanny") for name in "ab"}
    try:
        with distributed.Client(f"tcp://127.0.0.1:{port}", timeout=120) as client:
            client.wait_for_workers(2, timeout=120)
            yield client, workers
    finally:
        for process in (scheduler, *workers.values()):
            if process.is_running():
                process.kill()
            process.wait()


def test_a_cluster_gives_the_same_tables_even_when_a_worker_is_killed(lake, cluster, tmp_path):
    client, workers = cluster
    for seed in range(4):
        lake.add(
            f"s{seed}",
            simulate(Truth(), days=60, seed=seed).drop(columns="temp_module"),
            **Truth().system_keys(),
        )
    local = LakeDriver(tmp_path / "local")
    shutil.copytree(lake.root, local.root)
    local.build()

    status, output = run_and_kill(lake, client, workers["a"])
    assert status == 0, output
    assert len(client.nthreads()) == 1
    assert_same_tables(lake.tables(), local.tables())

    # Dask gives up on a task that has taken too many workers with it.
    client.run_on_scheduler(lambda dask_scheduler: setattr(dask_scheduler, "allowed_failures", 0))
    status, output = run_and_kill(lake, client, workers["b"], "--rebuild")
    assert (status, "lack of memory" in output, "Traceback" in output) == (2, True, False), output
    assert_same_tables(lake.tables(), local.tables())


def run_and_kill(lake, client, worker, *options):
    """Kill the worker while it holds a system's lock, once there are readings."""
    command = lake.arguments("run", "--scheduler", client.scheduler.address, *options)
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    ) as run:
        while not (
            any(lake.root.glob("derived/by_system/*/readings/*"))
            and any(
                file.path.endswith(".lock") and "by_system" in file.path
                for file in worker.open_files()
            )
        ):
            assert run.poll() is None, run.stdout.read()
            time.sleep(0.002)
        worker.kill()
        output = run.communicate()[0]
    return run.returncode, output
