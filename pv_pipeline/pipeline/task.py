"""One step on one system: what is sent to a worker, and what comes back."""

import fcntl
import shutil
import traceback
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from pv_pipeline.core.findings import Finding
from pv_pipeline.lake.incremental import seals
from pv_pipeline.lake.paths import Lake
from pv_pipeline.lake.sql import violations
from pv_pipeline.pipeline.steps import STEPS, downstream

if TYPE_CHECKING:
    from pv_pipeline.lake.incremental.derived import Derived

# How much a step did, such as {"files": 2, "rows": 576}.
Work = Counter[str]
# What is being done, and for how many systems of how many. A total of 0 marks a plain message.
Progress = Callable[[str, int, int], None]


def quiet(*_: object) -> None:
    pass


@dataclass
class Outcome:
    work: Work = field(default_factory=Work)
    refusals: list[str] = field(default_factory=list)  # Input that did not reach the tables.
    notes: list[str] = field(default_factory=list)  # What else the user should hear of.

    def add(self, other: "Outcome") -> None:
        self.work += other.work
        self.refusals += other.refusals
        self.notes += other.notes


@dataclass(frozen=True)
class Task:
    step: str  # A key of STEPS.
    lake: Lake
    system_id: str
    rebuild: bool = False
    discard_missing: bool = False
    progress: Progress = quiet  # Only for a step that takes the whole fleet.
    outcome: Outcome = field(default_factory=Outcome, compare=False)  # The step adds its messages.


def carry_out(*tasks: Task) -> Outcome:
    """`perform`, on derived files that are known to be whole. It seals them again afterwards."""
    step, outcome = tasks[0].step, Outcome()
    with ExitStack() as locks:
        # A cluster's worker can outlive the run that gave it its task.
        for task in tasks if STEPS[step].takes != "fleet" else ():
            path = task.lake.derived_of(task.system_id).with_suffix(".lock")
            path.parent.mkdir(parents=True, exist_ok=True)
            fcntl.flock(locks.enter_context(path.open("ab", buffering=0)), fcntl.LOCK_EX)
        still_done = list(map(_begin, tasks))
        try:
            outcome.work = perform(*tasks)
        except Exception:
            # A file that has rotted can raise the same errors as the machine's faults do.
            for task in tasks if STEPS[step].takes != "fleet" else ():
                seals.remove(task.lake, task.system_id)
            raise
        for task, done in zip(tasks, still_done, strict=True):
            seals.seal(task.lake, task.system_id, set() if _met_damage(task) else done | {step})
            outcome.add(task.outcome)
    return outcome


def _begin(task: Task) -> set[str]:
    """Returns the steps that stay done. The first step clears away what no seal vouches for."""
    lake, system_id, folder = task.lake, task.system_id, task.lake.derived_of(task.system_id)
    is_first = not STEPS[task.step].reads
    if is_first and (task.rebuild or task.step not in seals.steps_done(lake, system_id)):
        seals.remove(lake, system_id)
        if folder.exists():
            shutil.rmtree(folder)
    folder.mkdir(parents=True, exist_ok=True)
    return seals.strike_out(lake, system_id, {task.step, *downstream(task.step)})


def _met_damage(task: Task) -> bool:
    """Whether the step crashed on a derived file that had rotted under an unchanged signature."""
    return _crash_finding(task).exists() and not _derived(task).is_readable()


def _crash_finding(task: Task) -> Path:
    return task.lake.derived_of(task.system_id) / "step_findings" / f"{task.step}-failed.parquet"


def _derived(task: Task) -> "Derived":
    from pv_pipeline.lake.incremental.derived import Derived  # It loads Arrow.

    return Derived(task.lake, task.system_id)


def perform(*tasks: Task) -> Work:
    """Do one step for these systems. A fault in one is reported, and does not stop the others."""
    import duckdb  # Here, so that `pv-pipeline --help` does not load it.

    step, work, crash, broken_rules = tasks[0].step, Work(), None, []
    try:
        work = import_module(f"pv_pipeline.pipeline.steps.{step}").run(*tasks)
    except (OSError, MemoryError, duckdb.IOException):
        raise  # The machine's fault: publish nothing.
    except Exception as error:
        if len(tasks) > 1:
            return sum(map(perform, tasks), Work())
        [task] = tasks
        _derived(task).forget_checkpoints()
        if isinstance(error, violations.SchemaError):
            broken_rules = error.violations
        else:
            traceback.print_exc()
            message = (
                f"{task.system_id}: the {step} step failed ({error!r}), so its figures may be out "
                "of date. The next run computes them afresh; if this recurs, it is a bug."
            )
            crash = Finding("step_failed", "error", message)
            task.outcome.refusals.append(message)
    for task in tasks:
        if crash:
            _derived(task).write_findings(_crash_finding(task).stem, [crash])
        else:
            _crash_finding(task).unlink(missing_ok=True)
        violations.save(task.lake.derived_of(task.system_id) / f"{step}.violations", broken_rules)
    return work
