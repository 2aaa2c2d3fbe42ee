"""A counter's readings as runs of one value, and the most that it can gain between them.

The pace and the hours of daylight are learned from the counter, so a wrong rating or a clock in
another zone costs nothing.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pv_pipeline.core.arrays import Floats, Integers, Mask
from pv_pipeline.core.clocks import DAY_S, HOUR_S
from pv_pipeline.core.runs import run_starts
from pv_pipeline.loggers.daylight import Daylight, phase
from pv_pipeline.loggers.meters.digits import resolution
from pv_pipeline.loggers.timeline import LONGEST_INTERVAL_S

LONG_STEP_S = 1.5 * LONGEST_INTERVAL_S  # A gain over more than this has no place in the day.
_MAX_OF_RATING = 1.5  # Cloud edges, cold and bifacial gain stay below it.
_MAX_OF_USUAL = 30  # A clear day is not this much brighter than a dull one.
_MIN_RISES_IN_OTHER_UNIT = 20  # So many faster rises in a row are no faults, but a larger unit.
_SLOWEST_REFRESH_S = 4 * HOUR_S
_MAX_HALF_DAY_S = 8 * HOUR_S  # Outside the polar summer, next to nothing is made further from noon.


class Runs:
    """Step i leads from run i to run i + 1."""

    def __init__(
        self, seconds: Floats, solar: Floats, wh: Floats, rating_w: float | None, by_day: bool
    ) -> None:
        self.reading_s, self.reading_solar, self.reading_wh = seconds, solar, wh
        self.first = run_starts(wh)
        self.last = np.append(self.first[1:], len(wh)) - 1
        self.wh, self.solar = wh[self.first], solar[self.first]
        self.start_s, self.end_s = seconds[self.first], seconds[self.last]
        self._gains = np.diff(self.wh)
        self._step_s, self._wait_s = self.start_s[1:] - self.end_s[:-1], np.diff(self.start_s)
        self._refresh_s = (
            min(np.median(self._wait_s), _SLOWEST_REFRESH_S) if self.wh[1:].size else 0
        )
        usual_s = np.median(np.diff(seconds)) if len(seconds) > 1 else 0
        self.usual_hours = float(_full_power_hours(max(usual_s, self._refresh_s)))

        # A rise next to a fall may be the edge of a fault, and teaches nothing.
        falls = np.pad(self._gains < 0, 1)
        is_clean = (self._gains > 0) & ~falls[:-2] & ~falls[2:] & (self.wh[:-1] > 0)
        self.resolution_wh = resolution(self._gains[is_clean])
        self.limit_w = self._highest_power(is_clean, rating_w)
        self._day_wh = self.limit_w * _full_power_hours(DAY_S)
        prompt_wh = self.prompt_wh(self._step_s, self._wait_s)
        is_rise = (self._gains > 0) & (self._gains <= prompt_wh)
        self._daylight = self._daylight_of(is_clean & is_rise)
        is_dark = self._is_dark(is_rise) & by_day
        since, until = self.solar[:-1], self.solar[1:]
        stale_wh = self._day_wh * self._daylight.share(since, until)
        prompt_wh = np.where(is_dark, 1.001 * self.resolution_wh, prompt_wh)
        self._most_wh = np.maximum(prompt_wh, stale_wh)
        hidden_wh = np.maximum(self._most_wh, self.hidden_wh(since, until) * ~is_dark)
        # Where it visibly counts on, that is all it gains: a jump cannot hide behind later steps.
        is_live = is_rise & (self._wait_s <= np.maximum(self._step_s, 1.5 * self._refresh_s))
        self._most_so_far = np.append(0, np.cumsum(np.where(is_live, self._gains, hidden_wh)))

    def most_wh(self, before: Integers, after: Integers) -> Floats:
        """The most that the count can rise from one run to a later one."""
        across = self._most_so_far[after] - self._most_so_far[before]
        own = self._most_wh[np.minimum(before, len(self._most_wh) - 1)]
        return np.where(after == before + 1, own, across + 1e-3)

    def prompt_wh(self, step_s: Floats, wait_s: Floats) -> Floats:
        """The most in one step, for a counter that refreshed as often as it usually does."""
        span_s = np.maximum(step_s, np.minimum(wait_s, self._refresh_s))
        return self.limit_w * _full_power_hours(span_s) + self.resolution_wh

    def hidden_wh(self, start: Floats, end: Floats) -> Floats:
        """The most between two solar times, if faults hide some hours of every day's output."""
        return self._day_wh * Daylight(self._daylight.noon_s, DAY_S).share(start, end)

    def restart_time(self) -> float | None:
        """The solar time of day at which it falls on most days; None if it is no day counter."""
        falls = self.wh[1:] < self.wh[:-1] / 2
        day = self.solar[1:] // DAY_S
        n_days = len(np.unique(day[self._gains > 0]))
        is_small = np.quantile(self.reading_wh, 0.8) <= self._day_wh
        if not is_small or falls.sum() < max(1, (n_days - 1) / 2):
            return None
        times = np.arange(0, DAY_S, HOUR_S / 4)
        late_s = (self.solar[1:][falls] - times[:, None] + HOUR_S) % DAY_S
        is_near = late_s <= self._step_s[falls] + 2 * HOUR_S
        n_shared = np.logical_or.reduceat(is_near, run_starts(day[falls]), axis=1).sum(axis=1)
        middle_s = Daylight.of(phase(times[n_shared == n_shared.max()]).mean()).noon_s
        return float(middle_s + min(self._step_s[falls].min(), HOUR_S) / 2)

    def _highest_power(self, is_clean: Mask, rating_w: float | None) -> float:
        """A generous limit, which trusts the counter's own pace over a rating that is too low."""
        chosen = is_clean if is_clean.sum() >= 3 else (self._gains > 0) & (self.wh[:-1] > 0)
        rates = self._gains[chosen] / _full_power_hours(self._wait_s[chosen])
        if len(rates) < (10 if rating_w else 1):
            return _MAX_OF_RATING * (rating_w or 0)
        is_usual = rates <= _MAX_OF_USUAL * np.median(rates)
        faster = np.flatnonzero(~is_usual)
        if not rating_w and (np.diff(faster) == 1).sum() >= _MIN_RISES_IN_OTHER_UNIT:
            is_usual = ~is_usual
        usual_peak = np.quantile(rates[is_usual], 0.95)
        # One bright day in a dark month keeps up its pace, and a fault does not.
        rates = rates[rates <= _MAX_OF_USUAL * usual_peak]
        sustained = sliding_window_view(rates, 4).min(axis=1).max() if len(rates) >= 4 else 0
        plausible = _MAX_OF_RATING * rating_w if rating_w else 3 * usual_peak
        return float(max(plausible, 2 * usual_peak, 2 * sustained))

    def _daylight_of(self, is_rise: Mask) -> Daylight:
        is_placed = is_rise & (self._step_s <= LONG_STEP_S)
        if not is_placed.any():
            return Daylight()
        wh, solar = self._gains[is_placed], self.solar[1:][is_placed]
        rough = Daylight.of(np.average(phase(solar), weights=wh))
        is_day = np.abs(rough.from_noon(solar)) <= _MAX_HALF_DAY_S
        return Daylight.of(np.average(phase(solar), weights=wh * is_day + 1e-9))

    def _is_dark(self, is_rise: Mask) -> Mask:
        """The steps at night, but for those in a series of rises: that is twilight or a battery."""
        is_busy = np.pad(is_rise & (self._wait_s <= max(LONG_STEP_S, 1.5 * self._refresh_s)), 1)
        follows_rise = np.append(False, is_rise[:-1])[: len(is_rise)] & is_busy[1:-1]
        end = self.solar[1:]
        is_night = self._daylight.share(end - self._step_s, end) <= 0
        return is_night & ~follows_rise & ~is_busy[2:]


def _full_power_hours(span_s: Floats | float) -> Floats:
    """The most that any span of time holds, since the sun does not shine all day."""
    hours = np.asarray(span_s) / HOUR_S
    return np.minimum(hours, 4 + hours / 5)
