"""Hours in which the array gave next to no power though there was light, or far too little."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from pv_pipeline.core.arrays import Floats, Integers, Mask, median, quantile
from pv_pipeline.core.runs import true_runs
from pv_pipeline.core.steps import spread
from pv_pipeline.performance.record import TOTAL_DURATION_H, TOTAL_HOUR, Record

# By source of irradiance: sensor, horizontal, satellite, none. Below this share of its typical
# power the array is off. No shade or cloud leaves so little.
OFF_SHARE = np.array([0.04, 0.04, 0.015, 0.01])
# Above this irradiance, in suns, any inverter is awake, even if the source errs.
AWAKE_SUNS = np.array([0.05, 0.08, 0.12, 0.15])
# A stop is proven by so many hours of full sun beyond that.
PROOF_SUN_HOURS = np.array([0.1, 0.15, 0.5, 0.8])
# With no sensor, so many whole days without power prove it too, however dull they were.
PROOF_DAYS = 4
POLAR_NIGHT_DEG = 5  # Under a lower noon sun, an array may well make nothing.
# A stop at dawn or dusk counts only at an hour at which the array runs on this share of days.
USUALLY_RUNS = 0.6
HABIT_DAYS = 21
BRIGHT_WM2 = 200  # Above this, power is proportional to irradiance.
RUNNING_SHARE = 0.1  # Of the best ratios. The typical ratio is learned from rows above it.

# Part of the array is down where power is this far, and this many standard deviations, too low,
DIP_MIN_DEPTH, DIP_MIN_SCORE = 0.3, 6
# until this many hours of full sun are lost. A cloud that spares the sensor takes less.
DIP_SUN_HOURS = 0.7
# The hour in which a stop begins or ends belongs to it if its power is under this share.
EDGE_SHARE = 0.8


class Stops(NamedTuple):
    rows: Mask
    starts: Integers  # The first row of each stop.
    ongoing: bool


def typical_power(record: Record, power: Floats, weather: Floats, is_usual: Mask) -> Floats:
    """A first guess at each row's power: by its irradiance, else by the days around it.

    Those are the days that are `is_usual`, and `weather` scales them for each day.
    """
    rated = record.rated_kw(record.poa)
    ratio = np.where(record.is_comparable & (record.poa >= BRIGHT_WM2 / 2), power / rated, np.nan)
    ratio[~(ratio > max(RUNNING_SHARE * quantile(ratio, 0.95), 0))] = np.nan
    assumed = record.system.losses.product if record.is_rated else np.nan
    by_source = np.array([median(ratio[record.source == each]) for each in range(3)])
    by_source = np.nan_to_num(by_source, nan=np.nan_to_num(median(ratio), nan=assumed))
    typical = rated * by_source.take(record.source, mode="clip")
    if (record.source >= 0).all():
        return typical
    size = record.pdc0_kw[record.day]
    table = record.table(power / size, is_usual[record.day])
    whole_days = np.where(is_usual, record.whole_day_kwh / record.pdc0_kw, np.nan)
    table[:, TOTAL_HOUR] = whole_days / TOTAL_DURATION_H
    return np.where(
        record.source >= 0, typical, record.at(habit(table)) * size * weather[record.day]
    )


def habit(table: Floats) -> Floats:
    """Each column's mean over the known days around each day."""
    usual = np.full(table.shape, np.nan)
    for hour, values in enumerate(table.T):
        if len(known := np.flatnonzero(np.isfinite(values))):
            smooth = ndimage.uniform_filter1d(values[known], HABIT_DAYS)
            usual[:, hour] = np.interp(np.arange(len(table)), known, smooth.clip(0))
    return usual


def suns(record: Record, typical_kw: Floats) -> Floats:
    """Each row's irradiance in kW/m²; with none, its typical power over the array's best."""
    size = record.pdc0_kw[record.day]
    # A clear day's total is that of some six hours of full sun.
    best = np.where(record.is_total, TOTAL_DURATION_H / 6, 1) * record.power / size
    return np.where(record.source >= 0, record.poa / 1000, typical_kw / size / quantile(best, 0.99))


def find_stops(record: Record, typical_kw: Floats, is_excused: Mask) -> Stops:
    """A stop runs on through nights and dull hours, until the array gives power again."""
    source, sun = record.source, np.nan_to_num(suns(record, typical_kw))
    is_judged = np.isfinite(record.power) & (typical_kw > 0) & ~is_excused
    is_on = record.power > OFF_SHARE[source] * np.nan_to_num(typical_kw)
    is_on &= record.has_run[record.day] | record.is_measured & (sun > AWAKE_SUNS[source])
    is_judged &= record.is_commissioned[record.day]
    is_off, is_dead = is_judged & ~is_on, ~record.daily_any(is_on)[record.day]
    evidence = (sun - AWAKE_SUNS[source]).clip(0) * record.duration / PROOF_SUN_HOURS[source]
    evidence *= is_off & (is_dead | _should_run(record, is_on))
    is_dull_day = is_off & is_dead & ~record.is_measured & record.days["is_complete"][record.day]
    is_dull_day &= (record.noon_elevation_deg >= POLAR_NIGHT_DEG)[record.day]
    evidence += is_dull_day / record.daily(is_dull_day).clip(1)[record.day] / (PROOF_DAYS - 0.5)

    run = np.cumsum(is_on)
    is_proven = is_off & (np.bincount(run, evidence) >= 1)[run]
    # A run begins at the dusk before it, and ends at the dawn after it.
    rows = is_proven & (is_dead | record.daily_any(is_proven & (evidence > 0))[record.day])
    stopped = np.flatnonzero(rows)
    starts = stopped[np.diff(run[stopped], prepend=-1) > 0]
    is_recent = len(stopped) > 0 and record.day[stopped[-1]] >= record.n_days - 2
    return Stops(rows, starts, bool(is_recent and run[stopped[-1]] == run[-1]))


def find_dips(record: Record, power: Floats, usual_kw: Floats, is_free: Mask) -> Mask:
    """The rows in which only part of the array ran, by a sensor on site."""
    rows = np.flatnonzero(is_free & record.is_measured & (record.poa >= BRIGHT_WM2))
    short = 1 - power[rows] / usual_kw[rows]
    is_dip = np.zeros(len(power), bool)
    lost = short * (record.poa * record.duration / 1000)[rows]
    runs = true_runs(short > max(DIP_MIN_DEPTH, DIP_MIN_SCORE * spread(short)))
    for start, end in zip(*runs, strict=True):
        if lost[start:end].sum() >= DIP_SUN_HOURS:
            is_dip[rows[start] : rows[end - 1] + 1] = True
    return is_dip & is_free & (power < EDGE_SHARE * usual_kw)


def edges(record: Record, stopped: Mask, power: Floats, usual_kw: Floats) -> Mask:
    """The hours in which a stop began or ended, whose mean power is low but not nil."""
    same_day = np.diff(record.day) == 0
    beside = np.append(stopped[1:] & same_day, False) | np.append(False, stopped[:-1] & same_day)
    return beside & ~stopped & (power < EDGE_SHARE * usual_kw)


def _should_run(record: Record, is_on: Mask) -> Mask:
    """Between two running hours of a day, or at an hour at which the array usually runs."""
    row = np.arange(len(is_on), dtype=float)
    last, first = (record.daily_max(np.where(is_on, sign * row, np.nan)) for sign in (1, -1))
    is_between = (row > -first[record.day]) & (row < last[record.day])
    running = record.table(
        is_on.astype(float), np.isfinite(record.power) & record.has_run[record.day]
    )
    return is_between | record.is_total | (record.at(habit(running)) >= USUALLY_RUNS)
