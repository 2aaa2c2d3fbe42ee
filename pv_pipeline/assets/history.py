"""Dagster's record of runs: kept in the lake, honest about killed runs, and bounded."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import dagster as dg
from dagster._core.instance.config import dagster_instance_config
from dagster._core.storage.event_log.schema import AssetCheckExecutionsTable as check_results
from filelock import FileLock

from pv_pipeline.assets.event_log import PooledEventLog
from pv_pipeline.core.errors import UserError
from pv_pipeline.core.shipped import shipped
from pv_pipeline.lake.files import read_json, replacing, write_json
from pv_pipeline.lake.paths import Lake

COMMAND_TAG = {"started_by": "pv-pipeline run"}
KEEP_VARIABLE = "PV_PIPELINE_KEEP_RUNS"
_FINISHED = [dg.DagsterRunStatus.SUCCESS, dg.DagsterRunStatus.FAILURE, dg.DagsterRunStatus.CANCELED]
_UNFINISHED = [status for status in dg.DagsterRunStatus if status not in _FINISHED]


def open_instance(lake: Lake) -> dg.DagsterInstance:
    """The lake's own Dagster instance. Its settings are the user's to edit once they are there."""
    home = lake.dagster_home
    with FileLock(lake.derived / "dagster.lock"):
        if not home.exists():
            # Made aside, since Dagster cannot recover from being killed while it makes its tables.
            draft = home.with_name("dagster.draft")
            shutil.rmtree(draft, ignore_errors=True)
            draft.mkdir()
            shutil.copyfile(shipped("dagster.yaml"), draft / "dagster.yaml")
            with _instance(draft) as instance:
                _ = instance.run_storage, instance.event_log_storage, instance.schedule_storage
            draft.rename(home)
        if not (home / "dagster.yaml").exists():
            with replacing(home / "dagster.yaml") as settings:
                shutil.copyfile(shipped("dagster.yaml"), settings)
    return _instance(home)


def _instance(home: Path) -> dg.DagsterInstance:
    settings, _ = dagster_instance_config(str(home))
    if any(key.endswith("storage") for key in settings):  # The user's own, such as PostgreSQL.
        return dg.DagsterInstance.from_config(str(home))
    event_log = {
        "module": PooledEventLog.__module__,
        "class": PooledEventLog.__name__,
        "config": {"base_dir": str(home / "history" / "runs")},
    }
    return dg.DagsterInstance.local_temp(str(home), overrides={"event_log_storage": event_log})


@contextmanager
def tended(lake: Lake, instance: dg.DagsterInstance | None, run_id: str | None) -> Iterator[None]:
    """For the holder of the lake's lock: close a killed run, and drop the oldest ones."""
    running = lake.derived / "running.json"
    if instance:
        # The command takes the lock before it records its run, so none of its runs can be waiting.
        suspects = [
            instance.get_run_by_id(read_json(running) or ""),
            *instance.get_runs(dg.RunsFilter(statuses=_UNFINISHED, tags=COMMAND_TAG)),
        ]
        for run in {run.run_id: run for run in suspects if run}.values():
            if run.run_id != run_id and not run.is_finished:
                instance.report_run_failed(run, "This run was killed. The next took up its work.")
        _drop_old_runs(lake, instance)
    write_json(running, run_id)
    try:
        yield
    finally:
        running.unlink(missing_ok=True)


def _drop_old_runs(lake: Lake, instance: dg.DagsterInstance) -> None:
    keep = os.environ.get(KEEP_VARIABLE) or "60"
    if not keep.isdecimal():
        raise UserError(f'{KEEP_VARIABLE} is "{keep}". Set it to a number of runs, such as 60.')
    newest_first = instance.get_run_ids(dg.RunsFilter(statuses=_FINISHED))
    for run_id in newest_first[int(keep) :]:
        instance.delete_run(run_id)
        # Dagster leaves behind the results of a run's checks, and its emptied database.
        with instance.event_log_storage.index_connection() as index:  # type: ignore[attr-defined]
            index.execute(check_results.delete().where(check_results.c.run_id == run_id))
        for leftover in (lake.dagster_home / "history" / "runs").glob(f"{run_id}.db*"):
            leftover.unlink()
