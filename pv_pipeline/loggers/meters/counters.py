"""What a counter gained, with its faults taken out.

A step is suspect if it falls, or rises faster than the array can produce. If the counter then
comes back to where it could have been, the readings between are set aside and no energy is lost.
If not, it rolled over, or was reset or replaced, and at most that step's energy is unknown.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from pv_pipeline.core.arrays import Floats, Mask
from pv_pipeline.loggers.timeline import DAY_S, HOUR_S, daylight_seconds

Index = int | NDArray[np.intp]

_MOST_NESTED_FAULTS = 8
_LONGEST_DIP_ROWS = 5000
# Where a display or a register rolls over, in any decimal scale.
_CAPACITIES_WH = np.sort(np.outer([1, 2**16, 2**32], 10.0 ** np.arange(-3, 12)), axis=None)


@dataclass(frozen=True)
class Gains:
    """One value per reading."""

    wh: Floats  # Since the last reading that is in use; NaN if that is not known.
    is_faulty: Mask  # Set aside: a dip or a spike.
    is_stale: Mask  # A repeat of the last value, from a counter that had not refreshed.
    is_break: Mask  # The first after a reset or a jump, other than a day counter's daily one.


def counter_gains(seconds: Floats, solar: Floats, wh: Floats, rating_w: float | None) -> Gains:
    """`seconds` and `solar` are each reading's time in UTC and by the sun. No value may be NaN."""
    return _Counter(seconds, solar, wh, rating_w).repair()


def shifted_decimals(wh: Floats) -> Mask:
    """The readings between a step to ten or a thousand times the count and the step back."""
    is_shifted = np.zeros(len(wh), bool)
    rows = np.flatnonzero(wh > 0)
    places = np.diff(np.log10(wh[rows]))
    leaps = np.flatnonzero(np.abs(places) > 0.5)
    is_decimal = np.abs(places - places.round()) < 0.01
    for there, back in pairwise(leaps[is_decimal[leaps]]):
        goes_on = 1 <= wh[rows[back + 1]] / wh[rows[there]] < 1.5
        was_steady = there - 1 not in leaps and not is_shifted[rows[there]]
        if goes_on and was_steady and abs(places[there] + places[back]) < 0.1:
            is_shifted[rows[there + 1 : back + 1]] = True
    return is_shifted


def _full_power_hours(span_s: Floats | float) -> Floats:
    """The most that any span of time holds, since the sun does not shine all day."""
    hours = np.asarray(span_s) / HOUR_S
    return np.minimum(hours, 4 + hours / 5)


class _Counter:
    """Step i leads from reading i − 1 to reading i."""

    def __init__(self, seconds: Floats, solar: Floats, wh: Floats, rating_w: float | None) -> None:
        self.seconds, self.solar, self.wh = seconds, solar, wh
        self.gains = np.diff(wh, prepend=np.nan)
        self.steps_s = np.diff(seconds, prepend=np.nan)
        # A lasting break is one that the counter never came back from.
        self.is_faulty, self.is_break, self.is_lasting = np.zeros((3, len(wh)), bool)
        self.changes = np.flatnonzero(self.gains != 0)
        self.last_change = np.zeros(len(wh), int)
        self.last_change[self.changes[1:]] = self.changes[:-1]
        self.limit_w = self._highest_power(rating_w)
        self.step_limits = self.limit_w * _full_power_hours(self.steps_s)
        self.daylight = daylight_seconds(solar)
        self.grace_s = 2 * np.median(self.steps_s[1:]) if len(wh) > 1 else 0
        waits_s = np.diff(seconds[self.changes])
        self.refresh_s = min(np.median(waits_s), HOUR_S) if len(waits_s) else 0

    def repair(self) -> Gains:
        restarts = self._daily_restarts()
        # A counter may stand still and then catch up, but only with what daylight has given it.
        allowed = np.fmax(self.step_limits, self._most(self.last_change, np.arange(len(self.wh))))
        self.gains[restarts] = self._since_reset(restarts)
        suspects = np.flatnonzero((self.gains < 0) | (self.gains > allowed))
        self.gains[suspects] = np.nan

        unresolved: list[int] = []
        day, start = np.cumsum(restarts), 0
        for step in map(int, suspects):
            if step <= start:
                continue
            unresolved = [each for each in unresolved if day[each - 1] == day[step]]
            unresolved = unresolved[-_MOST_NESTED_FAULTS:]
            end = self._came_back(step, unresolved) or self._undo_fall(step, start)
            if not end and (rolled := self._rolled_over(step)) > 0:
                self.gains[step] = rolled
            elif not end:
                unresolved.append(step)
                self.is_break[step] = self.is_lasting[step] = True
                if self.wh[step] < self.wh[step - 1] and not self._is_preset(step):
                    self.gains[step] = self._since_reset(step)
            start = end or step
        self._fill_restarts(np.flatnonzero((restarts | self.is_lasting)[2:-1]) + 2)
        return Gains(self.gains, self.is_faulty, self._stale(), self.is_break & ~self.is_faulty)

    def _highest_power(self, rating_w: float | None) -> float:
        """A generous limit, which trusts the counter's own pace over a rating that is too low."""
        rises = (self.gains > 0) & (np.roll(self.wh, 1) > 0)
        waited_s = self.seconds[rises] - self.seconds[self.last_change[rises]]
        rates = self.gains[rises] / _full_power_hours(waited_s)
        if len(rates) < (10 if rating_w else 1):
            return 1.5 * (rating_w or 0)
        usual_peak = float(np.quantile(rates[rates <= 30 * np.median(rates)], 0.95))
        if rating_w:
            return max(1.5 * rating_w, 2 * usual_peak)
        # One bright day in a dark month keeps up its pace, and a fault does not.
        sustained = sliding_window_view(rates, 4).min(axis=1).max() if len(rates) >= 4 else 0
        return float(max(3 * usual_peak, 2 * sustained))

    def _daily_restarts(self) -> Mask:
        """The steps in which a day counter began again. A lifetime counter has none."""
        wh, before = self.wh, np.roll(self.wh, 1)
        falls = (self.gains < 0) & (wh < before / 2)
        days_counted = len(np.unique(self.solar[self.gains > 0] // DAY_S))
        is_small = np.quantile(wh, 0.8) <= self.limit_w * _full_power_hours(DAY_S)
        if not is_small or falls.sum() < max(1, (days_counted - 1) / 2):
            return np.zeros(len(wh), bool)
        if falls.sum() > 1 and (self._rolled_over(np.flatnonzero(falls)) > 0).all():
            return np.zeros(len(wh), bool)  # A small register fills every few days.
        # Its hour is the one that most of its falls have in common.
        hours = np.arange(0, DAY_S, HOUR_S / 4)[:, None]
        late_s = (self.solar[falls] - hours + HOUR_S) % DAY_S
        shared = (late_s <= self.steps_s[falls] + 2 * HOUR_S).sum(axis=1)
        angle = np.angle(np.exp(2j * np.pi * hours[shared == shared.max()] / DAY_S).sum())
        since_s = (self.solar - angle / (2 * np.pi) * DAY_S + 3 * HOUR_S) % DAY_S
        is_due = since_s <= self.steps_s + 6 * HOUR_S
        # After a long silence, the new day's count may already have passed the last one.
        is_overnight = (self.steps_s > 6 * HOUR_S) & ((since_s - 3 * HOUR_S) % DAY_S < self.steps_s)
        restarts = is_due & (falls | (is_overnight & (self.gains != 0)))
        steps = np.flatnonzero(restarts & falls)
        # A count that came in one leap was a spike, unless that is how this counter always moves.
        came_at_once = self.gains[self.last_change[steps]] >= -0.99 * self.gains[steps]
        restarts[steps[came_at_once]] = came_at_once.sum() > len(steps) / 2
        for step in map(int, steps):
            back = self._next_change(step)
            # It was a dip if the count is back in a leap that no new day could make.
            if self.gains[back] > self.step_limits[back] and self._could_follow(step - 1, back):
                restarts[step] = False
        return restarts

    def _since_reset(self, steps: Mask | int) -> Floats:
        counted = self.wh[steps]
        could_be = (counted >= 0) & (counted <= self.step_limits[steps])
        return np.where(could_be, counted, np.nan)

    def _is_preset(self, step: int) -> bool:
        """A new meter comes with a few kWh on it, which the steps beside it do not bear out."""
        beside = np.fmax.reduce(self.gains[step - 1 : step + 2])
        return bool(self.steps_s[step] <= self.grace_s and self.wh[step] > 3 * beside)

    def _rolled_over(self, steps: Index) -> Floats:
        """The gain, if the counter was about to be full and kept its pace; else NaN."""
        before = self.wh[steps - 1]
        capacity = _CAPACITIES_WH[np.searchsorted(_CAPACITIES_WH[:-1], before, "right")]
        gains = capacity - before + self.wh[steps]
        most = np.minimum(self.step_limits[steps], 3 * self.gains[steps - 1])
        return np.where((gains > 0) & (gains <= most), gains, np.nan)

    def _fill_restarts(self, steps: NDArray[np.intp]) -> None:
        """A counter that starts again in sunlight may lose that step. Its neighbours tell it."""
        steps = steps[self.steps_s[steps] <= self.grace_s]
        paces = (self.gains[each] / self.steps_s[each] for each in (steps - 1, steps + 1))
        least = np.minimum(*paces) * self.steps_s[steps]
        is_lost = np.nan_to_num(self.gains[steps]) < least / 2
        self.gains[steps[is_lost]] = least[is_lost]

    def _came_back(self, step: int, unresolved: list[int]) -> int | None:
        """Close the latest fault that this step undoes."""
        for position, fault in reversed(list(enumerate(unresolved))):
            if self._bridge(fault - 1, step):
                del unresolved[position:]
                return step
        return None

    def _undo_fall(self, step: int, start: int) -> int | None:
        """Bridge a dip or a spike whose other edge was too small to be suspect."""
        wh = self.wh
        if (fall := wh[step - 1] - wh[step]) <= 0:
            return None
        is_slight = fall <= 2 * self.step_limits[step] and wh[step] > fall

        def is_other_edge(reading: int) -> bool:
            return bool(wh[reading] - wh[reading - 1] >= 0.99 * fall)

        before = start + np.flatnonzero((wh[start:step] <= wh[step]) & ~self.is_faulty[start:step])
        after = step + np.flatnonzero(wh[step : step + _LONGEST_DIP_ROWS] >= wh[step - 1])
        spikes = [(last, step, is_other_edge(last + 1)) for last in before[-1:].tolist()]
        dips = [(step - 1, back, is_other_edge(back)) for back in after[:1].tolist()]
        for earlier, later, matches in sorted(spikes + dips, key=lambda x: (not x[2], x[1] - x[0])):
            if (matches or is_slight) and self._bridge(earlier, later):
                return int(later)
        return None

    def _most(self, earlier: Index, later: Index) -> Floats:
        """What the array could make between two readings, by a rough guess of the sun's hours."""
        span_s = self.seconds[later] - self.seconds[earlier]
        daylight_s = self.daylight[later] - self.daylight[earlier]
        # The clock may be hours off the sun, so a usual wait counts in full at any time of day.
        usual_s = np.minimum(span_s, max(self.grace_s, self.refresh_s))
        return self.limit_w * _full_power_hours(np.maximum(daylight_s, usual_s))

    def _could_follow(self, earlier: Index, later: Index) -> bool:
        return bool(0 <= self.wh[later] - self.wh[earlier] <= self._most(earlier, later))

    def _next_change(self, reading: int) -> int:
        after = np.searchsorted(self.changes, reading, "right")
        return int(self.changes[after]) if after < len(self.changes) else reading

    def _bridge(self, earlier: int, later: int) -> bool:
        """Take the readings between these two for a fault, if the count bears that out."""
        if not self._could_follow(earlier, later):
            return False
        total = self.wh[later] - self.wh[earlier]
        meanwhile = np.nansum(self.gains[earlier + 2 : later])
        edges = self.step_limits[earlier + 1] + self.step_limits[later]
        # If only the readings between moved, the two are the fault: a counter asleep at zero.
        if meanwhile > 0 and (total == 0 or abs(total - meanwhile) > edges):
            return False
        self.is_lasting[earlier + 1 : later] = False
        if meanwhile > edges:  # It went on counting from its wrong level.
            self.gains[[earlier + 1, later]] = 0, max(0, total - meanwhile)
            self.is_break[[earlier + 1, later]] = True
        else:
            self.is_faulty[earlier + 1 : later] = True
            self.gains[earlier + 1 : later] = 0
            self.gains[later] = total
        return True

    def _stale(self) -> Mask:
        """Repeats that a later rise accounts for: the counter is slow or coarse, or was frozen."""
        rises = np.flatnonzero((self.gains > 0) & ~self.is_break)
        begins = self.last_change[rises]
        waited_s = self.seconds[rises] - self.seconds[begins]
        is_stale = np.zeros(len(self.wh), bool)
        if not (rises - begins > 1).any():
            return is_stale
        is_slow = np.mean(rises - begins > 1) > 0.25
        refresh_s = 1.5 * np.quantile(waited_s, 0.75) if is_slow else 0
        caught_up = self.gains[rises] > self.step_limits[rises]
        # After the night, only the last round of a slow counter is in doubt.
        reach_s = np.where(caught_up & (not is_slow), waited_s, refresh_s / 1.5)
        reach_s = np.where(waited_s <= refresh_s, waited_s, reach_s)
        firsts = np.searchsorted(self.seconds, self.seconds[rises] - reach_s, "right")
        edges = np.zeros(len(self.wh), int)
        np.add.at(edges, np.minimum(np.maximum(firsts, begins + 1), rises), 1)
        np.add.at(edges, rises, -1)
        return (np.cumsum(edges) > 0) & (self.gains == 0) & ~self.is_faulty
