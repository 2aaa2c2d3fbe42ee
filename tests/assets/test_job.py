"""What Dagster says of a run is true. The steps work in this process, which spares the workers."""

import json
import shutil
import subprocess
import sys

import dagster as dg
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from pv_pipeline.assets.history import open_instance
from pv_pipeline.assets.per_system import per_system_assets
from pv_pipeline.definitions import defs
from pv_pipeline.lake.paths import Lake
from pv_pipeline.lake.sql import catalog
from pv_pipeline.pipeline.steps import refine, summarise
from tests.lakes import LakeDriver, assert_same_tables, in_this_process, sunny_days, with_sql

DAYS = "select system_id, count(*) from daily_performance group by all order by all"
QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


def light(start="2024-03-01", days=2):
    return sunny_days(start, days)[["local_time", "poa_global"]]


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """Two systems, with a value out of range, and files that no pattern matches."""
    lake = LakeDriver(tmp_path_factory.mktemp("job") / "PV [2024]")
    readings = light()
    lake.add("a", readings)
    readings.loc[24, "poa_global"] = 5000
    lake.add("b", readings)
    lake.write("raw/b/april.txt", light("2024-04-01"))
    lake.write("raw/nobodys/may.csv", light("2024-05-01"))
    lake.done = lake.run()
    return lake


@pytest.fixture
def lake(built, lake, monkeypatch):
    shutil.copytree(built.root, lake.root)
    monkeypatch.setenv("PV_PIPELINE_LAKE", str(lake.root))
    with in_this_process():
        yield lake


class Executed:
    def __init__(self, selection=None, own=(), **job_options):
        job = dg.define_asset_job("some", selection, **job_options)
        merged = dg.Definitions.merge(defs, dg.Definitions(own, jobs=[job]))
        instance = dg.DagsterInstance.ephemeral()
        result = merged.resolve_job_def("some").execute_in_process(
            QUIET, instance=instance, raise_on_error=False
        )
        self.success, self.tags = result.success, instance.get_run_by_id(result.run_id).tags
        self.log = [(each.level, each.user_message) for each in instance.all_logs(result.run_id)]
        self.warnings = "\n".join(text for level, text in self.log if level == 30)
        self.made = {
            event.asset_key.path[-1]: event.materialization.metadata
            for event in result.get_asset_materialization_events()
        }
        self.checks = {
            (each.asset_key.path[-1], each.check_name): each
            for each in result.get_asset_check_evaluations()
        }


def assets(*names):
    return dg.AssetSelection.assets(*names).without_checks()


def check(table, name):
    return dg.AssetSelection.checks(dg.AssetCheckKey(dg.AssetKey(table), name))


def test_a_whole_run_with_a_users_asset_a_retry_and_a_refused_file(lake, monkeypatch):
    lake.write("raw/a/data.csv", light(days=3))
    lake.write("raw/a/junk.csv", b"\0\1\2")
    seen, attempts, run = [], [], summarise.run

    @dg.asset(deps=["system_performance"])
    def a_users():
        seen.append(lake.mart("a").last_date.day)

    def fails_once(*tasks):
        attempts.append(tasks)
        if len(attempts) == 1:
            raise OSError("The mount was away.")
        return run(*tasks)

    monkeypatch.setattr(summarise, "run", fails_once)
    done = Executed(own=[a_users], op_retry_policy=dg.RetryPolicy(max_retries=1))
    assert (done.success, seen, len(attempts)) == (True, [3], 2)

    assert "pv_pipeline/refused" in done.tags
    assert "raw/a/junk.csv" in done.warnings
    assert (20, "Screening: 2 of 2") in done.log
    assert done.made["logger_rows"]["new rows"].value == 48

    for table in catalog.published():
        assert done.checks[table.name, "schema"].passed
    assert done.checks["warehouse", "keys_unique"].passed
    assert done.made["readings"]["dagster/row_count"].value == 240
    details = done.checks["ingested_files", "files_read"].metadata["details"].records
    paths = [each.data["path"] for each in details]
    assert paths == ["raw/a/junk.csv", "raw/b/april.txt", "raw/nobodys/may.csv"]


def test_dagsters_process_leaves_the_arrays_to_the_workers(lake):
    """Importing them would hold up every night's start."""
    program = """import sys, pv_pipeline as pv
pv.open_lake(sys.argv[1]).run(progress=False, in_process=True)
print({"numpy", "pandas", "pyarrow"} & sys.modules.keys())"""
    shutil.rmtree(lake.root / "raw" / "nobodys")  # To place a stray file, it reads system files.
    done = subprocess.run(
        [sys.executable, "-c", program, lake.root], capture_output=True, text=True
    )
    assert done.stdout == "set()\n", done.stderr


def test_a_file_of_no_system_is_mentioned(built):
    assert "raw/nobodys/may.csv: It belongs to no system" in built.done.stderr


def test_every_table_shows_its_columns_before_any_run_and_has_a_blocking_check():
    graph = defs.resolve_asset_graph()
    for table in (each for each in catalog.tables().values() if each.layer != "intermediate"):
        shown = graph.get(dg.AssetKey(table.name)).metadata["dagster/column_schema"]
        assert [each.name for each in shown.columns] == list(table.columns)
    for table in catalog.published():
        assert graph.get_check_spec(dg.AssetCheckKey(dg.AssetKey(table.name), "schema")).blocking


def test_a_failed_step_publishes_nothing(lake, built, monkeypatch):
    def full(_):
        raise OSError("No space left on device")

    lake.write("raw/a/more.csv", light("2024-03-03"))
    monkeypatch.setattr(refine, "run", full)
    done = Executed()
    assert (done.success, "findings" in done.made) == (False, False)
    assert_same_tables(lake.tables(), built.tables())


def test_a_crash_in_one_system_is_a_refusal_with_a_warning(lake, monkeypatch):
    run = refine.run
    monkeypatch.setattr(refine, "run", lambda task: run(task) if task.system_id == "a" else 1 / 0)
    done = Executed(assets("screened_readings"))
    assert (done.success, "pv_pipeline/refused" in done.tags) == (True, True)
    assert "b: the refine step failed" in done.warnings


def test_a_schema_check_names_the_system_or_stops_the_run(lake):
    selection = dg.AssetSelection.assets("records")
    with with_sql(
        "records", "select * replace (if(system_id = 'b', 0, n_days) as n_days) from ({})"
    ):
        done = Executed(selection)
    for each in (done, Executed(check("records", "schema"))):
        result = each.checks["records", "schema"]
        assert (each.success, result.passed, result.metadata["systems"].value) == (True, False, "b")
    assert "pv_pipeline/refused" in done.tags

    with with_sql("records", "select * replace (n_days / 2 as n_days) from ({})"):
        done = Executed(selection)
    result = done.checks["records", "schema"]
    assert (done.success, done.made, result.passed, result.severity.value) == (
        False,
        {},
        False,
        "ERROR",
    )


def test_a_check_stays_as_it_is_until_something_is_mended(lake):
    both = check("rejected_rows", "values_valid") | check("ingested_files", "files_read")

    def failing():
        return {name for (_, name), each in Executed(both).checks.items() if not each.passed}

    assert failing() == {"values_valid", "files_read"}
    (lake.root / "raw/b/april.txt").unlink()
    shutil.rmtree(lake.root / "raw/nobodys")
    assert failing() == {"values_valid"}
    lake.write("raw/b/data.csv", light())
    lake.build()
    assert failing() == set()


def test_with_every_system_file_broken_the_run_fails(lake):
    for name in "ab":
        lake.write(f"systems/{name}.toml", "timezone = ")
    done = Executed(assets("logger_rows", "findings") | check("findings", "system_files_accepted"))
    assert not done.success
    assert lake.rows(DAYS) == [("a", 2), ("b", 2)]

    shutil.rmtree(lake.root / "store")
    done = Executed(dg.AssetSelection.assets(*per_system_assets))
    assert (done.success, done.made) == (False, {})
    assert "systems/b.toml" in lake.run(status=2).stderr


def test_the_warehouse_alone_is_true_with_derived_gone(lake, built):
    shutil.rmtree(lake.root / "derived")
    assert set(Executed(assets("warehouse")).made) == {"warehouse"}
    assert_same_tables(lake.tables(), built.tables())


def test_readings_change_only_when_they_are_materialized(lake):
    lake.write("raw/a/more.csv", light("2024-03-03"))
    Executed(assets("logger_rows", "fetched_weather", "screened_readings"))
    assert lake.value("select count(*) from readings") == 192
    Executed(assets("readings"))
    assert lake.value("select count(*) from readings") == 288
    assert lake.rows(DAYS) == [("a", 4), ("b", 2)]


def test_after_an_upgrade_one_systems_run_keeps_the_others_even_a_refused_one(lake, built):
    # Code that has since changed left b's tables with other columns.
    lake.write("editions/upgrade.json", json.dumps({"code": "earlier"}))
    for path in Lake(lake.root).derived_of("b").glob("*/*.parquet"):
        path.unlink()
        pq.write_table(pa.table({"system_id": ["b"], "earlier": [1]}), path)
    lake.write("systems/b.toml", "timezone = ")
    lake.add("new", light())

    lake.run("--system", "a", "--rebuild")
    assert lake.rows(DAYS) == [("a", 2), ("b", 2)]
    assert lake.rows("from readings order by all") == built.rows("from readings order by all")
    assert "system_refused" in set(lake.findings("b").code)


def test_a_failed_report_is_status_1_and_a_damaged_history_starts_again(lake):
    with open_instance(Lake(lake.root)):
        pass
    for path in lake.root.glob("dagster/**/*.db"):
        path.write_bytes(b"not a database" * 100)
    lake.write("dagster/dagster.yaml", "")
    shutil.rmtree(lake.root / "report")
    lake.write("report", "A file is in the way.")
    lake.write("raw/a/more.csv", light("2024-03-03"))

    done = lake.run_job(status=1)
    assert "The warehouse is published, but" in done.stderr
    assert "index.html" not in done.stdout
    assert lake.rows(DAYS) == [("a", 4), ("b", 2)]
    with open_instance(Lake(lake.root)) as instance:
        assert not instance.telemetry_enabled
        assert [run.status.value for run in instance.get_runs()] == ["FAILURE"]
