"""One run: its options, its steps spread over the systems, and the fleet's tables.

Any part of it may be asked for alone. What that part rests on is first brought up to date, so no
table is ever made from missing or half-made ones.
"""

import os
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Executor, wait
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from math import ceil
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING, Any, get_args

from pv_pipeline.core.errors import UserError
from pv_pipeline.lake import upgrade
from pv_pipeline.lake.files import read_json, write_json
from pv_pipeline.lake.paths import DEFAULT_LAKE, LAKE_VARIABLE, Lake
from pv_pipeline.lake.publish.build import publish
from pv_pipeline.lake.sql import catalog
from pv_pipeline.lake.sql.catalog import Kind
from pv_pipeline.lake.sql.tables import Tables, read_by_several
from pv_pipeline.pipeline.ahead import Ahead, Stages
from pv_pipeline.pipeline.task import Step, Task, Work, perform
from pv_pipeline.pipeline.workers import executor, explaining_deaths, local_cores

if TYPE_CHECKING:
    from pv_pipeline.lake.stores.snapshot import SystemSnapshot

# What is being done, and for how many systems of how many. A total of 0 marks a plain message.
Progress = Callable[[str, int, int], None]
Report = Callable[[Lake], list[Path]]

_STEPS: tuple[Step, ...] = get_args(Step)
_DOING: dict[Step, str] = {
    "ingest": "Reading files",
    "refine": "Screening",
    "summarise": "Summing",
    "fit": "Fitting models",
    "account": "Finding losses",
}
_MOST_SUMMED_TOGETHER = 100
_STOP_WITHIN_S = 0.2


def default_lake() -> Lake:
    return Lake(Path(os.environ.get(LAKE_VARIABLE) or DEFAULT_LAKE).expanduser().resolve())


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
        from pv_pipeline.lake.stores.snapshot import (
            require_known,  # It loads the system file's model.
        )

        require_known(lake, system_id)
    return sorted(set(chosen)) or lake.system_ids()


@dataclass
class Journal:
    """What a run has done so far. It outlives a failure."""

    progress: Progress = lambda _doing, _done, _total: None
    work: dict[Step, Work] = field(default_factory=lambda: defaultdict(Work))
    notes: list[str] = field(default_factory=list)  # For the user, at the end.
    is_published: bool = False


@dataclass
class Night:
    """For the holder of the lake's lock."""

    lake: Lake
    system_ids: list[str]
    executor: Executor
    n_workers: int
    rebuild: bool = False
    discard_missing: bool = False
    journal: Journal = field(default_factory=Journal)

    def __post_init__(self) -> None:
        upgrade.begin(self.lake)
        self._performed: dict[Step, set[str]] = defaultdict(set)
        self._computed: set[str] = set()
        self._published_notes: list[str] = []
        self._pages: list[Path] = []
        self._ahead: Ahead | None = None
        self._has_weather = Event()
        # How many of the steps each system is through. It goes when their results go.
        self._checkpoint = self.lake.derived_systems / "steps_done.json"
        saved = read_json(self._checkpoint, {})
        chosen = set(self.system_ids)
        self._steps_done: dict[str, int] = {
            each: saved.get(each, 0) if self.lake.derived_of(each).exists() else 0
            for each in self.lake.system_ids()
            if each in chosen or each in saved or self.lake.store_of(each).exists()
        }

    def perform(self, step: Step) -> Work:
        """Do a step for the chosen systems and any that lag, and return the sum of the work."""
        self._finish(step, self._perform(step))
        return self.journal.work[step]

    def compute(self, names: Collection[str]) -> Iterator[str]:
        """Make these fleet tables, and those that they read. Yield each name once it is stored."""
        if not self._ahead:
            yield from (name for name in self._compute(names) if name in names)
            return
        for name in (table.name for table in catalog.of_kind(Kind.FLEET) if table.name in names):
            self._ahead.wait_for(name)
            yield name

    def require(self, *names: str) -> None:
        """See that these tables are up to date."""
        list(self.compute(names))

    def publish(self) -> list[str]:
        """Replace the warehouse, and return what the user should know of it."""
        self.require(*catalog.tables())
        self._finish("warehouse", self._publish())
        return self._published_notes

    def fetch_weather(self) -> Work:
        """For the chosen systems that ask for it. It may wait long, so it never runs ahead."""
        self.perform("ingest")
        work = Work()
        if asking := self._asking_for_weather:
            from pv_pipeline.pipeline.fetching import fetch_weather  # It loads pandas.

            work = fetch_weather(self.lake, asking, self.journal.progress)
        self._has_weather.set()
        return work

    def report(self, write: Report) -> list[Path]:
        """The pages, which work that ran ahead has written already."""
        if not self._ahead:
            return write(self.lake)
        self._ahead.wait_for("report")
        return self._pages

    def work_ahead(self, write_report: Report) -> None:
        """Start on all of the job. Its other methods then only wait for their part."""

        def once_weather_is_fetched() -> Stages:
            while not self._has_weather.wait(_STOP_WITHIN_S):
                yield ""

        def whole_job() -> Stages:
            yield from self._perform("ingest")
            if self._asking_for_weather:
                yield from once_weather_is_fetched()
            for step in _STEPS[1:-1]:
                yield from self._perform(step)
            with Tables(self.lake, kept=read_by_several()) as tables:
                # Most tables need no losses, and so need not wait for the last step.
                early = self._each_computed(tables, catalog.made_without(_STEPS[-1]))
                yield from self._perform(_STEPS[-1], meanwhile=early)
                yield from self._each_computed(tables, catalog.tables())
            yield from once_weather_is_fetched()  # So a job that could not start publishes nothing.
            yield from self._publish()
            self._pages = write_report(self.lake)
            yield "report"

        self._ahead = Ahead(whole_job())

    def close(self) -> None:
        if self._ahead:
            self._ahead.stop()

    def _finish(self, name: str, stages: Stages) -> None:
        if self._ahead:
            self._ahead.wait_for(name)
        else:
            list(stages)

    def _perform(self, step: Step, meanwhile: Iterable[str] = ()) -> Stages:
        yield from self._catch_up(_STEPS[: _STEPS.index(step)])
        chosen = set(self.system_ids) - self._performed[step]
        yield from self._spread(step, chosen | self._lagging(step), meanwhile)
        yield step

    def _compute(self, names: Collection[str]) -> Stages:
        yield from self._catch_up(_STEPS)
        with Tables(self.lake, kept=read_by_several()) as tables:
            yield from self._each_computed(tables, names)

    def _each_computed(self, tables: Tables, names: Collection[str]) -> Stages:
        fleet, needed = catalog.of_kind(Kind.FLEET), set(names)
        for table in reversed(fleet):
            needed.update(table.stored_inputs if table.name in needed else ())
        for name in (table.name for table in fleet if table.name in needed):
            if name not in self._computed:
                tables.compute(name)
                self._computed.add(name)
            yield name

    def _publish(self) -> Stages:
        notes = publish(self.lake)
        self.journal.is_published = True
        self._published_notes = notes + upgrade.changed_figures(self.lake)
        self.journal.notes += self._published_notes
        yield "warehouse"

    @cached_property
    def _asking_for_weather(self) -> "dict[str, SystemSnapshot]":
        """Once the files are read, which accepts each system's."""
        from pv_pipeline.lake.stores.snapshot import SystemSnapshot

        snapshots = {each: SystemSnapshot.load(self.lake, each) for each in self.system_ids}
        return {
            name: each for name, each in snapshots.items() if each and each.system.fetches_weather
        }

    def _lagging(self, step: Step) -> set[str]:
        return {each for each, done in self._steps_done.items() if done <= _STEPS.index(step)}

    def _catch_up(self, steps: tuple[Step, ...]) -> Stages:
        for step in steps:
            yield from self._spread(step, self._lagging(step))

    def _spread(self, step: Step, system_ids: set[str], meanwhile: Iterable[str] = ()) -> Stages:
        if not system_ids:
            return
        self._computed.clear()
        self._record(system_ids, _STEPS.index(step))
        chosen = set(self.system_ids)
        tasks = [
            Task(step, self.lake, each, self.rebuild, self.discard_missing)
            if each in chosen
            else Task(step, self.lake, each)
            for each in sorted(system_ids)
        ]
        size = min(_MOST_SUMMED_TOGETHER, ceil(len(tasks) / self.n_workers))
        size = size if step in ("summarise", "account") else 1
        groups = (tasks[start : start + size] for start in range(0, len(tasks), size))
        self.journal.progress(_DOING[step], done := 0, len(tasks))
        with explaining_deaths():
            sizes = {self.executor.submit(perform, *group): len(group) for group in groups}
            other_work = iter(meanwhile)
            while sizes:
                made = next(other_work, "")
                for future in wait(sizes, 0 if made else _STOP_WITHIN_S, FIRST_COMPLETED).done:
                    self.journal.work[step] += future.result()
                    self.journal.progress(
                        _DOING[step], done := done + sizes.pop(future), len(tasks)
                    )
                yield made  # A run that is being stopped ends here.
        self._performed[step] |= system_ids
        self._record(system_ids, _STEPS.index(step) + 1)

    def _record(self, system_ids: set[str], n_steps: int) -> None:
        self._steps_done |= dict.fromkeys(system_ids, n_steps)
        write_json(self._checkpoint, self._steps_done)


@contextmanager
def open_night(
    lake: Lake, system_ids: list[str], options: Mapping[str, Any], journal: Journal
) -> Iterator[Night]:
    """With its workers. `options` are those of `pv-pipeline run`."""
    choices = options["rebuild"], options["discard_missing"]
    with (
        executor(lake, options["workers"] or local_cores(), options["scheduler"]) as pool,
        closing(Night(lake, system_ids, *pool, *choices, journal)) as night,
    ):
        yield night
