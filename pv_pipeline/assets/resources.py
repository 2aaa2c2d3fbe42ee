"""The lake and its workers, held for the length of a run."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar

import dagster as dg
from pydantic import Field

from pv_pipeline.assets import history
from pv_pipeline.lake.lock import holding
from pv_pipeline.pipeline.night import Journal, Night, default_lake, open_night, systems_to_run
from pv_pipeline.report.pages import write_report

# Set by whoever runs the job in their own process, holds the lake, and has started the work.
CALLER: ContextVar[Night | None] = ContextVar("caller", default=None)


class RunOptions(dg.Config):
    """The options of `pv-pipeline run`, as the launchpad offers them."""

    systems: list[str] = Field(default=[], description="Work on these systems only; empty for all.")
    rebuild: bool = Field(default=False, description="Read every raw file again.")
    discard_missing: bool = Field(
        default=False, description="With rebuild: drop readings that no raw file holds any more."
    )
    workers: int = Field(default=0, description="Worker processes; 0 for one per core.")
    scheduler: str = Field(default="", description="A Dask scheduler's address; empty for none.")


@dg.resource(config_schema=RunOptions.to_config_schema(), description=RunOptions.__doc__)
@contextmanager
def night(context: dg.InitResourceContext) -> Iterator[Night]:
    options = RunOptions(**context.resource_config)
    tell = context.log.warning if context.log else print
    with ExitStack() as held:
        if not (night := CALLER.get()):
            lake = default_lake()
            ids = systems_to_run(lake, options.systems, options.rebuild, options.discard_missing)
            lake.create()
            held.enter_context(holding(lake, tell))
            night = held.enter_context(open_night(lake, ids, dict(options), Journal()))
            if _is_whole_job(context.run):
                night.work_ahead(write_report)
        run_id = context.run.run_id if context.run else ""
        with history.tended(night.lake, context.instance, run_id, tell):
            yield night


def _is_whole_job(run: dg.DagsterRun | None) -> bool:
    """And our own: in a user's job, a check of theirs may block the warehouse."""
    if not run or run.job_name != history.JOB or not history.JOB_TAG.items() <= run.tags.items():
        return False
    steps = run.step_keys_to_execute or ()
    return not run.asset_selection and {"pv_weather", "pv_warehouse", "pv_report"} <= set(steps)
