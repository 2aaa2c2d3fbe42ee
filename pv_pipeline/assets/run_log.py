"""What a step says in Dagster's log: how far it is, and what it refused."""

import time

import dagster as dg

from pv_pipeline.core.counting import plural
from pv_pipeline.pipeline.task import Progress

REFUSED_TAG = "pv_pipeline/refused"
_PROGRESS_EVERY_S = 10
_MAX_WARNINGS = 20  # A line costs Dagster as much as an asset does.


def progress(context: dg.AssetExecutionContext) -> Progress:
    last_line = time.monotonic()

    def log(doing: str, done: int, total: int) -> None:
        nonlocal last_line
        if done == total or time.monotonic() > last_line + _PROGRESS_EVERY_S:
            context.log.info(f"{doing}: {done:,} of {total:,}" if total else doing)
            last_line = time.monotonic()

    return log


def warn(context: dg.AssetExecutionContext, messages: list[str]) -> None:
    for message in messages[:_MAX_WARNINGS]:
        context.log.warning(message)
    if more := messages[_MAX_WARNINGS:]:
        context.log.warning(f"{plural(len(more), 'more warning')}: see findings.")


def refuse(context: dg.AssetExecutionContext, refusals: list[str]) -> None:
    if refusals:
        context.instance.add_run_tags(context.run.run_id, {REFUSED_TAG: "true"})
        warn(context, [f"Refused: {message}" for message in refusals])
