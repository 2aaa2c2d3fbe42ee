"""One source's readings as they were read, in a Parquet file per month.

This is the part of the lake that may outlive the raw files, so rows are only ever added or
corrected. Reading a file twice does no harm, and the manifest is saved last, so a run that is
killed half-way is simply done again.
"""

import shutil
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from pv_pipeline.config.source import Source
from pv_pipeline.core.clocks import local_times
from pv_pipeline.lake import parquet
from pv_pipeline.lake.files import parquet_parts, replacing
from pv_pipeline.lake.manifest import Entry, Manifest, RawFile
from pv_pipeline.lake.paths import Lake
from pv_pipeline.lake.snapshot import SystemSnapshot
from pv_pipeline.loggers.reader import FileOutcome, SourceReader
from pv_pipeline.weather.files import WeatherReader


@dataclass
class SourceStore:
    folder: Path
    source: Source
    timezone: str

    @cached_property
    def manifest(self) -> Manifest:
        return Manifest.load(self.folder / "manifest.json")

    @property
    def months(self) -> dict[str, Path]:
        """Each file has ts, path, line, and a column per sensor, in the order of ts."""
        return parquet_parts(self.folder / "rows")

    @property
    def rejections(self) -> Path:
        return self.folder / "rejected.parquet"

    def update(self, found: dict[str, RawFile], system_file: str) -> list[str]:
        """Read the files that are new or changed, and return the names of those that loaded."""
        manifest = self.manifest
        vanished, names = manifest.note_vanished(found), manifest.to_read(found)
        if not names and not vanished:
            return []
        reader = self._reader(system_file)
        spool = _Spool(self.folder / "spool")
        labels = pa.array(names, pa.string())
        for event in reader.read([found[name].location for name in names]):
            if isinstance(event, FileOutcome):
                name = names[event.file]
                manifest.entries[name] = _entry(event, found[name], manifest.entries.get(name))
                continue
            for month, rows in self._by_month(_with_paths(event.rows, labels)):
                spool.add(month, rows)
            spool.add("rejected", _with_paths(event.rejected, labels))

        loaded = [name for name in names if manifest.entries[name].status == "loaded"]
        refused = pa.array(sorted(set(names) - set(loaded)), pa.string())

        def merge(month: str) -> None:
            self._merge(month, _without(parquet.stack(spool.take(month)), refused))

        # One month is encoded while another waits for the disk, if memory has room for both.
        with ThreadPoolExecutor(1 if spool.has_spilled else 2) as threads:
            list(threads.map(merge, spool.keys - {"rejected"}))
        if "rejected" in spool.keys or self._has_rejections_from(loaded):
            new_rejections = (_without(rows, refused) for rows in spool.take("rejected"))
            self._replace_rejections(pa.array(loaded, pa.string()), new_rejections)
        spool.discard()
        manifest.clues = reader.clues
        manifest.save(self.folder / "manifest.json")
        return loaded

    def _reader(self, system_file: str) -> SourceReader | WeatherReader:
        kind = SourceReader if self.source.channels else WeatherReader
        clock = self.source.timezone or self.timezone
        return kind(self.source, clock, clues=dict(self.manifest.clues), system_file=system_file)

    def _by_month(self, rows: pa.Table) -> Iterator[tuple[str, pa.Table]]:
        # A stamp of midnight on the 1st that ends an interval belongs to the month before.
        just_before = np.timedelta64(self.source.stamps == "end", "us")
        return parquet.split_by_month(
            rows, local_times(rows["ts"].to_numpy() - just_before, self.timezone)
        )

    def _merge(self, month: str, new: pa.Table) -> None:
        path = self.folder / "rows" / f"{month}.parquet"
        old = parquet.read(path) if path.exists() else None
        merged = _deduplicate(new if old is None else parquet.stack([old, new]))
        # A file that grew is read whole; leaving its old months untouched spares the later steps.
        if len(merged) and (old is None or not merged.equals(old)):
            parquet.write(merged, path, durable=True)

    def _has_rejections_from(self, names: list[str]) -> bool:
        if not self.rejections.exists():
            return False
        with pq.ParquetFile(self.rejections, read_dictionary=["path"]) as file:
            paths = (batch["path"].dictionary for batch in file.iter_batches(columns=["path"]))
            return any(set(names).intersection(batch.to_pylist()) for batch in paths)

    def _replace_rejections(self, reread: pa.Array, new: Iterator[pa.Table]) -> None:
        """Swap in the new versions' rejections, a batch at a time: there can be millions."""
        with (
            replacing(self.rejections, durable=True) as draft,
            pq.ParquetWriter(draft, _REJECTIONS) as writer,
        ):
            if self.rejections.exists():
                with pq.ParquetFile(self.rejections) as old:
                    for batch in old.iter_batches():
                        writer.write(_without(batch, reread))
            for rows in new:
                writer.write(rows.select(_REJECTIONS.names).cast(_REJECTIONS))


def stores_of(lake: Lake, system_id: str, accepted: SystemSnapshot | None) -> list[SourceStore]:
    if accepted is None:
        return []
    return [
        SourceStore(lake.store_of(system_id) / folder, source, accepted.system.timezone)
        for source, folder in zip(accepted.system.sources, accepted.folders, strict=True)
    ]


_REJECTIONS = pa.schema(
    {
        "path": pa.string(),
        "line": pa.int64(),
        "column": pa.string(),
        "value": pa.string(),
        "reason": pa.string(),
    }
)


def _entry(outcome: FileOutcome, file: RawFile, before: Entry | None) -> Entry:
    return Entry(
        signature=file.signature,
        status="refused" if outcome.refusal else "loaded",
        rows_loaded=0 if outcome.refusal else outcome.rows_loaded,
        ever_loaded=not outcome.refusal or (before is not None and before.ever_loaded),
        refusal=outcome.refusal,
        header_units=outcome.header_units,
        absent_columns=outcome.absent,
    )


def _with_paths(rows: pa.Table, labels: pa.Array) -> pa.Table:
    return rows.drop_columns("file").append_column("path", labels.take(rows["file"]))


def _without(rows: pa.Table, paths: pa.Array) -> pa.Table:
    return rows.filter(pc.invert(pc.is_in(rows["path"], paths))) if len(paths) else rows


def _deduplicate(rows: pa.Table) -> pa.Table:
    """One row per timestamp: from the path that sorts last, and of those the last one read."""
    if (np.diff(rows["ts"].to_numpy()) > np.timedelta64(0)).all():
        return rows
    rows = rows.sort_by([("ts", "ascending"), ("path", "ascending")])  # The sort is stable.
    return rows.filter(np.append(np.diff(rows["ts"].to_numpy()) > np.timedelta64(0), True))


class _Spool:
    """Tables by key, moved to disk once they are large, so that memory stays flat."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._held: dict[str, list[pa.Table]] = defaultdict(list)
        self._spilled: dict[str, list[Path]] = defaultdict(list)
        self._rows_held = 0
        self.discard()

    def add(self, key: str, rows: pa.Table) -> None:
        if not len(rows):
            return
        self._held[key].append(rows)
        self._rows_held += len(rows)
        if self._rows_held > parquet.BATCH_ROWS:
            for held_key, tables in self._held.items():
                path = self._folder / f"{held_key}-{len(self._spilled[held_key])}.parquet"
                parquet.write(parquet.stack(tables), path)
                self._spilled[held_key].append(path)
            self._held.clear()
            self._rows_held = 0

    @property
    def keys(self) -> set[str]:
        return {*self._held, *self._spilled}

    @property
    def has_spilled(self) -> bool:
        return bool(self._spilled)

    def take(self, key: str) -> Iterator[pa.Table]:
        yield from map(parquet.read, self._spilled.pop(key, []))
        yield from self._held.pop(key, [])

    def discard(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)
