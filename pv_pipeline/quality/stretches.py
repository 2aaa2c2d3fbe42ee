"""Stretches within a day over which a column is flat, or runs in a straight line."""

from functools import cached_property

import numpy as np

from pv_pipeline.core.arrays import Floats, Integers, Mask
from pv_pipeline.core.runs import true_runs
from pv_pipeline.quality.days import Days

MIN_HOURS, MIN_READINGS = 3, 5  # Healthy sensors give shorter stretches every day.
ROUNDING_MARGIN = 1.1  # For rounding that floats do not hold exactly.
MIN_RISE = 10  # In roundings. A line that rises less may be a flat stretch that flickers.

# A stretch is compared with other columns at these points only, so its length costs nothing.
_PROBES = np.linspace(0, 1, 17)


class Stretches:
    """Runs of readings, each from `first` to `last` inclusive."""

    def __init__(self, trace: "SensorTrace", first: Integers, last: Integers) -> None:
        self._trace, self._days = trace, trace.days
        self._first, self._last = first, last
        self.first, self.last = trace.rows[first], trace.rows[last]

    def __len__(self) -> int:
        return len(self.first)

    def where(self, chosen: Mask) -> "Stretches":
        return Stretches(self._trace, self._first[chosen], self._last[chosen])

    @property
    def hours(self) -> Floats:
        return (self._days.seconds[self.last] - self._days.seconds[self.first]) / 3600

    def of(self, column: str) -> Floats:
        """A row of probed values for each stretch."""
        return self._days[column][self._probes]

    def peak(self, column: str) -> Floats:
        """The highest value of each stretch's day."""
        return self._days.max(self._days[column])[self._days.day[self.first]]

    def range(self, column: str) -> Floats:
        values = self.of(column)
        return np.fmax.reduce(values, axis=1) - np.fmin.reduce(values, axis=1)

    def bend(self, column: str) -> Floats:
        """How far a column strays from the straight line between its ends."""
        values, seconds = self.of(column), self._days.seconds[self._probes]
        along = (seconds - seconds[:, :1]) / (seconds[:, -1:] - seconds[:, :1])
        line = values[:, :1] + along * (values[:, -1:] - values[:, :1])
        return np.fmax.reduce(np.abs(values - line), axis=1)

    def mark(self, readings: Mask, chosen: Mask) -> None:
        for first, last in zip(self.first[chosen], self.last[chosen], strict=True):
            readings[first : last + 1] = True

    @cached_property
    def _probes(self) -> Integers:
        offsets = np.rint(np.outer(self._last - self._first, _PROBES)).astype(np.int64)
        return self._trace.rows[self._first[:, None] + offsets]


class SensorTrace:
    """One column's known values."""

    def __init__(self, days: Days, column: str) -> None:
        self.days, self._column = days, column
        values = days[column]
        self.rows = np.flatnonzero(~np.isnan(values))
        self.peaks = days.max(values)
        self.present = ~np.isnan(self.peaks)
        self._starts = np.searchsorted(self.rows, days.starts[self.present])
        self._steps = np.diff(values if len(self.rows) == len(values) else values[self.rows])
        self._steps[self._starts[1:] - 1] = np.nan  # No stretch crosses midnight.

    def per_day(self, of_present_days: Floats | Mask) -> Floats:
        values = np.full(len(self.days), np.nan)
        values[self.present] = of_present_days
        return values

    def ends(self) -> tuple[Stretches, Stretches]:
        """The flat stretch that each day opens with, and the one that it closes with."""
        first, last = self._repeats
        day_first = self._starts
        day_last = np.append(day_first, len(self.rows))[1:] - 1
        first, last = np.append(first, len(self.rows)), np.append(last, len(self.rows))
        opening, closing = np.searchsorted(first, day_first), np.searchsorted(last, day_last)
        opening_last = np.where(first[opening] == day_first, last[opening], day_first)
        closing_first = np.where(last[closing] == day_last, first[closing], day_last)
        return Stretches(self, day_first, opening_last), Stretches(self, closing_first, day_last)

    def flat_stretches(self) -> Stretches:
        return self._long(*self._repeats)

    def straight_stretches(self, rounding: float, *, relative: bool) -> Stretches:
        """Stretches that rise or fall along a line, to within `rounding`."""
        margins = ROUNDING_MARGIN * rounding * (self.peaks if relative else np.ones(len(self.days)))
        sizes = np.diff(self._starts, append=len(self.rows))
        limit = (
            np.repeat(margins[self.present], sizes)[:-2] if relative else ROUNDING_MARGIN * rounding
        )
        first, last = true_runs(self._kinks <= limit)
        smooth = self._long(first, last + 1)
        values, margin = self.days[self._column], margins[self.days.day[smooth.first]]
        is_sloped = np.abs(values[smooth.last] - values[smooth.first]) > MIN_RISE * margin
        sloped = smooth.where(is_sloped)
        return sloped.where(sloped.bend(self._column) <= margin[is_sloped])

    @cached_property
    def _repeats(self) -> tuple[Integers, Integers]:
        return true_runs(self._steps == 0)

    @cached_property
    def _kinks(self) -> Floats:
        return np.abs(np.diff(self._steps))

    def _long(self, first: Integers, last: Integers) -> Stretches:
        enough = last - first >= MIN_READINGS - 1
        stretches = Stretches(self, first[enough], last[enough])
        return stretches.where(stretches.hours >= MIN_HOURS)
