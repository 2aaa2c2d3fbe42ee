"""One run's hold on the lake: its options, its workers, and a tally of what it did.

Dagster decides what runs and when. Any step may be asked for alone: a system that lacks the steps
before it, or whose derived files are damaged, is first brought up to date.
"""

import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, as_completed
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cached_property, partial
from math import ceil
from pathlib import Path
from typing import TypeVar

import duckdb

from pv_pipeline.core.errors import UserError
from pv_pipeline.lake import upgrade
from pv_pipeline.lake.incremental import seals
from pv_pipeline.lake.paths import DEFAULT_LAKE, LAKE_VARIABLE, Lake
from pv_pipeline.lake.publish.build import Publication, publish
from pv_pipeline.lake.stores.snapshot import accepted_keys, require_known
from pv_pipeline.lake.stores.unclaimed import stray_files
from pv_pipeline.pipeline import workers
from pv_pipeline.pipeline.steps import STEPS, downstream, upstream
from pv_pipeline.pipeline.task import Outcome, Progress, Task, Work, carry_out, quiet

_MAX_BATCH_SYSTEMS = 100  # Bounds a worker's memory and open files.
_MIN_SHARE_SYSTEMS = 5  # For fewer, planning the queries again costs more than it saves.
_MAX_NAMED_REFUSALS = 10

Result = TypeVar("Result")


@dataclass(frozen=True)
class Options:
    """Those of `pv-pipeline run`."""

    systems: Sequence[str] = ()
    rebuild: bool = False
    discard_missing: bool = False
    workers: int = 0
    scheduler: str = ""

    def check(self, lake: Lake) -> None:
        """Before anything is written."""
        if self.discard_missing and not self.rebuild:
            raise UserError(
                "--discard-missing drops readings, so it works only together with --rebuild."
            )
        lake.check_format()
        if not lake.system_ids():
            raise UserError(
                f"There are no system files in {lake.systems}. Add one with `pv-pipeline add`, try "
                "`pv-pipeline demo`, or name another lake with --lake."
            )
        for system_id in self.systems:
            require_known(lake, system_id)


def default_lake() -> Lake:
    return Lake(Path(os.environ.get(LAKE_VARIABLE) or DEFAULT_LAKE).expanduser().resolve())


class Run:
    """For the holder of the lake's lock. Close it to stop its workers."""

    def __init__(self, lake: Lake, options: Options, progress: Progress = quiet) -> None:
        self.lake, self.options, self.progress = lake, options, progress
        self.system_ids = sorted(set(options.systems)) or lake.system_ids()
        self.work: dict[str, Work] = defaultdict(Work)
        self.notes: list[str] = []
        self.is_published = False
        self._cleanup = ExitStack()
        upgrade.begin(lake)

    def perform(self, step: str, progress: Progress = quiet) -> Outcome:
        """Do a step for the chosen systems, and for any others that lack it."""
        outcome = self._catch_up(upstream(step), progress)
        outcome.add(self._spread(step, {*self.system_ids, *self._lacking(step)}, progress))
        if not STEPS[step].reads:
            self._require_a_system(outcome.refusals)
        return outcome

    def publish(self, progress: Progress = quiet) -> Publication:
        """Build the fleet's tables, check them, and replace the warehouse."""
        caught_up = self._catch_up(STEPS, progress)
        self._require_a_system(caught_up.refusals)
        build = partial(publish, cores=self._cores)
        try:
            publication = self.on_this_machine(build)
        except duckdb.Error:
            if not self._unseal_unreadable():
                raise
            self._catch_up(STEPS, progress)
            publication = self.on_this_machine(build)
        self.is_published = True
        publication.notes += upgrade.changed_figures(self.lake)
        self.notes += publication.notes
        publication.refusals += caught_up.refusals
        return publication

    def on_this_machine(self, work: Callable[[Lake], Result]) -> Result:
        return self._locally([partial(work, self.lake)])[0]

    def in_shares(self, work: Callable[[Lake, list[str]], Result]) -> list[Result]:
        """Share out all the lake's systems among this machine's workers."""
        system_ids = self.lake.system_ids()
        size = max(ceil(len(system_ids) / self._cores), _MIN_SHARE_SYSTEMS)
        shares = (system_ids[start : start + size] for start in range(0, len(system_ids), size))
        return self._locally([partial(work, self.lake, share) for share in shares])

    @cached_property
    def stray_files(self) -> dict[str, str]:
        return stray_files(self.lake)

    def close(self) -> None:
        vars(self).pop("_pool", None)
        self._cleanup.close()

    @property
    def _cores(self) -> int:
        return self.options.workers or workers.local_cores()

    @cached_property
    def _pool(self) -> tuple[Executor, int]:
        return self._cleanup.enter_context(
            workers.executor(self.lake, self._cores, self.options.scheduler)
        )

    def _locally(self, calls: Sequence[Callable[[], Result]]) -> list[Result]:
        """On the local workers, which have pandas loaded. A cluster's may outlive the run."""
        if self.options.scheduler:
            return [call() for call in calls]
        with self._starting_over_after_failure(), workers.explaining_deaths():
            futures = list(map(self._pool[0].submit, calls))
            return [future.result() for future in futures]

    @cached_property
    def _steps_done(self) -> dict[str, set[str]]:
        """For the chosen systems, and all that have been run before."""
        chosen = set(self.system_ids)
        return {
            each: seals.steps_done(self.lake, each)
            for each in self.lake.system_ids()
            if each in chosen or self.lake.store_of(each).exists()
        }

    def _lacking(self, step: str) -> set[str]:
        return {each for each, done in self._steps_done.items() if step not in done}

    def _catch_up(self, steps: Iterable[str], progress: Progress) -> Outcome:
        outcome = Outcome()
        for step in steps:
            outcome.add(self._spread(step, self._lacking(step), progress))
        return Outcome(refusals=outcome.refusals, notes=outcome.notes)

    def _spread(self, step: str, system_ids: set[str], progress: Progress) -> Outcome:
        def show(doing: str, done: int, total: int) -> None:
            self.progress(doing, done, total)
            progress(doing, done, total)

        outcome = Outcome()
        if not system_ids:
            return outcome
        with self._starting_over_after_failure():
            for each in self._carried_out(step, sorted(system_ids), show):
                outcome.add(each)
        stale = downstream(step)
        for system_id in system_ids:
            self._steps_done[system_id] = self._steps_done[system_id] - stale | {step}
        self.work[step] += outcome.work
        self.notes += outcome.notes
        return outcome

    def _carried_out(self, step: str, system_ids: list[str], show: Progress) -> Iterator[Outcome]:
        if STEPS[step].takes == "fleet":
            yield carry_out(*(Task(step, self.lake, each, progress=show) for each in system_ids))
            return
        chosen, choices = set(self.system_ids), (self.options.rebuild, self.options.discard_missing)
        tasks = [
            Task(step, self.lake, each, *choices) if each in chosen else Task(step, self.lake, each)
            for each in system_ids
        ]
        pool, n_workers = self._pool
        size = min(_MAX_BATCH_SYSTEMS, ceil(len(tasks) / n_workers))
        size = size if STEPS[step].takes == "batch" else 1
        batches = (tasks[start : start + size] for start in range(0, len(tasks), size))
        show(STEPS[step].doing, done := 0, len(tasks))
        with workers.explaining_deaths():
            sizes = {pool.submit(carry_out, *batch): len(batch) for batch in batches}
            for future in as_completed(sizes):
                yield future.result()
                show(STEPS[step].doing, done := done + sizes[future], len(tasks))

    @contextmanager
    def _starting_over_after_failure(self) -> Iterator[None]:
        """So that a retry gets new workers, and believes only what is on the disk."""
        try:
            yield
        except BaseException:
            vars(self).pop("_steps_done", None)
            vars(self).pop("_pool", None)
            with self._cleanup:
                raise

    def _unseal_unreadable(self) -> list[str]:
        """The systems with a file that has rotted under an unchanged signature."""
        from pv_pipeline.lake.incremental.derived import Derived

        damaged = [each for each in self._steps_done if not Derived(self.lake, each).is_readable()]
        for system_id in damaged:
            seals.remove(self.lake, system_id)
            self._steps_done[system_id] = set()
        return damaged

    def _require_a_system(self, refusals: list[str]) -> None:
        if not any(accepted_keys(self.lake, each) for each in self.lake.system_ids()):
            heading = "No system file could be accepted, so there is nothing to publish."
            raise UserError("\n".join([heading, *refusals[:_MAX_NAMED_REFUSALS]]))
