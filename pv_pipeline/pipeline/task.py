"""One step on one system: what is sent to a worker, and what comes back."""

import fcntl
import traceback
from collections import Counter
from contextlib import ExitStack
from dataclasses import dataclass
from importlib import import_module
from typing import Literal

from pv_pipeline.core.findings import Finding
from pv_pipeline.lake.paths import Lake

Step = Literal["ingest", "refine", "summarise", "fit", "account"]

# How much a step did, such as {"files": 2, "rows": 576}. What went wrong is in its findings.
Work = Counter[str]


@dataclass(frozen=True)
class Task:
    step: Step
    lake: Lake
    system_id: str
    rebuild: bool = False
    discard_missing: bool = False


def perform(*tasks: Task) -> Work:
    """Do one step for these systems. A fault in one is reported, and does not stop the others."""
    # A cluster's worker can outlive the run that gave it its task.
    with ExitStack() as locks:
        for task in tasks:
            path = task.lake.derived_of(task.system_id).with_suffix(".lock")
            path.parent.mkdir(parents=True, exist_ok=True)
            fcntl.flock(locks.enter_context(path.open("ab", buffering=0)), fcntl.LOCK_EX)
        return _attempt(*tasks)


def _attempt(*tasks: Task) -> Work:
    # Imported here, so that the process that hands out tasks never loads pandas.
    import duckdb

    from pv_pipeline.lake.incremental.derived import Derived

    step, work, findings = tasks[0].step, Work(), []
    try:
        work = import_module(f"pv_pipeline.pipeline.steps.{step}").run(*tasks)
    except (OSError, MemoryError, duckdb.IOException):
        raise  # The machine's fault: publish nothing.
    except Exception as error:
        if len(tasks) > 1:
            return sum(map(_attempt, tasks), Work())
        traceback.print_exc()
        Derived(tasks[0].lake, tasks[0].system_id).forget_checkpoints()
        message = (
            f"{tasks[0].system_id}: the {step} step failed ({error!r}), so its figures may be out "
            "of date. The next run computes them afresh; if this recurs, it is a bug."
        )
        findings = [Finding("step_failed", "error", message)]
    for task in tasks:
        Derived(task.lake, task.system_id).write_findings(f"{step}-failed", findings)
    return work
