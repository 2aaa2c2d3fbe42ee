"""Executing the Dagster job in this process, in the lake's own instance."""

import gc
import io
import time
import traceback
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Any
from uuid import uuid4

from pv_pipeline.api.result import RunResult, explain, is_interrupt
from pv_pipeline.core.findings import REFUSALS
from pv_pipeline.lake.lock import holding
from pv_pipeline.lake.paths import Lake
from pv_pipeline.lake.query.warehouse import open_warehouse
from pv_pipeline.pipeline.night import Journal, Night, Progress, open_night, systems_to_run

if TYPE_CHECKING:
    from pv_pipeline.alerts.announcing import Announcement


def run_job(lake: Lake, options: dict[str, Any], progress: Progress) -> RunResult:
    """`options` are those of `assets.resources.RunOptions`."""
    try:
        return _run(lake, options, progress)
    except Exception as error:
        for note in announce_failure(lake, options["systems"], error).notes:
            progress(note, 0, 0)
        raise


def announce_failure(
    lake: Lake, systems: list[str], error: BaseException, published: bool = False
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


def _run(lake: Lake, options: dict[str, Any], progress: Progress) -> RunResult:
    started, journal, run_id, failure = time.monotonic(), Journal(progress), str(uuid4()), None
    told: list[Announcement] = []
    system_ids = systems_to_run(
        lake, options["systems"], options["rebuild"], options["discard_missing"]
    )
    lake.create()
    with holding(lake, lambda message: progress(message, 0, 0)):
        try:
            with open_night(lake, system_ids, options, journal) as night:
                night.work_ahead(_write_report)  # While Dagster is still loading.
                _execute(night, options, run_id, told)
        except Exception as error:
            if not journal.is_published:
                raise
            failure = explain(error) or traceback.format_exc()
            told.append(announce_failure(lake, options["systems"], error, published=True))
        return RunResult(
            new_files=journal.work["ingest"]["files"],
            new_rows=journal.work["ingest"]["rows"],
            **_published_facts(lake, system_ids),
            news=[news for each in told for news in each.news],
            notes=journal.notes + [note for each in told for note in each.notes],
            failure=failure,
            seconds=time.monotonic() - started,
            run_id=run_id,
        )


def _write_report(lake: Lake) -> list[Path]:
    from pv_pipeline.report.pages import write_report

    return write_report(lake)


def _execute(
    night: Night, options: dict[str, Any], run_id: str, told: "list[Announcement]"
) -> None:
    lake = night.lake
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
        "resources": {"night": {"config": options}},
        "loggers": {"console": {"config": {"log_level": "CRITICAL"}}},
    }
    # This tag lists the run on the job's own page, beside the scheduled ones.
    tags = {".dagster/repository": f"__repository__@{history.LOCATION}"} | history.COMMAND_TAG
    caller, listener = CALLER.set(night), LISTENER.set(told)
    try:
        with (
            history.open_instance(lake) as instance,
            event_log.kept_open(lake),
            # Dagster would take the real streams over, and the progress bar with them.
            redirect_stdout(io.StringIO()),
            redirect_stderr(io.StringIO()),
        ):
            job = defs.resolve_job_def(history.JOB)
            job.execute_in_process(config, instance=instance, tags=tags, run_id=run_id)
    finally:
        CALLER.reset(caller)
        LISTENER.reset(listener)
        history.put_on_front_page(lake, run_id)


def _published_facts(lake: Lake, system_ids: list[str]) -> dict[str, Any]:
    with open_warehouse(lake) as warehouse:
        # A file that no source's pattern matches has no source. It is a warning, not a refusal.
        refusals = warehouse.execute(
            f"""with files as (from ingested_files where status = 'refused' and source is not null)
            select system_id, message from findings
            where code in {list(REFUSALS)}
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
    chosen = set(system_ids)
    return {
        **dict(
            zip(("n_systems", "n_readings", "n_rejected", "n_past_faults"), counts, strict=True)
        ),
        "refusals": [message for system_id, message in refusals if system_id in chosen],
        "warnings": [message for system_id, message in unread if system_id in chosen],
        "needs_action": dict(needs_action),
    }
