"""What changes slowly in the index, once its steps are taken out: soiling and degradation."""

from dataclasses import dataclass, replace

import numpy as np

from pv_pipeline.core.arrays import Floats, Integers, median, rolling_quantile
from pv_pipeline.core.runs import true_runs
from pv_pipeline.core.spells import Spell
from pv_pipeline.core.steps import DailySeries, contrasts
from pv_pipeline.performance.degradation import (
    CLEAR_DAY_DRIFT,
    MIN_RECORD_DAYS,
    SATELLITE_DRIFT,
    Rate,
    checked_by_satellite,
    year_on_year,
)
from pv_pipeline.performance.downtime import is_belied
from pv_pipeline.performance.faults import Faults
from pv_pipeline.performance.index import HIGH_SUN_DEG, clear_day_index
from pv_pipeline.performance.record import DAYS_PER_YEAR, Record
from pv_pipeline.performance.soiling import MIN_DAYS, Soiling, is_precise, measure_soiling
from pv_pipeline.performance.states import State, States

# Soiling is worth a wash at this depth, and at so many times the index's wander, for so many days.
MIN_SOILING, MIN_SOILING_WANDERS, MIN_SOILED_DAYS = 0.05, 4, 7
LEVEL_DAYS, SOILING_SCORE = 11, 1.5
# A sinking sun lowers a clean array's index too: by at most this, per unit of its sine at noon.
LOSS_PER_SUN = 0.35
SUMMER_HEAT = 0.15  # With no temperature to correct by, summer lowers the index by up to this.
MAX_SOILING_WANDER = 0.045
MAX_SUDDEN_SHARE = 0.5  # Of its depth, soiling gathers no more than this within days.
FORTNIGHT = 14
YEAR_TO_YEAR = 0.015  # A year's ageing, and what else two years differ by.
SHORT_SPELL_DAYS = 30  # Its depth is too unsure for its days to be corrected, so they are left out.


@dataclass(frozen=True)
class Trends:
    """Each array has a value for each day."""

    degradation: Rate | None
    basis: str | None  # What the degradation was measured against.
    rates: dict[str, Rate]  # Against each source of irradiance, whose drift is in it.
    soiling: Soiling | None
    soiled: list[Spell]  # When a wash was due.
    series: dict[str, DailySeries]  # By source, with faults and steps taken out.
    n_days: int

    @property
    def soiling_ratio(self) -> Floats:
        return self.soiling.ratio if self.soiling else np.ones(self.n_days)

    def growth(self, source: str | None = None) -> Floats:
        """The factor that the degradation has reached on each day, or the rate against a source."""
        rate = self.rates.get(source or "", self.degradation)
        return np.exp((rate.likeliest() if rate else 0) * np.arange(self.n_days) / DAYS_PER_YEAR)


def measure_trends(record: Record, states: States, faults: Faults, washes: Integers) -> Trends:
    """`washes` are the days of declared cleanings."""
    n_days, periods = record.n_days, faults.periods(record)
    is_left_out = record.daily_any(states.is_in(State.REDUCED, State.SNOW))
    is_left_out |= record.lacks_temperature
    for spell in (*faults.spells, *faults.misread):
        is_left_out[spell.days] |= spell.n_days < SHORT_SPELL_DAYS

    def corrected(series: DailySeries, source: str) -> DailySeries:
        series = replace(series, group=series.group * (periods.max() + 1) + periods[series.day])
        return series.less(-faults.deficit(source, n_days)[series.day])[~is_left_out[series.day]]

    def rate(series: DailySeries, source: str, soiling: Floats) -> Rate | None:
        # A step is not ageing, so the days of each spell are compared only among themselves.
        steps = faults.deficit(source, n_days)
        steps[faults.lowering.first_day if faults.lowering else n_days :] += 1
        spell = np.unique(steps, return_inverse=True)[1]
        between_steps = replace(series, group=series.group * (spell.max() + 1) + spell[series.day])
        return (
            year_on_year(between_steps, soiling[series.day]) if n_days >= MIN_RECORD_DAYS else None
        )

    series = {source: corrected(index.series, source) for source, index in states.indexes.items()}
    soiling, soiled = None, list[Spell]()
    # A sensor sees soiling several times better than a satellite, if it was there to see it.
    most = max(map(len, series.values()), default=0)
    if main := next((name for name, each in series.items() if len(each) > most / 2), None):
        insolation = record.daily_kwh(record.poa, np.isfinite(record.power))
        trend = rate(series[main], main, np.zeros(n_days))
        # Soiling is too slight to be told from deep shade, or from a model's error in winter.
        sure = series[main][series[main].wander <= MAX_SOILING_WANDER]
        if soiling := measure_soiling(sure, insolation, washes, trend):
            witnesses = [each for name, each in series.items() if name != main]
            witnesses += faults.by_neighbours
            ratio, soiled = _soiled_spells(record, sure, soiling, washes, witnesses)
            soiling = soiling.at_most(ratio, insolation)
    depth = -np.log(soiling.ratio) if soiling else np.zeros(n_days)

    rates = {name: found for name, each in series.items() if (found := rate(each, name, depth))}
    if "satellite" in rates:
        rates["satellite"] = rates["satellite"].widened(SATELLITE_DRIFT)
    basis = min(rates, key=lambda name: (name == "satellite", rates[name].error), default=None)
    degradation = rates.get(basis or "")
    if degradation and basis != "satellite" and "satellite" in rates:
        degradation = checked_by_satellite(degradation, rates["satellite"])
    if not degradation:
        is_free = ~record.daily_any(states.is_in(State.STOPPED, State.CURTAILED))
        # Under a low sun, even the best days depend on the year's weather.
        elevation = record.noon_elevation_deg
        is_free &= elevation >= min(median(elevation), HIGH_SUN_DEG)
        made = np.where(is_free, record.whole_day_kwh, np.nan)
        index = clear_day_index(record, made, block_days=FORTNIGHT)
        degradation = rate(corrected(index.series, "clear_days"), "clear_days", depth)
        degradation = degradation and degradation.widened(CLEAR_DAY_DRIFT)
        basis = "clear_days" if degradation else None
    degradation = degradation and degradation.widened(soiling.trend_error if soiling else 0)
    return Trends(degradation, basis, rates, soiling, soiled, series, n_days)


def _soiled_spells(
    record: Record,
    series: DailySeries,
    soiling: Soiling,
    washes: Integers,
    witnesses: list[DailySeries],
) -> tuple[Floats, list[Spell]]:
    """Each day's soiling ratio in the spells that call for a wash, even before any cleaning."""
    ratio, spells = np.ones(record.n_days), list[Spell]()
    if not is_precise(series):
        return ratio, spells
    last_known = np.flatnonzero(np.isfinite(record.days["energy_kwh"]))[-1]
    least = max(MIN_SOILING, MIN_SOILING_WANDERS * median(series.wander))
    level = rolling_quantile(series.value, LEVEL_DAYS)
    error = np.hypot(
        rolling_quantile(series.scatter, LEVEL_DAYS) / (LEVEL_DAYS / 4) ** 0.5, series.wander
    )
    # What the errors of both levels could give is no proof, though it counts once there is proof.
    proven = (
        _clean_level(record, series, level - SOILING_SCORE * error) - level - SOILING_SCORE * error
    )
    if np.isnan(record.hours["heat_factor"]).all():
        proven -= SUMMER_HEAT
    seen = rolling_quantile(-np.log(soiling.ratio[series.day]), 5)
    depth = np.maximum(_clean_level(record, series, level) - level, seen)
    is_due = (depth >= least) & (
        np.maximum(proven, seen - SOILING_SCORE * error) > least - MIN_SOILING / 2
    )
    for day, gain in soiling.cleanings.items():
        position = np.searchsorted(series.day, day)
        if 0 < position < len(series) and (day in washes or gain > seen[position - 1] / 2):
            depth[position] = 0
    for start, end in zip(*true_runs(depth > least / 4), strict=True):
        if (
            is_due[start:end].sum() < MIN_SOILED_DAYS
            or series.day[end - 1] - series.day[start] < MIN_DAYS
        ):
            continue
        ongoing = end == len(series) and series.day[-1] >= last_known - MIN_DAYS
        ongoing &= depth[end - 1] >= least / 2 and not (washes > series.day[-1]).any()
        first, last = series.day[start], last_known if ongoing else series.day[end - 1]
        deepest = depth[end - 1] if ongoing else depth[start:end].max()
        spell = Spell(int(first), int(last), bool(ongoing), float(deepest))
        halves = (series[start : (start + end) // 2], series[(start + end) // 2 : end])
        later = replace(spell, first=int(halves[1].day[0]), depth=halves[0].mean - halves[1].mean)
        falls = -contrasts(replace(series, value=level)[start:end], 4, 4).size
        if not soiling.is_seen and max(falls.max(), depth[start]) > MAX_SUDDEN_SHARE * deepest:
            continue  # That is a step, too small or too new to be named yet.
        if soiling.is_seen or not any(is_belied(later, each) for each in witnesses):
            spells.append(spell)
            days = np.arange(first, last + 1)
            ratio[spell.days] = np.exp(-np.interp(days, series.day[start:end], depth[start:end]))
    return (np.ones(record.n_days) if soiling.is_seen else ratio), spells


def _clean_level(record: Record, series: DailySeries, level: Floats) -> Floats:
    """The best of the year before each day, less what the sun and other years can explain."""
    weeks = np.arange(0, len(series), 7)
    day, sine = series.day[weeks], np.sin(np.radians(record.noon_elevation_deg[series.day[weeks]]))
    age = day[:, None] - day
    is_past = (age >= 0) & (age <= 365) & (series.group[weeks, None] == series.group[weeks])
    allowed = LOSS_PER_SUN * np.abs(sine - sine[:, None]) * (sine > sine[:, None])
    best = np.where(is_past, level[weeks] - allowed - YEAR_TO_YEAR * age / 365, -np.inf).max(axis=1)
    # What was as low at this time of another year is the season.
    then = series.day + 365 * np.array([-3, -2, -1, 1, 2])[:, None]
    was_seen = series.day.take(np.searchsorted(series.day, then), mode="clip") <= then + 20
    other = np.interp(then, series.day, level, left=np.nan, right=np.nan)
    lowest = np.fmin.reduce(np.where(was_seen, other, np.nan))
    return np.fmin(np.interp(series.day, day, best), lowest - YEAR_TO_YEAR)
