"""Merging new rows into a store's month, a piece at a time: a month may not fit in memory."""

from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path

import numpy as np
import pyarrow as pa

from pv_pipeline.lake import parquet


def merge_month(path: Path, new: Iterable[pa.Table], schema: pa.Schema) -> None:
    """Each piece of `new` lies wholly after the one before. `schema` has all of their columns."""
    if path.exists():
        schema = pa.unify_schemas([parquet.schema_of(path), schema])
    n_unchanged = 0
    pairs = _paired(_stored(path, schema), (_widened(rows, schema) for rows in new), schema)
    for old, merged in pairs:
        # A file that grew is read whole; leaving its old months untouched spares the later steps.
        if merged is not old and not merged.equals(old):
            rest = (rows for _, rows in pairs)
            unchanged = _first_rows(_stored(path, schema), n_unchanged)
            parquet.write_pieces(chain(unchanged, [merged], rest), path, durable=True)
            return
        n_unchanged += len(old)


def _paired(
    stored: Iterator[pa.Table], new: Iterable[pa.Table], schema: pa.Schema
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
        yield old, _deduplicate(parquet.stack([old, rows]))
    for piece in filter(len, chain([ahead], stored)):
        yield piece, piece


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
