"""What the rows above the readings say: each column's name and unit."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pv_pipeline.core.errors import UserError, nearest
from pv_pipeline.loggers import limits
from pv_pipeline.loggers.names import listed, name_key, quoted, tidy
from pv_pipeline.loggers.values.numbers import parse_number
from pv_pipeline.loggers.values.units import parse_unit, split_unit
from pv_pipeline.loggers.vocabulary import is_time_name, phrase

Row = Sequence[str]

# What Campbell and SMA loggers write under the names, and how they describe the time column.
_REMARK = re.compile(
    r"(?i)avg|smp|min|max|tot|std|wvc|smm|ts|rn|counter|analog|status|mean|average|sum"
    r"|[dmyhs]{1,4}([-./: ]+[dmyhst]{1,4})+|[(\[].*[)\]]|-+"
)
# What long tables call their column of names, the likeliest first, and their column of values.
_LONG_FORMS = (
    (("entity id",), ("state", "value")),
    (
        ("variable", "parameter", "quantity", "metric", "signal", "tag", "field", "measurement"),
        ("value",),
    ),
    (("sensor", "channel", "kanal", "name"), ("value", "wert")),
)


@dataclass(frozen=True)
class Column:
    name: str  # Unique in its file, and how a system file should write it.
    own_name: str  # Without the device above it.
    unit: str | None
    labels: tuple[str, ...]  # The rest of what the header says of it, from the top down.
    unit_column: int | None = None  # The column that gives each of its values' units.

    def spellings(self) -> list[set[str]]:
        """The keys that a system file may call it by, the most exact first."""
        bare = split_unit(self.own_name)[0]
        qualified = [f"{label} / {name}" for label in self.labels for name in (self.own_name, bare)]
        with_unit = [f"{bare} {a}{unit}{b}" for unit in self.labels for a, b in ("[]", "()")]
        levels = ([self.name], [self.own_name, *qualified], [bare, *with_unit], self.labels)
        return [set(map(name_key, level)) for level in levels]


@dataclass(frozen=True)
class Layout:
    columns: tuple[Column, ...]
    time: tuple[int, ...] = ()  # The columns that make up the timestamp.
    delimiter: str | None = None
    header: tuple[tuple[str, ...], ...] = field(default=(), compare=False)
    # The last columns may stand in no row: their cells, by name, come from the lines above.
    titles: dict[str, str] = field(default_factory=dict, compare=False)
    only_changes: bool = False  # A value holds until its column's next one.

    @cached_property
    def width(self) -> int:
        """How many cells a row has."""
        return len(self.columns) - len(self.titles)

    @cached_property
    def stamp_column(self) -> int | None:
        """The first of the time's columns that stands in the rows."""
        return next((index for index in self.time if index < self.width), None)

    @property
    def has_date_above(self) -> bool:
        return bool(self.time) and self.time[0] >= self.width

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @cached_property
    def time_heading(self) -> str:
        """All that the header says about the time, such as "Date dd/mm/yyyy" or "Time UTC"."""
        columns = [self.columns[index] for index in self.time]
        return " ".join(text for column in columns for text in (column.name, *column.labels[-1:]))

    @cached_property
    def stated_mark(self) -> str | None:
        """SMA's exports name their decimal mark above the table."""
        title = " ".join(cell for row in self.header[:3] for cell in row[:20])
        found = re.search(r"(?i)decimal ?(?:point|separator)\W+(comma|dot|point)", title)
        return found and ("," if found[1].lower() == "comma" else ".")

    @cached_property
    def stated_zone(self) -> ZoneInfo | None:
        """Victron's exports name their clock under the time's heading."""
        columns = [self.columns[index] for index in self.time]
        heading = " ".join(text for column in columns for text in (column.name, *column.labels))
        for name in re.findall(r"[A-Z][a-z]+(?:/[A-Z][\w-]+){1,2}", heading):
            with suppress(ZoneInfoNotFoundError, ValueError, OSError):
                return ZoneInfo(name)
        return None

    @property
    def stamps_mark_end(self) -> bool:
        """Campbell's loggers stamp an average or a total with the end of its interval."""
        if not (self.header and self.header[0] and tidy(self.header[0][0]) == "TOA5"):
            return False
        said = (text for column in self.columns for text in (column.own_name, *column.labels))
        return any(re.search(r"(?i)(^|_)(avg|tot|wvc)(\(\d+\))?$", text) for text in said)

    @cached_property
    def long_form(self) -> tuple[int, int] | None:
        """The columns of names and of values, in a table with a row for each quantity."""
        phrases = [phrase(split_unit(name)[0]) for name in self.names]
        for names, values in _LONG_FORMS:
            name, value = ([n for n in known if n in phrases] for known in (names, values))
            if name and value and self.time:
                return phrases.index(name[0]), phrases.index(value[0])
        return None

    def find(self, names: Sequence[str]) -> dict[str, int]:
        """The index of each named column that is there."""
        spellings = [column.spellings() for column in self.columns]
        indexes = {}
        for name in names:
            key = name_key(name)
            for level in zip(*spellings, strict=True):
                found = [index for index, keys in enumerate(level) if key in keys]
                if len(found) > 1:
                    raise UserError(
                        f"{len(found)} columns are called {quoted(name)}. Name the ones you "
                        f"mean in full: {listed(self.columns[index].name for index in found)}."
                    )
                if found:
                    indexes[name] = found[0]
                    break
        return indexes

    def require(self, name: str, key: str) -> int:
        """The index of the column that the source's `key` names."""
        if name in (found := self.find([name])):
            return found[name]
        closest = nearest(name, self.names)
        cure = f"Did you mean {quoted(closest)}?" if closest else f"It has {listed(self.names)}."
        raise UserError(f"It has no column {quoted(name)}, which `{key}` names. {cure}")


def read_header(rows: Sequence[Row], width: int) -> tuple[Column, ...]:
    """The columns under these rows, for readings that are `width` cells wide."""
    limits.check_columns(max(map(filled_width, rows), default=width))
    block = _header_block([[tidy(cell) for cell in row] for row in rows], width)
    if not block:
        return tuple(Column(f"column {n}", f"column {n}", None, ()) for n in range(1, width + 1))
    at = _names_row(block)
    block[at][0] = block[at][0].lstrip("# ") or block[at][0]
    named = max(filled_width(row) for row in block[at:])
    # A column of stamps may have no name, even at the far right.
    count = named + 1 if named < width <= len(block[at]) else named
    block = [[*row, *[""] * count][:count] for row in block]
    above = [_spread(row) for row in block[:at] if _could_name_devices(row, block[at])]
    unit_rows = [row for row in block if row is not block[at] and _is_remarks(row)]

    own_names = [name or block[at - 1][n] or f"column {n + 1}" for n, name in enumerate(block[at])]
    others = [*above, *block[at + 1 :]]
    names = _unique(own_names, [*reversed(above), *block[at + 1 :]])
    return tuple(
        Column(
            name=names[n],
            own_name=own,
            unit=next(filter(None, (parse_unit(row[n]) for row in unit_rows)), split_unit(own)[1]),
            labels=tuple(row[n] for row in others if row[n]),
        )
        for n, own in enumerate(own_names)
    )


def filled_width(row: Row) -> int:
    """The row's length without the empty cells at its end."""
    return next((n for n in range(len(row), 0, -1) if row[n - 1].strip()), 0)


def _header_block(rows: list[list[str]], width: int) -> list[list[str]]:
    """The run of rows that holds the names: the last one that is about as wide as the readings."""
    blocks: list[list[list[str]]] = [[]]
    for row in rows:
        if any(row):
            blocks[-1].append(row)
        elif blocks[-1]:
            blocks.append([])
    blocks = [block for block in blocks if block]
    wide = [
        block
        for block in blocks
        if any(filled_width(row) >= max(2, width / 2) and not _is_remarks(row) for row in block)
    ]
    if not wide:
        return blocks[-1] if blocks else []
    return [row for block in blocks for row in block][
        sum(map(len, blocks[: blocks.index(wide[-1])])) :
    ]


def _names_row(block: list[list[str]]) -> int:
    def worded(row: Row) -> int:
        return sum(bool(cell) and parse_number(cell) is None for cell in row)

    rows = [n for n, row in enumerate(block) if not _is_remarks(row)] or [0]
    most = max(worded(block[n]) for n in rows)
    full = [n for n in rows if worded(block[n]) >= most * 0.6]
    # "Time" often stands beside the devices, with the quantities in the row below.
    timed = [n for n in full if any(map(is_time_name, block[n]))]
    distinct = [n for n in timed if len(set(block[n][: filled_width(block[n])])) == most]
    return (distinct or full)[-1]


def _is_remarks(row: Row) -> bool:
    """Whether the row holds units or the like, rather than names."""
    cells = [cell for cell in row if cell]
    remarks = sum(bool(parse_unit(cell) or _REMARK.fullmatch(cell)) for cell in cells)
    return remarks >= len(cells) / 2 and not any(
        is_time_name(cell) and not _REMARK.fullmatch(cell) for cell in cells
    )


def _could_name_devices(row: Row, names: Row) -> bool:
    """A title fills only the first cell, and a TOA5 file's first line describes the logger."""
    return filled_width(row) > 1 and row[0] != "TOA5" and row != names


def _spread(row: Row) -> list[str]:
    """A merged cell's text belongs to the empty cells after it too."""
    spread = list(row)
    for n in range(2, len(row)):
        spread[n] = spread[n] or spread[n - 1]
    return spread


def _unique(names: list[str], qualifiers: list[list[str]]) -> list[str]:
    """Repeated names as "device / name", or as "name #2" where nothing tells them apart."""
    unique = list(names)
    keys = [name_key(name) for name in names]
    for key in [key for key, count in Counter(keys).items() if count > 1]:
        repeats = [n for n, other in enumerate(keys) if other == key]
        row = next(
            (row for row in qualifiers if len({row[n] for n in repeats} - {""}) == len(repeats)),
            None,
        )
        for number, n in enumerate(repeats, 1):
            unique[n] = f"{row[n]} / {names[n]}" if row else f"{names[n]} #{number}"
    return unique
