"""A query's rows as CSV, Parquet or xlsx, in which text stays text."""

import csv
import math
import re
import warnings
from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from typing import Any, TextIO

from pv_pipeline.core.errors import UserError
from pv_pipeline.lake.files import replacing
from pv_pipeline.lake.sql.database import Connection

_SHEET_ROWS = 1_048_575
_FORMULA = re.compile(r"\s*[=@]|\s*[+-](?![\d.]*$)")


def unique_names(result: Connection) -> list[str]:
    """The columns' names, numbered where a join repeats one, so that none hides another."""
    names: list[str] = []
    for column in result.description:
        name, repeat = column[0], 0
        while name in names:
            name = f"{column[0]}_{(repeat := repeat + 1)}"
        names.append(name)
    return names


def write_file(result: Connection, path: Path) -> None:
    writers = {".csv": _write_csv_file, ".parquet": _write_parquet, ".xlsx": _write_xlsx}
    if path.suffix.lower() not in writers:
        raise UserError(f"{path}: the name must end in {', '.join(writers)}, to say what to write.")
    with replacing(path) as draft:
        writers[path.suffix.lower()](result, draft)


def write_csv(result: Connection, file: TextIO) -> None:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    writer = csv.writer(file, lineterminator="\n")
    for row in _header_and_rows(result):
        writer.writerow(
            f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value
            for value in row
        )


def _header_and_rows(result: Connection) -> Iterator[tuple[Any, ...]]:
    yield tuple(unique_names(result))
    while rows := result.fetchmany(10_000):
        yield from rows


def _write_csv_file(result: Connection, path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        write_csv(result, file)


def _write_parquet(result: Connection, path: Path) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    names = unique_names(result)
    with warnings.catch_warnings(action="ignore"):  # DuckDB's advice here is not for users.
        batches: pa.RecordBatchReader = result.to_arrow_reader()
    schema = pa.schema(zip(names, batches.schema.types, strict=True))
    with path.open("wb") as file, pq.ParquetWriter(file, schema) as writer:
        for batch in batches:
            writer.write(batch.rename_columns(names))


def _write_xlsx(result: Connection, path: Path) -> None:
    from xlsxwriter import Workbook

    with path.open("wb") as file, Workbook(file, {"constant_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.freeze_panes(1, 0)
        sheet.set_column(0, len(result.description) - 1, 20)
        day, moment = (book.add_format({"num_format": f"yyyy-mm-dd{t}"}) for t in ("", " hh:mm:ss"))
        for row, values in enumerate(_header_and_rows(result)):
            if row > _SHEET_ROWS:
                raise UserError(
                    f"A sheet holds {_SHEET_ROWS:,} rows. Write .csv or .parquet instead."
                )
            for column, value in enumerate(values):
                match value:
                    case None:
                        pass
                    case float() if math.isnan(value):
                        pass
                    case bool():
                        sheet.write_boolean(row, column, value)
                    case int() | float() | Decimal() if math.isfinite(value):
                        sheet.write_number(row, column, value)
                    case datetime(tzinfo=None):
                        sheet.write_datetime(row, column, value, moment)
                    case date() if not isinstance(value, datetime):
                        sheet.write_datetime(row, column, value, day)
                    case _:  # Also moments with a zone, which a date cell cannot hold.
                        sheet.write_string(row, column, str(value))
