"""Dagster's record of runs: kept in the lake, honest about killed runs, and bounded."""

import json
import os
import re
import shutil
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from hashlib import sha256
from pathlib import Path
from tempfile import TemporaryDirectory

import dagster as dg
from filelock import FileLock

from pv_pipeline.assets import event_log
from pv_pipeline.core.errors import UserError
from pv_pipeline.core.shipped import shipped
from pv_pipeline.lake.files import read_json, replacing, write_json
from pv_pipeline.lake.paths import Lake

JOB = "nightly"
LOCATION = "pv-pipeline"  # The code location's name in the Dagster UI.
JOB_TAG = {"project": "pv-pipeline"}
COMMAND_TAG = {"started_by": "pv-pipeline run"}
KEEP_VARIABLE = "PV_PIPELINE_KEEP_RUNS"
# The runs of earlier releases have only one of the last two.
_OUR_TAGS = (JOB_TAG | COMMAND_TAG | {"dagster/schedule_name": "nightly_schedule"}).items()
# The digest of a dagster.yaml that an earlier release shipped. It names a private Dagster class.
_OUTDATED_SETTINGS = "386493446bd07472"


@contextmanager
def open_instance(lake: Lake) -> Iterator[dg.DagsterInstance]:
    """The lake's own Dagster instance. Its settings are the user's to edit once they are there."""
    home = lake.dagster_home
    with FileLock(lake.derived / "dagster.lock"):
        if not home.exists():
            # Made aside, since Dagster cannot recover from being killed while it makes its tables.
            draft = home.with_name("dagster.draft")
            shutil.rmtree(draft, ignore_errors=True)
            with _instance(draft):
                pass
            draft.rename(home)
        _provide_settings(home)
    with _instance(home) as instance:
        yield instance


@contextmanager
def plain_path(home: Path) -> Iterator[Path]:
    """Dagster reads its home as a glob and as a URL, so an odd one is reached through a link."""
    if not re.search(r"[][*?%]", str(home)):
        yield home
        return
    with TemporaryDirectory(prefix="pv-pipeline-") as folder:
        (link := Path(folder) / "dagster").symlink_to(home)
        yield link


@contextmanager
def _instance(home: Path) -> Iterator[dg.DagsterInstance]:
    if not home.exists():
        _provide_settings(home)
    with plain_path(home) as path, dg.DagsterInstance.local_temp(str(path)) as instance:
        yield instance


def _provide_settings(home: Path) -> None:
    path = home / "dagster.yaml"
    if not path.exists() or sha256(path.read_bytes()).hexdigest().startswith(_OUTDATED_SETTINGS):
        with replacing(path) as draft:
            shutil.copyfile(shipped("dagster.yaml"), draft)


@contextmanager
def tended(
    lake: Lake, instance: dg.DagsterInstance | None, run_id: str, warn: Callable[[str], None]
) -> Iterator[None]:
    """For the holder of the lake's lock: close a killed run, and drop the oldest ones.

    Only where this run is being recorded in the lake. Any other instance is the user's to tend.
    """
    if not instance or not (event_log.folder_of(lake) / f"{run_id}.db").exists():
        yield
        return
    keep = os.environ.get(KEEP_VARIABLE) or "60"
    if not keep.isdecimal():
        raise UserError(f'{KEEP_VARIABLE} is "{keep}". Set it to a number of runs, such as 60.')
    running = lake.derived / "running.json"
    try:
        records = instance.get_run_records(dg.RunsFilter(job_name=JOB))
        runs = (record.dagster_run for record in records if record.dagster_run.run_id != run_id)
        ours = [run for run in runs if _OUR_TAGS & run.tags.items()]
        _close_killed(instance, ours, read_json(running))
        _drop(lake, instance, [run.run_id for run in ours if run.is_finished][int(keep) :])
    except Exception as error:  # Dagster has no public way to do all of this, so no run needs it.
        warn(f"The history of runs could not be tidied: {error!r}")
    write_json(running, run_id)
    try:
        yield
    finally:
        running.unlink(missing_ok=True)


def put_on_front_page(lake: Lake, run_id: str) -> None:
    """The UI's timeline shows only runs that name their code location, as a launched one does.

    Dagster has no public way to say so, hence its stored form. No run needs this to work.
    """
    location = {"__class__": "RegisteredRepositoryLocationOrigin", "location_name": LOCATION}
    repository = {
        "__class__": "ExternalRepositoryOrigin",
        "repository_location_origin": location,
        "repository_name": "__repository__",
    }
    job = {"external_repository_origin": repository, "pipeline_name": JOB}
    origin = json.dumps({"__class__": "ExternalPipelineOrigin", **job})
    with suppress(Exception):
        dg.deserialize_value(origin)  # Store nothing that this Dagster could not read back.
        path = (lake.dagster_home / "history" / "runs.db").as_uri()
        with closing(sqlite3.connect(f"{path}?mode=rw", timeout=30, uri=True)) as runs, runs:
            runs.execute(
                """update runs set run_body = json_set(
                    run_body, '$.external_pipeline_origin', json(?)
                ) where run_id = ?""",
                [origin, run_id],
            )


def _close_killed(
    instance: dg.DagsterInstance, runs: list[dg.DagsterRun], last: str | None
) -> None:
    for run in runs:
        # The command takes the lock before it records its run, so none of its runs can be waiting.
        if not run.is_finished and (run.run_id == last or COMMAND_TAG.items() <= run.tags.items()):
            instance.report_run_failed(run, "This run was killed. The next took up its work.")


def _drop(lake: Lake, instance: dg.DagsterInstance, run_ids: list[str]) -> None:
    events = event_log.folder_of(lake)
    for run_id in run_ids:
        instance.delete_run(run_id)
        # Dagster leaves behind a run's output, its emptied database and its checks' results.
        shutil.rmtree(lake.dagster_home / "storage" / run_id, ignore_errors=True)
        for leftover in events.glob(f"{run_id}.db*"):
            leftover.unlink()
        with closing(sqlite3.connect(events / "index.db", timeout=30)) as index, index:
            index.execute("delete from asset_check_executions where run_id = ?", [run_id])
