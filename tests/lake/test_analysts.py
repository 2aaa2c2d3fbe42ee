"""Runs and analysts share the warehouse. Each analyst here is a process of its own."""

import json
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import duckdb
import pytest

from pv_pipeline.lake.sql import catalog
from tests.lakes import LakeDriver, sunny_days
from tests.manual import DOCS, text_of

SHELL = """
import duckdb, json, sys
with duckdb.connect(sys.argv[1], read_only=sys.argv[2] == "True") as connection:
    for line in sys.stdin:
        print(json.dumps(connection.execute(line).fetchall()), flush=True)
"""
COLUMNS = ["local_time", "poa_global"]
DAYS = "select count(*) from daily_performance"


@contextmanager
def analyst(lake, read_only=False):
    command = [sys.executable, "-c", SHELL, str(lake.warehouse), str(read_only)]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as shell:

        def ask(sql):
            print(sql, file=shell.stdin, flush=True)
            return json.loads(shell.stdout.readline())

        ask("select 1")
        ask.process = shell
        yield ask


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    lake = LakeDriver(tmp_path_factory.mktemp("analysts") / "lake")
    lake.add("roof", sunny_days()[COLUMNS])
    lake.build()
    return lake


@pytest.fixture
def lake(built, lake):
    shutil.copytree(built.root, lake.root)
    lake.write("raw/roof/more.csv", sunny_days("2024-03-02")[COLUMNS])
    return lake


def test_a_run_succeeds_under_a_reader_whose_connection_goes_on_working(lake):
    with analyst(lake, read_only=True) as ask:
        lake.run()
        assert ask(DAYS) == [[1]]
        assert ask("select count(*) from readings") == [[48]]
        assert lake.value("select count(*) from readings") == 96
        assert lake.value(DAYS) == 2
    assert not lake.warehouse.is_symlink()


def test_a_writer_blocks_nothing_and_what_it_makes_after_the_run_is_kept(lake):
    with analyst(lake) as ask:
        assert json.loads(lake.cli("query", DAYS + " t", "--format", "json").stdout)
        assert "open for writing" in lake.run().stderr
        ask("create table late as select 7 as answer")
        assert ask(DAYS) == [[1]]
        assert lake.value(DAYS) == 2
    assert "could not be carried over" in lake.run().stderr
    [kept] = lake.root.glob("editions/kept-*/warehouse.duckdb")
    with duckdb.connect(kept, read_only=True) as connection:
        assert connection.execute("from late").fetchall() == [(7,)]
    assert not lake.warehouse.is_symlink()


def test_an_analysts_own_objects_are_carried_over_night_after_night(lake):
    with analyst(lake) as ask:
        ask("create schema mine")
        ask("create table mine.visits as select 'roof' as system_id")
        ask("create macro doubled(x) as 2 * x")
        ask("create view my_days as select doubled(count(*)) from daily_performance")
        assert "mine.visits" in lake.run().stderr
    assert "could not" not in lake.run().stderr
    assert lake.rows("from mine.visits, my_days") == [("roof", 4)]
    assert not list(lake.root.glob("editions/*/*.duckdb"))


def test_what_a_crashed_analyst_left_in_the_log_is_carried_over(lake):
    with analyst(lake) as ask:
        ask("create table notes as select 'clean it' as note")
        ask.process.kill()
    assert (lake.root / "warehouse.duckdb.wal").exists()
    lake.run()
    assert lake.rows("from notes") == [("clean it",)]
    assert lake.value(DAYS) == 2


def test_a_damaged_warehouse_is_replaced_and_kept(lake):
    lake.warehouse.write_bytes(b"not a database" * 1000)
    assert "makes a new one" in lake.cli("query", DAYS, status=2).stderr
    assert "kept-" in lake.run().stderr
    assert lake.value(DAYS) == 2


def test_the_warehouse_is_stored_so_that_older_clients_open_it(lake):
    version = "select tags['storage_version'] from duckdb_databases() where not internal"
    assert lake.value(version) == "v1.0.0+"


def test_the_oldest_duckdb_that_the_manual_names_reads_every_table(demo):
    folder = Path(sys.prefix) / "oldest-duckdb"
    if not folder.is_dir():
        pytest.skip(".ci/run installs it")
    script = (
        "import duckdb, sys; warehouse = duckdb.connect(sys.argv[1], read_only=True)\n"
        "for name in sys.argv[2:]:\n"
        "    warehouse.sql(f'select max(columns(*)::text) from {name}').fetchall()\n"
        "print(duckdb.__version__)"
    )
    names = [table.name for table in catalog.published()]
    command = [sys.executable, "-c", script, demo[0].warehouse, *names]
    version = subprocess.check_output(command, env={"PYTHONPATH": str(folder)}, text=True)
    assert f"DuckDB {version.rpartition('.')[0]} or later" in text_of(DOCS / "guides/query.md")
