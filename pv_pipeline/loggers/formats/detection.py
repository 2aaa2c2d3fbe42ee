"""Finding where a table's readings start, and which columns hold their time."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import dropwhile, islice
from typing import Literal

from pv_pipeline.core.errors import UserError
from pv_pipeline.loggers import limits
from pv_pipeline.loggers.formats.header import read_header
from pv_pipeline.loggers.formats.implied_units import with_implied_units
from pv_pipeline.loggers.formats.layout import Layout, Row, filled_width
from pv_pipeline.loggers.formats.titles import DATE, date_in, device_in, plain_title, with_titles
from pv_pipeline.loggers.names import listed, name_key, quoted
from pv_pipeline.loggers.timestamps.dates import NO_DAY, parse_stamp
from pv_pipeline.loggers.timestamps.stamps import is_numeric_stamp
from pv_pipeline.loggers.values.numbers import parse_number
from pv_pipeline.loggers.vocabulary import (
    calendar_columns,
    hour_columns,
    is_day_of_year,
    is_half_of_day,
    is_time_name,
)

Kind = Literal["empty", "number", "date", "clock", "stamp", "text"]
_TIMES = {"date", "clock", "stamp"}
_BARE_CLOCK = re.compile(r"\d{1,6}([.,]\d+)?|\d\d?([.-])\d\d\2\d\d|\d\d?h\d\d|\d\d? ?[AaPp][Mm]")
_LIKE_A_STAMP = re.compile(r"\s*\d+[./-]\d+[./-]\d+[ T]\d?\d:\d\d")


class NoTableError(UserError):
    """A sheet or a text with no readings in it that could be dated."""


class EmptyError(NoTableError):
    def __init__(self) -> None:
        super().__init__("It is empty. Export it again, or remove it.")


def kind_of(cell: str) -> Kind:
    if not cell.strip():
        return "empty"
    if parse_number(cell):
        return "number"
    if len(cell) > 80:
        return "text"
    stamp = parse_stamp(cell)
    if stamp.date is None:
        return "clock"
    if max(stamp.date.days) == NO_DAY:
        return "text"
    return "date" if stamp.clock is None else "stamp"


def find_first_reading(rows: Sequence[Row], timestamp: Sequence[str]) -> int | None:
    """The index of the first row of readings, if there is one."""
    if (start := _first_written_stamp(rows)) is not None:
        return start
    return _first_numeric_stamp(rows, timestamp)


def find_layout(
    rows: Sequence[Row],
    start: int | None,
    timestamp: Sequence[str],
    delimiter: str | None = None,
    further_titles: Sequence[Row] = (),
    *,
    any_title: bool = False,
) -> Layout:
    """The layout of a table whose readings start at `rows[start]`, or that has none yet."""
    header = tuple(map(tuple, rows[:start]))
    if start is None:
        return Layout(read_header(header, _width_without_readings(rows)), (), delimiter, header)
    limits.check_columns(width := filled_width(rows[start]))
    columns = with_implied_units(read_header(header, width), header, rows[start:])
    layout = Layout(columns, (), delimiter, header)
    date = date_in([*further_titles, *header])
    if date and name_key(DATE) not in map(name_key, layout.names):
        timestamp = [name for name in timestamp if name_key(name) != name_key(DATE)]
    first = list(islice(dropwhile(_is_misdated, rows[start:]), 3)) or [rows[start]]
    if timestamp:
        time = _named_time_columns(layout, first[0], timestamp)
    else:
        time = _time_columns(layout, first)
    is_undated = len(time) == 1 and _is_clock(first[0], time[0])
    device = device_in(header, width) or device_in(further_titles, width)
    if any_title:
        device = device or plain_title([*further_titles, *header])
    return with_titles(replace(layout, time=time), date if is_undated else None, device)


def _named_time_columns(layout: Layout, row: Row, names: Sequence[str]) -> tuple[int, ...]:
    try:
        time = tuple(layout.require(name, "timestamp") for name in names)
    except UserError as error:
        raise NoTableError(str(error)) from None
    return time[::-1] if len(time) == 2 and _is_clock(row, time[0]) else time


def _is_clock(row: Row, index: int) -> bool:
    return index < len(row) and kind_of(row[index]) == "clock"


def _first_written_stamp(rows: Sequence[Row]) -> int | None:
    kinds: list[list[Kind]] = []
    doubtful = None
    for index, row in enumerate(rows):
        kinds.append([kind_of(cell) for cell in row[: limits.COLUMNS]])
        if "number" not in kinds[-1] or _TIMES.isdisjoint(kinds[-1]):
            continue
        # "Exported, 2023-05-01, Interval, 5" has no header above it, or has one below it.
        if "text" not in kinds[-1] or _is_under_header(rows, index):
            return _start_of_run(rows, kinds, index)
        doubtful = index if doubtful is None else doubtful
    if doubtful is not None:
        return _start_of_run(rows, kinds, doubtful)
    # Rows may have a time and no values yet, as at night.
    timed = [index for index, row in enumerate(kinds) if not _TIMES.isdisjoint(row)]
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
    column = next(n for n, kind in enumerate(kinds[index]) if kind in _TIMES)
    start = index
    for earlier in range(index - 1, -1, -1):
        row = rows[earlier]
        if not _TIMES.isdisjoint(kinds[earlier][column : column + 1]) or _is_misdated(row):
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
        cells = [row[n].strip() for n in columns if n < len(row)]
        if index and len(row) > 1 and any(_is_number_for_time(cell) for cell in cells):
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


def _is_number_for_time(cell: str) -> bool:
    date = parse_stamp(cell).date
    return is_numeric_stamp(cell) or (cell.isdecimal() and bool(date and min(date.days) != NO_DAY))


def _time_columns(layout: Layout, rows: Sequence[Row]) -> tuple[int, ...]:
    count = len(layout.columns)
    row = [*rows[0], *[""] * count][:count]
    kinds = [kind_of(cell) for cell in row]
    named = [n for n, column in enumerate(layout.columns) if is_time_name(column.own_name)]
    ranked = [*named, *(n for n in range(count) if n not in named)]
    clocks = [n for n in ranked if kinds[n] == "clock"]
    stamps = [n for n in ranked if kinds[n] == "stamp"]
    dates = [n for n in ranked if kinds[n] == "date"]
    numeric = [n for n in named if kinds[n] == "number" and _is_number_for_time(row[n].strip())]

    if stamps and (parse_stamp(row[stamps[0]]).clock or not set(clocks) & set(named)):
        return (stamps[0],)
    names = [column.own_name for column in layout.columns]
    if not (stamps or dates or numeric):
        # Beside a time of day, "Day", "Month" and "Year" may be counters.
        if (calendar := calendar_columns(names)) and (
            calendar[3:] or not clocks or is_day_of_year(names[calendar[1]])
        ):
            return calendar
        if clocks:
            return (clocks[0],)
        # Whole numbers near 40,000 more often count records than days.
        if _is_number_for_time(row[0].strip()) and not _are_whole_serials(_cells_of(rows, 0)):
            return (0,)
        raise _no_time_error(layout.names, rows[0])
    date = (stamps or dates or numeric)[0]
    cells = _cells_of(rows, date)
    # A date alone may be midnight, from a spreadsheet that leaves out 00:00.
    if not stamps and "stamp" in map(kind_of, cells):
        return (date,)
    if date in numeric and not (
        _are_whole_serials(cells) or len(row[date].strip()) == len("20230521")
    ):
        return (date,)
    if date + 1 in numeric and len(row[date + 1].strip()) > len("133000"):
        return (date + 1,)
    repeats = len(set(cells)) < len(cells)
    if beside := [n for n in clocks if n in named or abs(n - date) == 1 or repeats]:
        return (date, *_with_half_of_day(beside[0], names))
    if len(hours := hour_columns(names)) > 1:
        return (date, *hours)
    without_colon = [n for n in named if n != date and _BARE_CLOCK.fullmatch(row[n].strip())]
    return (date, *[n for n in without_colon if abs(n - date) == 1 or repeats][:1])


def _cells_of(rows: Sequence[Row], index: int) -> list[str]:
    return [cell.strip() for row in rows for cell in row[index : index + 1] if cell.strip()]


def _are_whole_serials(cells: list[str]) -> bool:
    return all(re.fullmatch(r"\d{5}([.,]0*)?", cell) for cell in cells)


def _with_half_of_day(clock: int, names: Sequence[str]) -> tuple[int, ...]:
    is_followed = any(map(is_half_of_day, names[clock + 1 : clock + 2]))
    return (clock, clock + 1) if is_followed else (clock,)


def _width_without_readings(rows: Sequence[Row]) -> int:
    """The width of a header with nothing under it. Numbers with no time are an error."""
    filled = [row for row in rows if filled_width(row)]
    if not filled:
        raise EmptyError
    for index, row in enumerate(filled[1:], 1):
        kinds = [kind_of(cell) for cell in row[: limits.COLUMNS]]
        if "number" in kinds and kinds[0] != "empty" and len(row) >= max(map(len, filled)):
            raise _no_time_error(filled[index - 1], row)
    if len(rows) >= limits.HEADER_LINES or max(map(len, filled)) < 2:
        raise NoTableError(
            f"It holds no table of readings in its first {limits.HEADER_LINES} lines: it starts "
            f"with {quoted(' '.join(filled[0]))}. Export it as CSV, with a time in each row."
        )
    return max(map(filled_width, filled))


def _no_time_error(names: Row, row: Row) -> NoTableError:
    return NoTableError(
        f"No column holds a date or a time that can be read. Under {listed(names, 6)} it has "
        f"{listed(row, 6)}. Name the column with `timestamp`, or export times like "
        "2023-05-01 13:30."
    )
