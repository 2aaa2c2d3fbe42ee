"""Times that are spread over several columns, gathered into a date and a time of day."""

import re
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pv_pipeline.loggers.timestamps.dates import DAY, SECOND, parse_stamp
from pv_pipeline.loggers.vocabulary import hour_columns, is_day_of_year, is_half_of_day, phrase

_NO_CLOCK = "99:99"
_NUMBER = re.compile(r"\d{1,6}([.,]\d*)?(e-\d+)?", re.ASCII | re.IGNORECASE)


def date_and_clock(texts: Sequence[pa.Array], names: Sequence[str]) -> tuple[pa.Array, pa.Array]:
    """The date takes one column, or year and day of the year, or year, month and day."""
    if len(texts) > 2 and is_day_of_year(names[1]):
        date, rest = _each_distinct(_joined(texts[:2], " "), _from_day_of_year), texts[2:]
    elif len(texts) > 2 and _mostly(texts[0], r"^(\d\d|\d{4})(\.0*)?$"):
        date, rest = _joined(texts[:3], "-"), texts[3:]
    else:
        date, rest = texts[0], texts[1:]
    if len(rest) == 2 and is_half_of_day(names[-1]):
        return date, pc.binary_join_element_wise(_as_clock(rest[0], date, names[-2]), rest[1], " ")
    if len(rest) == 1:
        return date, _as_clock(rest[0], date, names[-1])
    return date, _joined(rest, ":") if rest else pa.repeat("00:00", len(date))


def _mostly(text: pa.Array, pattern: str) -> bool:
    return bool(pc.match_substring_regex(text, pattern).true_count > len(text) / 2)


def _joined(texts: Sequence[pa.Array], separator: str) -> pa.Array:
    whole = (pc.replace_substring_regex(text, r"\.0*$", "") for text in texts)
    return pc.binary_join_element_wise(*(pc.utf8_lpad(text, 2, "0") for text in whole), separator)


def _each_distinct(text: pa.Array, rewrite: Callable[[list[str]], list[str]]) -> pa.Array:
    encoded = text.dictionary_encode()
    return pa.array(rewrite(encoded.dictionary.to_pylist()), pa.string()).take(encoded.indices)


def _from_day_of_year(cells: list[str]) -> list[str]:
    dates = []
    for cell in cells:
        found = re.fullmatch(r"(\d{4}) (\d{1,3})", cell, re.ASCII)
        date = str(np.datetime64(f"{found[1]}-01-01") + int(found[2]) - 1) if found else ""
        dates.append(date if date[:4] == cell[:4] else "")
    return dates


def _as_clock(text: pa.Array, date: pa.Array, name: str) -> pa.Array:
    """A column of times of day, with those that lack a colon rewritten to have one."""
    return _each_distinct(text, partial(_with_colons, date=date, name=name))


def _with_colons(cells: list[str], date: pa.Array, name: str) -> list[str]:
    numbers = {cell: float(cell.replace(",", ".")) for cell in cells if _NUMBER.fullmatch(cell)}
    clock_of = (
        _from_hhmm if _begin_hhmm([*numbers.values()], date, name) else _numeric_form(numbers)
    )
    clocks = []
    for cell in cells:
        if ":" in cell:  # A spreadsheet may have put its own first day in front of the time.
            clocks.append(re.sub(r"^(1899-12-3[01]|1900-01-01)", "", cell))
        elif cell in numbers:
            clocks.append(clock_of(numbers[cell]))
        else:
            clock = parse_stamp(f"2000-01-01 {cell}").clock
            clocks.append(_NO_CLOCK if clock is None else _from_seconds(clock / SECOND))
    return clocks


def _begin_hhmm(values: list[float], date: pa.Array, name: str) -> bool:
    """Whether numbers below 60 are the minutes of a day's first hour, and not hours."""
    if not values or max(values) >= 60 or any(value % 1 for value in values):
        return False
    if re.search(r"hh ?mm|hour minute", phrase(name)):
        return True
    if len(values) < 2 or hour_columns([name]) or len(date.unique()) > 1:
        return False
    # No logger writes a row every five hours.
    in_fives = min(values) <= 10 and not any(value % 5 for value in values)
    return in_fives or sum(value > 24 for value in values) > 1


def _from_hhmm(number: float) -> str:
    return f"{number // 100:.0f}:{number % 100:02.0f}"


def _numeric_form(numbers: dict[str, float]) -> Callable[[float], str]:
    """15 is three o'clock among hours, and a quarter past midnight among 930 and 1005."""
    values = np.array([*numbers.values()] or [0])
    high = np.percentile(values, 75, method="higher")  # Not the highest, which may be damaged.
    hundredths = values * 100 % 100
    if not hundredths.any() or high > 24:
        width = max(np.median([*map(len, numbers)] or [0]), len(f"{high:.0f}"))
        if width > 4:
            return lambda n: f"{n // 10_000:.0f}:{n // 100 % 100:02.0f}:{n % 100:02.0f}"
        if width > 2 or high > 24:
            return _from_hhmm
    elif high <= 1:
        return lambda n: _from_seconds(n * DAY / SECOND)
    elif _are_minutes(hundredths):
        return lambda n: f"{n // 1:.0f}:{n * 100 % 100:02.0f}"
    return lambda n: _from_seconds(n * 3600)


def _are_minutes(hundredths: np.ndarray) -> bool:
    """9.30 and 9.45 are on a clock; 9.5 and 9.75 are hours with decimals."""
    minutes = hundredths.round(6)
    return bool((minutes % 1 == 0).all() and (minutes < 60).all() and (minutes % 25).any())


def _from_seconds(since_midnight: float) -> str:
    seconds = round(since_midnight)
    if seconds > DAY / SECOND:
        return _NO_CLOCK
    return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"
