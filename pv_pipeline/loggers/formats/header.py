"""Reading the rows above the readings: each column's name and unit."""

import re
from collections import Counter
from collections.abc import Sequence

from pv_pipeline.loggers import limits
from pv_pipeline.loggers.formats.layout import Column, Row, filled_width
from pv_pipeline.loggers.formats.time_columns import kind_of
from pv_pipeline.loggers.names import name_key, tidy
from pv_pipeline.loggers.values.numbers import parse_number
from pv_pipeline.loggers.values.units import parse_unit, split_unit
from pv_pipeline.loggers.vocabulary import is_time_name

# What Campbell and SMA loggers write under the names, and how they describe the time column.
_REMARK = re.compile(
    r"(?i)avg|smp|min|max|tot|std|wvc|smm|ts|rn|counter|analog|status|mean|average|sum"
    r"|[dmyhs]{1,4}([-./: ]+[dmyhst]{1,4})+|[(\[].*[)\]]|-+"
)


def read_header(rows: Sequence[Row], width: int, names_first: bool = False) -> tuple[Column, ...]:
    """The columns under these rows, for readings that are `width` cells wide."""
    limits.check_columns(max(map(filled_width, rows), default=width))
    block = [[tidy(cell) for cell in row] for row in rows]
    block = list(filter(any, block)) if names_first else _header_block(block, width)
    if not block:
        return tuple(Column(f"column {n}", f"column {n}", None, ()) for n in range(1, width + 1))
    at = 0 if names_first else _names_row(block)
    # A row of values ends a summary, unless repeated names need the rows above to tell them apart.
    filled = block[at][: filled_width(block[at])]
    ends = (n + 1 for n in range(at) if any(map(_is_value, block[n])))
    top = max(ends, default=0) if len(set(filled)) == len(filled) else 0
    block[at][0] = block[at][0].lstrip("# ") or block[at][0]
    named = max(filled_width(row) for row in block[at:])
    # A column of stamps may have no name, even at the far right.
    count = named + 1 if named < width <= len(block[at]) else named
    block = [[*row, *[""] * count][:count] for row in block]
    above = [_spread(row) for row in block[top:at] if _could_name_devices(row, block[at])]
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


def _is_value(cell: str) -> bool:
    """Serial numbers and channels' numbers are whole, and have no unit."""
    number = parse_number(cell)
    return bool(number.mark or number.unit) if number else kind_of(cell) in ("date", "stamp")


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
