"""One run: its options, and its steps spread over the systems."""

import sys
import time
from concurrent.futures import BrokenExecutor, Executor, wait
from dataclasses import dataclass
from math import ceil

from pv_pipeline.core.errors import UserError
from pv_pipeline.lake.paths import Lake
from pv_pipeline.lake.snapshot import require_known
from pv_pipeline.pipeline.task import Step, Task, Work, perform

_DOING: dict[Step, str] = {
    "ingest": "Reading files",
    "refine": "Screening",
    "summarise": "Summing",
    "fit": "Fitting models",
    "account": "Finding losses",
}
_MOST_SUMMED_TOGETHER = 10


def systems_to_run(
    lake: Lake, chosen: list[str], rebuild: bool, discard_missing: bool
) -> list[str]:
    """Check a run's options, before anything is written."""
    if discard_missing and not rebuild:
        raise UserError(
            "--discard-missing drops readings, so it works only together with --rebuild."
        )
    lake.check_format()
    if not lake.system_ids():
        raise UserError(
            f"There are no system files in {lake.systems}. Add one with `pv-pipeline add`, try "
            "`pv-pipeline demo`, or name another lake with --lake."
        )
    for system_id in chosen:
        require_known(lake, system_id)
    return sorted(set(chosen)) or lake.system_ids()


@dataclass
class Night:
    lake: Lake
    system_ids: list[str]
    executor: Executor
    n_workers: int
    rebuild: bool = False
    discard_missing: bool = False

    def perform(self, step: Step) -> Work:
        """Do a step for every system, and return the sum of the work."""
        tasks = [
            Task(step, self.lake, system_id, self.rebuild, self.discard_missing)
            for system_id in self.system_ids
        ]
        size = min(_MOST_SUMMED_TOGETHER, ceil(len(tasks) / self.n_workers))
        size = size if step in ("summarise", "account") else 1
        groups = (tasks[start : start + size] for start in range(0, len(tasks), size))
        sizes = {self.executor.submit(perform, *group): len(group) for group in groups}
        pending = set(sizes)
        total, started = Work(), time.monotonic()
        on_terminal = sys.stderr.isatty()
        while pending:
            done, pending = wait(pending, 0.25 if on_terminal else 5, "FIRST_EXCEPTION")
            try:
                total = sum((future.result() for future in done), total)
            except BrokenExecutor:
                raise UserError(
                    "A worker process was killed, perhaps for lack of memory. Run again, with "
                    "fewer --workers if it recurs."
                ) from None
            count = f"{len(tasks) - sum(map(sizes.__getitem__, pending))}/{len(tasks)}"
            line = f"{_DOING[step]:<15} {count} systems, {time.monotonic() - started:.0f} s"
            print(line, end="\r" if on_terminal and pending else "\n", file=sys.stderr, flush=True)
        return total
