"""Rows that a logger stamped after a restart, before its clock was set again.

A file's rows fall into eras, a year or so apart. A short era is false if it begins where clocks
start counting, if it breaks into rows that follow on around it, or if it is a few rows far from
the rest. Each file is judged alone, so the order in which files arrive does not matter.
"""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from itertools import groupby
from typing import NamedTuple

import numpy as np

from pv_pipeline.core.arrays import Integers
from pv_pipeline.core.runs import run_starts
from pv_pipeline.loggers.timestamps.dates import DAY, SECOND

UNSET_CLOCK = "the logger's clock was not set"

_HOUR, _YEAR = DAY // 24, 365 * DAY
_APART = 300 * DAY
_SHORT = 31 * DAY
# Where the clocks of DOS, GPS and real-time chips start, and where NTP's and Unix's overflow.
_CLOCK_STARTS = (
    np.array(
        [
            "1980-01-01",
            "1980-01-06",
            "2000-01-01",
            "2001-01-01",
            "2036-02-07T06:28",
            "2038-01-19T03:14",
        ],
        "datetime64[us]",
    )
    .view(np.int64)
    .tolist()
)


class Stretch(NamedTuple):
    """Rows in a row with no leap between them. Times are on the logger's clock."""

    first: int
    last: int
    earliest: int
    latest: int
    rows: int


class _Era(NamedTuple):
    earliest: int
    latest: int
    rows: int


def stretches_of(file: np.ndarray, wall: Integers) -> Iterator[tuple[int, Stretch]]:
    if not len(wall):
        return
    starts = np.union1d(run_starts(file), np.flatnonzero(np.abs(np.diff(wall)) > _APART) + 1)
    counts = np.diff(starts, append=len(wall))
    extremes = np.minimum.reduceat(wall, starts), np.maximum.reduceat(wall, starts)
    facts = np.column_stack([wall[starts], wall[starts + counts - 1], *extremes, counts])
    yield from zip(file[starts].tolist(), map(Stretch._make, facts.tolist()), strict=True)


def extend(stretches: list[Stretch], new: Stretch) -> None:
    """A stretch may go on in the file's next block."""
    if stretches and abs(new.first - stretches[-1].last) <= _APART:
        old = stretches.pop()
        earliest, latest = min(old.earliest, new.earliest), max(old.latest, new.latest)
        new = Stretch(old.first, new.last, earliest, latest, old.rows + new.rows)
    stretches.append(new)


def false_spans(stretches: Sequence[Stretch]) -> list[tuple[int, int]]:
    """The earliest and latest time of each false era, given all of a file's stretches."""
    eras = _eras(stretches)
    plausible = [era for era in eras if not _begins_as_clocks_do(era)]
    if not plausible:
        return [era[:2] for era in eras if _is_restart_alone(era)]
    main = max(plausible, key=lambda era: (not _is_ahead(era), era.rows, era.latest))
    return [
        era[:2]
        for era in eras
        if era != main
        and era.latest - era.earliest <= _SHORT
        and (era not in plausible or _is_stray(era, main) or _breaks_in(era, main, stretches))
    ]


def _eras(stretches: Sequence[Stretch]) -> list[_Era]:
    eras: list[_Era] = []
    for era in sorted(_Era(*stretch[2:]) for stretch in stretches):
        if eras and era.earliest - eras[-1].latest <= _APART:
            before = eras.pop()
            era = _Era(before.earliest, max(before.latest, era.latest), before.rows + era.rows)
        eras.append(era)
    return eras


def _begins_as_clocks_do(era: _Era) -> bool:
    """Give or take the time zone, which some clocks add."""
    is_short = era.latest - era.earliest <= _SHORT
    return is_short and any(-14 * _HOUR <= era.earliest - start < DAY for start in _CLOCK_STARTS)


def _is_restart_alone(era: _Era) -> bool:
    """The true file of 1 January 2000 holds the whole day, or starts at dawn."""
    if era.latest - era.earliest > 12 * _HOUR:
        return False
    is_daily_total = era.rows == 1 and era.earliest % DAY == 0
    is_early = any(0 <= era.earliest - start <= 4 * _HOUR for start in _CLOCK_STARTS)
    return (is_early and not is_daily_total) or _is_ahead(era)


def _is_ahead(era: _Era) -> bool:
    """Not by today's date, by which a file would read differently from one year to the next."""
    return era.earliest >= _CLOCK_STARTS[-2] - 14 * _HOUR and era.latest - era.earliest <= _SHORT


def _is_stray(era: _Era, main: _Era) -> bool:
    """Less than half a day's rows: years before, or at a New Year, as a firmware's first day is."""
    if _is_ahead(era) and not _is_ahead(main):
        return True
    rows_per_day = main.rows / min(max(1, (main.latest - main.earliest) / DAY), main.rows)
    earlier_by = main.earliest - era.latest  # A few later rows may be the end of a long pause.
    begins = datetime.fromtimestamp(era.earliest / SECOND, UTC)
    at_new_year = (begins.month, begins.day) == (1, 1) and begins.hour < 4
    return era.rows < rows_per_day / 2 and earlier_by > (0 if at_new_year else 5 * _YEAR)


def _breaks_in(era: _Era, main: _Era, stretches: Sequence[Stretch]) -> bool:
    """Whether, wherever it stands, the main rows follow on from before it to after it."""
    in_main = [main.earliest <= stretch.first <= main.latest for stretch in stretches]
    around = []
    for is_main, group in groupby(range(len(stretches)), in_main.__getitem__):
        members = list(group)
        if not is_main and any(era.earliest <= stretches[n].first <= era.latest for n in members):
            around.append((members[0] - 1, members[-1] + 1))
    return all(
        before >= 0 and after < len(stretches) and _follows_on(stretches[before], stretches[after])
        for before, after in around
    )


def _follows_on(before: Stretch, after: Stretch) -> bool:
    """Unlike the next inverter's rows, which start over."""
    step = after.first - before.last
    return (
        abs(step) <= _SHORT
        and step * (after.last - before.first) > 0
        and (after.earliest > before.latest or after.latest < before.earliest)
    )
