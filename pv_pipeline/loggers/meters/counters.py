"""Fit a counter as a whole: the cheapest course through its readings that an array could take.

A true count rises only in daylight, and no faster than the array can produce. Everything else that
a course needs has a cost: a reading set aside, a daily restart, a rollover, a reset or a jump. The
cheapest course is found by dynamic programming, over runs of equal readings.
"""

from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from pv_pipeline.core.arrays import Floats, Integers, Mask
from pv_pipeline.core.clocks import DAY_S, HOUR_S
from pv_pipeline.loggers.meters.runs import LONG_STEP_S, Runs


class Move(IntEnum):
    """From one run of the course to the next."""

    ADVANCE = 0
    RESTART = 1  # A day counter's, near its usual hour.
    ROLLOVER = 2
    BREAK = 3  # A reset, a new meter or a jump: the gain is not known.


# In units of one run that is set aside. Only their order matters much: a zero is what a device
# shows when it has nothing to say, and a fault that ends within ten runs is no pair of breaks.
_ZERO_COST, _RESTART_COST, _ROLLOVER_COST, _MISSED_RESTART_COST, _BREAK_COST = 0.5, 0.6, 1, 2, 10
_LATE_START_COST = 1  # A course that starts late owes no account of how the count got there.
_REACH = 2 * _BREAK_COST  # Runs further from any odd step are on the course, and need no search.
_LOOKBACK = 4 * _REACH
_RESTART_LEEWAY_S = 3 * HOUR_S  # Summer time, and inverters that restart their count on waking.
_FREE_LEEWAY = 0.4  # A restart that is earlier than this share of it may be the start of a dip.
# Where a display or a register rolls over, in any decimal scale.
_CAPACITIES_WH = np.sort(np.outer([1, 2**16, 2**32], 10.0 ** np.arange(-3, 12)), axis=None)


@dataclass(frozen=True)
class CounterFit:
    """The arrays have a value per reading."""

    wh: Floats  # Gained by this reading; NaN if that is unknown, or a later reading tells it.
    span_s: Floats  # The time before the reading in which it was gained.
    is_set_aside: Mask
    is_break: Mask
    resolution_wh: float


def fit_counter(
    seconds: Floats, solar: Floats, wh: Floats, rating_w: float | None, *, by_day: bool = True
) -> CounterFit:
    """`seconds` and `solar` are each reading's time in UTC and by the sun. No value may be NaN.

    Without `by_day` it may rise at night, as a battery's does.
    """
    runs = Runs(seconds, solar, wh, rating_w, by_day)
    restart_s = runs.restart_time()
    course = _Course(runs, restart_s)
    if restart_s is not None and course.has_odd_steps:  # It may be a young lifetime counter.
        course = min(course, _Course(runs, None), key=lambda each: each.cost)
    return course.by_reading()


class _Moves(NamedTuple):
    kind: Integers
    wh: Floats
    cost: Floats


class _Course:
    """For a day counter that restarts at `restart_s` of each solar day, or a lifetime counter."""

    def __init__(self, runs: Runs, restart_s: float | None) -> None:
        self._runs, self._restart_s = runs, restart_s
        # Of two faults that explain as much, the shorter is the likelier.
        weights = np.where(runs.wh == 0, _ZERO_COST, 1 + 0.05 * np.log(runs.last - runs.first + 1))
        if restart_s is not None:  # A day counter that rests at zero for days tells of an outage.
            weights[(runs.wh == 0) & (runs.end_s - runs.start_s > DAY_S)] = 1
        self._skipped = np.append(0, np.cumsum(weights))
        self._kept = np.arange(len(runs.wh))
        self._moves = self._between(self._kept[:-1], self._kept[1:])
        is_odd = self._moves.cost > _RESTART_COST
        self.has_odd_steps = bool(is_odd.any())
        if self.has_odd_steps:
            self._kept = self._cheapest(is_odd)
            self._moves = self._between(self._kept[:-1], self._kept[1:])
        ends = self._skipped[self._kept[0]] + self._skipped[-1] - self._skipped[self._kept[-1] + 1]
        self.cost = float(self._moves.cost.sum() + ends)

    def _between(self, before: Integers, after: Integers) -> _Moves:
        """The cheapest move between runs, with the cost of setting aside those between them."""
        runs = self._runs
        old, new, most = runs.wh[before], runs.wh[after], runs.most_wh(before, after)
        gains = {Move.ADVANCE: new - old, Move.RESTART: new, Move.BREAK: np.nan * new}
        capacity = _CAPACITIES_WH[np.searchsorted(_CAPACITIES_WH[:-1], runs.wh, "right")]
        gains[Move.ROLLOVER] = capacity[before] - old + new
        costs = np.full((len(Move), *new.shape), np.inf)
        costs[Move.BREAK] = _BREAK_COST
        costs[Move.ADVANCE][(new >= old) & (new - old <= most)] = 0
        if self._restart_s is None:
            is_full = gains[Move.ROLLOVER] <= np.minimum(most, runs.limit_w * runs.usual_hours)
            costs[Move.ROLLOVER][(new < old) & is_full] = _ROLLOVER_COST
        else:
            since, until, leeway = runs.solar[before], runs.solar[after], _RESTART_LEEWAY_S
            last, nearest = self._last_restart(runs.solar), self._last_restart(runs.solar + leeway)
            is_due, is_crossed = nearest[after] > since - leeway, last[after] > since
            since_last, since_nearest = runs.hidden_wh(
                np.array([last, nearest]) - leeway, runs.solar
            )
            most_today = np.where(is_crossed, since_last[after], since_nearest[after])
            most = np.minimum(most, most_today + runs.limit_w * runs.usual_hours)
            early_s = np.where(is_crossed, 0, nearest[after] - until)
            cost = _RESTART_COST + _BREAK_COST * (early_s / leeway - _FREE_LEEWAY).clip(0)
            costs[Move.RESTART] = np.where(is_due & (new <= most), cost, np.inf)
            is_missed = is_crossed & (until - since > 2 * leeway)
            costs[Move.ADVANCE][is_missed & (old > 0) & (new > old)] += _MISSED_RESTART_COST
        kind = costs.argmin(axis=0)
        cost = costs.min(axis=0) + self._skipped[after] - self._skipped[before + 1]
        return _Moves(kind, np.choose(kind, [gains[each] for each in Move]), cost)

    def _last_restart(self, solar: Floats) -> Floats:
        return solar - (solar - (self._restart_s or 0)) % DAY_S

    def _cheapest(self, is_odd: Mask) -> Integers:
        """The runs that the cheapest course keeps."""
        n_runs, odd_so_far = len(is_odd) + 1, np.append(0, np.cumsum(is_odd))
        around = np.arange(n_runs) + np.array([[-_REACH], [_REACH]])
        is_node = np.diff(odd_so_far[around.clip(0, n_runs - 1)], axis=0)[0] > 0
        is_node[[0, -1]] = True
        nodes = np.flatnonzero(is_node)
        # Each node's best cost so far stands after a margin, so that all windows are alike.
        best = np.append(
            np.full(_LOOKBACK, np.inf), self._skipped[nodes] + _LATE_START_COST * (nodes > 0)
        )
        came_from = np.full(len(nodes), -1)
        for block in np.array_split(np.arange(len(nodes)), len(nodes) // 2000 + 1):
            earlier = (block[:, None] + np.arange(-_LOOKBACK, 0)).clip(0)
            costs = self._between(*np.broadcast_arrays(nodes[earlier], nodes[block, None])).cost
            costs[nodes[block] - nodes[earlier[:, -1]] > 1, -1] = 0  # Along runs that are no nodes.
            for node, own in zip(block.tolist(), costs, strict=True):
                totals = best[node : node + _LOOKBACK] + own
                if totals[choice := totals.argmin()] <= best[node + _LOOKBACK]:
                    best[node + _LOOKBACK] = totals[choice]
                    came_from[node] = node + choice - _LOOKBACK
        is_kept = np.zeros(n_runs, bool)
        node = int(np.argmin(best[_LOOKBACK:] - self._skipped[nodes + 1]))
        while node >= 0:
            is_joined = came_from[node] == node - 1 >= 0
            is_kept[nodes[node - 1] + 1 if is_joined else nodes[node] : nodes[node] + 1] = True
            node = came_from[node]
        return np.flatnonzero(is_kept)

    def by_reading(self) -> CounterFit:
        runs, moves, before, after = self._runs, self._moves, self._kept[:-1], self._kept[1:]
        seconds, rows = runs.reading_s, runs.first[after]
        is_kept = np.isin(np.arange(len(runs.wh)), self._kept).repeat(runs.last - runs.first + 1)
        wh, span_s = np.where(is_kept, 0.0, np.nan), np.diff(seconds, prepend=seconds[0])
        wh[rows], span_s[rows] = moves.wh, self._spans_s()
        wh[runs.first[self._kept[0]]] = np.nan

        # A count that starts again has lost what it had not shown yet.
        is_anew = (moves.kind != Move.ADVANCE) & (moves.kind != Move.ROLLOVER)
        paces = np.pad(np.nan_to_num(moves.wh / span_s[rows]), 1)
        is_lost = moves.wh / span_s[rows] < np.minimum(paces[:-2], paces[2:]) / 2
        wh[rows[is_anew & is_lost & (span_s[rows] <= HOUR_S)]] = np.nan
        # Across a long step nothing else can tell the gain, and the new count is its least.
        is_reset = (moves.kind == Move.BREAK) & (span_s[rows] > LONG_STEP_S)
        is_reset &= runs.wh[after] <= np.minimum(runs.wh[before], runs.most_wh(before, after))
        wh[rows[is_reset]] = runs.wh[after[is_reset]]
        if self._restart_s is not None:
            is_today = np.append(False, runs.reading_wh[:-1] == 0)
            is_today[rows] = is_anew | (runs.wh[before] == 0)
            today_s = runs.reading_solar - self._last_restart(runs.reading_solar)
            today_s = np.maximum(today_s, runs.usual_hours * HOUR_S)
            span_s = np.where(
                is_today & (span_s > LONG_STEP_S), np.minimum(span_s, today_s), span_s
            )

        # The repeats within a later reading's span were stale.
        spans_from = np.where(np.isnan(wh), np.inf, seconds - span_s)
        later_from = np.append(np.minimum.accumulate(spans_from[::-1])[-2::-1], np.inf)
        wh[seconds > later_from + 1e-3] = np.nan
        is_break = np.zeros(len(wh), bool)
        is_break[rows] = moves.kind == Move.BREAK
        return CounterFit(wh, span_s, ~is_kept, is_break, runs.resolution_wh)

    def _spans_s(self) -> Floats:
        """How long each move took: its own step, or longer if the repeats before it were stale.

        A slow, coarse or frozen counter shows in one step what takes longer at the pace around it.
        After an outage or a night it goes on at that pace, and the repeats were true.
        """
        runs, wh = self._runs, np.nan_to_num(self._moves.wh)
        before, after = self._kept[:-1], self._kept[1:]
        end = runs.start_s[after]
        step_s, wait_s = end - runs.end_s[before], end - runs.start_s[before]
        paces = np.pad(wh / wait_s, 1)
        needed_s = wh / np.maximum(np.maximum(paces[:-2], paces[2:]), 1e-12)
        # On the morning's ramp, the first count takes this much longer than the second.
        needed_s *= np.where(wh <= 1.001 * runs.resolution_wh, 2.4, 1)
        needed_s = np.where(needed_s > wait_s / 3, wait_s, needed_s)
        is_stale = (needed_s > 1.75 * step_s) & (step_s <= LONG_STEP_S)
        span_s = np.where(is_stale, needed_s, step_s)
        span_s = np.where(wh > runs.prompt_wh(step_s, wait_s), wait_s, span_s)
        return end - runs.reading_s[np.searchsorted(runs.reading_s, end - span_s + 1e-3) - 1]
