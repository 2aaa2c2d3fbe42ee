"""Gathering from parsed cells what each file shows of its date order and decimal mark."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pyarrow as pa

from pv_pipeline.core.errors import UserError
from pv_pipeline.core.runs import run_starts, runs
from pv_pipeline.loggers.timestamps.dates import DAY, Date, date_in_name
from pv_pipeline.loggers.timestamps.stamps import ABSENT, Stamps
from pv_pipeline.loggers.values.conventions import Evidence, Example
from pv_pipeline.loggers.values.numbers import COMMA, POINT, Numbers


def note_dates(
    evidence: Mapping[int, Evidence], rows: pa.Table, stamps: Stamps, texts: pa.Array
) -> None:
    needs_order = np.array([bool(date and len(set(date.days)) > 1) for date in stamps.dates])
    if not needs_order.any():
        return
    at = np.flatnonzero(needs_order[stamps.date_of] & (stamps.time != ABSENT))
    file, line = rows["file"].to_numpy(), rows["line"].to_numpy()
    pairs = file[at].astype(np.int64) * len(stamps.dates) + stamps.date_of[at]
    _, firsts, counts = np.unique(pairs, return_index=True, return_counts=True)
    for row, count in sorted(zip(at[firsts].tolist(), counts.tolist(), strict=True)):
        shown, date = evidence[file[row]], stamps.dates[stamps.date_of[row]]
        assert date
        text = shown.path.rpartition("/")[2] if date.separator == "in names" else str(texts[row])
        shown.rows_by_date[date] += count
        shown.date_examples.setdefault(date, Example(int(line[row]), text))


def note_marks(
    evidence: Mapping[int, Evidence], rows: pa.Table, numbers: Numbers, texts: pa.Array
) -> None:
    if numbers.marks is None or numbers.doubtful is None:
        return
    file, line = rows["file"].to_numpy(), rows["line"].to_numpy()
    for mark in (POINT, COMMA):
        marked = numbers.marks == mark
        certain = file[marked & ~numbers.doubtful]
        for index in certain[run_starts(certain)].tolist():
            evidence[index].marks.add(chr(mark))
        doubtful = np.flatnonzero(marked & numbers.doubtful)
        for row in doubtful[run_starts(file[doubtful])].tolist():
            if chr(mark) not in (examples := evidence[file[row]].doubtful):
                examples[chr(mark)] = Example(int(line[row]), str(texts[row]))


def dated_by_name(
    evidence: Mapping[int, Evidence], rows: pa.Table, stamps: Stamps, part: str
) -> Stamps:
    """Rows that give only the time of day take the date in their file's name."""
    if None not in stamps.dates:
        return stamps
    undated = stamps.date_of == stamps.dates.index(None)
    file = rows["file"].to_numpy()
    dates: list[Date | None] = list(stamps.dates)
    date_of, time = stamps.date_of.copy(), stamps.time.copy()
    for run in runs(file):
        # Among full stamps, a time alone is a damaged row.
        if undated[run].mean() <= 0.5:
            continue
        if not (date := date_in_name(part) or date_in_name(evidence[file[run.start]].path)):
            raise UserError(
                f"Line {rows['line'][run.start]} gives a time of day but no date. Put the date in "
                "the file's name, like 2023-05-01.csv, or name the date's column in `timestamp`."
            )
        date_of[run][undated[run]] = len(dates)
        dates.append(date)
        _carry_past_midnight(time[run])
    return replace(stamps, dates=dates, date_of=date_of, time=time)


def past_midnight(rows: pa.Table, stamps: Stamps) -> Stamps:
    """For rows that take one date from the lines above them."""
    time = stamps.time.copy()
    for run in runs(rows["file"].to_numpy(), stamps.date_of, time // DAY):
        _carry_past_midnight(time[run])
    return replace(stamps, time=time)


def _carry_past_midnight(time: np.ndarray) -> None:
    """A day's file may run on into the next day, or open with the last row of the day before."""
    if len(time) < 3 or (time == ABSENT).any():
        return
    oldest_first = time if np.sign(np.diff(time)).sum() >= 0 else time[::-1]
    if len(falls := np.flatnonzero(np.diff(oldest_first) < 0)) != 1:
        return
    before, after = np.split(oldest_first, falls + 1)
    follows_on = after[0] + DAY - before[-1] <= DAY / 24
    if len(before) == 1 and follows_on:
        before -= DAY
    elif not (after % DAY).any() or (follows_on and after[-1] < before[0]):
        after += DAY
