"""A lake in a temporary folder, and three ways to run it: `build`, `run` and `run_job`."""

import json
import subprocess
import sys
from concurrent.futures import Executor, Future
from contextlib import closing, contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path
from unittest import mock

import duckdb
import numpy as np
import pandas as pd
from click.testing import CliRunner

from pv_pipeline.api import running
from pv_pipeline.cli import main
from pv_pipeline.core.channels import CHANNELS
from pv_pipeline.lake.paths import LAKE_VARIABLE, Lake
from pv_pipeline.lake.sql import catalog
from pv_pipeline.pipeline import workers
from pv_pipeline.pipeline.run import Options, Run
from pv_pipeline.pipeline.steps import STEPS

COMMAND = [sys.executable, "-m", "pv_pipeline"]


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{toml(key)} = {toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(toml, value)) + "]"
    return json.dumps(value, ensure_ascii=False)


class InThisProcess(Executor):
    def submit(self, function, *arguments):
        future = Future()
        future.set_result(function(*arguments))
        return future


def in_this_process():
    pool = nullcontext((InThisProcess(), 1))
    return mock.patch.multiple(workers, executor=lambda *_: pool, warm_up=lambda: None)


@contextmanager
def no_dagster():
    with in_this_process(), mock.patch.object(running, "_execute", _execute):
        yield


def _execute(run, _run_id, told):
    from pv_pipeline.alerts.announcing import announce
    from pv_pipeline.report.pages import write_report

    for step in STEPS:
        run.perform(step)
    run.publish()
    write_report(run.lake)
    told.append(announce(run.lake, run.options.systems, published=True))


def with_sql(name, query):
    """As if a table's file had been edited. Its own SELECT stands in place of `{}`."""
    table = catalog.tables()[name]
    edited = replace(table, sql=query.format(f"{table.sql}\n"))
    return mock.patch.dict(catalog.tables(), {name: edited})


class LakeDriver:
    def __init__(self, root):
        self.root = Path(root)
        self.warehouse = self.root / "warehouse.duckdb"

    def write(self, path, content):
        """Write text, bytes, or a frame as CSV, to a path in the lake."""
        path = self.root / path
        path.parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, pd.DataFrame):
            content = content.to_csv(index=False, date_format="%Y-%m-%d %H:%M:%S")
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def describe(self, system_id, **keys):
        """Write a system file with these keys; None leaves one out."""
        lines = (f"{key} = {toml(value)}\n" for key, value in keys.items() if value is not None)
        return self.write(f"systems/{system_id}.toml", "".join(lines))

    def add(self, system_id, frame, channels=None, **keys):
        """Add a system from a frame with `local_time` and columns named after channels."""
        self.write(f"raw/{system_id}/data.csv", frame)
        channels = channels or {name: name for name in CHANNELS if name in frame}
        source = {"files": f"raw/{system_id}/*.csv", "channels": channels}
        self.describe(system_id, **{"timezone": "UTC", "sources": [source]} | keys)

    def arguments(self, command, *arguments):
        return [*COMMAND, command, "--lake", str(self.root), *map(str, arguments)]

    def cli(self, command, *arguments, status=0, **options):
        done = subprocess.run(
            self.arguments(command, *arguments), capture_output=True, text=True, **options
        )
        assert done.returncode == status, done.stdout + done.stderr
        assert "Traceback" not in done.stderr, done.stderr
        return done

    def build(self, *steps, **options):
        """The steps, in this process, and then the warehouse. No report and no alerts.

        With `steps`, only those and what they rest on: nothing is published. Returns the `Run`.
        """
        lake = Lake(self.root)
        lake.create()
        with in_this_process(), closing(Run(lake, Options(**options))) as run:
            for step in steps or STEPS:
                run.perform(step)
            if not steps:
                assert run.publish().violations == []
        return run

    def run(self, *arguments, status=0):
        """`pv-pipeline run`, with its output and exit status, but without Dagster and workers."""
        with no_dagster():
            return self.run_job(*arguments, status=status)

    def run_job(self, *arguments, status=0):
        """The real job on real workers. It takes ten times as long as `run`."""
        return self.invoke("run", *arguments, status=status)

    def invoke(self, command, *arguments, status=0):
        """A command inside this process, to spare its imports."""
        # The command names its lake in the environment; the runner puts that back afterwards.
        done = CliRunner(env={LAKE_VARIABLE: None}).invoke(
            main, [command, "--lake", str(self.root), *map(str, arguments)]
        )
        assert done.exit_code in np.atleast_1d(status), done.output
        assert "Traceback" not in done.stderr, done.stderr
        return done

    def frame(self, sql, *parameters):
        with duckdb.connect(self.warehouse, read_only=True) as connection:
            return connection.execute(sql, parameters).df()

    def rows(self, sql, *parameters):
        with duckdb.connect(self.warehouse, read_only=True) as connection:
            return connection.execute(sql, parameters).fetchall()

    def arrow(self, sql):
        with duckdb.connect(self.warehouse, read_only=True) as connection:
            return connection.sql(sql).to_arrow_table()

    def value(self, sql, *parameters):
        [(value,)] = self.rows(sql, *parameters)
        return value

    def mart(self, system_id):
        return self.frame("from system_performance where system_id = ?", system_id).iloc[0]

    def findings(self, system_id):
        return self.frame("from findings where system_id = ?", system_id)

    def tables(self):
        """Every table and view of the warehouse, with its rows in a fixed order."""
        names = [name for (name,) in self.rows("show tables")]
        return {name: self.frame(f"from {name} order by all") for name in names}


def assert_same_tables(actual, expected, but=()):
    assert actual.keys() == expected.keys()
    for name in actual.keys() - set(but):
        pd.testing.assert_frame_equal(actual[name], expected[name], rtol=1e-7, obj=name)


def sunny_days(start="2024-03-01", days=1, minutes=30, k=0.03):
    """Simulated clear days, simple enough to check by hand: T = Ta + k·G."""
    times = pd.date_range(start, periods=days * 1440 // minutes, freq=f"{minutes}min")
    hour = (times.hour + times.minute / 60).to_numpy()
    light = (900 * np.sin((hour - 6) * np.pi / 12)).clip(0).round(1)
    air = (15 + 5 * np.sin((hour - 9) * np.pi / 12) + times.day.to_numpy() % 5).round(2)
    return pd.DataFrame(
        {
            "local_time": times,
            "poa_global": light,
            "temp_air": air,
            "temp_module": (air + k * light).round(4),
        }
    )
