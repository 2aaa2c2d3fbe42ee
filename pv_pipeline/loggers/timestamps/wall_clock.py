"""From the logger's wall clock to UTC, across the hours that summer time repeats and skips."""

from datetime import UTC, datetime, timedelta, tzinfo
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from pv_pipeline.core.arrays import Integers
from pv_pipeline.core.errors import UserError
from pv_pipeline.core.runs import group_codes, runs
from pv_pipeline.loggers.timestamps.dates import DAY, SECOND
from pv_pipeline.loggers.timestamps.stamps import ABSENT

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


def settle_clock_changes(rows: pa.Table, zone: tzinfo, system_file: str) -> pa.Table:
    """Move the second pass through the autumn hour to its own time; refuse the spring hour.

    `rows` hold whole days, in the order of their files.
    """
    fold = rows["fold"].to_numpy()
    if not fold.any():
        return rows
    ts, file, day = (rows[name].to_numpy() for name in ("ts", "file", "day"))
    _check_skipped_hour(rows, zone, system_file)
    ts = ts.copy()
    changing = np.flatnonzero(np.isin(day, day[fold > 0]))
    series = [file[changing], day[changing], group_codes(rows.take(changing), "device")]
    order = np.lexsort(series)
    for run in runs(*(key[order] for key in series)):
        of_day = changing[order[run]]
        if np.sign(np.diff(ts[of_day])).sum() < 0:  # Newest first.
            of_day = of_day[::-1]
        repeated = of_day[fold[of_day] > 0]
        ts[repeated] += fold[repeated] * _is_second_pass(ts[repeated])
    return rows.set_column(rows.column_names.index("ts"), "ts", [ts])


def _is_second_pass(times: Integers) -> np.ndarray:
    steps_back = np.flatnonzero(np.diff(times) < 0)
    if len(steps_back) == 1:
        return np.arange(len(times)) > steps_back[0]
    # Hourly, or sorted by the clock: only the second of two equal stamps is known to be later.
    order = np.argsort(times, kind="stable")
    second = np.empty(len(times), bool)
    second[order] = (np.arange(len(times)) - np.searchsorted(times[order], times[order])) % 2 == 1
    return second


def _check_skipped_hour(rows: pa.Table, zone: tzinfo, system_file: str) -> None:
    ts, file, fold = (rows[name].to_numpy() for name in ("ts", "file", "fold"))
    for row in np.flatnonzero(fold < 0):
        before = datetime.fromtimestamp((ts[row] - 1) / SECOND, zone)
        standard = (before - timedelta(days=1)).utcoffset() or timedelta()
        # A logger that stamps an interval's end may call the moment of the change 02:00, not 03:00.
        if (
            before.utcoffset() == standard
            and not (fold[(ts == ts[row]) & (file == file[row])] == 0).any()
        ):
            continue
        written = datetime.fromtimestamp(ts[row] / SECOND, UTC) + standard
        hours, minutes = divmod(abs(int(standard.total_seconds())) // 60, 60)
        fixed = f"UTC{'-' if standard < timedelta() else '+'}{hours:02}:{minutes:02}"
        raise UserError(
            f"Line {rows['line'][row]} is stamped {written:%Y-%m-%d %H:%M}, in the hour that "
            f"{zone} skips in spring, so the logger's clock has no summer time. "
            f'Set timezone = "{fixed}" in {system_file}.'
        )


def _offset(zone: tzinfo, wall: int, fold: int = 0) -> int:
    moment = _EPOCH + wall * _MICROSECOND
    return (
        zone.utcoffset(moment.replace(fold=1) if fold else moment) or timedelta()
    ) // _MICROSECOND
