"""One meter's column, as spans of time with their energy, as power, and as energy by day."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pv_pipeline.core.arrays import Dates, Floats, Integers, Mask, seconds_of
from pv_pipeline.core.clocks import DAY_S, HOUR_S
from pv_pipeline.loggers import artefacts
from pv_pipeline.loggers.daylight import Daylight
from pv_pipeline.loggers.meters.counters import fit_counter
from pv_pipeline.loggers.meters.digits import unit_exponents, without_rounding
from pv_pipeline.loggers.meters.runs import LONG_STEP_S
from pv_pipeline.loggers.timeline import Times

DIP_OR_SPIKE = "the counter left its course and came back"
BREAK = "the counter was reset or jumped, and the step is not energy"
RESCALED = "the counter changed its unit here, and is converted from here on"
_PEAK_HOURS = 6  # A sunny day's energy over its peak power.


@dataclass(frozen=True)
class Gains:
    """A meter's energy in order of time, in pieces that each lie within one day."""

    start: Floats  # In UTC.
    local: Floats  # The same on the logger's clock.
    duration_s: Floats
    wh: Floats
    is_bridged: Mask  # It was gained across a hole in the rows.
    is_shared: Mask  # It is a share of what was gained over several days.
    resolution_wh: float = 0
    n_terms: int = 1  # Of the sum that it is a term of.

    def take(self, chosen: Mask) -> "Gains":
        arrays = {name: each[chosen] for name, each in vars(self).items() if np.ndim(each)}
        return replace(self, **arrays)


@dataclass(frozen=True)
class Meter:
    """One value per row. A row with energy accounts for a span of the logger's clock."""

    energy_wh: Floats
    span_start: Floats
    span_end: Floats
    power_w: Floats  # Only where the energy can be placed in time.
    is_bridged: Mask
    set_aside: dict[str, Mask]  # By reason.
    # Its pace in the unit that it is written in, which shows where that changes; and the power of
    # ten that was taken out of each row. A day's total counts as spread over `_PEAK_HOURS`.
    written_w: Floats
    exponents: Integers
    resolution_wh: float = 0

    def gains(self, times: Times, rows: slice = slice(None)) -> Gains:
        """Daylight shares out the spans that cross midnight."""
        known = np.flatnonzero(~np.isnan(self.energy_wh[rows])) + (rows.start or 0)
        start, end = self.span_start[known], self.span_end[known]
        first = start // DAY_S
        n_days = np.maximum(np.ceil(end / DAY_S) - first, 1).astype(int)
        span = np.repeat(np.arange(len(known)), n_days)
        day = first[span] + np.arange(len(span)) - np.repeat(np.cumsum(n_days) - n_days, n_days)
        since, until = (
            np.maximum(start[span], day * DAY_S),
            np.minimum(end[span], (day + 1) * DAY_S),
        )
        row = known[span]
        to_solar = (times.solar - times.local)[row]
        daylight = Daylight().share(since + to_solar, until + to_solar)
        # Without daylight, the day of the row takes it all.
        daylight[np.cumsum(n_days) - 1] += 1e-10
        share = daylight / np.bincount(span, daylight)[span]
        is_shared = (share > 0.02) & (share < 0.98) | (n_days[span] > 2)
        return Gains(
            since + (times.seconds - times.local)[row],
            since,
            until - since,
            self.energy_wh[row] * share,
            self.is_bridged[row] | is_shared,
            is_shared,
            self.resolution_wh,
        )


def read_meter(
    times: Times,
    wh: Floats,
    rating_w: float | None = None,
    whole_wh: Floats | None = None,
    share_w: float | None = None,
) -> Meter:
    """Tell what kind of meter a column is, and repair it. NaN is no value.

    For one term of a sum, the kind is told from `whole_wh`: what goes into a battery rises all
    morning and then stops, much like a day counter. `share_w` is its own share of the rating.
    """
    if (known := ~np.isnan(wh)).any() and np.quantile(wh[known], [0.05, 0.8]).sum() < 0:
        is_two_way = whole_wh is not None and wh[known].max() > -0.2 * wh[known].min()
        wh = wh if np.median(wh[known]) > 0 or is_two_way else -wh
    if _is_counter(times, wh if whole_wh is None else whole_wh, rating_w):
        return _from_counter(times, wh, share_w or rating_w, is_term=whole_wh is not None)
    if whole_wh is not None:  # Beside the other terms, a blank is nothing.
        wh = np.where(np.isnan(wh), 0 * whole_wh, wh)
    return _from_intervals(times, wh, rating_w, is_term=whole_wh is not None)


def _from_intervals(times: Times, wh: Floats, rating_w: float | None, *, is_term: bool) -> Meter:
    hours, leeway = (24, 3) if times.is_daily else (1, 1)
    is_wild = artefacts.wild_values(wh, rating_w and rating_w * hours, leeway)
    start, end = _days_of(times) if times.is_daily else (times.start, times.end)
    is_unplaced = times.interval_s <= 0
    for last, row in () if times.is_daily else _catch_ups(times, wh, is_wild):
        is_wild[row], is_unplaced[last + 1 : row + 1], start[row] = False, True, end[last]
    written_wh, wh = wh, np.where(is_wild, np.nan, wh)
    # One term of a sum may be steady all night, as a battery's charge is.
    is_held = artefacts.held_overnight(wh, times.solar) & (not is_term)
    wh = np.where(is_held, np.nan, wh)
    power = wh * HOUR_S / np.where(is_unplaced, np.nan, times.interval_s)
    set_aside = {artefacts.WILD: is_wild, artefacts.HELD: is_held}
    written_w = written_wh * DAY_S / (end - start) / _PEAK_HOURS if times.is_daily else power
    # A hybrid inverter's term is negative while the grid fills its battery.
    wh = wh if is_term else np.maximum(wh, 0)
    exponents = np.zeros(len(wh), np.int64)
    return Meter(wh, start, end, power, is_unplaced, set_aside, written_w, exponents)


def _catch_ups(times: Times, wh: Floats, is_wild: Mask) -> list[tuple[int, int]]:
    """A gateway that was offline books what it missed on one row. Each, after the last before."""
    sound = np.flatnonzero((wh > 0) & ~is_wild & (times.interval_s > 0))
    if not (is_wild.any() and len(sound)):
        return []
    rows = np.flatnonzero(is_wild & (wh > 0))
    rows = rows[(rows > sound[0]) & ~artefacts.is_register_code(wh[rows])]
    lasts = sound[np.searchsorted(sound, rows) - 1]
    daylight = Daylight()
    daylight_s = daylight.share(times.solar[lasts], times.solar[rows]) * daylight.length_s / 2
    fits = wh[rows] <= 1.5 * np.max(wh[sound] / times.interval_s[sound]) * daylight_s
    return list(zip(lasts[fits].tolist(), rows[fits].tolist(), strict=True))


def daily_energy_kwh(local_times: Dates, values_wh: Floats) -> "pd.Series[float]":
    """A meter's energy by day, from its rows in the order of time."""
    seconds = seconds_of(local_times)
    times = Times.of(seconds, seconds)
    gains = read_meter(times, values_wh).gains(times)
    dates = (gains.local // DAY_S).astype("datetime64[D]")
    return pd.Series(gains.wh / 1000, dates).groupby(level=0).sum()


def _is_counter(times: Times, wh: Floats, rating_w: float | None) -> bool:
    """A counter almost never falls; the energy of an interval falls all afternoon."""
    wh = wh[known := ~np.isnan(wh)]
    gains, before = np.diff(wh), wh[:-1]
    rises, falls = gains > 0, (gains < -0.002 * before) & (wh[1:] > 0)
    if not times.is_daily:
        same_day = np.diff(times.solar[known] // DAY_S) == 0
        if _is_coarse(wh, n_days=1 + int((~same_day).sum())):
            return False
        return bool((falls & same_day).sum() <= 0.25 * rises.sum() or not falls.any())
    # Days of nothing are an outage, and tell neither way.
    if len(wh) < 2 or falls.sum() > 0.25 * max(rises.sum(), ((gains == 0) & (before > 0)).sum()):
        return False
    # Totals may happen to rise for a few days, but a counter soon passes what one day can give.
    level, gain = np.median(wh[wh > 0] if wh.any() else wh), 0.0
    if rises.any():
        gain = float(np.median(gains[rises]))
    # Under a clear sky totals creep up too, but no counter slips back by about a day's gain.
    if ((gains < -1e-4 * before) & (gains > -3 * gain)).sum() >= max(2, 0.1 * rises.sum()):
        return False
    keeps_rising = len(wh) > 7 or (len(wh) > 4 and not falls.any())
    span_days = np.diff(times.seconds).min() / DAY_S
    if rating_w and level <= 10 * rating_w * span_days:
        return bool(keeps_rising and gain > 0.2 * level)
    return bool(rating_w or keeps_rising or gain < 0.05 * level)


def _is_coarse(wh: Floats, n_days: int) -> bool:
    """Energy per interval in steps so large that it flickers between none and one or two."""
    if ((wh[1:] == 0) & (wh[:-1] > 0)).sum() <= 1.2 * n_days:
        return False
    step = wh[wh > 0].min()
    return bool(step <= 1000 and np.quantile(wh, 0.98) <= 3 * step)


def _days_of(times: Times) -> tuple[Floats, Floats]:
    """The day, week or month that each total is for."""
    n_days = max(1, round(np.diff(times.seconds).min() / DAY_S)) if len(times.seconds) > 1 else 1
    day = (times.local - times.stamped_at_end) // DAY_S
    if n_days >= 28:
        month = day.astype("datetime64[D]").astype("datetime64[M]")
        start, end = (each.astype("datetime64[s]").astype(float) for each in (month, month + 1))
        return start, end
    start = (day - (n_days - 1) * times.stamped_at_end) * DAY_S
    return start, start + n_days * DAY_S


def _from_counter(times: Times, wh: Floats, rating_w: float | None, *, is_term: bool) -> Meter:
    energy, span_s = np.full(len(wh), np.nan), np.zeros(len(wh))
    is_set_aside, (is_break, is_rescaled) = wh < 0, np.zeros((2, len(wh)), bool)
    resolution_wh, exponents = 0.0, np.zeros(len(wh), np.int64)
    if len(rows := np.flatnonzero(wh >= 0)):
        seconds = times.seconds[rows]
        exponents[rows] = unit_exponents(seconds, wh[rows], rating_w)
        counts = (wh[rows] / 10.0 ** exponents[rows]).round(6)
        fit = fit_counter(seconds, times.solar[rows], counts, rating_w, by_day=not is_term)
        energy[rows], span_s[rows], resolution_wh = fit.wh, fit.span_s, fit.resolution_wh
        is_set_aside[rows], is_break[rows] = fit.is_set_aside, fit.is_break
        is_rescaled[rows[1:]] = np.diff(exponents[rows]) != 0
    power, is_bridged = _mean_power(times, energy, span_s, resolution_wh, is_set_aside)
    # The first row only starts the count, and must not add the day before to the record.
    if len(rows) and wh[rows[0]] == 0 and not is_set_aside[rows[0]]:
        is_own_day = times.start[rows[0]] // DAY_S == times.local[rows[0]] // DAY_S
        power[rows[0]] = 0 if is_own_day else np.nan
    # A row with a date and no time holds the count at the end of that day.
    is_date = times.is_daily and not times.stamped_at_end and not (times.local % DAY_S).any()
    end = times.local + DAY_S * is_date
    if times.is_daily:  # Whole days, though the clock changed in one of them.
        span_s = end - end[np.searchsorted(times.seconds, times.seconds - span_s - 1e-3)]
    set_aside = {DIP_OR_SPIKE: is_set_aside, BREAK: is_break, RESCALED: is_rescaled}
    is_bridged &= not times.is_daily
    written_w = _written_pace(times, wh, power * 10.0**exponents)
    start = end - span_s
    return Meter(
        energy, start, end, power, is_bridged, set_aside, written_w, exponents, resolution_wh
    )


def _written_pace(times: Times, wh: Floats, power_w: Floats) -> Floats:
    """The power, or where the fit refused several rises in a row, the pace of those."""
    pace = np.diff(wh, prepend=np.nan) * HOUR_S / np.diff(times.seconds, prepend=np.nan).clip(1)
    if times.is_daily:
        return np.where(pace >= 0, pace * 24 / _PEAK_HOURS, np.nan)
    is_refused = np.isnan(power_w) & (pace > 0)
    return np.where(is_refused & np.roll(is_refused, 1) & np.roll(is_refused, -1), pace, power_w)


def _mean_power(
    times: Times, gains_wh: Floats, span_s: Floats, resolution_wh: float, is_set_aside: Mask
) -> tuple[Floats, Mask]:
    """Each gain over the rows that led up to it, unless there is a gap or it took too long.

    Also the gains that bridge a hole: one without rows, or with rows that tell nothing.
    """
    power, is_bridged = np.full(len(span_s), np.nan), np.zeros(len(span_s), bool)
    ends = np.flatnonzero(~np.isnan(gains_wh))
    wh, span_s = gains_wh[ends], span_s[ends]
    starts = np.searchsorted(times.seconds, times.seconds[ends] - span_s + 1e-3) - 1
    starts = starts.clip(0, ends - 1)
    logged_s = np.cumsum(np.maximum(times.interval_s, np.roll(times.interval_s, 1)))
    is_placed = span_s <= 1.5 * (logged_s[ends] - logged_s[starts])
    is_placed &= (span_s <= LONG_STEP_S) | (wh <= 1.001 * resolution_wh)
    mean = np.where(wh == 0, 0, np.where(is_placed, wh * HOUR_S / span_s, np.nan))
    if len(ends):
        rows = np.arange(ends[-1] + 1)
        owner = np.searchsorted(ends, rows)
        power[rows] = np.where(rows > starts[owner], mean[owner], np.nan)
    power[is_set_aside] = np.nan
    n_set_aside = np.cumsum(is_set_aside)
    is_bridged[ends] = np.isnan(mean) | (n_set_aside[ends] > n_set_aside[starts])
    return without_rounding(power, times.seconds, resolution_wh), is_bridged
