"""Cutting a month of rows that are seconds apart into spans of days that each fit in memory."""

from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pv_pipeline.core.arrays import seconds_of
from pv_pipeline.core.clocks import parse_zone
from pv_pipeline.lake import parquet


class Span(NamedTuple):
    """From one local midnight to another. None is the month's own start or end."""

    first: datetime | None = None
    end: datetime | None = None

    def rows_of(self, path: Path, stamped_at_end: bool) -> slice:
        """Where it lies in a store's file."""
        if self == WHOLE_MONTH:
            return slice(None)
        seconds = _seconds(path) - 1e-4 * stamped_at_end
        return slice(*(at and int(np.searchsorted(seconds, at.timestamp())) for at in self))


WHOLE_MONTH = Span()


def spans_of(month: str, files: list[Path], timezone: str) -> list[Span]:
    """They depend on the month's files alone, and so not on the runs that brought the rows."""
    if (weight := parquet.weigh_rows(files)) <= parquet.BATCH_ROWS:
        return [WHOLE_MONTH]
    seconds = np.sort(np.concatenate([_seconds(path) for path in files]), kind="stable")
    first = datetime.fromisoformat(f"{month}-01").replace(tzinfo=parse_zone(timezone))
    n_wanted = parquet.BATCH_ROWS // 2 * len(seconds) // weight
    cuts, n_taken = [], 0
    for midnight in (first + timedelta(days) for days in range(1, 31)):
        n_before = int(np.searchsorted(seconds, midnight.timestamp()))
        if midnight.month == first.month and n_before - n_taken >= max(n_wanted, 1):
            cuts.append(midnight)
            n_taken = n_before
    return [Span(*ends) for ends in pairwise([None, *cuts, None])]


def _seconds(path: Path) -> np.ndarray:
    return seconds_of(parquet.read(path, ["ts"])["ts"].to_numpy())
