"""A lake in a temporary folder, driven through the real command."""

import json
import subprocess
import sys
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
from click.testing import CliRunner

from pv_pipeline.cli import main
from pv_pipeline.core.channels import CHANNELS
from pv_pipeline.lake.paths import LAKE_VARIABLE

COMMAND = [sys.executable, "-m", "pv_pipeline"]


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{toml(key)} = {toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(toml, value)) + "]"
    return json.dumps(value, ensure_ascii=False)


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

    def run(self, *arguments, status=0):
        return self.invoke("run", *arguments, status=status)

    def invoke(self, command, *arguments, status=0):
        """A command inside this process, to spare its imports. A run is still the real job."""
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
