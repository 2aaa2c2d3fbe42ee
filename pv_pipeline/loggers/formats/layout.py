"""A table's columns, and what its header says of them and of its clock."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pv_pipeline.core.errors import UserError, nearest
from pv_pipeline.loggers.names import listed, name_key, quoted, tidy
from pv_pipeline.loggers.values.units import split_unit
from pv_pipeline.loggers.vocabulary import phrase

Row = Sequence[str]

_OFFSET = re.compile(r"(?i)\b(?:UTC|GMT)\b ?(?:([+-])(\d\d?)(?::?(\d\d))?)?")
# What long tables call their column of names, the likeliest first, and their column of values.
_LONG_FORMS = (
    (("entity id",), ("state", "value")),
    (
        ("variable", "parameter", "quantity", "metric", "signal", "tag", "field", "measurement"),
        ("value",),
    ),
    (
        ("sensor", "channel", "kanal", "messgrosse", "datapoint", "item", "topic", "name", "id"),
        ("value", "val", "wert", "valor", "valeur", "valore", "waarde"),
    ),
)

NAMES_OF_QUANTITIES = {name for names, _ in _LONG_FORMS for name in names} - {"id"}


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
    is_widened: bool = False  # From a long table, whose pieces each have some of the columns.
    only_changes: bool = False  # A value holds until its column's next one.
    time_format: str | None = None  # For strptime, where the source gives one.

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

    @cached_property
    def stated_offset_s(self) -> int | None:
        """From UTC, where the time is headed like "Time (UTC+1)" or "DateHrGmt"."""
        heading = re.sub(r"_|(?<=[a-z])(?=[A-Z])|(?<=UTC|GMT)(?=[A-Z])", " ", self.time_heading)
        if self.stated_zone or not (stated := _OFFSET.search(heading)):
            return None
        sign, hours, minutes = stated.groups("0")
        return (int(hours) * 3600 + int(minutes) * 60) * (-1 if sign == "-" else 1)

    @property
    def stamps_mark_end(self) -> bool:
        """By the time's heading, or as Campbell's loggers stamp an average or a total."""
        if re.search(r"\b(end|ending|fin|ende|bis)\b", phrase(self.time_heading)):
            return True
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


def filled_width(row: Row) -> int:
    """The row's length without the empty cells at its end."""
    return next((n for n in range(len(row), 0, -1) if row[n - 1].strip()), 0)
