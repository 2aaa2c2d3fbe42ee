"""Which columns hold a table's time.

A table may offer several: a stamp, a date beside a time of day, a count of seconds, a calendar.
The likeliest is taken, unless another tells many more of the rows apart.
"""

import re
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Literal

import numpy as np
import pyarrow as pa

from pv_pipeline.loggers.formats.layout import Layout, Row
from pv_pipeline.loggers.timestamps.dates import DAY, NO_DAY, ORDERS, SECOND, parse_stamp
from pv_pipeline.loggers.timestamps.stamps import ABSENT, is_numeric_stamp, parse_stamps
from pv_pipeline.loggers.values.numbers import parse_number
from pv_pipeline.loggers.vocabulary import (
    calendar_columns,
    hour_columns,
    is_day_of_year,
    is_half_of_day,
    is_time_name,
)

Kind = Literal["empty", "number", "date", "clock", "stamp", "text"]
TIME_KINDS = frozenset({"date", "clock", "stamp"})

_BARE_CLOCK = re.compile(r"\d{1,6}([.,]\d+)?|\d\d?([.-])\d\d\2\d\d|\d\d?h\d\d|\d\d? ?[AaPp][Mm]")
# A time of upload differs from row to row where the time of the reading does not, but seldom
# in so many more minutes.
_MUCH_FINER = 1.5
_LONGEST_STAMP = 80  # Characters, for a span with weekdays and months by name.


def kind_of(cell: str) -> Kind:
    if not cell.strip():
        return "empty"
    if parse_number(cell):
        return "number"
    if len(cell) > _LONGEST_STAMP:
        return "text"
    stamp = parse_stamp(cell)
    if stamp.date is None:
        return "clock"
    if max(stamp.date.days) == NO_DAY:
        return "text"
    return "date" if stamp.clock is None else "stamp"


def is_number_for_time(cell: str) -> bool:
    """Whether it could count a spreadsheet's days or seconds since 1970, or be like 20230521."""
    date = parse_stamp(cell := cell.strip()).date
    return is_numeric_stamp(cell) or (cell.isdecimal() and bool(date and min(date.days) != NO_DAY))


def find_time_columns(layout: Layout, rows: Sequence[Row]) -> tuple[int, ...]:
    """Empty if there are none."""
    count = len(layout.columns)
    rows = [[*row, *[""] * (count - len(row))][:count] for row in rows if len(row) > 1] or [
        [""] * count
    ]
    choices = list(dict.fromkeys(_choices(layout, rows)))
    if len(choices) < 2 or _MUCH_FINER * len(_minutes(layout, rows, choices[0])) > len(rows):
        return next(iter(choices), ())
    counts = [len(_minutes(layout, rows, each)) for each in choices]
    return next(c for c, n in zip(choices, counts, strict=True) if _MUCH_FINER * n >= max(counts))


def columns_in_format(row: Row, time_format: str, named: Sequence[int] = ()) -> tuple[int, ...]:
    """The `named` columns, or else one or two neighbours, if with a space between they fit."""
    neighbours = (range(n, n + size) for size in (1, 2) for n in range(len(row) - size + 1))
    for columns in [named] if named else neighbours:
        try:
            datetime.strptime(" ".join(row[n].strip() for n in columns), time_format)
        except (ValueError, IndexError):
            continue
        return tuple(columns)
    return ()


def _choices(layout: Layout, rows: Sequence[Row]) -> Iterator[tuple[int, ...]]:
    """The likeliest first."""
    row, names = rows[0], [column.own_name for column in layout.columns]
    named = [n for n, name in enumerate(names) if is_time_name(name)]
    ranked = [*named, *(n for n in range(len(row)) if n not in named)]
    kinds = list(map(kind_of, row))
    clocks, dates, stamps = (
        [n for n in ranked if kinds[n] == k] for k in ("clock", "date", "stamp")
    )
    # A spreadsheet leaves out 00:00, or adds it to a date.
    stamps += [n for n in dates if any(kind_of(each[n]) == "stamp" for each in rows[:3])]
    if set(clocks) & set(named):
        dates += [n for n in stamps if not any(parse_stamp(each[n]).clock for each in rows[:3])]
    numbers = [n for n in ranked if kinds[n] == "number" and is_number_for_time(row[n])]
    dates += [n for n in numbers if n in named and _counts_days(rows, n)]

    yield from ((n,) for n in stamps if n not in dates or not set(clocks) & set(named))
    for date in dates[:1]:
        bare = [n for n in named if n != date and _BARE_CLOCK.fullmatch(row[n].strip())]
        times: list[tuple[int, ...]] = [
            (n, n + 1) if is_half_of_day("".join(names[n + 1 :][:1])) else (n,) for n in clocks
        ]
        likely = [each for each in times if each[0] in named or abs(each[0] - date) == 1]
        likely += [hours] if len(hours := hour_columns(names)) > 1 else []
        likely += [(n,) for n in bare if abs(n - date) == 1]
        yield from ((date, *each) for each in [*likely, (), *times, *((n,) for n in bare)])
        # A counter may look like seconds since 1970, but not like those of the row's own date.
        yield from ((n,) for n in numbers if n in named or _is_on_date(layout, row, n, date))
    yield from ((n,) for n in numbers if n in named)
    # Beside a time of day, "Day", "Month" and "Year" may be counters.
    if (calendar := calendar_columns(names)) and (
        calendar[3:] or not clocks or is_day_of_year(names[calendar[1]])
    ):
        yield calendar
    if not (stamps or dates):
        yield from ((n,) for n in clocks[:1])
    # Whole numbers near 40,000 more often count records than days.
    is_record_number = re.fullmatch(r"\d{5}([.,]0*)?", row[0].strip()) and _counts_days(rows, 0)
    if 0 in numbers and not (is_record_number or stamps or dates):
        yield (0,)


def _counts_days(rows: Sequence[Row], index: int) -> bool:
    return all(re.fullmatch(r"\d{5}([.,]0*)?|\d{8}|", row[index].strip()) for row in rows[:3])


def _is_on_date(layout: Layout, row: Row, number: int, date: int) -> bool:
    ours, theirs = (_minutes(layout, [row], (n,)) for n in (number, date))
    return any(abs(a - b) * 60 * SECOND < 2 * DAY for a in ours for b in theirs)


def _minutes(layout: Layout, rows: Sequence[Row], columns: Sequence[int]) -> list[int]:
    """The distinct minutes that these columns give, in the order of dates that gives most."""
    cells = [pa.array([row[n] for row in rows], pa.string()) for n in columns]
    stamps = parse_stamps(cells, [layout.names[n] for n in columns])
    walls = [stamps.wall(order) for order in range(len(ORDERS))]
    walls += [stamps.time] if all((wall == ABSENT).all() for wall in walls) else []
    return max((np.unique(w[w != ABSENT] // (60 * SECOND)).tolist() for w in walls), key=len)
