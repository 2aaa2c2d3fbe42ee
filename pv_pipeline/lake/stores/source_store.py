"""One source's readings as they were read, in a Parquet file per month.

This is the part of the lake that may outlive the raw files, so rows are only ever added or
corrected. Reading a file twice does no harm, and the manifest is saved last, so a run that is
killed half-way is simply done again.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from pv_pipeline.config.source import Source
from pv_pipeline.core.channels import split_sensor_column
from pv_pipeline.lake import parquet
from pv_pipeline.lake.files import parts_of, read_json, replacing, signature, write_json
from pv_pipeline.lake.paths import Lake
from pv_pipeline.lake.stores.manifest import Entry, Manifest, StoredFile
from pv_pipeline.lake.stores.merge import Intake, without_paths
from pv_pipeline.lake.stores.raw_files import Listing, RawFile, Scanner
from pv_pipeline.lake.stores.snapshot import SystemSnapshot
from pv_pipeline.lake.stores.spans import WHOLE_MONTH, Span
from pv_pipeline.loggers.reader import FileOutcome, SourceReader
from pv_pipeline.loggers.rejections import REJECTED
from pv_pipeline.loggers.spool import Spool
from pv_pipeline.weather.files import WeatherReader

_REJECTIONS = REJECTED.set(0, pa.field("path", pa.string()))


@dataclass(eq=False)
class SourceStore:
    folder: Path
    source: Source
    timezone: str
    ignored: tuple[str, ...] = ()  # The system's ignore_files.

    @cached_property
    def manifest(self) -> Manifest:
        return Manifest.load(self.manifest_file)

    @property
    def manifest_file(self) -> Path:
        return self.folder / "manifest.json"

    @property
    def files(self) -> dict[str, Path]:
        """Its Parquet files, by their paths within it."""
        months = {f"rows/{path.name}": path for path in self.months.values()}
        return months | (
            {self.rejections.name: self.rejections} if self.rejections.exists() else {}
        )

    @property
    def n_rows(self) -> int:
        return sum(n for name, (_, n) in self.manifest.files.items() if name.startswith("rows/"))

    @property
    def months(self) -> dict[str, Path]:
        """Each file has ts, path, line, and a column per sensor, in the order of ts."""
        return parts_of(self.folder / "rows")

    @cached_property
    def header_units(self) -> dict[str, str]:
        """By sensor, as the last file that states one has it."""
        saved: dict[str, str] | None = read_json(self.folder / "units.json")
        return self.manifest.header_units if saved is None else saved

    @property
    def rejections(self) -> Path:
        return self.folder / "rejected.parquet"

    @property
    def reading_settings(self) -> dict[str, Any]:
        """All that shapes the rows read from a file. The other keys act on stored rows."""
        later: Any = {"files": True, "stamps": True, "origin": True, "doubts": True}
        later["channels"] = {"__all__": {"signs"}}
        return self.source.model_dump(exclude=later) | {"system_timezone": self.timezone}

    def find(self, scanner: Scanner) -> Listing:
        return scanner.find(self.source.files, self.ignored)

    def update(self, found: Listing, system_file: str) -> list[str]:
        """Read the files that are new or changed, and return the names of those that loaded."""
        manifest = self.manifest
        before = dict(manifest.entries), manifest.clues, manifest.files
        manifest.note_absent(found)
        files = {name: found.files[name] for name in manifest.to_read(found.files)}
        loaded = self._read(files, system_file) if files else []
        if (manifest.entries, manifest.clues, self._stored_files()) != before:
            self._save_manifest()
        return loaded

    def take_over(self, old: "SourceStore", rows: Iterable[pa.Table]) -> None:
        """Add these rows of an old store, and its records of the files that were not read here."""
        with closing(self._intake()) as intake:
            for piece in rows:
                intake.add(piece)
            intake.merge()
        entries = self.manifest.entries
        if old.rejections.exists():
            loaded = list(self.manifest.with_status("loaded"))
            kept = (without_paths(each, loaded) for each in parquet.read_pieces(old.rejections))
            self._replace_rejections([], kept)
        is_stale = old.manifest.reader_version < self.manifest.reader_version
        for name, before in old.manifest.entries.items():
            if name in entries:
                entries[name] = entries[name].after(before)
            elif is_stale:  # Should it turn up again, today's reader is to read it.
                entries[name] = before._replace(signature="", last_ts=intake.last_ts[name])
            else:
                entries[name] = before
        self.manifest.clues = old.manifest.clues | self.manifest.clues
        self.manifest.expected_rows = old.manifest.expected_rows
        self._save_manifest()

    def _save_manifest(self) -> None:
        # Refining needs only these, and a manifest of years of daily files is slow to load.
        if (units := self.manifest.header_units) != read_json(self.folder / "units.json"):
            write_json(self.folder / "units.json", units, durable=True)
        self.manifest.files = self._stored_files()
        self.manifest.save(self.manifest_file)

    def _stored_files(self) -> dict[str, StoredFile]:
        def stored(path: Path, known: StoredFile | None) -> StoredFile:
            if known and known.signature == signature(path):
                return known
            return StoredFile(signature(path), parquet.count_rows([path]))

        return {
            name: stored(path, self.manifest.files.get(name)) for name, path in self.files.items()
        }

    def _read(self, files: dict[str, RawFile], system_file: str) -> list[str]:
        names, reader = list(files), self._reader(system_file)
        labels = pa.array(names, pa.string())
        outcomes: dict[str, FileOutcome] = {}
        with closing(self._intake()) as intake, closing(Spool(self.folder)) as set_aside:
            n_set_aside = 0
            for event in reader.read([file.location for file in files.values()]):
                if isinstance(event, FileOutcome):
                    outcomes[names[event.file]] = event
                else:
                    intake.add(_with_paths(event.rows, labels))
                    set_aside.add(event.rejected)
                    n_set_aside += len(event.rejected)
            refused = [name for name, outcome in outcomes.items() if outcome.refusal]
            loaded = sorted(outcomes.keys() - refused)
            intake.merge(
                refused, vanished=list(self.manifest.with_status("missing").keys() - files.keys())
            )
            if loaded and (n_set_aside or self._has_rejections_from(loaded)):
                new = (
                    without_paths(_with_paths(rows, labels), refused)
                    for rows in set_aside.batches()
                )
                self._replace_rejections(loaded, new)
        for name, outcome in outcomes.items():
            entry = _entry(outcome, files[name], intake.last_ts[name])
            self.manifest.entries[name] = entry.after(self.manifest.entries.get(name))
        self.manifest.clues = reader.clues
        return loaded

    def _reader(self, system_file: str) -> SourceReader | WeatherReader:
        kind = SourceReader if self.source.channels else WeatherReader
        clock = self.source.timezone or self.timezone
        return kind(self.source, clock, clues=dict(self.manifest.clues), system_file=system_file)

    def _intake(self) -> Intake:
        return Intake(self.folder / "rows", self.timezone, self.source.stamps == "end")

    def _has_rejections_from(self, names: list[str]) -> bool:
        if not self.rejections.exists():
            return False
        with pq.ParquetFile(self.rejections, read_dictionary=["path"]) as file:
            paths = (batch["path"].dictionary for batch in file.iter_batches(columns=["path"]))
            return any(set(names).intersection(batch.to_pylist()) for batch in paths)

    def _replace_rejections(self, reread: list[str], new: Iterator[pa.Table]) -> None:
        """Swap in the new versions' rejections, a batch at a time: there can be millions."""
        old = parquet.read_pieces(self.rejections) if self.rejections.exists() else ()
        with (
            replacing(self.rejections, durable=True) as draft,
            pq.ParquetWriter(draft, _REJECTIONS) as writer,
        ):
            for rows in chain((without_paths(each, reread) for each in old), new):
                writer.write(rows.select(_REJECTIONS.names).cast(_REJECTIONS))


def stores_of(lake: Lake, system_id: str, accepted: SystemSnapshot | None) -> list[SourceStore]:
    if accepted is None:
        return []
    system = accepted.system
    return [
        SourceStore(lake.store_of(system_id) / folder, source, system.timezone, system.ignore_files)
        for source, folder in zip(system.sources, accepted.folders, strict=True)
    ]


def read_month(
    store: SourceStore,
    month: str,
    stores: Sequence[SourceStore],
    span: Span = WHOLE_MONTH,
    columns: Sequence[str] | None = None,
) -> pa.Table:
    """A month's rows, without the values that an earlier source has from the very same cells.

    The second source for a renamed column often repeats the first one's other columns.
    """
    own, at_end = store.folder / "rows" / f"{month}.parquet", store.source.stamps == "end"
    rows = parquet.read(own, columns, ["path"], span.rows_of(own, at_end))
    for earlier in stores[: stores.index(store)]:
        shared = _shared_sensors(earlier.source, store.source, rows.column_names)
        if not shared or not (path := earlier.months.get(month)):
            continue
        theirs = parquet.read(path, ["ts", "path", *shared], rows=span.rows_of(path, at_end))
        if not len(theirs):
            continue
        at = np.searchsorted(theirs["ts"].to_numpy(), rows["ts"].to_numpy())
        theirs = theirs.take(at.clip(max=len(theirs) - 1))
        same_row = pc.and_(*(pc.equal(theirs[key], rows[key]) for key in ("ts", "path")))
        for name in set(shared).intersection(theirs.column_names):
            values = pc.if_else(pc.and_(same_row, theirs[name].is_valid()), None, rows[name])
            rows = rows.set_column(rows.column_names.index(name), name, values)
    return rows


def _shared_sensors(one: Source, other: Source, names: list[str]) -> list[str]:
    same_part = (one.where, one.sheet) == (other.where, other.sheet)
    is_alike = same_part and one.channels.keys() & other.channels.keys()
    return [name for name in names if split_sensor_column(name)[1]] if is_alike else []


def _entry(outcome: FileOutcome, file: RawFile, last_ts: int) -> Entry:
    return Entry(
        signature=file.signature,
        status="refused" if outcome.refusal else "loaded",
        rows_loaded=0 if outcome.refusal else outcome.rows_loaded,
        ever_loaded=not outcome.refusal,
        refusal=outcome.refusal,
        header_units=outcome.header_units,
        absent_columns=outcome.absent,
        last_ts=0 if outcome.refusal else last_ts,
        siblings=None if outcome.refusal else outcome.siblings,
    )


def _with_paths(rows: pa.Table, labels: pa.Array) -> pa.Table:
    return rows.drop_columns("file").append_column("path", labels.take(rows["file"]))
