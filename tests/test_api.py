"""The Python API, as its page shows it, from a process that it must leave as it was."""

import json
import re
import subprocess
import sys
from datetime import UTC, date, datetime
from pathlib import Path

import duckdb
import pytest

import pv_pipeline as pv

PAGE = (Path(__file__).parents[1] / "docs" / "reference/python-api.md").read_text(encoding="utf-8")
NOTEBOOK = """
import gc, json, logging, multiprocessing, os, signal, sqlite3, sys, threading
from multiprocessing import forkserver

def state():
    return repr([
        dict(os.environ), os.getcwd(), sys.path, sys.stdout, sys.stderr, sys.modules["__main__"],
        logging.root.handlers, logging.root.level, logging.getLoggerClass(),
        [signal.getsignal(each) for each in (signal.SIGINT, signal.SIGTERM, signal.SIGCHLD)],
        multiprocessing.get_start_method(allow_none=True), vars(forkserver._forkserver),
        gc.isenabled(), gc.get_freeze_count(), threading.active_count(), sqlite3.connect,
        "dagster" in sys.modules,
    ])

before = state()
import pv_pipeline
assert not {{"pandas", "duckdb", "numpy"}} & set(sys.modules)
{example}
assert state() == before, (before, state())
print(json.dumps([result.new_rows, len(findings), len(days), len(one_day), len(rows)]))
"""


@pytest.fixture(scope="module")
def notebook(tmp_path_factory):
    """The lake that the page's code makes, and what it printed."""
    folder = tmp_path_factory.mktemp("notebook")
    (folder / "dagster.py").write_text("raise SystemExit('That is a file of the user.')")
    [example] = re.findall(r"(?s)```python\n(.*?)```", PAGE)
    command = [sys.executable, "-c", NOTEBOOK.format(example=example)]
    done = subprocess.run(command, cwd=folder, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    return pv.open_lake(folder / "my_lake"), done


@pytest.fixture
def lake(notebook):
    return notebook[0]


def test_the_pages_code_runs_and_prints_only_a_progress_bar(notebook):
    _, done = notebook
    _doubts, summary, counts = done.stdout.decode().splitlines()
    new_rows, n_findings, *sizes = json.loads(counts)
    assert summary.startswith("True 480 ")
    assert (new_rows, sizes) == (480, [5, 96, 480])
    assert n_findings
    assert b"1/1 systems" in done.stderr
    assert b"\n" not in done.stderr


def test_the_page_names_every_call_and_field():
    methods = [name for name in vars(pv.Lake) | vars(pv.RunResult) if not name.startswith("_")]
    names = [*pv.__all__, *methods, *pv.RunResult.__annotations__]
    assert [name for name in names if not re.search(rf"[`.]{name}\b", PAGE)] == []


@pytest.mark.parametrize(
    ("start", "end", "first", "n"),
    [
        (None, date(2022, 1, 2), "2022-01-02 00:00", 96),
        ("2022-01-03 12:00", "2022-01-03T13:00", "2022-01-03 12:00", 4),
        (datetime(2022, 1, 7, 4, tzinfo=UTC), None, "2022-01-06 23:00", 4),
    ],
)
def test_readings_are_bounded_on_the_loggers_clock(lake, start, end, first, n):
    readings = lake.readings("roof", start, end)
    assert (str(readings.ts[0]), len(readings)) == (f"{first}:00-05:00", n)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda lake: lake.readings("rof"), 'Did you mean "roof"'),
        (lambda lake: lake.readings("roof", "3 Jan"), "2024-05-01"),
        (lambda lake: lake.table("finding"), "findings"),
        (lambda lake: lake.query("drop table findings"), "only reads"),
        (lambda lake: lake.run("rof", progress=False), 'Did you mean "roof"'),
        (lambda lake: lake.run(workers=0), "1 or more"),
    ],
)
def test_a_mistake_is_a_user_error_with_its_cure(lake, call, words):
    with pytest.raises(pv.UserError, match=words):
        call(lake)


@pytest.mark.parametrize("read_only", [True, False])
def test_it_reads_beside_the_callers_own_connection_and_leaves_that_alone(lake, read_only):
    with duckdb.connect(lake.path / "warehouse.duckdb", read_only=read_only) as own:
        assert list(lake.table("systems").name) == ["RSF II"]
        assert own.execute("select current_setting('lock_configuration')").fetchall() == [(False,)]
