"""Dagster's record of runs: kept in the lake, honest about killed runs, and bounded."""

import os
import re
import shutil
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from hashlib import sha256
from pathlib import Path
from tempfile import TemporaryDirectory

import dagster as dg
from filelock import FileLock
from sqlalchemy.exc import DatabaseError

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
    with ExitStack() as opened:
        with FileLock(lake.derived / "dagster.lock"):
            if not home.exists():
                _create(home)
            _provide_settings(home)
            try:
                instance = opened.enter_context(_instance(home))
                # These read the databases that every run needs.
                instance.get_run_records(limit=1)
                instance.get_latest_materialization_event(dg.AssetKey("warehouse"))
            except (sqlite3.DatabaseError, DatabaseError) as error:
                opened.close()
                if re.search("not a database|malformed|no such table", str(error)):
                    _start_history_again(home)
                instance = opened.enter_context(_instance(home))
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


def _create(home: Path) -> None:
    """Aside, since Dagster cannot recover from being killed while it makes its tables."""
    draft = home.with_name("dagster.draft")
    shutil.rmtree(draft, ignore_errors=True)
    with _instance(draft):
        pass
    draft.rename(home)


def _start_history_again(home: Path) -> None:
    """The damaged one is moved aside whole. The user's settings stay."""
    aside = home / "damaged"
    shutil.rmtree(aside, ignore_errors=True)
    aside.mkdir()
    for name in ("history", "schedules"):
        if (home / name).exists():
            (home / name).rename(aside / name)


def _provide_settings(home: Path) -> None:
    path = home / "dagster.yaml"
    settings = path.read_bytes() if path.exists() else b""
    if not settings or sha256(settings).hexdigest().startswith(_OUTDATED_SETTINGS):
        with replacing(path) as draft:
            shutil.copyfile(shipped("dagster.yaml"), draft)


@contextmanager
def tended(
    lake: Lake, instance: dg.DagsterInstance | None, run_id: str, warn: Callable[[str], None]
) -> Iterator[None]:
    """For the holder of the lake's lock: close a killed run, and drop the oldest ones.

    Only where this run is being recorded in the lake. Any other instance is the user's to tend.
    """
    if not instance or not event_log.is_recording(lake, run_id):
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
    except Exception as error:  # Tidying is never worth a night's figures.
        warn(f"The history of runs could not be tidied: {error!r}")
    write_json(running, run_id)
    try:
        yield
    finally:
        running.unlink(missing_ok=True)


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
        # Dagster leaves behind a run's output and its emptied database.
        shutil.rmtree(lake.dagster_home / "storage" / run_id, ignore_errors=True)
        for leftover in events.glob(f"{run_id}.db*"):
            leftover.unlink()
