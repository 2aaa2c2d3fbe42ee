"""The record of rows and values that were set aside."""

from collections.abc import Iterable

import pyarrow as pa
import pyarrow.compute as pc

from pv_pipeline.loggers.formats.cells import Stray

REJECTED = pa.schema(
    {
        "file": pa.int32(),
        "line": pa.int64(),
        "column": pa.string(),
        "value": pa.string(),
        "reason": pa.string(),
    }
)
_LONGEST_VALUE = 200


def rejections(rows: pa.Table, column: str | None, values: pa.Array, reason: str) -> pa.Table:
    """One entry for each of `rows`, which have a file and a line."""
    texts = pc.utf8_slice_codeunits(values.cast(pa.string()), 0, _LONGEST_VALUE)
    same = [pa.repeat(pa.scalar(text, pa.string()), len(rows)) for text in (column, reason)]
    return pa.table([rows["file"], rows["line"], same[0], texts, same[1]], schema=REJECTED)


def stray_rejections(strays: Iterable[Stray]) -> pa.Table:
    entries = [
        {"file": file, "line": line, "value": text[:_LONGEST_VALUE], "reason": reason}
        for file, line, text, reason in strays
    ]
    return pa.Table.from_pylist(entries, REJECTED)


def joined(tables: Iterable[pa.Table]) -> pa.Table:
    return pa.concat_tables([_NONE, *tables])


_NONE = pa.Table.from_batches([], REJECTED)
