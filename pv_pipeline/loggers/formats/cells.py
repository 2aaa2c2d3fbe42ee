"""The cells that are wanted from a table, and the rows that gave none."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import chain
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from pv_pipeline.loggers.formats.layout import Layout
from pv_pipeline.loggers.formats.titles import DEVICE
from pv_pipeline.loggers.timestamps.stamps import Stamps, parse_stamps
from pv_pipeline.loggers.values.units import parse_unit

NO_TIME = "no date or time that can be read"
NO_TABLE = "a part of the file with none of the source's readings"
CUT_OFF = "the line is cut off"
TOO_WIDE = "more cells than the header has columns"


class Wanted(NamedTuple):
    """Indexes of the columns to keep, besides the time."""

    numbers: tuple[int, ...]
    labels: tuple[int, ...]


@dataclass(frozen=True)
class Request:
    """What the caller knows about its files, and what it wants from each layout."""

    wanted: Callable[[Layout], Wanted]
    timestamp: tuple[str, ...] = ()
    encoding: str | None = None
    expected_words: tuple[str, ...] = ()
    sheet: str | None = None
    named_columns: tuple[str, ...] = ()  # Those that the user has named.
    header_row: int | None = None
    timestamp_format: str | None = None

    @property
    def any_title(self) -> bool:
        """Whether a block's title names its device, whatever its words."""
        return DEVICE in self.named_columns

    def long_form(self, layout: Layout) -> tuple[int, int] | None:
        """A long table stays long for a user who names its columns, and picks rows with `where`."""
        if layout.long_form and set(layout.long_form).isdisjoint(
            layout.find(self.named_columns).values()
        ):
            return layout.long_form
        return None

    def indexes(self, layout: Layout) -> list[int]:
        if self.long_form(layout):
            return list(range(len(layout.columns)))
        wanted = {*layout.time, *chain(*self.wanted(layout))}
        return sorted(wanted | {layout.columns[n].unit_column or n for n in wanted})

    def plain_numbers(self, layout: Layout) -> set[int]:
        """The columns whose text is not needed, if they hold nothing but numbers."""
        if self.long_form(layout):
            return set()
        numbers, labels = self.wanted(layout)
        return {n for n in numbers if not layout.columns[n].unit_column} - {*labels, *layout.time}

    def needs_text(self, layout: Layout, time: int) -> bool:
        """Whether a column of the time has a format of its own, or is also wanted as a value."""
        is_wanted = not self.long_form(layout) and time in chain(*self.wanted(layout))
        return is_wanted or bool(layout.time_format)


class Stray(NamedTuple):
    file: int
    line: int
    text: str
    reason: str


@dataclass(frozen=True)
class Cells:
    """Rows of one layout, from a stretch of one file or from many small ones."""

    files: tuple[int, ...]
    layout: Layout
    table: pa.Table  # "file", "line", and each wanted column under its index.
    strays: list[Stray] = field(default_factory=list)
    part: str = ""  # The sheet, or the member of a zip.

    def column(self, index: int) -> pa.Array:
        """A value whose row gives it another unit than its column's has that unit added."""
        cells, column = self.written(index), self.layout.columns[index]
        if not column.unit_column:
            return cells
        units = self.written(column.unit_column).fill_null("")
        others = [u for u in units.unique().to_pylist() if parse_unit(u) not in (None, column.unit)]
        differs = pc.and_(pc.is_in(units, pa.array(others, pa.string())), pc.not_equal(cells, ""))
        return pc.if_else(differs, pc.binary_join_element_wise(cells, units, " "), cells)

    def stamps(self) -> Stamps:
        time, names = self.layout.time, self.layout.names
        columns = [self.column(index) for index in time]
        return parse_stamps(columns, [names[index] for index in time], self.layout.time_format)

    def written(self, index: int) -> pa.Array:
        column = self.table[str(index)]
        return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
