"""Columns of timestamps to numbers. Dates and times repeat, so each is parsed only once."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pv_pipeline.core.arrays import Floats, Integers, Mask
from pv_pipeline.core.clocks import DAY_S
from pv_pipeline.loggers.timestamps.dates import DAY, NO_DAY, SECOND, Date, Stamp, parse_stamp
from pv_pipeline.loggers.timestamps.split_times import date_and_clock

ABSENT = np.iinfo(np.int64).min
_NUMBER = r"^\d+([.,]\d+)?([eE]\+?\d+)?$"
_PACKED_DATE = r"^(19|20)\d{6}(\d{4}(\d\d)?)?$"
_INTERVAL = r"((?:^|[ T])\d?\d:\d\d)-\d?\d:\d\d$"
_SERIAL_OF_1970 = 25_569  # A spreadsheet counts days from the end of 1899.
_SERIALS = (29_221, 73_051)  # 1980 to 2100
_EPOCH_SECONDS = (6e8, 4.1e9)  # 1989 to 2099


@dataclass(frozen=True)
class Stamps:
    """Row i is at `time[i]` microseconds after the start of `dates[date_of[i]]`."""

    dates: list[Date | None]  # None: the rows give only the time of day.
    date_of: Integers
    time: Integers  # ABSENT where the cell cannot be read.
    offset: Integers  # From UTC; ABSENT where the logger's clock applies.

    def wall(self, order: Integers | int) -> Integers:
        """Microseconds since 1970 as written, given each row's index into ORDERS."""
        table = np.array([date.days if date else (NO_DAY,) * 3 for date in self.dates])
        if self.dates == [_START]:
            return self.time
        days = table[self.date_of, order]
        return np.where((days == NO_DAY) | (self.time == ABSENT), ABSENT, days * DAY + self.time)


_START = Date((0, 0, 0))


def is_numeric_stamp(text: str) -> bool:
    """Whether a number could be a spreadsheet's serial or a count from 1970."""
    try:
        return bool(_from_numbers(np.array([float(text.replace(",", "."))]))[0][0] != ABSENT)
    except ValueError:
        return False


def parse_stamps(
    columns: list[pa.Array], names: Sequence[str], time_format: str | None = None
) -> Stamps:
    """One column of stamps; or a date and a time; or year, month, day, hour and so on."""
    if time_format:
        text = pc.binary_join_element_wise(*map(_as_text, columns), " ").to_pandas()
        times = pd.to_datetime(text, format=time_format, errors="coerce", utc="%z" in time_format)
        return _parse_column(pa.array(times))
    if len(columns) == 1:
        return _parse_column(columns[0])
    days, times = map(_parse_column, date_and_clock(list(map(_as_text, columns)), names))
    unreadable = (days.time == ABSENT) | (times.time == ABSENT)
    time = np.where(unreadable, ABSENT, days.time // DAY * DAY + _time_of_day(times))
    return replace(days, time=time, offset=times.offset)


def _parse_column(column: pa.Array) -> Stamps:
    if not pa.types.is_timestamp(column.type):
        column = _without_interval_ends(_as_text(column))
        for iso in (pa.timestamp("us"), pa.timestamp("us", "UTC")):
            with suppress(pa.ArrowInvalid):
                column[:1].cast(iso)  # A cast that fails on every row is slow to say so.
                return _parse_column(column.cast(iso))
        return _parse_text(column)
    micros = column.cast(pa.timestamp("us", column.type.tz), safe=False).cast(pa.int64())
    time = (micros.fill_null(ABSENT) if micros.null_count else micros).to_numpy()
    offset = np.full(len(time), 0 if column.type.tz else ABSENT)
    return Stamps([_START], np.zeros(len(time), np.int64), time, offset)


def _parse_text(text: pa.Array) -> Stamps:
    """A day's stamps share the text before the clock, and all days share the text from it on."""
    numeric = _is_count(text)
    worded = pc.if_else(numeric, "", text) if numeric.any() else text
    pieces, head_of, tail_of = _cut_at_clock(worded)
    stamps = [parse_stamp(piece) if piece else Stamp(None, None, None) for piece in pieces]
    is_head = [s.clock is None and (s.date is None or max(s.date.days) != NO_DAY) for s in stamps]
    is_tail = [stamp.date is None and stamp.clock is not None for stamp in stamps]
    # What does not come apart that way, such as "10:30 1 May 2023", is parsed whole.
    whole = np.flatnonzero(~(np.array(is_head)[head_of] & np.array(is_tail)[tail_of]))
    if len(whole):
        cells = worded.take(whole).dictionary_encode()
        head_of[whole] = tail_of[whole] = len(stamps) + cells.indices.to_numpy()
        stamps += map(parse_stamp, cells.dictionary.to_pylist())

    dates = {date: n for n, date in enumerate(dict.fromkeys([_START, *(s.date for s in stamps)]))}
    date_of = _array([dates[stamp.date] for stamp in stamps])[head_of]
    time = _array([stamp.clock or 0 for stamp in stamps])[tail_of]
    offset = _array([stamp.offset for stamp in stamps])[tail_of]
    if numeric.any():
        numbers = pc.replace_substring(text.filter(numeric), ",", ".").cast(pa.float64())
        time[numeric], offset[numeric] = _from_numbers(numbers.to_numpy())
        date_of[numeric] = dates[_START]
    return Stamps(list(dates), date_of, time, offset)


def _is_count(text: pa.Array) -> Mask:
    """Where a cell is a number of days or seconds, rather than a date like 20230501."""
    numeric = pc.match_substring_regex(text, _NUMBER)
    if numeric.true_count:
        numeric = pc.and_not(numeric, pc.match_substring_regex(text, _PACKED_DATE))
    return numeric.to_numpy(zero_copy_only=False)


def _cut_at_clock(text: pa.Array) -> tuple[list[str], Integers, Integers]:
    """The distinct pieces, and each row's head and tail among them. A regex is far slower."""
    _, offsets, data = text.buffers()
    ends = np.frombuffer(offsets, np.int32)[text.offset :][: len(text) + 1]
    digits = np.append(np.frombuffer(data or b"", np.uint8) - ord("0") < 10, False)
    colon = pc.find_substring(text, ":").to_numpy()
    cut = np.where(colon > 0, ends[:-1] + colon, ends[1:])
    for _ in range(2):
        cut -= (colon > 0) & (cut > ends[:-1]) & digits[cut - 1]
    bounds = np.empty(2 * len(text) + 1, np.int32)
    bounds[0::2], bounds[1::2] = ends, cut
    pieces = pa.StringArray.from_buffers(2 * len(text), pa.py_buffer(bounds), data)
    pieces = pieces.dictionary_encode()
    piece_of = pieces.indices.to_numpy().astype(np.int64)
    return pieces.dictionary.to_pylist(), piece_of[0::2], piece_of[1::2]


def _from_numbers(numbers: Floats) -> tuple[Integers, Integers]:
    time, offset = np.full((2, len(numbers)), ABSENT)
    serial = (numbers >= _SERIALS[0]) & (numbers < _SERIALS[1])
    time[serial] = np.rint((numbers[serial] - _SERIAL_OF_1970) * DAY_S) * SECOND
    for per_second in (1, 1e3, 1e6, 1e9):
        seconds = numbers / per_second
        epoch = (seconds >= _EPOCH_SECONDS[0]) & (seconds < _EPOCH_SECONDS[1])
        time[epoch], offset[epoch] = np.rint(seconds[epoch] * 1000) * 1000, 0
    return time, offset


def _without_interval_ends(text: pa.Array) -> pa.Array:
    """In "06:00-07:00" the second time is an offset from UTC, unless it changes with the first."""
    if len(text) and re.search(_INTERVAL, text[0].as_py()):
        intervals = text.filter(pc.match_substring_regex(text, _INTERVAL))
        ends = pc.utf8_slice_codeunits(intervals, -5).unique()
        if len(ends) > 2 or parse_stamp(text[0].as_py()).offset is None:
            return pc.replace_substring_regex(text, _INTERVAL, r"\1")
    return text


def _time_of_day(times: Stamps) -> Integers:
    return np.where(times.time == DAY, DAY, times.time % DAY)


def _as_text(column: pa.Array) -> pa.Array:
    return pc.utf8_trim_whitespace(column.cast(pa.string()).fill_null(""))


def _array(values: list[int | None]) -> Integers:
    return np.array([ABSENT if value is None else value for value in values], np.int64)
