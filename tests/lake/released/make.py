"""Make format_N.tar.xz: a tiny lake, from made-up files, as a release leaves it.

git worktree add ../released ddca13b  # Format 1. For format 2, bed4760.
python tests/lake/released/make.py ../released
"""

import json
import math
import os
import shutil
import subprocess
import sys
import tarfile
from datetime import datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb


def hours(day, days=1):
    """Each hour and its power in W. A day in May makes 0.76 kWh for each day of the month."""
    for hour in range(24 * days):
        time = datetime(2024, 5, day) + timedelta(hours=hour)
        yield time, round(100 * time.day * max(0, math.sin((time.hour - 6) * math.pi / 12)))


def log(day, separator=","):
    rows = [("time", "P"), *((time.isoformat(), watts) for time, watts in hours(day))]
    return "".join(f"{time}{separator}{watts}\n" for time, watts in rows)


def counter():
    """A lifetime counter in Wh that reads 0 once. Format 1 has the way back as energy."""
    text, total = "time,P\n", 20_000
    for time, watts in hours(13, days=2):
        total += watts
        text += f"{time.isoformat()},{0 if (time.day, time.hour) == (13, 22) else total}\n"
    return text


def build(lake, released):
    def write(path, text):
        (lake / path).parent.mkdir(parents=True, exist_ok=True)
        (lake / path).write_text(text)

    def run():
        command = [sys.executable, "-m", "pv_pipeline", "run", "--lake", lake, "--workers", "1"]
        done = subprocess.run(command, cwd=released, env=os.environ | {"PYTHONPATH": str(released)})
        assert done.returncode in (0, 1)  # The first release refuses the file with spaces.

    for name in ("roof", "gone", "meter"):
        unit, rating = ("Wh", "") if name == "meter" else ("W", "pdc0_kw = 2")
        write(
            f"systems/{name}.toml",
            f'timezone = "UTC"\n{rating}\n[[sources]]\nfiles = "raw/{name}/*.csv"\n'
            f'channels.ac_power = {{ column = "P", unit = "{unit}" }}\n',
        )
    write("raw/roof/restart.csv", log(12).replace("2024-05-12T02", "2000-01-01T00"))
    write("raw/roof/deleted.csv", log(13))
    write("raw/roof/today.csv", log(14))
    write("raw/roof/spaces.csv", log(16, " "))
    write("raw/gone/a.csv", log(13))
    write("raw/meter/a.csv", counter())
    run()
    write("raw/roof/today.csv", log(15))
    (lake / "raw/roof/deleted.csv").unlink()
    shutil.rmtree(lake / "raw/gone")
    with duckdb.connect(lake / "warehouse.duckdb") as warehouse:
        warehouse.execute("create table visits as select 'roof' as system_id, 'washed' as note")
    run()


def anonymise(lake):
    """Drop what names the machine. The view `readings` gets a relative path, in a new file."""
    for folder in ("dagster", "report"):
        shutil.rmtree(lake / folder)
    (lake / "derived/holder.json").unlink()
    old = (lake / "warehouse.duckdb").rename(lake.parent / "old.duckdb")
    os.chdir(lake)
    with duckdb.connect(old) as connection:
        [(view,)] = connection.sql("select sql from duckdb_views() where not internal").fetchall()
        connection.execute("drop view readings; " + view.replace(f"{lake}/", ""))
        connection.execute("attach 'warehouse.duckdb' (storage_version 'v1.0.0')")
        connection.execute("copy from database old to warehouse")


def unowned(member):
    member.uid, member.gid, member.uname, member.gname = 0, 0, "", ""
    return member


if __name__ == "__main__":
    here, released = Path(__file__).resolve().parent, Path(sys.argv[1])
    with TemporaryDirectory() as folder:
        lake = Path(folder).resolve() / "lake"
        build(lake, released.resolve())
        anonymise(lake)
        version = json.loads((lake / "lake.json").read_text())["format_version"]
        with tarfile.open(here / f"format_{version}.tar.xz", "w:xz") as tar:
            tar.add(lake, ".", filter=unowned)
