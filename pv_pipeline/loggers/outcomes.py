"""The verdict on a file, from what was noted while reading it."""

import re
from dataclasses import dataclass, field
from functools import lru_cache

from pv_pipeline.config.source import Source
from pv_pipeline.core.channels import ENERGY_OF, ENERGY_UNITS, MAPPABLE
from pv_pipeline.core.errors import UserError, nearest
from pv_pipeline.loggers.formats.cells import TOO_WIDE, Stray
from pv_pipeline.loggers.formats.layout import Layout
from pv_pipeline.loggers.formats.titles import is_numbered
from pv_pipeline.loggers.names import listed, quoted
from pv_pipeline.loggers.selection import Selection, mapped_columns
from pv_pipeline.loggers.timestamps.restarts import Stretch
from pv_pipeline.loggers.values.conventions import Choice, Evidence

# Past either of these, repeated timestamps are the file's shape, not a clock that was set back.
_CONFLICT_SHARE = 0.25
_CONFLICT_DAYS = 7
_FEW_ROWS = 500


@dataclass(frozen=True)
class FileOutcome:
    file: int  # The index into the paths that were read.
    rows_loaded: int
    refusal: str | None = None  # The cause and the cure, without the path.
    # Sensor column -> unit, where the unit in force came from the header.
    header_units: dict[str, str] = field(default_factory=dict)
    # A mapped column that the file lacks -> the nearest one that it has, or "".
    absent: dict[str, str] = field(default_factory=dict)
    # Columns that are not mapped, and are named like one of the output but for a number.
    siblings: list[str] = field(default_factory=list)


@dataclass
class FileNotes:
    """What has been seen of one file."""

    evidence: Evidence
    layouts: list[tuple[Layout, Selection]] = field(default_factory=list)
    orders_used: set[str | None] = field(default_factory=set)
    marks_used: set[str | None] = field(default_factory=set)
    titles: set[str] = field(default_factory=set)  # Where those tell its devices.
    rows_dated: int = 0
    rows_unset: int = 0  # Stamped before 1971 or after 2099.
    stretches: list[Stretch] = field(default_factory=list)
    rows_unreadable: int = 0
    first_unreadable: Stray | None = None
    rows_loaded: int = 0
    stamps_in_conflict: int = 0
    days_in_conflict: int = 0
    first_conflict: tuple[int, int] | None = None  # Two lines.

    @property
    def has_only_changes(self) -> bool:
        return any(layout.only_changes for layout, _ in self.layouts)

    @property
    def has_idle_title(self) -> bool:
        """A serial number above the only table tells no devices apart."""
        return len(self.titles) == 1 and not is_numbered(*self.titles)

    def column_names(self) -> list[str]:
        return list(dict.fromkeys(name for layout, _ in self.layouts for name in layout.names))

    def was_read_as(self, choice: Choice) -> bool:
        return (
            None not in choice
            and self.orders_used <= {choice.order}
            and self.marks_used <= {choice.mark}
        )


def outcome_of(file: int, notes: FileNotes, source: Source, system_file: str) -> FileOutcome:
    """Raises UserError if the file is faulty. One that may be another source's is only refused."""
    sensors = [sensor for _, selection in notes.layouts for sensor in selection.sensors]
    found = {sensor.column for sensor in sensors}
    missing = [name for name in mapped_columns(source) if name not in found]
    if not sensors:
        names = tuple(notes.column_names())
        refusal = (
            f"It has none of the source's columns ({listed(missing, 4)}). It has "
            f"{listed(names, 30)}. If the logger renamed them, add a second source with the same "
            f"`files` and the new names. Otherwise correct the channels in {system_file}, or list "
            "the file in ignore_files."
        )
        return FileOutcome(file, 0, refusal, absent={n: _nearest(n, names) for n in missing})
    _check_readable(notes)
    _check_conflicts(notes, system_file)
    spare = [name for name in notes.column_names() if name not in found] if missing else []
    return FileOutcome(
        file,
        notes.rows_loaded,
        header_units={
            sensor.name: sensor.unit
            for sensor in sensors
            if sensor.from_header
            and (sensor.unit in MAPPABLE[sensor.channel].units or sensor.unit in ENERGY_UNITS)
        },
        absent={name: _nearest(name, tuple(spare)) for name in missing},
        siblings=[name for each in notes.layouts for name in _siblings(*each)],
    )


def _siblings(layout: Layout, selection: Selection) -> list[str]:
    names, mapped = layout.names, {sensor.index for sensor in selection.sensors}
    shapes = {_shape(names[each.index]) for each in selection.sensors if each.channel in ENERGY_OF}
    return [name for n, name in enumerate(names) if n not in mapped and _shape(name) in shapes]


@lru_cache(maxsize=4096)
def _shape(name: str) -> str:
    return re.sub(r"\W*(\d+|\b[A-H]\b)?", "", name).casefold()


@lru_cache(maxsize=1024)
def _nearest(name: str, names: tuple[str, ...]) -> str:
    return nearest(name, names) or ""


def _check_readable(notes: FileNotes) -> None:
    if notes.rows_unset > _FEW_ROWS and not notes.rows_dated:
        raise UserError(
            "All its rows are stamped before 1971 or after 2099, so the logger's clock was never "
            "set. Set it, and narrow `files` to leave this file out."
        )
    stray = notes.first_unreadable
    if stray is None or notes.rows_unreadable <= notes.rows_dated:
        return
    delimiter = next((layout.delimiter for layout, _ in notes.layouts), None)
    raise unreadable_rows_error(stray, delimiter)


def unreadable_rows_error(first: Stray, delimiter: str | None) -> UserError:
    if first.reason != TOO_WIDE:
        cure = "Set timestamp_format to the form of its times, or check the logger's clock."
    elif delimiter == "," and re.search(r",\d+,\d+", first.text) and "." not in first.text[10:]:
        cure = "If its decimal mark is also its separator, export it with semicolons."
    else:
        cure = (
            "Nothing shows which heading is missing. Add it, or set header_row = 0 and name the "
            'columns by their numbers, like "column 3".'
        )
    return UserError(
        f"Most of its rows cannot be read. The first is line {first.line}, "
        f"{quoted(first.text)}: {first.reason}. {cure}"
    )


def _check_conflicts(notes: FileNotes, system_file: str) -> None:
    is_common = notes.stamps_in_conflict > max(1, _CONFLICT_SHARE * notes.rows_loaded)
    if notes.first_conflict and (is_common or notes.days_in_conflict > _CONFLICT_DAYS):
        earlier, later = notes.first_conflict
        raise UserError(
            f"{notes.stamps_in_conflict:,} of its timestamps come more than once with different "
            f"values, first on lines {earlier} and {later}. If it holds several systems, choose "
            f'one in {system_file} with where = {{ column = "value" }}, or with `sheet`. If it has '
            'a row for each inverter, set device = "column". Otherwise check that its times have '
            "their seconds and their AM or PM."
        )
