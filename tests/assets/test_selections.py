"""Any part of the job gives true tables, and the checks say what is wrong with them."""

import json
import shutil
import time

import dagster as dg
import duckdb
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from pv_pipeline.assets import per_system
from pv_pipeline.assets.history import open_instance
from pv_pipeline.definitions import defs
from pv_pipeline.lake.paths import Lake
from pv_pipeline.lake.publish.build import publish
from pv_pipeline.lake.publish.integrity import newly_rejected, repeated_keys
from pv_pipeline.lake.sql import catalog
from pv_pipeline.lake.sql.tables import Tables
from tests.lakes import LakeDriver, assert_same_tables, sunny_days

DAYS = "select system_id, count(*) from daily_performance group by all order by all"


def light(start="2024-03-01", days=2):
    return sunny_days(start, days)[["local_time", "poa_global"]]


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """Two systems, with a value out of range, and a file that no pattern matches."""
    lake = LakeDriver(tmp_path_factory.mktemp("selections") / "PV [2024]")
    readings = light()
    lake.add("a", readings)
    readings.loc[24, "poa_global"] = 5000
    lake.add("b", readings)
    lake.write("raw/b/april.txt", light("2024-04-01"))
    lake.run()
    return lake


@pytest.fixture
def lake(built, lake, monkeypatch):
    shutil.copytree(built.root, lake.root)
    monkeypatch.setenv("PV_PIPELINE_LAKE", str(lake.root))
    return lake


def materialize(*names):
    keys = [dg.AssetKey(name) for name in names]
    defs.resolve_job_def("nightly").execute_in_process(asset_selection=keys)


def test_the_warehouse_alone_is_true_with_derived_gone(lake, built):
    shutil.rmtree(lake.root / "derived")
    materialize("warehouse")
    assert_same_tables(lake.tables(), built.tables())


def test_readings_wait_for_the_warehouse_and_a_table_for_its_inputs(lake, built):
    lake.write("raw/a/more.csv", light("2024-03-03"))
    materialize("logger_rows", "fetched_weather", "readings")
    assert lake.value("select count(*) from readings") == 192

    materialize("records")
    stored = pq.read_table(Lake(lake.root).table("records"))
    assert stored["n_days"].to_pylist() == [3 + 1, 2]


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


def test_a_failed_report_is_status_1_since_the_warehouse_is_published(lake):
    shutil.rmtree(lake.root / "report")
    lake.write("report", "A file is in the way.")
    lake.write("raw/a/more.csv", light("2024-03-03"))
    done = lake.run(status=1)
    assert "The warehouse is published, but" in done.stderr
    assert "index.html" not in done.stdout
    assert lake.rows(DAYS) == [("a", 4), ("b", 2)]


def test_the_run_is_recorded_with_its_assets_and_the_files_that_fail_a_check(built):
    with open_instance(Lake(built.root)) as instance:
        [record] = instance.get_run_records()
        assert len(instance.fetch_materializations(dg.AssetKey("findings"), limit=9).records) == 1
        events = instance.all_logs(
            record.dagster_run.run_id, dg.DagsterEventType.ASSET_CHECK_EVALUATION
        )
    results = [event.dagster_event.event_specific_data for event in events]
    checks = {each.check_name: each for each in results}
    assert checks["keys_unique"].passed
    assert checks["values_valid"].metadata["files"].value == "raw/b/data.csv"
    assert "april.txt" in str(checks["files_read"].metadata["details"])


def test_a_value_that_was_set_aside_warns_once(lake):
    def warnings():
        with Tables(Lake(lake.root)) as tables:
            return [(each["path"], each["set_aside"]) for each in newly_rejected(tables)]

    assert warnings() == []
    path = Lake(lake.root).table("rejected_rows")
    pq.write_table(pa.concat_tables(2 * [pq.read_table(path)]), path)
    assert warnings() == [("raw/b/data.csv", "1")]
    assert warnings() == []


def test_every_published_table_declares_a_key_of_its_own_columns(built):
    for table in (table for table in catalog.tables().values() if table.is_published):
        assert table.key, table.name
        assert set(table.key) <= set(built.frame(f"from {table.name} limit 0")), table.name


def test_a_repeated_key_is_found_though_part_of_it_is_null(lake):
    paths = Lake(lake.root)
    [month] = paths.derived_of("b").glob("readings/*")
    rows = pq.read_table(month)
    pq.write_table(pa.concat_tables([rows, rows.slice(0, 3)]), month)
    publish(paths)
    with duckdb.connect(lake.warehouse) as warehouse:
        warehouse.execute("insert into gap_advice by name select 'a' as system_id from range(2)")
    for _ in range(2):  # Files that failed are read again.
        found = [(f["table"], f["system_id"], f["repeated_keys"]) for f in repeated_keys(paths)]
        assert found == [("gap_advice", "a", "1"), ("readings", "b", "3")]


def test_a_run_that_publishes_does_not_wait_for_dagsters_records(lake, monkeypatch):
    lake.write("raw/a/more.csv", light("2024-03-03"))
    before, record = lake.warehouse.stat().st_ino, per_system.materialized

    def slow_record(tables, name, **work):
        deadline = time.monotonic() + 120
        while name == "readings" and lake.warehouse.stat().st_ino == before:
            assert time.monotonic() < deadline, "the work waited"
            time.sleep(0.05)
        return record(tables, name, **work)

    monkeypatch.setattr(per_system, "materialized", slow_record)
    lake.run()
    assert lake.value("select count(*) from readings") == 288
