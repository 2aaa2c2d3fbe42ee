"""Merging new rows into a store's months, a piece at a time: a month may not fit in memory."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import chain, groupby
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pv_pipeline.core.clocks import DAY_S, local_times
from pv_pipeline.lake import parquet
from pv_pipeline.lake.files import drafting, replace_durably
from pv_pipeline.loggers.spool import Spool


class Intake:
    """Rows on their way into a store. They wait in a spool until it is known which files loaded."""

    def __init__(self, folder: Path, timezone: str, stamped_at_end: bool) -> None:
        self._folder, self._timezone, self._stamped_at_end = folder, timezone, stamped_at_end
        self._spool = Spool(folder, parquet.BATCH_ROWS)
        self._types: dict[str, pa.DataType] = {}
        self.last_ts: Counter[str] = Counter()  # By path, in seconds.

    def add(self, rows: pa.Table) -> None:
        if not len(rows):
            return
        self._types |= {field.name: field.type for field in rows.schema}
        seconds = rows["ts"].to_numpy().view(np.int64) // 1_000_000
        paths = pc.run_end_encode(rows["path"].combine_chunks())
        latest = np.maximum.reduceat(seconds, np.r_[0, paths.run_ends.to_numpy()[:-1]])
        for path, last_ts in zip(paths.values.to_pylist(), latest.tolist(), strict=True):
            self.last_ts[path] = max(self.last_ts[path], last_ts)
        self._spool.add(rows.append_column("day", [seconds // DAY_S]))

    def merge(self, refused: Sequence[str] = (), vanished: Sequence[str] = ()) -> None:
        """Stored rows from `vanished` files give way to new ones, however their paths sort."""
        schema = pa.schema(self._types)
        batches = (without_paths(rows, refused) for rows in self._spool.batches())
        pieces = chain.from_iterable(map(self._by_month, batches))
        waits = []
        with ThreadPoolExecutor(1) as disk:  # The next month is merged while it waits.
            for month, own in groupby(pieces, key=lambda piece: piece[0]):
                path = self._folder / f"{month}.parquet"
                if draft := _merge_month(path, (rows for _, rows in own), schema, vanished):
                    waits.append(disk.submit(replace_durably, draft, path))
        for wait in waits:
            wait.result()

    def close(self) -> None:
        self._spool.close()

    def _by_month(self, rows: pa.Table) -> Iterator[tuple[str, pa.Table]]:
        # A stamp of midnight on the 1st that ends an interval belongs to the month before.
        just_before = np.timedelta64(self._stamped_at_end, "us")
        moments = rows["ts"].to_numpy() - just_before
        return parquet.split_by_month(rows, local_times(moments, self._timezone))


def without_paths(rows: pa.Table, paths: Sequence[str]) -> pa.Table:
    return rows.filter(pc.invert(pc.is_in(rows["path"], pa.array(paths)))) if paths else rows


def _merge_month(
    path: Path, new: Iterable[pa.Table], schema: pa.Schema, vanished: Sequence[str]
) -> Path | None:
    """Returns the file that is to replace `path`, if anything changed.

    Each piece of `new` lies wholly after the one before. `schema` has all of their columns.
    """
    if path.exists():
        schema = pa.unify_schemas([parquet.schema_of(path), schema])
    n_unchanged = 0
    pairs = _paired(
        _stored(path, schema), (_widened(rows, schema) for rows in new), schema, vanished
    )
    for old, merged in pairs:
        # A file that grew is read whole; leaving its old months untouched spares the later steps.
        if merged is not old and not merged.equals(old):
            rest = (rows for _, rows in pairs)
            unchanged = _first_rows(_stored(path, schema), n_unchanged)
            with drafting(path) as draft:
                parquet.write_draft(chain(unchanged, [merged], rest), draft, "lz4")
            return draft
        n_unchanged += len(old)
    return None


def _paired(
    stored: Iterator[pa.Table], new: Iterable[pa.Table], schema: pa.Schema, vanished: Sequence[str]
) -> Iterator[tuple[pa.Table, pa.Table]]:
    """Each stretch of time as it is stored, and as it is to be."""
    ahead = schema.empty_table()
    for rows in new:
        times = rows["ts"].to_numpy()
        first, last = times.min(), times.max()
        while not len(ahead) or ahead["ts"].to_numpy()[-1] < last:
            if (piece := next(stored, None)) is None:
                break
            if n_before := np.searchsorted(ahead["ts"].to_numpy(), first):
                before, ahead = ahead[:n_before], ahead[n_before:]
                yield before, before
            ahead = parquet.stack([ahead, piece])
        n_within = np.searchsorted(ahead["ts"].to_numpy(), last, side="right")
        old, ahead = ahead[:n_within], ahead[n_within:]
        yield old, _deduplicate(parquet.stack([_not_superseded(old, rows, vanished), rows]))
    for piece in filter(len, chain([ahead], stored)):
        yield piece, piece


def _not_superseded(old: pa.Table, new: pa.Table, vanished: Sequence[str]) -> pa.Table:
    if not (vanished and len(old)):
        return old
    is_gone, is_given_again = (
        pc.is_in(old["path"], pa.array(vanished)),
        pc.is_in(old["ts"], new["ts"]),
    )
    return old.filter(pc.invert(pc.and_(is_gone, is_given_again)))


def _deduplicate(rows: pa.Table) -> pa.Table:
    """One row per timestamp: from the path that sorts last, and of those the last one read."""
    if (np.diff(rows["ts"].to_numpy()) > np.timedelta64(0)).all():
        return rows
    rows = rows.sort_by([("ts", "ascending"), ("path", "ascending")])  # The sort is stable.
    return rows.filter(np.append(np.diff(rows["ts"].to_numpy()) > np.timedelta64(0), True))


def _stored(path: Path, schema: pa.Schema) -> Iterator[pa.Table]:
    if path.exists():
        yield from (_widened(rows, schema) for rows in parquet.read_pieces(path))


def _first_rows(pieces: Iterator[pa.Table], count: int) -> Iterator[pa.Table]:
    while count > 0:
        piece = next(pieces)
        yield piece[:count]
        count -= len(piece)


def _widened(rows: pa.Table, schema: pa.Schema) -> pa.Table:
    present = set(rows.column_names)
    columns = (rows[f.name] if f.name in present else pa.nulls(len(rows), f.type) for f in schema)
    return pa.Table.from_arrays(list(columns), schema=schema)
