"""Steps in the whole array's index, and their cause: the array, a sensor, or the weather."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from pv_pipeline.core.arrays import Floats, Integers, Mask, median, quantile, rolling_quantile
from pv_pipeline.core.spells import MIN_SCORE, Spell, deficit, find_spells
from pv_pipeline.core.steps import DailySeries, Step, find_steps
from pv_pipeline.performance import snow
from pv_pipeline.performance.downtime import fall_at, is_belied
from pv_pipeline.performance.index import REFERENCES, Index, clear_day_index, merged, ratio_index
from pv_pipeline.performance.limits import Lowering, lowered_ceiling
from pv_pipeline.performance.record import Record
from pv_pipeline.performance.states import State, States

# One string in 15. Soiling, spectrum and sensors move a healthy array by less from week to week.
MIN_FAULT = 0.06
# A smaller step counts if it shows between two months, whose means share less of a sensor's error.
MIN_STEP, STEP_DAYS, STEP_WANDER_SHARE = 0.03, 30, 0.5
STEP_WINDOWS = ((STEP_DAYS, STEP_DAYS), (3 * STEP_DAYS, 3 * STEP_DAYS))
# What all inverters share, while only modelled irradiance disagrees, is the weather's error, unless
# it lasts longer than weather does.
MAX_WEATHER_DAYS = 14
# A rise this far above the array's best so far is no cleaning. By this much, the array has grown.
MIN_RISE, MIN_GROWTH, MIN_GROWN_DAYS = 0.05, 0.22, 10
WASH_DAYS = 7
# A fall is the season's if this share of it comes back in the years around.
SEASONAL_SHARE, SEASON_YEARS = 0.6, 3
# With no second source: a sensor whose peaks beat those of a month with a clear day by this much,
# and by half of the fall, has changed. No fault of the array does that.
CLEAR_PEAK_WM2, MIN_PEAK_RISE, PEAK_RISE_PER_DAY = 800, 0.07, 0.004

_ON_SITE = ("sensor", "horizontal")


@dataclass(frozen=True)
class Faults:
    spells: dict[Spell, str]  # Part of the array was down. Each has its reference's name.
    steps: list[Spell]  # Smaller, and lasting.
    misread: dict[Spell, tuple[str, str]]  # A sensor read too high: its name, and the witness's.
    rises: list[Step]  # To a level that the array never had.
    growth: Step | None  # The rise, if any, at which it seems to have been enlarged.
    by_neighbours: list[DailySeries]  # The index against them, if there are any.
    lowering: Lowering | None  # Of the inverters' limit.
    is_snow: Mask  # The days of spells that snow explains.

    def deficit(self, source: str, n_days: int) -> Floats:
        """What all this takes from each day's index against a source."""
        misread = [spell for spell, (sensor, _) in self.misread.items() if sensor == source]
        return deficit([*self.spells, *self.steps, *misread], n_days)

    def periods(self, record: Record) -> Integers:
        """For each day, a number that changes with the array's size."""
        n_rises = np.searchsorted([each.day for each in self.rises], range(record.n_days), "right")
        return record.size_period * (len(self.rises) + 1) + n_rises


def find_faults(
    record: Record, states: States, neighbours: Floats, washes: Integers, n_inverters: int
) -> Faults:
    """`neighbours` is each day's yield of the systems nearby."""
    indexes = _references(record, states, neighbours)
    series, names = merged(indexes)
    spells: dict[Spell, str] = {}
    steps: list[Spell] = []
    misread: dict[Spell, tuple[str, str]] = {}
    is_snow = np.zeros(record.n_days, bool)

    def attribute(spell: Spell) -> None:
        name = str(names.take(np.searchsorted(series.day, spell.first), mode="clip"))
        others = (each for each in indexes[:-1] if each.reference.name != name)
        witness = next(
            (each.reference.name for each in others if is_belied(spell, each.series)), ""
        )
        if name == "sensor" and len(indexes) == 2 and _peaks_rose(record, spell):
            witness = "clear_days"
        is_shared = n_inverters > 1 and name not in _ON_SITE and spell.n_days <= MAX_WEATHER_DAYS
        is_shared |= spell in sudden and _is_seasonal(spell, series)
        is_covered = snow.snow_days(record, deficit([spell], record.n_days) > 0, states.daily_share)
        if is_covered.any() and spell.depth >= MIN_FAULT:
            is_snow[spell.days] = True
        elif is_shared:
            return
        elif witness and name in _ON_SITE and spell.depth >= MIN_FAULT:
            misread[spell] = (name, witness)
        elif not witness and spell.depth >= MIN_FAULT:
            spells[spell] = name
        elif not witness and name == "sensor":
            steps.append(spell)

    sudden = snow.beyond_slight_cover(record, find_spells(series, record.n_days, MIN_FAULT), series)
    sudden = [each for each in sudden if _decline(series, each.first - 2 * STEP_DAYS) < each.depth]
    level = series.less(-deficit(sudden, record.n_days)[series.day])
    rises = _rises(level, washes)
    is_daily = (names != "clear_days") & (deficit(sudden, record.n_days)[series.day] == 0)
    has_stop = record.daily_any(states.is_in(State.STOPPED, State.REDUCED))
    is_steady = is_daily & ~has_stop[series.day]
    steady = level[is_steady]
    lasting = _lasting(steady, names[is_steady] == "sensor", record.n_days)
    lowering = lowered_ceiling(record, states.ceilings, has_stop)
    if lowering and not deficit([*sudden, *lasting], record.n_days)[-1]:
        lasting += _step_at(lowering.first_day, steady, record.n_days)
    for spell in [*sudden, *lasting]:
        attribute(spell)
    growth = next((each for each in reversed(rises) if _has_grown(level, each, indexes)), None)
    nearby = [each.series for each in indexes if each.reference.name == "neighbours"]
    return Faults(spells, steps, misread, rises, growth, nearby, lowering, is_snow)


def _references(record: Record, states: States, neighbours: Floats) -> list[Index]:
    """Best first. The last is always the array's own clear days."""
    is_held = states.is_in(State.STOPPED, State.SNOW, State.CURTAILED, State.STALLED, State.UNKNOWN)
    is_held &= states.typical_kw > 0.1 * record.daily_max(states.typical_kw)[record.day]
    is_free = ~record.daily_any(is_held)
    energy = record.whole_day_kwh + record.daily_kwh(states.power - record.power)
    energy = np.where(is_free & record.has_run, energy, np.nan)

    ratio = energy / record.pdc0_kw / neighbours
    afar = [
        states.allowing_for_curtailment(
            record, ratio_index(record, REFERENCES["neighbours"], ratio, neighbours)
        )
    ]
    afar += [states.indexes["satellite"]] if "satellite" in states.indexes else []
    afar.sort(key=lambda each: np.nan_to_num(median(each.series.scatter), nan=np.inf))
    on_site = [states.indexes[each] for each in _ON_SITE if each in states.indexes]

    best_hour = record.daily_max(
        np.where(record.is_total | (record.duration < 0.5), np.nan, states.power)
    )
    by_hour = np.isfinite(best_hour).sum() > np.isfinite(energy).sum() / 2
    own = clear_day_index(
        record, np.where(is_free, best_hour, np.nan) if by_hour else energy, by_hour
    )
    return [
        *(each for each in on_site + afar if len(each.series)),
        states.allowing_for_curtailment(record, own),
    ]


def _lasting(series: DailySeries, by_sensor: Mask, n_days: int) -> list[Spell]:
    """Steps too small to show within days, or that came while snow could have lain.

    From the second year on, each day is held against the year before, which takes the seasons out.
    """
    if len(series) < 2 * STEP_DAYS:
        return []
    series = replace(series, wander=np.where(by_sensor, STEP_WANDER_SHARE, 1) * series.wander)
    spells = [each for each in _steps(series, n_days) if each.first < 365 + STEP_DAYS]
    spells = [each for each in spells if not _is_seasonal(each, series)]
    for spell in _steps(_since_last_year(series, n_days), n_days):
        fall, _ = fall_at(spell, series) or (0, 0)
        # Else it is the echo of last year's rise, or of a first-year spell's end.
        if fall > spell.depth / 3 and not any(
            abs(each.first - spell.first) < STEP_DAYS for each in spells
        ):
            # After a year it is compared with itself, and only seems to be over.
            is_for_good = spell.n_days > 365 - 2 * STEP_DAYS
            spells.append(replace(spell, last=n_days - 1, ongoing=True) if is_for_good else spell)
    return spells


def _step_at(day: int, series: DailySeries, n_days: int) -> list[Spell]:
    """The step, if any, that came with a lower limit. Its date is known, so it needs no search."""
    if len(series) < 2 * STEP_DAYS:
        return []
    change = _since_last_year(series, n_days)
    before, after = change.between(day - 365, day), change.between(day, day + 365)
    if min(len(before), len(after)) < STEP_DAYS:
        return []
    # Ageing is in both.
    depth = min(median(before.value), 0) - median(after.value)
    return [Spell(day, n_days - 1, True, depth)] if depth >= MIN_STEP else []


def _since_last_year(series: DailySeries, n_days: int) -> DailySeries:
    weights = np.nan_to_num(series.on_calendar(n_days, series.weight))
    total, weight = ndimage.uniform_filter1d(
        [weights * np.nan_to_num(series.on_calendar(n_days)), weights], STEP_DAYS, mode="constant"
    )
    later = series.between(series.day[0] + 365, n_days)
    was_seen = weight[later.day - 365] > np.median(weights[weights > 0]) / STEP_DAYS
    was_seen &= later.group == series.group[np.searchsorted(series.day, later.day - 365)]
    return later.less((total / weight)[later.day - 365])[was_seen]


def _steps(series: DailySeries, n_days: int) -> list[Spell]:
    spells = [
        each
        for each in find_spells(series, n_days, MIN_STEP, STEP_WINDOWS)
        if _decline(series, each.first - 2 * STEP_DAYS) + _decline(series, each.first)
        < each.depth / 2
    ]
    # A small one must last longer than a spell of soiling would.
    return [
        each
        for each in spells
        if len(series.between(each.first, each.last + 1))
        >= STEP_DAYS * (1 if each.depth >= MIN_FAULT else 3)
    ]


def _decline(series: DailySeries, first: int) -> float:
    """How far the index sank in the two months from this day. Soiling that gathers fast does so
    by fits and starts, so a step no larger than the decline around it is a part of that."""
    days = series.between(first, first + 2 * STEP_DAYS)
    if len(days) < STEP_DAYS:
        return 0
    third = len(days) // 3
    levels = [median(days.value[start:][:third]) for start in (0, third, -third)]
    # It sank all the time, and not in one earlier step.
    return 3 * max(-np.diff(levels).max(), 0)


def _is_seasonal(spell: Spell, series: DailySeries) -> bool:
    """Whether the index fell as far at this time of most other years."""
    falls = []
    for shift in range(-365 * SEASON_YEARS, 365 * SEASON_YEARS + 1, 365):
        then = replace(spell, first=spell.first + shift, last=spell.last + shift)
        if shift and (contrast := fall_at(then, series)):
            falls.append(contrast[0])
    return bool(falls) and median(np.array(falls)) > SEASONAL_SHARE * spell.depth


def _rises(series: DailySeries, washes: Integers) -> list[Step]:
    rises = []
    for step in find_steps(series, MIN_RISE, MIN_SCORE):
        earlier = series[: step.position]
        best = quantile(rolling_quantile(earlier.value, 5), 0.95)
        later = median(series.value[step.position :][:STEP_DAYS])
        is_washed = (np.abs(washes - step.day) <= WASH_DAYS).any()
        if step.size > 0 and later - best >= max(MIN_RISE, step.size * 2 / 3) and not is_washed:
            rises.append(step)
    return rises


def _has_grown(series: DailySeries, rise: Step, indexes: Sequence[Index]) -> bool:
    before, after = series[: rise.position], series[rise.position :]
    if rise.size < MIN_GROWTH or min(len(before), len(after)) < MIN_GROWN_DAYS:
        return False
    since = Spell(rise.day, int(series.day[-1]), True, rise.size)
    upside_down = (replace(each.series, value=-each.series.value) for each in indexes[:-1])
    is_lasting = median(after.value[-MIN_GROWN_DAYS:]) > rise.level - rise.size / 2
    return is_lasting and not any(is_belied(since, each) for each in upside_down)


def _peaks_rose(record: Record, spell: Spell) -> bool:
    peaks = record.daily_max(record.poa_by("sensor"))
    before = quantile(peaks[max(spell.first - 30, 0) : spell.first], 1)
    during = peaks[spell.days][:21]
    rise = np.maximum(spell.depth / 2, MIN_PEAK_RISE + PEAK_RISE_PER_DAY * np.arange(len(during)))
    return before >= CLEAR_PEAK_WM2 and (during > before * np.exp(rise)).sum() >= 2
