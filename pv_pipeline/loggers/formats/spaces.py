"""Columns that are separated by spaces, which also stand inside times and names."""

import re
from collections.abc import Sequence
from itertools import pairwise

from pv_pipeline.loggers.values.units import parse_unit
from pv_pipeline.loggers.vocabulary import is_time_name

SPACES = (" ", "  ")  # Between two names there is any space, or there are at least two.

_CELL = re.compile(
    r'"([^"]*)"'
    r"|(\d+[./-]\w+[./-]\d+ +\d?\d:\d\d\S*(?: [AP]M\b)?"
    r"|[^\s(\[]\S*(?: [(\[][^)\]]*[)\]])?"  # A name keeps the unit after it.
    r"|[(\[][^)\]]*[)\]]|\S+)"
)
_HAS_NUMBER = re.compile(r"(^|\s)-?\d+([.,:/-]\d+)+(\s|$)")


def split_at_spaces(line: str, delimiter: str) -> list[str]:
    """A date and its time of day are one cell, and so are the names "Date Time" above them."""
    is_indented, line = line.startswith(" " * 8), line.lstrip("# ")
    is_reading = bool(_HAS_NUMBER.search(line))
    if delimiter == "  " and not is_reading and "  " in line.strip():
        cells = re.split(r"\s{2,}", line.strip())
    else:
        cells = [quoted or bare for quoted, bare in _CELL.findall(line)] or [""]
    if is_reading:
        return cells
    for n, pair in enumerate(pairwise(cells)):
        if all(map(is_time_name, pair)) or (n == 0 and not "".join(pair).strip("-[]()")):
            return [*cells[:n], " ".join(pair), *cells[n + 2 :]]
    # A row of units that is indented has none for the time.
    return ["", *cells] if is_indented and all(map(parse_unit, cells)) else cells


def lines_up(rows: Sequence[Sequence[str]], start: int) -> bool:
    """Whether each value has one name above it. Otherwise, no one can say which is whose."""
    width = len(rows[start])
    header = [row for row in rows[:start] if any(row)]
    if not header:
        return [len(row) for row in rows[start : start + 2]] == [width, width]
    named = [row for row in header if any(map(is_time_name, row))] or header
    below = header[header.index(named[-1]) :]
    return all(len(row) == width or len(row) == 1 for row in below) and len(below[0]) == width
