"""Sorting a table's rows one by one: readings, strays, titles and further headers."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice

import pyarrow as pa

from pv_pipeline.loggers import limits
from pv_pipeline.loggers.formats.cells import CUT_OFF, NO_TIME, TOO_WIDE, Cells, Request, Stray
from pv_pipeline.loggers.formats.detection import (
    Table,
    find_first_reading,
    find_layout,
    find_table,
    is_heading,
)
from pv_pipeline.loggers.formats.layout import Layout, Row, filled_width
from pv_pipeline.loggers.formats.spaces import SPACES
from pv_pipeline.loggers.formats.time_columns import kind_of
from pv_pipeline.loggers.formats.titles import DATE, date_in, retitled
from pv_pipeline.loggers.names import name_key
from pv_pipeline.loggers.timestamps.dates import MAY_BE_STAMP
from pv_pipeline.loggers.vocabulary import is_time_name

_CELLS_AT_ONCE = 500_000
_HABIT = 3  # This many rows of one short length are the writer's habit, not damage.
_may_be_stamp = re.compile(MAY_BE_STAMP, re.ASCII).search


def is_reading(row: Row, layout: Layout) -> bool:
    at = layout.stamp_column
    if at is None or at >= len(row):
        return False
    if not (any(map(str.isdecimal, row[at])) if layout.time_format else _may_be_stamp(row[at])):
        return False
    return not (at != layout.time[0] and date_in([row]))  # That would be the next block's date.


def cells_of_rows(
    file: int, rows: Iterable[tuple[int, Row]], request: Request, title: str = ""
) -> Iterator[Cells]:
    """The cells of a table that comes as numbered rows, as a sheet does."""
    rows = iter(rows)
    head = list(islice(rows, limits.HEADER_LINES))
    sample = [row for _, row in head]
    table = find_table(sample, [line for line, _ in head], request)
    layout = find_layout(sample, table, request, None, [[title]])
    readings = [] if table.start is None else chain(head[table.start :], rows)
    yield from RowSorter(file, layout, request).sort(readings, last=True)


class RowSorter:
    """Tells readings from blank rows, strays and headers, and follows a header that changes."""

    def __init__(self, file: int, layout: Layout, request: Request) -> None:
        self.layout = layout
        self._file = file
        self._request = request
        self._readings: list[tuple[int, Row]] = []
        self._strays: list[Stray] = []
        self._pending: list[tuple[int, Row]] = []  # The rows since the last reading.
        self._header_pending = False
        self.last_date = ""

    @property
    def is_between_readings(self) -> bool:
        return not self._pending

    def sort(self, rows: Iterable[tuple[int, Row]], *, last: bool) -> Iterator[Cells]:
        for line, row in rows:
            if self._header_pending and self._is_first_reading(row):
                yield from self._change_layout(row)
            if len(self.layout.time) == 2 and not self.layout.has_date_above:
                row = self._with_date(row)
            if not self._header_pending and is_reading(row, self.layout):
                if self._pending:
                    yield from self._follow_titles(under_header=False)
                    self._give_up_pending()
                self._readings.append((line, row))
            elif self._pending or filled_width(row):
                self._pending.append((line, row))
                self._header_pending |= self._is_header(row)
                if len(self._pending) > limits.HEADER_LINES and not self._header_pending:
                    self._give_up_pending()
                elif len(self._pending) > 2 * limits.HEADER_LINES:
                    self._give_up_pending(limits.HEADER_LINES)
            if (len(self._readings) + len(self._strays)) * len(row) > _CELLS_AT_ONCE:
                yield self._take_cells()
        if last:
            self._give_up_pending()
        yield self._take_cells()

    def _with_date(self, row: Row) -> Row:
        """A spreadsheet may give the date only on its day's first row, or in a merged cell."""
        date, clock = self.layout.time
        if max(date, clock) < len(row):
            if row[date].strip():
                self.last_date = row[date] if _may_be_stamp(row[date]) else ""
            elif kind_of(row[clock]) == "clock":
                return [*row[:date], self.last_date, *row[date + 1 :]]
        return row

    def _is_header(self, row: Row) -> bool:
        if self._request.header_row == 0 or not is_heading(row):
            return False
        cells = {name_key(cell) for cell in row} - {""}
        known = cells & {name_key(column.own_name) for column in self.layout.columns}
        return len(known) >= min(2, len(self.layout.columns) - 1) or (
            len(cells) > len(self.layout.columns) / 2 and any(map(is_time_name, row))
        )

    def _is_first_reading(self, row: Row) -> bool:
        above = [row for _, row in self._pending[-10:]]
        return find_first_reading([*above, row], self._request) == len(above)

    def _change_layout(self, first_reading: Row) -> Iterator[Cells]:
        self._header_pending = False
        rows = [row for _, row in self._pending]
        if all(
            tuple(row) in self.layout.header for row in rows if self._is_header(row)
        ) and not any(
            tuple(row) not in self.layout.header and "number" not in map(kind_of, row)
            for row in rows[-3:]
            if filled_width(row) > 1
        ):
            yield from self._follow_titles(under_header=True)
            return
        # Totals belong to the table above; the words below them are the new header.
        start = max(
            (
                n + 1
                for n, row in enumerate(rows)
                if _is_total(row) and any(map(self._is_header, rows[n:]))
            ),
            default=0,
        )
        self._give_up_pending(start)
        yield self._take_cells()
        self._pending = []
        self.layout = find_layout(
            [*rows[start:], first_reading],
            Table(0, len(rows) - start),
            self._request,
            self.layout.delimiter,
            [[self.layout.titles.get(DATE, "")]],
        )

    def _follow_titles(self, *, under_header: bool) -> Iterator[Cells]:
        between = [row for _, row in self._pending]
        if (layout := retitled(self.layout, between, under_header=under_header)) is not self.layout:
            yield self._take_cells()
            self.layout = layout

    def _give_up_pending(self, count: int | None = None) -> None:
        for line, row in self._pending[:count]:
            if filled_width(row) and tuple(row) not in self.layout.header:
                self._strays.append(self._stray(line, row, NO_TIME))
        del self._pending[:count]

    def _take_cells(self) -> Cells:
        width = self.layout.width
        # Between spaces, nothing shows which of a short row's cells is missing.
        may_be_short = self.layout.delimiter not in SPACES
        short = Counter(len(row) for _, row in self._readings if len(row) < width)
        lines, rows = [], []
        for line, row in self._readings:
            if len(row) > width and filled_width(row) > width:
                self._strays.append(self._stray(line, row, TOO_WIDE))
            elif len(row) < width and not (may_be_short and short[len(row)] >= _HABIT):
                self._strays.append(self._stray(line, row, CUT_OFF))
            else:
                lines.append(line)
                rows.append(row if len(row) >= width else [*row, *[""] * (width - len(row))])
        cells = Cells((self._file,), self.layout, self._table(lines, rows), self._strays)
        self._readings, self._strays = [], []
        return cells

    def _table(self, lines: list[int], rows: Sequence[Row]) -> pa.Table:
        columns = {
            "file": pa.array([self._file] * len(lines), pa.int32()),
            "line": pa.array(lines, pa.int64()),
        }
        width, titles = self.layout.width, list(self.layout.titles.values())
        for index in self._request.indexes(self.layout):
            cells = (
                [r[index] for r in rows] if index < width else [titles[index - width]] * len(rows)
            )
            columns[str(index)] = pa.array(cells, pa.string())
        return pa.table(columns)

    def _stray(self, line: int, row: Row, reason: str) -> Stray:
        return Stray(self._file, line, (self.layout.delimiter or ",").join(row), reason)


def _is_total(row: Row) -> bool:
    return bool(row and row[0].strip()) and "number" in map(kind_of, row)
