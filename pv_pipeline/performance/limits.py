"""Hours in which something held the output down: the inverter, the grid, or the site's own load."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pv_pipeline.core.arrays import Floats, Mask, median, quantile, row_medians
from pv_pipeline.core.spells import MIN_SCORE
from pv_pipeline.core.steps import DailySeries, find_steps
from pv_pipeline.performance.record import Record
from pv_pipeline.quality.days import row_mean
from pv_pipeline.quality.series import carried, count_nearby, running_median

# Readings count as clipped this far below the day's peak: at a sharp limit, and at one that noise
# or hourly means blur.
SHARP_DEPTH, BLURRED_DEPTH = 0.01, 0.04
# A plateau has so many readings, for this long, while the irradiance moves by this share. Without
# irradiance it must last an hour. A long one is proof by itself, if it is not a dull day's.
PLATEAU_READINGS, PLATEAU_HOURS, PLATEAU_IRRADIANCE_RANGE = 3, 0.25, 0.03
LONG_PLATEAU_READINGS, LONG_PLATEAU_HOURS, LONG_PLATEAU_IRRADIANCE_RANGE = 6, 1.0, 0.1
LONG_PLATEAU_MIN_SHARE = 0.3
# The day's top sags by this share against its shoulders. Without sensors it seems to by more.
MIN_SAG, MIN_MODELLED_SAG = 0.035, 0.1
# A limit is a power at which several days level off, and which hardly any passes. A sharp one
# shows within a month, to this tolerance. A blurred one must hold for the year before, too.
SHARP_DAYS, SHARP_TOLERANCE, BLURRED_DAYS, BLURRED_TOLERANCE = 31, 0.005, 365, 0.02
MIN_LIMITED_DAYS, MIN_LIMITED_SHARE, MAX_PASSING_SHARE = 3, 0.15, 0.1
MIN_BLURRED_DAYS = 6  # Fewer level off by chance.
# A ceiling under this share of the inverter's rating, or of an earlier peak, is an export limit.
EXPORT_LIMIT_SHARE, EARLIER_PEAK_SHARE = 0.95, 0.85
MIN_CEILING_STEP = 0.02
# Power this near the grid's set point is held by it.
AT_SET_POINT = 0.9

# By a sensor and by modelled irradiance: the irradiance at which power should follow it (W/m²),
# the share of free output under which an hour is suspect, and under which it counts as held.
FOLLOWS_WM2, SUSPECT_SHARE, HELD_SHARE = (150, 500), (0.82, 0.6), (0.88, 0.7)
# So many such days in a month, each with so many such hours, show a site that may not export.
LOAD_DAYS, LOAD_HOURS = (4, 8), 3
MAX_ELASTICITY = 0.45  # Percent more power for a percent more irradiance, while the load rules.


class Ceilings(NamedTuple):
    """Each has a value for each day."""

    kw: Floats  # The limit in force; NaN if none is known.
    clipped_above_kw: Floats  # NaN on a day that did not reach it.
    is_export_limit: Mask


class Lowering(NamedTuple):
    first_day: int
    before_kw: float
    since_kw: float


def find_ceilings(record: Record) -> Ceilings:
    days = record.days
    peak = np.where(record.peak_kw > 0, record.peak_kw, np.nan)
    is_flat = _has_plateau(record, PLATEAU_READINGS, PLATEAU_HOURS, PLATEAU_IRRADIANCE_RANGE)
    has_sensor = record.daily_any((record.source == 0) & np.isfinite(record.hours["heat_factor"]))
    sags = days["top_loss"] >= np.where(has_sensor, MIN_SAG, MIN_MODELLED_SAG)
    sharp = np.fmin(
        _ceiling(peak, is_flat, SHARP_TOLERANCE, SHARP_DAYS, 0),
        _ceiling(peak, is_flat, SHARP_TOLERANCE, 0, SHARP_DAYS),
    )
    levels_off = is_flat | sags & (days["top_hours"] >= 1)
    blurred = _ceiling(peak, levels_off, BLURRED_TOLERANCE, BLURRED_DAYS, BLURRED_DAYS // 2)

    pac0_kw = record.system.rating_on(record.calendar, "pac0_kw")
    pac0_kw = pac0_kw if record.system.energy_basis == "ac" else np.full(record.n_days, np.nan)
    # An array that often passes its inverter's rating is not limited by it.
    is_at_rating = peak >= (1 - SHARP_TOLERANCE) * pac0_kw
    is_at_rating &= quantile(peak / pac0_kw, 0.98) <= 1 + BLURRED_TOLERANCE
    sharp = np.where(is_at_rating & np.isnan(sharp), peak, sharp)

    blurred *= 1 if np.isfinite(blurred).sum() >= MIN_BLURRED_DAYS else np.nan
    is_sharp = np.isfinite(sharp).sum() >= np.isfinite(blurred).sum() / 3
    shown, depth = (sharp, SHARP_DEPTH) if is_sharp else (blurred, BLURRED_DEPTH)
    # Between the days that show a limit, it is the last one or the next, whichever is not passed.
    before, after = carried(shown), carried(shown[::-1])[::-1]
    ceiling = np.where(peak > before * (1 + BLURRED_TOLERANCE), after, before)
    # A limit that the array passed, as before it was set, was not in force.
    is_passed = count_nearby(peak > ceiling * (1 + depth + BLURRED_TOLERANCE), SHARP_DAYS) > 1
    ceiling = np.where(is_passed & ~(np.abs(peak / ceiling - 1) <= depth), np.nan, ceiling)
    above = np.where(peak >= ceiling * (1 - depth), peak * (1 - depth), np.nan)

    # A long plateau speaks for itself, also at a limit that held on that day alone.
    is_plain = _has_plateau(
        record, LONG_PLATEAU_READINGS, LONG_PLATEAU_HOURS, LONG_PLATEAU_IRRADIANCE_RANGE
    )
    is_plain &= np.isfinite(days["flat_irradiance_range"]) & np.isnan(above)
    is_plain &= peak >= LONG_PLATEAU_MIN_SHARE * quantile(peak, 0.98)
    above = np.where(is_plain, peak * (1 - SHARP_DEPTH), above)
    ceiling = np.where(is_plain, peak, ceiling)

    earlier = np.fmax.accumulate(running_median(peak / record.pdc0_kw, 3)) * record.pdc0_kw
    # A plant that has lost inverters has a lower ceiling too, but is at it no longer than before.
    top_hours = np.where(np.isfinite(above), days["top_hours"], np.nan)
    longest = quantile(
        np.where(peak >= EARLIER_PEAK_SHARE * earlier, days["top_hours"], np.nan), 0.9
    )
    is_held_longer = carried(running_median(top_hours, SHARP_DAYS)) > longest
    is_export_limit = np.where(
        np.isnan(pac0_kw),
        (ceiling < EARLIER_PEAK_SHARE * earlier) & (is_sharp | is_plain) & is_held_longer,
        ceiling < EXPORT_LIMIT_SHARE * pac0_kw,
    )
    return Ceilings(ceiling, above, is_export_limit)


def lowered_ceiling(record: Record, ceilings: Ceilings, has_stop: Mask) -> Lowering | None:
    """The latest fall of the limit that has lasted. `has_stop` marks the days with an outage."""
    reached = np.where(np.isfinite(ceilings.clipped_above_kw), record.peak_kw, np.nan)
    series = DailySeries.of(np.log(reached / record.pdc0_kw), SHARP_DEPTH / 2, SHARP_DEPTH / 5)
    for step in reversed(find_steps(series, MIN_CEILING_STEP, MIN_SCORE, [(16, 8)])):
        before, since = median(reached[: step.day]), reached[step.day :]
        is_lasting = quantile(since, 0.9) < before * (1 - MIN_CEILING_STEP)
        if step.size < 0 and is_lasting and np.isfinite(since).sum() >= MIN_LIMITED_DAYS:
            # It came after the old limit was last reached: with the next outage, if there was one.
            is_higher = record.peak_kw[: step.day] > (before + median(since)) / 2
            earliest = int(np.flatnonzero(is_higher).max(initial=0)) + 1
            first = earliest + int(has_stop[earliest : step.day + 1].argmax())
            return Lowering(first, before, median(since))
    return None


def set_points(record: Record) -> Floats:
    """The most that the grid allowed in each row, by its channel or by an event (kW), else NaN."""
    limit = record.hours["limit_kw"]
    for event in record.system.events_of("curtailment"):
        limit = np.fmin(limit, np.where(record.covered_by(event), event.limit_kw, np.nan))
    pac0_kw = record.system.rating_on(record.calendar, "pac0_kw")[record.day]
    return np.where(limit >= EXPORT_LIMIT_SHARE * pac0_kw, np.nan, limit)


def held_by_grid(record: Record, typical_kw: Floats, limit_kw: Floats) -> Mask:
    # A clear day's peak is about twice the mean that its total's row holds.
    reached = np.where(record.is_total, 2 * typical_kw, record.hours["peak_kw"])
    return (reached >= AT_SET_POINT * limit_kw) & np.isfinite(record.power)


def held_by_load(record: Record, power: Floats, is_free: Mask) -> Mask:
    """Output that follows the site's load, as with no export or a full battery.

    A dead string, soiling and a wrong sensor all leave power proportional to the irradiance, and
    shade seldom takes the brightest hours. So those must fall short, and not follow it, on
    several days.
    """
    rows = is_free & ~record.is_total
    poa, made = record.table(record.poa, rows), record.table(power / record.heat_factor, rows)
    is_modelled = ~record.daily_any(record.source == 0)
    follows, suspect_share, held_share, min_days = (
        np.array(each, float).take(is_modelled)
        for each in (FOLLOWS_WM2, SUSPECT_SHARE, HELD_SHARE, LOAD_DAYS)
    )
    # Early and late in the day nothing is held down, so its best hours show the free output.
    ratio = np.where(poa >= follows[:, None] / 3, made / poa / record.pdc0_kw[:, None], np.nan)
    best, second = -np.sort(-ratio, axis=1)[:, :2].T
    share = ratio / np.minimum(running_median(second, 15), best)[:, None]
    short = (poa >= follows[:, None]) & (share < suspect_share[:, None])
    is_brightest = poa == np.fmax.reduce(poa, axis=1, keepdims=True)
    # Snow that slides off also frees the array, but never comes after a normal morning.
    after_free = np.logical_or.accumulate(share > HELD_SHARE[0], axis=1)
    suspect = (short.sum(axis=1) >= LOAD_HOURS) & (after_free & short & is_brightest).any(axis=1)
    if suspect.sum() < min(LOAD_DAYS):
        return np.zeros(len(power), bool)

    deviation = np.log(poa) - row_mean(np.log(poa), short)[:, None]
    elasticity = row_mean(deviation * np.log(made), short) / row_mean(deviation**2, short)
    elasticity = np.where(suspect, elasticity, np.nan)
    plain = np.maximum(elasticity, running_median(elasticity, 9)) < MAX_ELASTICITY
    plain &= count_nearby(plain, 15) >= min_days
    in_force = (count_nearby(plain, 15) > 0) & np.logical_or.accumulate(suspect)
    return rows & record.at((share < held_share[:, None]) & in_force[:, None])


def _has_plateau(record: Record, readings: int, hours: float, irradiance_range: float) -> Mask:
    """A healthy, round top spends a third of its top hours as high as a plateau."""
    days = record.days
    flat, moved = days["flat_hours"], days["flat_irradiance_range"]
    is_pinned = (days["flat_readings"] >= readings) & (
        flat >= np.fmax(hours, days["top_hours"] / 2)
    )
    return is_pinned & np.where(np.isnan(moved), flat >= 1, moved >= irradiance_range)


def _ceiling(peak: Floats, levels_off: Mask, tolerance: float, before: int, after: int) -> Floats:
    """On each day that levels off, the power at which the days around it do; else NaN."""
    ceiling, days = np.full(len(peak), np.nan), np.flatnonzero(levels_off & np.isfinite(peak))
    peaks, levelled = (
        sliding_window_view(np.pad(each, (before, after)), before + after + 1)[days]
        for each in (peak, levels_off)
    )
    relative = np.divide(peaks, peak[days, None]) - 1
    is_level = np.abs(relative) <= tolerance
    n_level, n_limited = is_level.sum(axis=1), (is_level & levelled).sum(axis=1)
    agrees = n_limited >= np.maximum(MIN_LIMITED_DAYS, MIN_LIMITED_SHARE * n_level)
    agrees &= (relative > tolerance).sum(axis=1) <= MAX_PASSING_SHARE * n_level
    ceiling[days[agrees]] = row_medians(np.where(is_level, peaks, np.nan)[agrees])
    return ceiling
