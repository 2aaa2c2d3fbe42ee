"""Our definitions in a user's code location and instance."""

import re
from pathlib import Path

import dagster as dg
import sqlalchemy

import pv_pipeline
from pv_pipeline.assets import history
from pv_pipeline.definitions import defs
from pv_pipeline.lake.paths import Lake
from tests.lakes import sunny_days


def their_job(name):
    @dg.op(name="report")
    def report():
        pass

    @dg.job(name=name)
    def job():
        report()

    return job


def test_they_merge_with_a_users_and_nightly_takes_in_nothing_of_theirs():
    @dg.asset(deps=["findings"])
    def ingest():
        pass

    @dg.asset_check(asset="findings")
    def theirs():
        return dg.AssetCheckResult(passed=True)

    own = dg.Definitions(
        [ingest], asset_checks=[theirs], jobs=[their_job("mail")], executor=dg.multiprocess_executor
    )
    merged = dg.Definitions.merge(own, defs)
    dg.Definitions.validate_loadable(merged)
    nightly, alone = merged.resolve_job_def("nightly"), defs.resolve_job_def("nightly")
    assert {node.name for node in nightly.nodes} == {node.name for node in alone.nodes}
    assert nightly.executor_def.name == "in_process"


def test_only_our_runs_are_dropped_and_only_from_the_lakes_instance(lake, tmp_path, monkeypatch):
    monkeypatch.setenv("PV_PIPELINE_LAKE", str(lake.root))
    monkeypatch.setenv(history.KEEP_VARIABLE, "0")
    lake.add("roof", sunny_days()[["local_time", "poa_global"]])
    ours = defs.resolve_job_def("nightly").get_subset(asset_selection={dg.AssetKey("logger_rows")})

    def surviving(instance):
        jobs = [their_job("nightly"), their_job("mail"), ours, ours]
        run_ids = [job.execute_in_process(instance=instance).run_id for job in jobs]
        return [instance.get_run_by_id(run_id) is not None for run_id in run_ids]

    with dg.instance_for_test() as theirs:
        assert surviving(theirs) == [True, True, True, True]
    with history.open_instance(Lake(lake.root)) as own:
        assert surviving(own) == [True, True, False, True]
        files = {path.stem for path in lake.root.glob("dagster/history/runs/*-*.db")}
        assert files == set(own.get_run_ids())


def test_other_sqlite_databases_keep_their_journal(tmp_path):
    engine = sqlalchemy.create_engine(f"sqlite:///{tmp_path}/theirs.db")
    with history.event_log.kept_open(Lake(tmp_path)), engine.connect() as connection:
        assert connection.exec_driver_sql("pragma journal_mode").scalar() == "delete"
    engine.dispose()


def test_the_settings_are_found_whatever_the_lakes_path_holds(tmp_path):
    lake = Lake(tmp_path / "PV [2024] 100%25?")
    with history.open_instance(lake) as instance:
        assert not instance.telemetry_enabled
    assert list(tmp_path.iterdir()) == [lake.root]
    assert (lake.dagster_home / "history" / "runs.db").exists()


def test_nothing_names_a_private_module_of_dagster():
    package = Path(pv_pipeline.__file__).parent
    paths = [*package.rglob("*.py"), package.parent / "dagster.yaml"]
    private = re.compile(r"dagster\._|dagster_shared|dg\._")
    assert [path.name for path in paths if private.search(path.read_text(encoding="utf-8"))] == []
