"""The power of ten in which each day of a column of power or irradiance is written.

`core.steps` cuts the daily peaks into stretches. Working outward from the longest, each stretch is
compared with the nearest days whose unit is known. It has another unit if it lies a power of ten
from them, keeps a day's curve, and is nothing that clouds or snow could do.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from pv_pipeline.config.systems import System
from pv_pipeline.core.arrays import Floats, Integers, Mask, median, quantile
from pv_pipeline.core.clocks import zone_latitude
from pv_pipeline.core.steps import DailySeries, find_steps
from pv_pipeline.quality.days import Features

# The steps worth a look: a factor, and a score at this scatter of the peaks' logarithms.
MIN_STEP, MIN_SCORE, PEAK_SCATTER = 4, 3.5, 0.4
PLACES = (1, 2, 3, 6)  # By which a register is scaled, or a prefix changes.
EDGE_DAYS = 4  # Dull days can make a step seem this much earlier or later.
# Clouds only lower a peak, so levels are compared by this quantile of so many days.
SUNNY, NEAR_DAYS = 0.8, 20
BEST = 0.9  # The quantile for the best days of a whole stretch.
# The factor by which a step may miss its power of ten. It doubles across so many days without
# output, as the season moves on. A tenth could be a fault, and must fit as well as can be told.
TOLERANCE, SEASON_DAYS = 1.7, 90
TENTH_TOLERANCE, TENTH_TOLERANCE_BY_IRRADIANCE = 1.4, 1.2
# A day's mean over its peak. Standby power and codes for no value are flat, and glitches spiky.
FILL_RANGE, MIN_FILL_SHARE, MAX_FILL_EXCESS = (0.25, 0.85), 0.7, 0.12
MAX_ROUGHNESS = 2  # Times that of the smooth days beside. A dead channel's noise has more.
MAX_FLOOR_EXCESS = 0.2  # Nor does it rest at night.
MIN_DAYS, MIN_DAILY_TOTALS = 2, 3
LASTING_DAYS = 45  # No fault leaves a hundredth for so long, so the nearest power of ten will do.
BEYOND_SUNNY = 3  # Times a sunny day's peak: only a larger unit gives more.
MIN_APART = 2.5  # Between the best days of two units. After a thaw they are the same as before.
# Clouds can leave a tenth for some days; fewer will do where the irradiance is known.
MIN_TENTH_DAYS, MIN_TENTH_DAYS_BY_IRRADIANCE = 7, 3
# Snow can leave any share for this long, but not in these northern months or below this latitude.
SNOW_DAYS, SNOW_FREE_MONTHS, SNOW_FREE_LATITUDE = 14, (5, 6, 7, 8, 9), 30
# Nor does it leave one share of the irradiance, to within this factor on half of so many days.
STEADY, STEADY_DAYS = 1.15, 7
TYPICAL_LATITUDE = 45.0  # For a site that could be anywhere: few arrays in the south see snow.
LIKELY_PEAKS_W = (50, 5e8)  # Without a rating, the right unit is the first that peaks in here.
DULL_SHARE = 0.02  # Of a sunny day's irradiance. A sensor that shows less may be dead.


@dataclass(frozen=True)
class Column:
    """A value for each day on which the column varied."""

    day: Integers
    peak: Floats
    fill: Floats
    roughness: Floats
    floor: Floats  # The day's lowest value over its peak.
    irradiance: Floats  # As a share of a sunny day's; NaN where it is not known.
    is_snow_free: Mask
    sunny_peak: float  # In the right unit; NaN without a rating.
    is_output: bool

    @classmethod
    def of_irradiance(cls, days: Features, sunny_peak: float) -> Self:
        unknown = np.full(len(days["date"]), np.nan)
        return cls(*_curves(days), unknown, unknown > 0, sunny_peak, False)

    @classmethod
    def of_output(
        cls, days: Features, sunny_peak: float, sensor: Floats, satellite: Floats, system: System
    ) -> Self:
        """`sensor` has each day's peak irradiance, and `satellite` its insolation."""
        if not np.isnan(days["fill"]).all():
            satellite = np.sqrt(satellite)  # Clouds and seasons move a peak about half as much.
        irradiance = max(sensor, satellite, key=lambda each: np.count_nonzero(each > 0))
        irradiance = irradiance / quantile(irradiance, SUNNY)
        latitude = zone_latitude(system.timezone) if system.latitude is None else system.latitude
        latitude = TYPICAL_LATITUDE if latitude is None else latitude
        month = (days["date"].astype("datetime64[M]").view(np.int64) + 6 * (latitude < 0)) % 12 + 1
        return cls(
            *_curves(days),
            np.where(irradiance > DULL_SHARE, irradiance, np.nan),
            np.isin(month, SNOW_FREE_MONTHS) | (abs(latitude) < SNOW_FREE_LATITUDE),
            sunny_peak,
            True,
        )

    def has_curve(
        self, days: Integers, beside: Integers | None = None, *, is_lenient: bool = False
    ) -> bool:
        """Daily totals have none to show, but differ from day to day as standby does not."""
        fill = quantile(self.fill[days], SUNNY)
        if np.isnan(fill):
            return len(np.unique(self.peak[days[:NEAR_DAYS]])) >= MIN_DAILY_TOTALS
        if beside is None:
            return FILL_RANGE[0] < fill < FILL_RANGE[1]
        usual = quantile(self.fill[beside], SUNNY)
        own, others = (quantile(self.roughness[each], 1 - BEST) for each in (days, beside))
        is_noise = own > MAX_ROUGHNESS * others
        is_noise |= median(self.floor[days]) > max(median(self.floor[beside]), 0) + MAX_FLOOR_EXCESS
        highest = max(usual + MAX_FILL_EXCESS, FILL_RANGE[1] * is_lenient)
        return MIN_FILL_SHARE * usual < fill < highest and not is_noise


def _curves(days: Features) -> tuple[Integers, Floats, Floats, Floats, Floats]:
    floor = days["low"] / days["peak"]
    return days["date"].view(np.int64), days["peak"], days["fill"], days["roughness"], floor


@np.errstate(divide="ignore", invalid="ignore")
def exponents(column: Column) -> Integers:
    """The power of ten by which each day is written too large."""
    found = np.zeros(len(column.peak), np.int64)
    stretches = _stretches(column)
    if len(stretches) < 2:
        return found
    home = max(range(len(stretches)), key=lambda n: (column.has_curve(s := stretches[n]), len(s)))
    for way in (1, -1):
        known = stretches[home][::way]  # The days whose unit is known, the nearest last.
        undecided: list[Integers] = []
        ahead = [each[::way] for each in stretches[home::way][1:]]
        for stretch, following in zip(ahead, [*ahead[1:], *ahead[-1:]], strict=True):
            exponent, current = _exponent(column, stretch, known, found), found[known[-1]]
            own, later = (median(column.peak[each]) for each in (stretch, following))
            if exponent != current and len(stretch) < SNOW_DAYS and later > MIN_STEP * own:
                # Snow in the larger unit can lie halfway between the two.
                exponent = exponent if exponent is not None and exponent < current else None
            found[stretch] = current if exponent is None else exponent
            if exponent is None:
                undecided.append(stretch)
                continue
            if exponent != current:
                found[_already_changed(column, known, undecided, stretch)] = exponent
            known, undecided = np.append(known, stretch), []
    if not found.any():
        return found
    found -= _right_exponent(column, found)
    is_told = np.isin(np.arange(len(found)), np.concatenate(stretches))
    return found[is_told][(np.cumsum(is_told) - 1).clip(0)]


def _stretches(column: Column) -> list[Integers]:
    days = np.flatnonzero(column.peak > 0)
    level = np.log(column.peak[days])
    steps = find_steps(DailySeries.of(level, PEAK_SCATTER), np.log(MIN_STEP), MIN_SCORE)
    edges = [0, *(step.position for step in steps), len(days)]
    for n in range(1, len(edges) - 1):
        start, end = (
            max(edges[n - 1], edges[n] - NEAR_DAYS),
            min(edges[n + 1], edges[n] + NEAR_DAYS),
        )
        near, irradiance = level[start:end], column.irradiance[days[start:end]]
        near = near if np.isnan(irradiance).any() else near - np.log(irradiance)
        edges[n] = start + _best_split(near, edges[n] - start)
    return [days[start:end] for start, end in pairwise(edges) if end > start]


def _best_split(level: Floats, guess: int) -> int:
    total = np.cumsum(_loss(level, level[:guess]) - _loss(level, level[guess:]))
    splits = np.arange(max(1, guess - EDGE_DAYS), min(len(level) - 1, guess + EDGE_DAYS) + 1)
    return int(splits[total[splits - 1].argmin()])


def _loss(level: Floats, side: Floats) -> Floats:
    """Quantile loss: a day far below its side's level is likelier than one far above it."""
    excess = level - quantile(side, SUNNY)
    return np.maximum(SUNNY * excess, (SUNNY - 1) * excess)


def _already_changed(
    column: Column, before: Integers, between: list[Integers], after: Integers
) -> Integers:
    """The days of the stretches between two units that belong to the second."""
    level = np.log(column.peak)
    old, new = level[before[-NEAR_DAYS:]], level[after[:NEAR_DAYS]]
    costs = [(_loss(level[each], old) - _loss(level[each], new)).sum() for each in between]
    return np.concatenate([after[:0], *between[int(np.cumsum([0, *costs]).argmin()) :]])


def _exponent(column: Column, days: Integers, known: Integers, found: Integers) -> int | None:
    """None for a stretch that no unit explains: snow, standby, a fault."""
    near, beside, current = days[:NEAR_DAYS], known[-NEAR_DAYS:], int(found[known[-1]])
    if len(days) < MIN_DAYS:
        return None
    level = column.peak / 10.0**found
    by_irradiance = all(
        np.isfinite(column.irradiance[each]).mean() > 0.5 for each in (near, beside)
    )
    if by_irradiance:
        level = level / column.irradiance
    share = 0.5 if by_irradiance else SUNNY
    step = np.log10(quantile(level[near], share) / quantile(level[beside], share))
    if not np.isfinite(step):
        return None
    exponent = round(step)
    # Clipping and gaps change the curve too. But with its inverter off, an array can leak a
    # hundredth of its power for weeks, and only a flatter curve tells.
    may_leak = current - 2 <= exponent < current and len(days) < LASTING_DAYS
    if not column.has_curve(
        *((near, beside) if may_leak else (days, known)), is_lenient=not may_leak
    ):
        return None
    is_seen = exponent in found[known]
    if exponent == current or (is_seen and exponent > current):
        return exponent

    others = known[found[known] == current]
    lower, upper = (days, others) if exponent < current else (others, days)
    places = abs(exponent - current)
    if places not in PLACES:
        return None
    has_ended = lower.min() > 0 and lower.max() < len(found) - 1
    if has_ended and len(lower) < (STEADY_DAYS if places > 2 or by_irradiance else SNOW_DAYS):
        return None  # A dip that is over so soon was snow or a storm.
    best_lower, best_upper = (quantile(column.peak[each], BEST) for each in (lower, upper))
    exceeds_rating = best_upper > BEYOND_SUNNY * column.sunny_peak > best_lower
    if exceeds_rating and exponent > current:
        return exponent
    if is_seen or exceeds_rating:
        is_back = not has_ended or len(lower) >= LASTING_DAYS
        return exponent if is_back or _is_no_weather(column, lower, places, by_irradiance) else None
    tolerance = TOLERANCE
    if places == 1:
        tolerance = TENTH_TOLERANCE_BY_IRRADIANCE if by_irradiance else TENTH_TOLERANCE
    gap_days = min(abs(column.day[near[0]] - column.day[beside[-1]]), SEASON_DAYS)
    tolerance *= 1 if by_irradiance else 2 ** (gap_days / SEASON_DAYS)
    fits = abs(step - exponent) < np.log10(tolerance) or (places > 1 and len(lower) >= LASTING_DAYS)
    fits &= best_upper > MIN_APART * best_lower
    return exponent if fits and _is_no_weather(column, lower, places, by_irradiance) else None


def _is_no_weather(column: Column, days: Integers, places: int, by_irradiance: bool) -> bool:
    """Whether these days, so many powers of ten below the others, are beyond clouds and snow."""
    is_total = bool(np.isnan(column.fill[days]).all())
    if places > 2 and not is_total:
        return True
    if not column.is_output:  # A sensor at a tenth has a rule of its own.
        return places > 1 and len(days) >= SNOW_DAYS
    n_needed = MIN_TENTH_DAYS if places == 1 and not by_irradiance else MIN_TENTH_DAYS_BY_IRRADIANCE
    if column.is_snow_free[days].sum() >= n_needed:
        return True
    index = np.log(column.peak[days] / column.irradiance[days])
    is_steady = by_irradiance and median(np.abs(index - median(index))) < np.log(STEADY)
    if is_steady and len(days) >= STEADY_DAYS:
        return True
    if days.min() == 0 and places > 1:  # A record seldom opens under a week of snow.
        return len(days) >= STEADY_DAYS
    return len(days) >= SNOW_DAYS and places > 1 + is_total


def _right_exponent(column: Column, found: Integers) -> int:
    peaks = {each: quantile(column.peak[found == each], BEST) for each in dict.fromkeys(found)}
    if not np.isnan(column.sunny_peak):
        return min(peaks, key=lambda each: abs(np.log(peaks[each] / column.sunny_peak)))
    return max(peaks, key=lambda each: LIKELY_PEAKS_W[0] <= peaks[each] <= LIKELY_PEAKS_W[1])
