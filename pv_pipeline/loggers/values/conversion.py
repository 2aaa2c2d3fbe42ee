"""Cells to readings: UTC times, and numbers in the stored units."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import tzinfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pv_pipeline.core.channels import ENERGY_UNITS, MAPPABLE
from pv_pipeline.core.runs import counts_of, run_starts
from pv_pipeline.loggers.formats.cells import NO_TABLE, NO_TIME, TOO_WIDE, Cells, Stray
from pv_pipeline.loggers.formats.layout import Layout
from pv_pipeline.loggers.names import listed, name_key
from pv_pipeline.loggers.outcomes import FileNotes
from pv_pipeline.loggers.rejections import joined, rejections, stray_rejections
from pv_pipeline.loggers.selection import Selection, Sensor, chosen_rows
from pv_pipeline.loggers.states import UNAVAILABLE
from pv_pipeline.loggers.timestamps.dates import DAY, ORDERS, SECOND
from pv_pipeline.loggers.timestamps.restarts import UNSET_CLOCK, extend, stretches_of
from pv_pipeline.loggers.timestamps.stamps import ABSENT, Stamps
from pv_pipeline.loggers.timestamps.wall_clock import to_utc
from pv_pipeline.loggers.values.conventions import Choice
from pv_pipeline.loggers.values.evidence import dated_by_name, note_dates, note_marks, past_midnight
from pv_pipeline.loggers.values.numbers import (
    Numbers,
    is_no_value,
    is_register_code,
    parse_numbers,
)
from pv_pipeline.loggers.values.units import conversion

NO_VALUE = "the logger's code for no value"
NOT_A_NUMBER = "not a number"

_PLAUSIBLE = (365 * DAY, 47_482 * DAY)
CODE_WORDS = r"(?i)^\W*(nan|n/?a|null|none|inf|unavailable|unknown|)\W*$"


class Converter:
    """Converts the cells of some files, and keeps notes on each."""

    def __init__(
        self,
        notes: dict[int, FileNotes],
        select: Callable[[Layout], Selection],
        choose: Callable[[int], Choice],
        zone: tzinfo,
        *,
        trust_heading: bool,
    ) -> None:
        self._notes = notes
        self._evidence = {file: noted.evidence for file, noted in notes.items()}
        self._select = select
        self._choose = choose
        self._zone = zone
        self._trust_heading = trust_heading

    def convert(self, cells: Cells) -> tuple[pa.Table, pa.Table]:
        """The readings, and what was set aside."""
        selection = self._select(cells.layout)
        for file in cells.files:
            if cells.layout.columns and (cells.layout, selection) not in self._notes[file].layouts:
                self._notes[file].layouts.append((cells.layout, selection))
        if not selection.sensors:
            return pa.table({}), stray_rejections(
                cells.strays if not cells.layout.columns else _passed_over(cells)
            )
        cells = replace(cells, table=chosen_rows(cells.table, selection.where, selection.where_not))
        rejected = [stray_rejections(cells.strays)] if cells.strays else []
        # Totals, footers and a cut-off line are no fault, even in a file of few readings.
        self._note_unreadable([stray for stray in cells.strays if stray.reason == TOO_WIDE])
        rows = self._readings(cells, selection, rejected) if len(cells.table) else pa.table({})
        return rows, _naming_part(joined(rejected), cells.part)

    def _readings(self, cells: Cells, selection: Selection, rejected: list[pa.Table]) -> pa.Table:
        table = cells.table.select(["file", "line"]).combine_chunks()
        file = table["file"].to_numpy()
        times = [cells.column(index) for index in cells.layout.time]
        stamps = dated_by_name(self._evidence, table, cells.stamps(), cells.part)
        if cells.layout.has_date_above:
            stamps = past_midnight(table, stamps)
        note_dates(self._evidence, table, stamps, times[0])
        texts = {sensor: cells.column(sensor.index) for sensor in selection.sensors}
        numbers = {sensor: parse_numbers(text) for sensor, text in texts.items()}
        for sensor, text in texts.items():
            note_marks(self._evidence, table, numbers[sensor], text)
        orders, marks = self._choices(cells.layout, selection, file)

        wall = stamps.wall(orders)
        dated = (wall >= _PLAUSIBLE[0]) & (wall < _PLAUSIBLE[1])
        if not dated.all():
            rejected += self._undated(table, times, wall == ABSENT, ~dated)
        columns = {"file": file, "line": table["line"].to_numpy()}
        offset = self._offsets(stamps, cells.layout)
        zone = (self._trust_heading and cells.layout.stated_zone) or self._zone
        wall = np.where(dated, wall, wall[dated.argmax()] if dated.any() else 0)
        columns |= to_utc(wall, offset, zone)._asdict()
        for sensor, text in texts.items():
            values, unusable = _in_stored_unit(sensor, numbers[sensor], marks)
            if cells.layout.only_changes:
                is_lost = text.is_valid().to_numpy(zero_copy_only=False) & np.isnan(values)
                values = np.where(is_lost, UNAVAILABLE, values)
            columns[sensor.name] = values
            if (unusable := unusable & dated).any():
                rejected += _unusable(table, sensor, text, numbers[sensor].under(marks), unusable)
        columns |= _device_columns(cells, selection)
        if selection.device is not None and selection.device >= cells.layout.width:
            titles = cells.column(selection.device)
            for row in run_starts(file, titles.dictionary_encode().indices.to_numpy()).tolist():
                self._notes[file[row]].titles.add(titles[row].as_py())
        for index, stretch in stretches_of(file[dated], wall[dated]):
            self._notes[index].rows_dated += stretch.rows
            extend(self._notes[index].stretches, stretch)
        return pa.table(columns) if dated.all() else pa.table(columns).filter(dated)

    def _choices(
        self, layout: Layout, selection: Selection, file: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each row's date order and decimal mark. Undecided files are read again later."""
        heading = layout.time_heading
        has_watt_hours = all(sensor.unit == "Wh" for sensor in selection.sensors)
        orders, marks, counts = [], [], []
        for index, count in counts_of(file):
            noted = self._notes[index]
            noted.evidence.delimiter, noted.evidence.time_heading = layout.delimiter, heading
            noted.evidence.has_watt_hours = has_watt_hours
            if layout.stated_mark and not noted.evidence.marks:
                noted.evidence.marks.add(layout.stated_mark)
            order, mark = self._choose(index)
            if noted.evidence.rows_by_date:
                noted.orders_used.add(order)
            if noted.evidence.doubtful:
                noted.marks_used.add(mark)
            orders.append(ORDERS.index(order or ORDERS[0]))
            marks.append(ord(mark or "."))
            counts.append(count)
        return np.array(orders, np.uint8).repeat(counts), np.array(marks, np.uint8).repeat(counts)

    def _offsets(self, stamps: Stamps, layout: Layout) -> np.ndarray:
        """A column headed "Time (UTC)" is in UTC, unless the source names its own clock."""
        if layout.stated_offset_s is None or not self._trust_heading:
            return stamps.offset
        return np.where(stamps.offset == ABSENT, layout.stated_offset_s * SECOND, stamps.offset)

    def _undated(
        self, table: pa.Table, times: list[pa.Array], unreadable: np.ndarray, undated: np.ndarray
    ) -> list[pa.Table]:
        texts = pc.binary_join_element_wise(*(time.cast(pa.string()) for time in times), " ")
        found = [
            rejections(table.filter(rows), None, texts.filter(rows), reason)
            for rows, reason in ((unreadable, NO_TIME), (undated & ~unreadable, UNSET_CLOCK))
        ]
        columns = (found[0][name].to_pylist() for name in ("file", "line", "value", "reason"))
        self._note_unreadable(list(map(Stray, *columns)))
        for index, count in counts_of(found[1]["file"].to_numpy()):
            self._notes[index].rows_unset += count
        return found

    def _note_unreadable(self, strays: Sequence[Stray]) -> None:
        for stray in strays:
            noted = self._notes[stray.file]
            noted.rows_unreadable += 1
            noted.first_unreadable = noted.first_unreadable or stray


def _in_stored_unit(
    sensor: Sensor, numbers: Numbers, marks: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The values, and where a cell held something other than a value."""
    written = numbers.under(marks)
    scale, offset = conversion(sensor.channel, sensor.unit) or (1, 0)
    unusable = is_no_value(written) & numbers.filled
    with np.errstate(over="ignore"):
        values = written if (scale, offset) == (1, 0) else written * scale + offset
        for unit, rows in numbers.units.items():
            own = conversion(sensor.channel, unit)
            if own and (unit in ENERGY_UNITS) == (sensor.unit in ENERGY_UNITS):
                values = np.where(rows, written * own[0] + own[1], values)
            else:
                unusable |= rows
    if MAPPABLE[sensor.channel].stored_unit not in ("W", "Wh"):  # Those can be any number.
        low, high = MAPPABLE[sensor.channel].limits
        if (impossible := (values < low) | (values > high)).any():
            unusable[impossible] |= is_register_code(written[impossible])
    return np.where(unusable, np.nan, values) if unusable.any() else values, unusable


def _unusable(
    table: pa.Table, sensor: Sensor, texts: pa.Array, written: np.ndarray, unusable: np.ndarray
) -> list[pa.Table]:
    table, written = table.filter(unusable), written[unusable]
    # Spelled the same way whether Arrow or the careful parser met them.
    texts = pc.replace_substring_regex(
        texts.filter(unusable).cast(pa.string()), r"(?i)^\s*[+-]?nan\s*$", "NaN"
    )
    texts = pc.replace_substring_regex(texts, r"(?i)^\s*\+?(-?)inf(inity)?\s*$", r"\1inf")
    is_code = np.isfinite(written) & (is_no_value(written) | is_register_code(written))
    texts = pc.if_else(is_code, pa.array(written).cast(pa.string()), texts)
    is_code |= pc.match_substring_regex(texts, CODE_WORDS).to_numpy(zero_copy_only=False)
    return [
        rejections(table.filter(rows), sensor.column, texts.filter(rows), reason)
        for rows, reason in ((is_code, NO_VALUE), (~is_code, NOT_A_NUMBER))
    ]


def _device_columns(cells: Cells, selection: Selection) -> dict[str, pa.Array]:
    columns = {}
    for name, index in (("device", selection.device), ("site", selection.site)):
        if index is not None:
            labels = cells.column(index).fill_null("").dictionary_encode()
            keys = pa.array(map(name_key, labels.dictionary.to_pylist()), pa.string())
            columns[name] = keys.take(labels.indices)
    return columns


def _passed_over(cells: Cells) -> list[Stray]:
    first = cells.table[:1].to_pylist()
    return [Stray(row["file"], row["line"], listed(cells.layout.names), NO_TABLE) for row in first]


def _naming_part(rejected: pa.Table, part: str) -> pa.Table:
    """Lines are counted within each sheet or member, so the record says which."""
    if not (part and len(rejected)):
        return rejected
    values = pc.binary_join_element_wise(rejected["value"].fill_null(""), f'(in "{part}")', " ")
    return rejected.set_column(3, "value", values)
