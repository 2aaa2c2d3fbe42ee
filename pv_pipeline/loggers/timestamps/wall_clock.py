"""From the logger's wall clock to UTC, across the hours that summer time repeats and skips."""

from datetime import datetime, timedelta, tzinfo
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from pv_pipeline.core.arrays import Integers
from pv_pipeline.core.runs import group_codes, runs
from pv_pipeline.loggers.timestamps.dates import DAY
from pv_pipeline.loggers.timestamps.stamps import ABSENT

SKIPPED_HOUR = "the time zone skips this hour in spring"
REPEATED_HOUR = "this hour comes twice in autumn, and the file has no row before or after it"

_MICROSECOND = timedelta(microseconds=1)
_EPOCH = datetime(1970, 1, 1)


class Instants(NamedTuple):
    ts: Integers  # In the repeated hour, the first of the two.
    day: Integers  # On the logger's clock.
    # Positive in the repeated hour: how much later the second is. Negative in the skipped hour.
    fold: Integers


def to_utc(wall: Integers, stated_offset: Integers, zone: tzinfo) -> Instants:
    day = wall // DAY
    offset, fold = np.zeros((2, len(wall)), np.int64)
    if not len(wall):
        return Instants(wall, day, fold)
    first = int(day.min())
    days = np.flatnonzero(np.bincount(day - first))
    at_start, at_end = np.zeros((2, days[-1] + 1), np.int64)
    at_start[days] = [_offset(zone, (first + n) * DAY) for n in days.tolist()]
    at_end[days] = [_offset(zone, (first + n + 1) * DAY - 1, fold=1) for n in days.tolist()]
    offset = at_start[day - first]

    stated = stated_offset != ABSENT
    if (at_start != at_end).any():
        changing = np.flatnonzero((at_start != at_end)[day - first] & ~stated)
        times, time_of = np.unique(wall[changing], return_inverse=True)
        earlier, later = (
            np.array([_offset(zone, time, fold) for time in times.tolist()], np.int64)[time_of]
            for fold in (0, 1)
        )
        offset[changing], fold[changing] = earlier, earlier - later
    if not stated.any():
        return Instants(wall - offset, day, fold)
    ts = wall - np.where(stated, stated_offset, offset)
    return Instants(ts, np.where(stated, (ts + offset) // DAY, day), fold)


def settle_clock_changes(rows: pa.Table) -> tuple[pa.Table, pa.Table]:
    """Place each row of the hours that summer time repeats and skips by the rows around it.

    `rows` hold whole days, in the order of their files. Returns the rows that have a place, and
    those that have none.
    """
    ts, file, fold = (rows[name].to_numpy() for name in ("ts", "file", "fold"))
    if not fold.any():
        return rows, rows[:0]
    ts, is_placed = ts.copy(), np.ones(len(rows), bool)
    # A clock may change at midnight, so the days on either side count too.
    moments = np.unique(ts[fold != 0])
    for middle in moments[np.diff(moments, prepend=0) > DAY].tolist():
        near = np.flatnonzero(np.abs(ts - middle) < DAY / 2)
        series = [file[near], group_codes(rows.take(near), "device")]
        order = np.lexsort(series)
        for run in runs(*(key[order] for key in series)):
            own = near[order[run]]
            if np.sign(np.diff(ts[own])).sum() < 0:  # Newest first.
                own = own[::-1]
            odd, others = own[fold[own] != 0], ts[own[fold[own] == 0]]
            if not len(odd):
                continue
            later = others[others >= ts[odd].min()]
            if fold[odd[0]] < 0:
                # Portals pad the skipped hour. A logger that changes its clock late does not.
                is_placed[odd] = ts[odd] < later.min(initial=np.iinfo(np.int64).max)
            elif (is_second := _is_second_pass(ts[odd])).any():
                ts[odd] += fold[odd] * is_second
            elif len(later) == len(others):  # The file starts within the repeated hour.
                ts[odd] += fold[odd]
                is_placed[odd] = len(later) > 0
    placed = rows.set_column(rows.column_names.index("ts"), "ts", [ts])
    return placed.filter(is_placed), rows.filter(~is_placed)


def _is_second_pass(times: Integers) -> np.ndarray:
    steps_back = np.flatnonzero(np.diff(times) < 0)
    if len(steps_back) == 1:
        return np.arange(len(times)) > steps_back[0]
    # Hourly, or sorted by the clock: only the second of two equal stamps is known to be later.
    order = np.argsort(times, kind="stable")
    second = np.empty(len(times), bool)
    second[order] = (np.arange(len(times)) - np.searchsorted(times[order], times[order])) % 2 == 1
    return second


def _offset(zone: tzinfo, wall: int, fold: int = 0) -> int:
    moment = _EPOCH + wall * _MICROSECOND
    return (
        zone.utcoffset(moment.replace(fold=1) if fold else moment) or timedelta()
    ) // _MICROSECOND
