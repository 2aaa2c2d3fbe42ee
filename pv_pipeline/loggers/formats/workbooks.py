"""Spreadsheets (xlsx, xlsb, xls, ods) as rows of text."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, time, timedelta
from typing import IO, Any

from pv_pipeline.core.errors import UserError
from pv_pipeline.loggers import limits
from pv_pipeline.loggers.values.numbers import EITHER_WAY

_DIMENSION = re.compile(rb'<(?:\w+:)?dimension ref="[A-Z]+\d+:([A-Z]+)(\d+)"')
_either_way = re.compile(EITHER_WAY).match


def read_sheets(stream: IO[bytes]) -> Iterator[tuple[str, Iterator[tuple[int, list[str]]]]]:
    """Each sheet's name, and its rows with their numbers. Rows are read only when asked for."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    limits.check_size(stream.seek(0, io.SEEK_END), limits.WORKBOOK_BYTES)
    if zipfile.is_zipfile(stream):
        _check_limits(stream)
    stream.seek(0)
    with _explaining_damage():
        workbook = CalamineWorkbook.from_filelike(stream)
    with workbook:
        for sheet in workbook.sheets_metadata:
            if sheet.typ == SheetTypeEnum.WorkSheet:
                yield sheet.name, _rows(workbook, sheet.name)


def _rows(workbook: Any, name: str) -> Iterator[tuple[int, list[str]]]:
    with _explaining_damage():
        sheet = workbook.get_sheet_by_name(name)
        if sheet.start is not None:
            for number, row in enumerate(sheet.iter_rows(), 1):
                yield number, [_as_text(cell) for cell in row]


def _as_text(cell: object) -> str:
    match cell:
        case float():
            text = repr(cell).removesuffix(".0")
            # A number cell is never in doubt: 1.2340 cannot be taken for a thousand.
            return f"{text}0" if _either_way(text) else text
        case datetime():
            # Spreadsheets count in days, so 10:05 can come back as 10:04:59.999.
            return (cell + timedelta(milliseconds=500)).isoformat(" ", "seconds")
        case time():
            return _as_text(datetime.combine(datetime.min, cell) - datetime.min)
        case timedelta():
            seconds = round(cell.total_seconds())
            return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    return str(cell)


def _check_limits(stream: IO[bytes]) -> None:
    with zipfile.ZipFile(stream) as archive:
        members = archive.infolist()
        unpacked = sum(member.file_size for member in members)
        limits.check_unpacked(unpacked, sum(member.compress_size for member in members))
        limits.check_size(unpacked, limits.WORKBOOK_BYTES)
        for member in members:
            if member.filename.startswith("xl/worksheets/"):
                with _explaining_damage(), archive.open(member) as sheet:
                    _check_dimension(sheet.read(4096))


def _check_dimension(start: bytes) -> None:
    """One stray cell far from the table would have the whole rectangle held in memory."""
    if found := _DIMENSION.search(start):
        letters, rows = found[1], int(found[2])
        columns = sum((letter - ord("A") + 1) * 26**n for n, letter in enumerate(letters[::-1]))
        if columns * rows > limits.SHEET_CELLS:
            raise UserError(
                f"A sheet reaches to cell {letters.decode()}{rows}, and the limit is "
                f"{limits.SHEET_CELLS:,} cells. Clear what lies beyond the table, or save as CSV."
            )


@contextmanager
def _explaining_damage() -> Iterator[None]:
    try:
        yield
    except (UserError, GeneratorExit, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in the Rust library is not an Exception.
        raise UserError(
            f"It is not a workbook that can be opened ({error}). Save it again, with no password."
        ) from None
