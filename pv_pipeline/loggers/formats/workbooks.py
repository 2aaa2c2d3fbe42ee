"""Spreadsheets (xlsx, xlsb, xls, ods) as rows of text."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from typing import IO, Any

from pv_pipeline.core.errors import UserError
from pv_pipeline.loggers import limits
from pv_pipeline.loggers.values.numbers import beyond_doubt

_DIMENSION = re.compile(rb'<(?:\w+:)?dimension ref="[A-Z]+\d+:([A-Z]+)(\d+)"')
_ROW = re.compile(rb'<((?:\w+:)?)row r="(\d+)"')
_CELL_ROW = re.compile(rb'(<(?:\w+:)?(?:row|c)\b[^>]*? r="[A-Z]*)(\d+)')
_NEXT_ROW = "\ue000"  # Starts a row that gives the number of the next, in place of empty ones.
_FIRST_DAY = date(1900, 1, 1)


def read_sheets(stream: IO[bytes]) -> Iterator[tuple[str, Iterator[tuple[int, list[str]]]]]:
    """Each sheet's name, and its rows with their numbers. Rows are read only when asked for."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    limits.check_size(stream.seek(0, io.SEEK_END), limits.WORKBOOK_BYTES)
    if zipfile.is_zipfile(stream):
        stream = _with_sheets_compact(stream)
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
            number = 0
            for row in sheet.iter_rows():
                number += 1
                if isinstance(first := row[0], str) and first.startswith(_NEXT_ROW):
                    number = int(first.removeprefix(_NEXT_ROW)) - 1
                else:
                    yield number, [_as_text(cell) for cell in row]


def _as_text(cell: object) -> str:
    match cell:
        case float():
            return beyond_doubt(repr(cell).removesuffix(".0"))
        case date() if cell.year <= 1900 and cell.toordinal() <= _FIRST_DAY.toordinal():
            # A time of 24:00 or later, which the spreadsheet shows as on its first day.
            clock = cell.time() if isinstance(cell, datetime) else time()
            return _as_text(datetime.combine(datetime.min, clock) - datetime.min + timedelta(1))
        case datetime():
            # Spreadsheets count in days, so 10:05 can come back as 10:04:59.999.
            return (cell + timedelta(milliseconds=500)).isoformat(" ", "seconds")
        case time():
            return _as_text(datetime.combine(datetime.min, cell) - datetime.min)
        case timedelta():
            seconds = round(cell.total_seconds())
            return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    return str(cell)


def _with_sheets_compact(stream: IO[bytes]) -> IO[bytes]:
    """A sheet is held as one rectangle, which a stray cell in its last row would make huge."""
    with _explaining_damage(), zipfile.ZipFile(stream) as archive:
        members = archive.infolist()
        unpacked = sum(member.file_size for member in members)
        limits.check_unpacked(unpacked, sum(member.compress_size for member in members))
        limits.check_size(unpacked, limits.WORKBOOK_BYTES)
        sparse = [member for member in members if _is_sparse(archive, member)]
        if not sparse:
            return stream
        with zipfile.ZipFile(compact := io.BytesIO(), "w") as copy:
            for member in members:
                data = archive.read(member)
                copy.writestr(member.filename, _compact(data) if member in sparse else data)
        return compact


def _is_sparse(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bool:
    if not member.filename.startswith("xl/worksheets/"):
        return False
    with archive.open(member) as sheet:
        found = _DIMENSION.search(sheet.read(4096))
    # A cell with something in it takes twenty bytes or more.
    plausible = min(max(100_000, member.file_size / 5), limits.SHEET_CELLS)
    return bool(found and _column_number(found[1]) * int(found[2]) > plausible)


def _compact(sheet: bytes) -> bytes:
    """The sheet with each long run of empty rows replaced by one that says where it ends."""
    pieces, start, last, removed = [], 0, 0, 0

    def moved_up(text: bytes) -> bytes:
        return _CELL_ROW.sub(lambda at: b"%s%d" % (at[1], int(at[2]) - removed), text)

    for row in _ROW.finditer(sheet):
        if (number := int(row[2])) > last + 1000:
            text = sheet[start : row.start()]
            marker = (
                '<{0}row r="{1}"><{0}c r="A{1}" t="str"><{0}v>{2}{3}</{0}v></{0}c></{0}row>'
            ).format(row[1].decode(), last + 1 - removed, _NEXT_ROW, number)
            pieces += [moved_up(text) if removed else text, marker.encode()]
            start, removed = row.start(), removed + number - last - 2
        last = number
    dimension = _DIMENSION.search(sheet)
    assert dimension
    columns = _column_number(dimension[1])
    if columns > limits.COLUMNS or columns * (last - removed) > limits.SHEET_CELLS:
        raise UserError(
            f"A sheet reaches to cell {dimension[1].decode()}{last}, and the limit is "
            f"{limits.COLUMNS:,} columns and {limits.SHEET_CELLS:,} cells. "
            "Clear what lies beyond the table, or save as CSV."
        )
    return b"".join([*pieces, moved_up(sheet[start:]) if removed else sheet[start:]])


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**n for n, letter in enumerate(letters[::-1]))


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
