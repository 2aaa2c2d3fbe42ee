"""Whether a file has readings through the day, or one for each day or month."""

from enum import IntEnum

import numpy as np

from pv_pipeline.core.arrays import Integers, Mask
from pv_pipeline.loggers.formats.cells import Cells
from pv_pipeline.loggers.timestamps.dates import DAY, ORDERS, SECOND
from pv_pipeline.loggers.timestamps.stamps import ABSENT

_NEARLY_A_DAY, _NEARLY_A_WEEK = 0.8, 6  # In days. A meter is not read at the same hour each time.


class Grain(IntEnum):
    READINGS = 0
    DAYS = 1
    MONTHS = 2

    @classmethod
    def of(cls, step_days: float) -> "Grain":
        return cls(int(step_days > _NEARLY_A_DAY) + int(step_days > _NEARLY_A_WEEK))


def rough_times(cells: Cells) -> tuple[Integers, Mask, Grain | None]:
    """The rows' times in microseconds, which of them are in UTC, and their grain.

    The order of day and month is not settled yet, so it is the one that reads most rows and puts
    them closest together. Rows with no date have only their time of day.
    """
    if not (cells.layout.time and len(cells.table)):
        return np.full(len(cells.table), ABSENT), np.zeros(len(cells.table), bool), None
    stamps = cells.stamps()
    walls = [stamps.wall(order) for order in range(len(ORDERS))]
    times = stamps.time
    if dated := [wall for wall in walls if (wall != ABSENT).any()]:
        times = min(dated, key=lambda wall: (np.sum(wall == ABSENT), _span(wall)))
    offset = stamps.offset
    if (stated_s := cells.layout.stated_offset_s) is not None:
        offset = np.where(offset == ABSENT, stated_s * SECOND, offset)
    is_utc = (offset != ABSENT) & (times != ABSENT)
    steps = np.diff(np.unique(times[times != ABSENT]))
    grain = Grain.of(np.median(steps) / DAY) if len(steps) else None
    return np.where(is_utc, times - offset * is_utc, times), is_utc, grain


def _span(times: Integers) -> int:
    return int(np.ptp(times[times != ABSENT]))
