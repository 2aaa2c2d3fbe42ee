"""One pass over a file, or over a group of small ones: from cells to batches and verdicts."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pv_pipeline.config.source import Source
from pv_pipeline.core.runs import counts_of, run_starts, runs
from pv_pipeline.loggers.devices import combine_devices, confirm_devices
from pv_pipeline.loggers.formats.cells import Cells
from pv_pipeline.loggers.formats.layout import Layout
from pv_pipeline.loggers.outcomes import FileNotes, FileOutcome, outcome_of
from pv_pipeline.loggers.rejections import REJECTED, joined, rejections
from pv_pipeline.loggers.repeats import merge_repeats, sensor_names
from pv_pipeline.loggers.selection import Selection
from pv_pipeline.loggers.spool import Spool
from pv_pipeline.loggers.states import StateSampler
from pv_pipeline.loggers.timestamps.dates import DAY, SECOND
from pv_pipeline.loggers.timestamps.restarts import UNSET_CLOCK, false_spans
from pv_pipeline.loggers.timestamps.wall_clock import (
    REPEATED_HOUR,
    SKIPPED_HOUR,
    settle_clock_changes,
)
from pv_pipeline.loggers.values.conventions import Choice, Conventions, Evidence
from pv_pipeline.loggers.values.conversion import Converter

OVERRULED = "a later line has the same time and other values"
_KEYS = pa.schema({"file": pa.int32(), "line": pa.int64(), "ts": pa.timestamp("us", "UTC")})
_NO_ROWS = pa.Table.from_batches([], _KEYS)


@dataclass(frozen=True)
class Batch:
    rows: pa.Table  # file, line, ts, then a float64 column for each sensor, in its stored unit.
    rejected: pa.Table  # file, line, column (null for a whole row), value, reason.


@dataclass(frozen=True)
class Undecided:
    """A file whose date order or decimal mark must wait for the source's other files."""

    file: int
    evidence: Evidence


@dataclass(frozen=True)
class Loader:
    source: Source
    zone: tzinfo
    conventions: Conventions
    select: Callable[[Layout], Selection]
    system_file: str

    def load(
        self, all_cells: Iterable[Cells], paths: Mapping[int, str], settled: Mapping[int, Choice]
    ) -> Iterator[Batch | FileOutcome | Undecided]:
        """Raises UserError if any of the files is refused."""
        notes = {file: FileNotes(Evidence(path)) for file, path in paths.items()}

        def choose(file: int) -> Choice:
            return settled.get(file) or self.conventions.choose_alone(notes[file].evidence)

        converter = Converter(
            notes, self.select, choose, self.zone, trust_heading=not self.source.timezone
        )
        with closing(Spool()) as readings, closing(Spool()) as set_aside:
            for cells in all_cells:
                rows, rejected = converter.convert(cells)
                readings.add(rows)
                set_aside.add(rejected)
            undecided = [file for file in notes if not notes[file].was_read_as(choose(file))]
            for file, noted in notes.items():
                self.conventions.learn(noted.evidence)
                if file in undecided:
                    yield Undecided(file, noted.evidence)
            if len(undecided) == len(notes):
                return
            restarts = {file: false_spans(noted.stretches) for file, noted in notes.items()}
            samplers = {file: StateSampler() for file in notes if notes[file].has_only_changes}
            for rows in readings.batches():
                rows, unset = _split_off_restarts(_without(rows, undecided), restarts)
                if len(unset):
                    yield Batch(_NO_ROWS, _timed_rejections(unset, self.zone, UNSET_CLOCK))
                if len(rows):
                    yield self._finish(rows, notes, samplers)
            for rejected in set_aside.batches():
                yield Batch(_NO_ROWS, _without(rejected.select(REJECTED.names), undecided))
        for file in sorted(notes.keys() - undecided):
            yield outcome_of(file, notes[file], self.source, self.system_file)

    def _finish(
        self, rows: pa.Table, notes: dict[int, FileNotes], samplers: Mapping[int, StateSampler]
    ) -> Batch:
        if not self.source.device:
            rows = confirm_devices(_without_idle_titles(rows, notes), self.system_file)
        rows, unplaced = settle_clock_changes(rows)
        rows, overruled = merge_repeats(rows)
        _note_conflicts(overruled, rows, notes)
        rows = combine_devices(_sampled(rows, samplers))
        for file, count in counts_of(rows["file"].to_numpy()):
            notes[file].rows_loaded += count
        columns = {key.name: rows[key.name].cast(key.type) for key in _KEYS}
        for name in sensor_names(rows):
            values = rows[name].to_numpy()
            missing = ~np.isfinite(values)
            columns[name] = pa.array(values, mask=missing if missing.any() else None)
        rejected = [*_unplaced_rejections(unplaced, self.zone), _overruled_rejections(overruled)]
        return Batch(pa.table(columns), joined(rejected))


def _without(rows: pa.Table, files: list[int]) -> pa.Table:
    return rows.filter(~np.isin(rows["file"].to_numpy(), files)) if files else rows


def _without_idle_titles(rows: pa.Table, notes: Mapping[int, FileNotes]) -> pa.Table:
    files = [file for file, noted in notes.items() if noted.has_idle_title]
    if not files or "device" not in rows.column_names:
        return rows
    is_idle = np.isin(rows["file"].to_numpy(), files)
    others = rows.drop_columns("device")
    if is_idle.all():
        return others
    return others.append_column("device", pc.if_else(is_idle, "", rows["device"]))


def _split_off_restarts(
    rows: pa.Table, spans: Mapping[int, list[tuple[int, int]]]
) -> tuple[pa.Table, pa.Table]:
    if not any(spans.values()):
        return rows, rows[:0]
    file, day = rows["file"].to_numpy(), rows["day"].to_numpy()
    unset = np.zeros(len(rows), bool)
    for index, own in spans.items():
        for earliest, latest in own:
            # A stamp with an offset may fall on another day of the system's clock.
            unset |= (file == index) & (day >= earliest // DAY - 1) & (day <= latest // DAY + 1)
    return rows.filter(~unset), rows.filter(unset)


def _timed_rejections(rows: pa.Table, zone: tzinfo, reason: str) -> pa.Table:
    """Each row's value is its time, as it was written."""
    moments = (
        datetime.fromtimestamp(ts / SECOND, zone) + timedelta(microseconds=min(fold, 0))
        for ts, fold in zip(rows["ts"].to_pylist(), rows["fold"].to_pylist(), strict=True)
    )
    return rejections(rows, None, pa.array(f"{at:%Y-%m-%d %H:%M:%S}" for at in moments), reason)


def _unplaced_rejections(rows: pa.Table, zone: tzinfo) -> Iterator[pa.Table]:
    if len(rows):
        is_skipped = rows["fold"].to_numpy() < 0
        yield _timed_rejections(rows.filter(is_skipped), zone, SKIPPED_HOUR)
        yield _timed_rejections(rows.filter(~is_skipped), zone, REPEATED_HOUR)


def _sampled(rows: pa.Table, samplers: Mapping[int, StateSampler]) -> pa.Table:
    if not samplers:
        return rows
    file = rows["file"].to_numpy()
    pieces = (
        sampler.sample(rows[run]) if (sampler := samplers.get(file[run.start])) else rows[run]
        for run in runs(file)
    )
    return pa.concat_tables(pieces, promote_options="default")


def _note_conflicts(overruled: pa.Table, kept: pa.Table, notes: dict[int, FileNotes]) -> None:
    if not len(overruled):
        return
    file, day, ts = (overruled[name].to_numpy() for name in ("file", "day", "ts"))
    kept_file, kept_day = kept["file"].to_numpy(), kept["day"].to_numpy()
    for run in runs(file):
        noted = notes[file[run.start]]
        conflicts_by_day = counts_of(day[run][run_starts(ts[run])])
        rows_by_day = dict(counts_of(kept_day[kept_file == file[run.start]]))
        noted.stamps_in_conflict += sum(count for _, count in conflicts_by_day)
        noted.days_in_conflict += sum(2 * n > rows_by_day[day] for day, n in conflicts_by_day)
        lines = (overruled[name][run.start].as_py() for name in ("line", "overruled_by"))
        noted.first_conflict = noted.first_conflict or (next(lines), next(lines))


def _overruled_rejections(overruled: pa.Table) -> pa.Table:
    if not len(overruled):
        return joined([])
    later = overruled["overruled_by"].cast(pa.string())
    return rejections(
        overruled, None, pc.binary_join_element_wise("see line", later, " "), OVERRULED
    )
