"""Executing the Dagster job in this process, in the lake's own instance."""

import gc
import io
import time
import traceback
from collections.abc import Sequence
from contextlib import closing, redirect_stderr, redirect_stdout
from dataclasses import asdict
from itertools import islice
from typing import TYPE_CHECKING, Any
from uuid import uuid4

from pv_pipeline.api.result import RunResult, explain, is_interrupt
from pv_pipeline.core.counting import plural
from pv_pipeline.core.findings import REFUSALS
from pv_pipeline.lake.lock import holding
from pv_pipeline.lake.paths import Lake
from pv_pipeline.lake.query.warehouse import open_warehouse
from pv_pipeline.pipeline.run import Options, Run
from pv_pipeline.pipeline.task import Progress

if TYPE_CHECKING:
    from pv_pipeline.alerts.announcing import Announcement


def run_job(lake: Lake, options: Options, progress: Progress) -> RunResult:
    try:
        return _run(lake, options, progress)
    except Exception as error:
        for note in announce_failure(lake, options.systems, error).notes:
            progress(note, 0, 0)
        raise


def announce_failure(
    lake: Lake, systems: Sequence[str], error: BaseException, published: bool = False
) -> "Announcement":
    """For a run that did not reach its `alerts` asset. This never hides the run's own error."""
    from pv_pipeline.alerts.announcing import Announcement, announce

    if is_interrupt(error):
        return Announcement()
    cause = error
    while cause.__cause__:
        cause = cause.__cause__
    failure = explain(error) or f"{type(cause).__name__}: {cause}"
    try:
        return announce(lake, systems, published=published, failure=failure)
    except Exception as further:
        return Announcement(notes=[f"The failure could not be sent as an alert: {further!r}"])


def _run(lake: Lake, options: Options, progress: Progress) -> RunResult:
    started, run_id, failure = time.monotonic(), str(uuid4()), None
    told: list[Announcement] = []
    options.check(lake)
    lake.create()
    with holding(lake, lambda message: progress(message, 0, 0)):
        with closing(Run(lake, options, progress)) as run:
            try:
                _execute(run, run_id, told)
            except Exception as error:
                if not run.is_published:
                    raise
                failure = explain(error) or traceback.format_exc()
                told.append(announce_failure(lake, options.systems, error, published=True))
        return RunResult(
            new_files=run.work["ingest"]["files"],
            new_rows=run.work["ingest"]["rows"],
            **_published_facts(run),
            news=[news for each in told for news in each.news],
            notes=run.notes + [note for each in told for note in each.notes],
            failure=failure,
            seconds=time.monotonic() - started,
            run_id=run_id,
        )


def _execute(run: Run, run_id: str, told: "list[Announcement]") -> None:
    # Dagster's import makes half a million lasting objects. Left out of garbage collection, they
    # cost a second less over the run and its exit.
    gc.disable()
    try:
        from pv_pipeline.assets import event_log, history
        from pv_pipeline.assets.alerts import LISTENER
        from pv_pipeline.assets.resources import CALLER
        from pv_pipeline.definitions import defs
    finally:
        gc.freeze()
        gc.set_threshold(50_000)
        gc.enable()

    config = {
        "resources": {"night": {"config": asdict(run.options)}},
        "loggers": {"console": {"config": {"log_level": "CRITICAL"}}},
    }
    # This tag lists the run on the job's own page, beside the scheduled ones.
    tags = {".dagster/repository": f"__repository__@{history.LOCATION}"} | history.COMMAND_TAG
    caller, listener = CALLER.set(run), LISTENER.set(told)
    try:
        with (
            history.open_instance(run.lake) as instance,
            event_log.kept_open(run.lake),
            # Dagster would take the real streams over, and the progress bar with them.
            redirect_stdout(io.StringIO()),
            redirect_stderr(io.StringIO()),
        ):
            job = defs.resolve_job_def(history.JOB)
            job.execute_in_process(config, instance=instance, tags=tags, run_id=run_id)
    finally:
        CALLER.reset(caller)
        LISTENER.reset(listener)


def _published_facts(run: Run) -> dict[str, Any]:
    with open_warehouse(run.lake) as warehouse:
        # A file that no source's pattern matches has no source. It is a warning, not a refusal.
        refusals = warehouse.execute(
            f"""with files as (from ingested_files where status = 'refused' and source is not null)
            select system_id, message from findings
            where code in {list(REFUSALS)} and not (code = 'store_damaged' and acknowledged)
                and not (code = 'file_refused' and system_id in (select system_id from files))
            union all
            select system_id, path || ': ' || message from files"""
        ).fetchall()
        unread = warehouse.execute(
            """select system_id, message from findings
            where code in ('file_unmatched', 'column_missing') and not acknowledged"""
        ).fetchall()
        needs_action = warehouse.execute(
            f"""select system_id, list(distinct open.code order by open.code)
            from (
                select system_id, code from findings
                where needs_action and code not in {list(REFUSALS)}
                union all
                select system_id, status from system_status where status = 'idle'
            ) as open
            join system_status using (system_id)
            group by system_id, rank order by rank"""
        ).fetchall()
        [counts] = warehouse.execute(
            """select (select count(*) from systems),
                (select coalesce(sum(n_readings), 0) from records),
                (select count(*) from rejected_rows),
                (select count(*) from findings where is_past)"""
        ).fetchall()
    strays = [f"{path}: {cure}" for path, cure in islice(run.stray_files.items(), 1)]
    if strays and (more := len(run.stray_files) - 1):
        strays[0] += f" The same holds for {plural(more, 'other file')}."
    chosen = set(run.system_ids)
    return {
        **dict(
            zip(("n_systems", "n_readings", "n_rejected", "n_past_faults"), counts, strict=True)
        ),
        "refusals": [message for system_id, message in refusals if system_id in chosen],
        "warnings": [message for system_id, message in unread if system_id in chosen] + strays,
        "needs_action": dict(needs_action),
    }
