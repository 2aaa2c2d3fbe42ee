"""Parquet files, one per month, and batches of them that fit in memory."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import ExitStack
from itertools import accumulate, chain, islice, pairwise
from pathlib import Path
from typing import IO, Literal, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from pv_pipeline.core.arrays import Dates, Floats
from pv_pipeline.lake.files import replacing

BATCH_ROWS = 600_000
_ROW_COLUMNS = 24  # The widest row that BATCH_ROWS is meant for.
_PIECE_ROWS = 65_536

Part = TypeVar("Part")
Codec = Literal["zstd", "lz4"]  # The smaller, for derived/; and the faster, for the small store.


def write_pieces(pieces: Iterator[pa.Table], path: Path, *, split: Collection[str] = ()) -> int:
    """Replace a file with these tables, or remove it if there are none. Returns the number of rows.

    `split` columns are stored byte by byte, which suits floats whose low bytes are zeros.
    """
    if (first := next(pieces, None)) is None:
        path.unlink(missing_ok=True)
        return 0
    with replacing(path) as draft:
        return write_draft(chain([first], pieces), draft, "zstd", split)


def write_draft(
    pieces: Iterable[pa.Table], draft: Path, codec: Codec, split: Collection[str] = ()
) -> int:
    """From tables with the same columns, a few at a time. The caller renames it into place."""
    rest = iter(pieces)
    start = list(islice(rest, 2))
    tables = chain(start, rest) if len(start) > 1 else map(_with_exact_nullability, start)
    with draft.open("wb") as file, ExitStack() as open_:
        writer, n_rows = None, 0
        for table in tables:
            writer = writer or open_.enter_context(_writer(file, table.schema, codec, split))
            writer.write_table(table)
            n_rows += len(table)
    return n_rows


def _with_exact_nullability(table: pa.Table) -> pa.Table:
    """A column that says it has no nulls is quicker to write and to read."""
    columns = table.columns
    pairs = zip(table.schema, columns, strict=True)
    schema = pa.schema([field.with_nullable(column.null_count > 0) for field, column in pairs])
    return pa.Table.from_arrays(columns, schema=schema)


def _writer(
    file: IO[bytes], schema: pa.Schema, codec: Codec, split: Collection[str]
) -> pq.ParquetWriter:
    counters = [name for name in ("ts", "local_time", "line") if name in schema.names]
    return pq.ParquetWriter(
        file,
        schema,
        compression=codec,
        write_batch_size=65_536,
        store_schema=False,
        use_dictionary=[field.name for field in schema if _holds_text(field.type)],
        column_encoding=dict.fromkeys(counters, "DELTA_BINARY_PACKED")
        | dict.fromkeys(split, "BYTE_STREAM_SPLIT"),
        write_statistics=[name for name in ("system_id", *counters) if name in schema.names],
    )


def _holds_text(kind: pa.DataType) -> bool:
    inner = getattr(kind, "value_type", kind)
    return inner in (pa.string(), pa.large_string())


def read(
    path: Path,
    columns: Sequence[str] | None = None,
    coded: Sequence[str] = (),
    rows: slice = slice(None),
) -> pa.Table:
    """`coded` columns stay as a dictionary and codes, which is much faster for repeated text."""
    with pq.ParquetFile(path, read_dictionary=coded, pre_buffer=False) as file:
        start, end, _ = rows.indices(file.metadata.num_rows)
        sizes = [file.metadata.row_group(n).num_rows for n in range(file.num_row_groups)]
        edges = [0, *accumulate(sizes)]
        groups = [n for n in range(len(sizes)) if edges[n] < end and edges[n + 1] > start]
        table = file.read_row_groups(groups, columns, use_threads=False)
    table = table.slice(start - edges[groups[0]], end - start) if groups else table
    return pa.Table.from_arrays(table.columns, table.column_names)  # All nullable again.


def read_pieces(path: Path) -> Iterator[pa.Table]:
    with pq.ParquetFile(path, pre_buffer=False, buffer_size=1 << 18) as file:
        for batch in file.iter_batches(_PIECE_ROWS, use_threads=False):
            yield pa.table(batch.columns, batch.column_names)


def is_readable(path: Path) -> bool:
    """A fault of the machine, such as a missing permission, is raised."""
    try:
        for _ in read_pieces(path):
            pass
    except (FileNotFoundError, pa.ArrowException):
        return False
    except OSError as error:
        if error.errno:  # Arrow's own complaints about the bytes have none.
            raise
        return False
    return True


def count_values(column: pa.ChunkedArray) -> dict[str, int]:
    return {each["values"]: each["counts"] for each in column.value_counts().to_pylist()}


def schema_of(path: Path) -> pa.Schema:
    return pa.schema(field.with_nullable(True) for field in pq.read_schema(path))


def with_nulls(values: Floats) -> pa.Array:
    """NaN becomes null. It copies no value, and is many times faster than Arrow's own way."""
    is_known = ~np.isnan(values)
    bits = None if is_known.all() else pa.py_buffer(np.packbits(is_known, bitorder="little"))
    data = pa.py_buffer(np.ascontiguousarray(values, np.float64))
    return pa.Array.from_buffers(pa.float64(), len(values), [bits, data])


def stack(tables: Iterable[pa.Table]) -> pa.Table:
    """One table of all the rows; a column that some tables lack is null there."""
    return pa.concat_tables(tables, promote_options="permissive")


def split_by_month(table: pa.Table, local_times: Dates) -> Iterator[tuple[str, pa.Table]]:
    """The rows of each month, in the order that they had."""
    if not len(table):
        return
    first, last = (
        moment.astype("datetime64[M]") for moment in (local_times.min(), local_times.max())
    )
    months = np.arange(first, last + 1)
    index = np.searchsorted(months.astype(local_times.dtype), local_times, side="right") - 1
    if (np.diff(index) < 0).any():
        order = np.argsort(index, kind="stable")
        table, index = table.take(order), index[order]
    for start, end in pairwise([0, *(np.flatnonzero(np.diff(index)) + 1), len(index)]):
        yield str(months[index[start]]), table.slice(start, end - start)


def count_rows(paths: Iterable[Path]) -> int:
    return sum(pq.read_metadata(path).num_rows for path in paths)


def weigh_rows(paths: Iterable[Path]) -> int:
    """Like `count_rows`, but a row with hundreds of strings counts as many."""
    files = map(pq.read_metadata, paths)
    return sum(each.num_rows * math.ceil(each.num_columns / _ROW_COLUMNS) for each in files)


def batches(parts: Iterable[Part], rows_in: Callable[[Part], int]) -> Iterator[list[Part]]:
    """Runs of parts, such as months, that hold at most BATCH_ROWS rows, or single larger parts."""
    batch: list[Part] = []
    rows = 0
    for part in parts:
        size = rows_in(part)
        if batch and rows + size > BATCH_ROWS:
            yield batch
            batch, rows = [], 0
        batch.append(part)
        rows += size
    if batch:
        yield batch
