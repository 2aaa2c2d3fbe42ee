"""Any logger file to cells, whatever it is stored in."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import IO

import numpy as np
import pyarrow as pa

from pv_pipeline.core.errors import UserError
from pv_pipeline.loggers import limits
from pv_pipeline.loggers.formats.cells import NO_TABLE, Cells, Request, Stray
from pv_pipeline.loggers.formats.containers import is_chosen, open_parts
from pv_pipeline.loggers.formats.delimited import TextReader
from pv_pipeline.loggers.formats.detection import (
    EmptyError,
    NoTableError,
    Table,
    find_layout,
)
from pv_pipeline.loggers.formats.layout import Layout, Row
from pv_pipeline.loggers.formats.reshaping import widened
from pv_pipeline.loggers.formats.rows import RowSorter, cells_of_rows
from pv_pipeline.loggers.formats.workbooks import read_sheets
from pv_pipeline.loggers.names import listed, quoted

_PARQUET_CELLS = 1_000_000


def read_cells(
    file: int, path: str, request: Request, text_reader: TextReader | None = None
) -> Iterator[Cells]:
    """The cells of every table in the file. A sheet of notes beside them is one stray.

    Files that share a `text_reader` have their common header worked out only once.
    """
    names = []
    found = False
    first_fault = None
    for name, table in _tables(file, path, request, text_reader or TextReader(request)):
        names.append(name)
        if name and not is_chosen(name, request.sheet):
            continue
        try:
            for cells in widened(table, request):
                found = True
                yield replace(cells, part=name)
        except EmptyError:
            continue
        except NoTableError as error:
            first_fault = first_fault or _in_part(name, error)
            yield Cells(
                (file,), Layout(()), pa.table({}), [Stray(file, 1, str(error), NO_TABLE)], name
            )
        except UserError as error:
            raise _in_part(name, error) from None
    if found:
        return
    if any(names) and not any(is_chosen(name, request.sheet) for name in names):
        raise UserError(
            f"`sheet` is {quoted(request.sheet or '')}, but it has only {listed(names)}."
        )
    raise first_fault or EmptyError()


def _tables(
    file: int, path: str, request: Request, text_reader: TextReader
) -> Iterator[tuple[str, Iterator[Cells]]]:
    for part in open_parts(path):
        if part.kind == "text":
            yield part.member, text_reader.stream(file, part.blocks())
        elif part.kind == "parquet":
            yield part.member, _parquet_cells(file, part.stream, request)
        else:
            for sheet, rows in read_sheets(part.stream):
                name = f"{part.member}/{sheet}" if part.member else sheet
                yield name, cells_of_rows(file, rows, request, sheet)


def _in_part(name: str, error: UserError) -> UserError:
    return UserError(f"In {quoted(name)}: {error}") if name else error


def _parquet_cells(file: int, stream: IO[bytes], request: Request) -> Iterator[Cells]:
    import pyarrow.parquet as pq

    try:
        parquet = pq.ParquetFile(stream, buffer_size=limits.MB, pre_buffer=False)
        names = parquet.schema_arrow.names
        limits.check_columns(len(names))
        groups = map(parquet.metadata.row_group, range(parquet.num_row_groups))
        limits.check_size(sum(group.total_byte_size for group in groups))

        sample: list[Row] = [names]
        for batch in islice(parquet.iter_batches(limits.HEADER_LINES, use_threads=False), 1):
            texts = [_as_text(column).fill_null("").to_pylist() for column in batch.columns]
            sample += zip(*texts, strict=True)
        layout = find_layout(sample, Table(0, 1 if len(sample) > 1 else None), request)
        yield from RowSorter(file, layout, request).sort([], last=True)

        indexes = request.indexes(layout)
        numbers = request.plain_numbers(layout)
        size, line = min(250_000, _PARQUET_CELLS // max(len(indexes), 1)), 1
        wanted = list({names[index] for index in indexes})
        for batch in parquet.iter_batches(size, columns=wanted, use_threads=False):
            columns = {
                "file": np.full(len(batch), file, np.int32),
                "line": np.arange(line, line + len(batch)),
            }
            for index in indexes:
                columns[str(index)] = _as_cells(batch[names[index]], index in numbers)
            line += len(batch)
            yield Cells((file,), layout, pa.table(columns))
    except (pa.ArrowException, OSError, KeyError, UnicodeError) as error:
        raise UserError(f"It is not Parquet that can be read ({error}). Copy it again.") from None


def _as_cells(column: pa.Array, is_number: bool) -> pa.Array:
    kind = column.type
    if not is_number:
        return column if pa.types.is_timestamp(kind) else _as_text(column)
    if pa.types.is_floating(kind) or pa.types.is_integer(kind) or pa.types.is_decimal(kind):
        return column.cast(pa.float64(), safe=False)
    return _as_text(column)


def _as_text(column: pa.Array) -> pa.Array:
    try:
        return column.cast(pa.string())
    except (pa.ArrowNotImplementedError, pa.ArrowInvalid):  # Lists, structs and raw bytes.
        return pa.nulls(len(column), pa.string())
