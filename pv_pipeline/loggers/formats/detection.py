"""Finding a file's table: where its headings stand, and where its readings start."""

import re
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace
from itertools import filterfalse, takewhile
from typing import NamedTuple

from pv_pipeline.core.errors import UserError
from pv_pipeline.loggers import limits
from pv_pipeline.loggers.formats.cells import Request
from pv_pipeline.loggers.formats.header import read_header
from pv_pipeline.loggers.formats.implied_units import with_implied_units
from pv_pipeline.loggers.formats.layout import Layout, Row, filled_width
from pv_pipeline.loggers.formats.time_columns import (
    TIME_KINDS,
    Kind,
    columns_in_format,
    find_time_columns,
    is_number_for_time,
    kind_of,
)
from pv_pipeline.loggers.formats.titles import DATE, date_in, device_in, plain_title, with_titles
from pv_pipeline.loggers.names import listed, name_key, quoted
from pv_pipeline.loggers.vocabulary import calendar_columns, is_time_name

_LIKE_A_STAMP = re.compile(r"\s*\d+[./-]\d+[./-]\d+[ T]\d?\d:\d\d")
_LONGEST_SUMMARY = 40  # Rows: one for each day of a month, or for each inverter.


class NoTableError(UserError):
    """A sheet or a text with no readings in it that could be dated."""


class EmptyError(NoTableError):
    def __init__(self) -> None:
        super().__init__("It is empty. Export it again, or remove it.")


class Table(NamedTuple):
    """Indexes into a file's rows."""

    top: int  # Of its headings. The rows above are titles.
    start: int | None  # Of its first reading, if it has one yet.
    is_given: bool = False  # By `header_row`, so that the top row holds the names.


def find_table(rows: Sequence[Row], lines: Sequence[int], request: Request) -> Table:
    """`lines` are the rows' numbers in their file."""
    if request.header_row:
        top = bisect_left(lines, request.header_row)
        start = find_first_reading(rows[top:], request)
        return Table(top, None if start is None else top + start, is_given=True)
    table = Table(0, find_first_reading(rows, request))
    while table.start is not None and (below := _below_summary(rows, table, request)):
        table = below
    return table._replace(top=table.start or 0) if request.header_row == 0 else table


def find_first_reading(rows: Sequence[Row], request: Request) -> int | None:
    """The index of the first row of readings, if there is one."""
    if request.timestamp_format:
        named: tuple[int, ...] = ()
        for index, row in enumerate(rows):
            if columns_in_format(row, request.timestamp_format, named):
                return index
            named = _positions(request.timestamp, row) or named
        return None
    start = _first_written_stamp(rows)
    return _first_numeric_stamp(rows, request.timestamp) if start is None else start


def find_layout(
    rows: Sequence[Row],
    table: Table,
    request: Request,
    delimiter: str | None = None,
    further_titles: Sequence[Row] = (),
) -> Layout:
    header = tuple(map(tuple, rows[: table.start]))
    headings = header[table.top :]
    if table.is_given and not (headings and is_heading(headings[0], numbered=True)):
        raise NoTableError(
            f"header_row is {request.header_row}, but that line holds no headings. Give the "
            "number of their line, counting from 1, or 0 if there are none."
        )
    if table.start is None:
        width = _width_without_readings(headings, request)
        return Layout(read_header(headings, width, table.is_given), (), delimiter, header)
    readings = list(rows[table.start :])
    if not request.timestamp_format:
        readings = list(filterfalse(_is_misdated, readings)) or readings
    limits.check_columns(width := filled_width(rows[table.start]))
    if not headings:  # The first row may lack its last values.
        width = max(map(len, readings[:2])) if len(readings[0]) > width else width
    columns = read_header(headings, width, table.is_given)
    layout = Layout(with_implied_units(columns, header, readings), (), delimiter, header)
    titles = [*further_titles, *header]
    date, names = date_in(titles), request.timestamp
    if date and name_key(DATE) not in map(name_key, layout.names):
        names = tuple(name for name in names if name_key(name) != name_key(DATE))
    if not (time := _time_columns(layout, readings, names, request.timestamp_format)):
        raise _no_time_error(layout.names, readings[0], request)
    is_undated = len(time) == 1 and _is_clock(readings[0], time[0])
    device = device_in(header, width) or device_in(further_titles, width)
    device = device or (plain_title(titles) if request.any_title else None)
    layout = replace(layout, time=time, time_format=request.timestamp_format)
    return with_titles(layout, date if is_undated else None, device)


def is_heading(row: Row, *, numbered: bool = False) -> bool:
    """Whether the row holds only names, which may be `numbered` as channels 1, 2 and 3 are."""
    allowed = ("text", "empty", "number") if numbered else ("text", "empty")
    return filled_width(row) > 1 and all(kind_of(cell) in allowed for cell in row)


def _time_columns(
    layout: Layout, rows: Sequence[Row], names: Sequence[str], time_format: str | None
) -> tuple[int, ...]:
    try:
        time = tuple(layout.require(name, "timestamp") for name in names)
    except UserError as error:
        raise NoTableError(str(error)) from None
    if time_format:
        return time or columns_in_format(rows[0], time_format)
    if len(time) == 2 and _is_clock(rows[0], time[0]):
        return time[::-1]
    return time or find_time_columns(layout, rows)


def _is_clock(row: Row, index: int) -> bool:
    return index < len(row) and kind_of(row[index]) == "clock"


def _positions(names: Sequence[str], row: Row) -> tuple[int, ...]:
    """Where these names stand in the row, if they all do."""
    keys, wanted = list(map(name_key, row)), list(map(name_key, names))
    return tuple(map(keys.index, wanted)) if set(wanted) <= set(keys) else ()


def _below_summary(rows: Sequence[Row], first: Table, request: Request) -> Table | None:
    """A short table with a longer one of another shape below it sums that one up."""
    start = first.start or 0
    time = _first_time(rows[start])
    n_rows = _rows_like(rows[start : start + _LONGEST_SUMMARY], time)
    top = start + n_rows
    if n_rows == _LONGEST_SUMMARY or not any(map(is_heading, rows[top : top + 10])):
        return None
    if not (offset := find_first_reading(rows[top:], request)):
        return None
    below = rows[top + offset :]
    ours, theirs = (
        {name_key(cell) for row in headings for cell in row if cell and not is_time_name(cell)}
        for headings in (rows[first.top : start][-1:], rows[top : top + offset])
    )
    is_unlike = len(ours & theirs) < len(ours) / 2 and (
        n_rows == 1 or filled_width(rows[start]) != filled_width(below[0])
    )
    is_finer = time[1] == "date" and _first_time(below[0])[1] in ("clock", "stamp")
    is_longer = _rows_like(below[: n_rows + 1], _first_time(below[0])) > n_rows
    return Table(top, top + offset) if is_longer and (is_unlike or is_finer) else None


def _first_time(row: Row) -> tuple[int, Kind]:
    """Where the row's time starts, and its kind. A date with a time of day is a stamp."""
    kinds = [kind_of(cell) for cell in row[: limits.COLUMNS]]
    column = next((n for n, kind in enumerate(kinds) if kind in TIME_KINDS), 0)
    return column, "stamp" if {"date", "clock"} <= set(kinds) else kinds[column]


def _rows_like(rows: Sequence[Row], time: tuple[int, Kind]) -> int:
    kinds = TIME_KINDS | {time[1]}
    cells = ("".join(row[time[0] : time[0] + 1]) for row in rows)
    return len(list(takewhile(kinds.__contains__, map(kind_of, cells))))


def _first_written_stamp(rows: Sequence[Row]) -> int | None:
    kinds: list[list[Kind]] = []
    doubtful = None
    for index, row in enumerate(rows):
        kinds.append([kind_of(cell) for cell in row[: limits.COLUMNS]])
        if "number" not in kinds[-1] or TIME_KINDS.isdisjoint(kinds[-1]):
            continue
        # "Exported, 2023-05-01, Interval, 5" has no header above it, or has one below it.
        if "text" not in kinds[-1] or _is_under_header(rows, index):
            return _start_of_run(rows, kinds, index)
        doubtful = index if doubtful is None else doubtful
    if doubtful is not None:
        return _start_of_run(rows, kinds, doubtful)
    # Rows may have a time and no values yet, as at night.
    timed = [index for index, row in enumerate(kinds) if not TIME_KINDS.isdisjoint(row)]
    if timed and any(row.count("text") for row in kinds[: timed[-1]]):
        is_title = any(
            (kinds[n].count("text") > 1 or kinds[n][0] == "number") and rows[n] not in rows[:n]
            for n in range(timed[-1] + 1, len(rows))
            if rows[n]
        )
        return None if is_title else _start_of_run(rows, kinds, timed[-1])
    return None


def _is_under_header(rows: Sequence[Row], index: int) -> bool:
    width = filled_width(rows[index])
    return any(
        filled_width(row) >= width - 1 and (filled_width(row) >= width or len(row) >= width)
        for row in rows[:index]
    ) and not any(
        filled_width(row) > width and any(map(is_time_name, row)) and row not in rows[:index]
        for row in rows[index + 1 : index + 10]
    )


def _start_of_run(rows: Sequence[Row], kinds: list[list[Kind]], index: int) -> int:
    """Go back over the rows that have a time in the same column, though no numbers.

    A stray line or a repeated header among them does not end the run.
    """
    column = next(n for n, kind in enumerate(kinds[index]) if kind in TIME_KINDS)
    start = index
    for earlier in range(index - 1, -1, -1):
        row = rows[earlier]
        if not TIME_KINDS.isdisjoint(kinds[earlier][column : column + 1]) or _is_misdated(row):
            start = earlier
        elif filled_width(row) > 1 and row not in rows[:earlier]:
            break
    return start


def _is_misdated(row: Row) -> bool:
    """Whether it is a reading of a day that never was, such as 0000-00-00."""
    kinds = [kind_of(cell) for cell in row[:1] if _LIKE_A_STAMP.match(cell)]
    return kinds == ["text"] and "number" in map(kind_of, row[: limits.COLUMNS])


def _first_numeric_stamp(rows: Sequence[Row], timestamp: Sequence[str]) -> int | None:
    """Any number could be a time, so only the first column and those named as times count."""
    given = set(map(name_key, timestamp))
    columns = {0}
    by_calendar = False
    for index, row in enumerate(rows):
        is_timed = len(row) > 1 and any(is_number_for_time(row[n]) for n in columns if n < len(row))
        # On the first line, such a number is a logger's serial unless a like row follows.
        if is_timed and (index or any(_is_like(row, other) for other in rows[1:2])):
            return index
        if by_calendar and sum(kind_of(cell) == "number" for cell in row) > 3:
            return index
        columns |= {
            n for n, cell in enumerate(row) if is_time_name(cell) or name_key(cell) in given
        }
        by_calendar |= bool(calendar_columns(row)) or (
            len(given) > 2 and given <= set(map(name_key, row))
        )
    return None


def _is_like(row: Row, other: Row) -> bool:
    return len(row) == len(other) and is_number_for_time(other[0])


def _width_without_readings(rows: Sequence[Row], request: Request) -> int:
    """The width of a header with nothing under it. Numbers with no time are an error."""
    filled = [row for row in rows if filled_width(row)]
    if not filled:
        raise EmptyError
    for index, row in enumerate(filled[1:], 1):
        kinds = [kind_of(cell) for cell in row[: limits.COLUMNS]]
        if "number" in kinds and kinds[0] != "empty" and len(row) >= max(map(len, filled)):
            raise _no_time_error(filled[index - 1], row, request)
    if len(rows) >= limits.HEADER_LINES or max(map(len, filled)) < 2:
        raise NoTableError(
            f"It holds no table of readings in its first {limits.HEADER_LINES} lines: it starts "
            f"with {quoted(' '.join(filled[0]))}. Export it as CSV, with a time in each row."
        )
    return max(map(filled_width, filled))


def _no_time_error(names: Row, row: Row, request: Request) -> NoTableError:
    seen = f"Under {listed(names, 6)} it has {listed(row, 6)}."
    if request.timestamp_format:
        return NoTableError(
            f"No cell fits timestamp_format = {quoted(request.timestamp_format)}. {seen} Correct "
            "the format, or remove it."
        )
    untried = [n for n, cell in zip(names, row, strict=False) if is_number_for_time(cell)]
    if untried and not request.timestamp:
        cure = f"If that is the time, set timestamp = {quoted(untried[0])}."
    elif any(len(re.findall(r"\d", cell)) >= len("240603") for cell in row):
        cure = 'If one is the time, set timestamp_format to its form, like "%d.%m.%Y %H:%M".'
    else:
        cure = "Export it with times like 2023-05-01 13:30."
    return NoTableError(f"No column holds a date or a time that can be read. {seen} {cure}")
