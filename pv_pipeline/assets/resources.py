"""The lake and its workers, held for the length of a run."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from contextvars import ContextVar

import dagster as dg
from pydantic import Field

from pv_pipeline.assets import event_log, history
from pv_pipeline.lake.lock import holding
from pv_pipeline.pipeline.run import Options, Run, default_lake

# Set by whoever runs the job in their own process, and already holds the lake.
CALLER: ContextVar[Run | None] = ContextVar("caller", default=None)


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
def night(context: dg.InitResourceContext) -> Iterator[Run]:
    tell = context.log.warning if context.log else print
    run_id = context.run.run_id if context.run else ""
    with ExitStack() as held:
        if not (run := CALLER.get()):
            lake, options = default_lake(), Options(**dict(RunOptions(**context.resource_config)))
            options.check(lake)
            lake.create()
            held.enter_context(holding(lake, tell))
            if event_log.is_recording(lake, run_id):
                held.enter_context(event_log.kept_open(lake))
            run = held.enter_context(closing(Run(lake, options)))
        with history.tended(run.lake, context.instance, run_id, tell):
            yield run
