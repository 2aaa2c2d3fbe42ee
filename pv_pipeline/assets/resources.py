"""The lake and its workers, held for the length of a run."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from contextvars import ContextVar

import dagster as dg
from pydantic import Field

from pv_pipeline.assets import history
from pv_pipeline.lake.lock import holding
from pv_pipeline.lake.paths import Lake
from pv_pipeline.pipeline import workers
from pv_pipeline.pipeline.night import Journal, Night, default_lake, systems_to_run

# Set by whoever runs the job in their own process, on a lake of their choice, and follows it.
CALLER: ContextVar[tuple[Lake, Journal] | None] = ContextVar("caller", default=None)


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
    lake, journal = CALLER.get() or (default_lake(), Journal())
    system_ids = systems_to_run(lake, options.systems, options.rebuild, options.discard_missing)
    lake.create()
    tell = context.log.warning if context.log else print
    with (
        holding(lake, tell),
        history.tended(lake, context.instance, context.run.run_id if context.run else "", tell),
        workers.executor(lake, options.workers or workers.local_cores(), options.scheduler) as pool,
    ):
        choices = options.rebuild, options.discard_missing
        with closing(
            Night(lake, system_ids, *pool, *choices, journal, _will_publish(context.run))
        ) as night:
            yield night


def _will_publish(run: dg.DagsterRun | None) -> bool:
    """Only our own job is known to: in a user's, a check of theirs may block the warehouse."""
    if not run or run.job_name != history.JOB or not history.JOB_TAG.items() <= run.tags.items():
        return False
    return history.WAREHOUSE_STEP in (run.step_keys_to_execute or ())
