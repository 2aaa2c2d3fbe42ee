"""Where each day's rated energy went. Each step takes its share of what the one before it left.

    rated − heat − design − ageing − soiling − snow − outage − clipping − other = energy

Heat, design, ageing and soiling are factors. Snow, outage and clipping are what readings in that
state fell short by. Other is the rest.
"""

import numpy as np

from pv_pipeline.core.arrays import Floats, Mask
from pv_pipeline.core.runs import run_of_each, run_starts, true_runs
from pv_pipeline.performance.drops import DAYS_BEFORE
from pv_pipeline.performance.record import Record
from pv_pipeline.performance.robust import usual_level, weighted_median
from pv_pipeline.performance.trends import Trends

MIN_DESIGN_DAYS = 14
DEAD_SHARE = 0.05  # Of a day's expected energy. No error in the light explains so little.
SNOWED_SHARE = 0.25
FADING_DAYS = 30


def daily_ledger(
    record: Record, trends: Trends, faulty: Mask, assumed_factor: float
) -> dict[str, Floats]:
    """The columns of `daily_losses` that hold energy, for each day of the record's calendar.

    What `faulty` days fall short by is an outage. `assumed_factor` stands for the design of an
    array that never ran.
    """
    day, state, energy = record.day, record.state, record.energy_kwh
    ageing = np.minimum(trends.growth(trends.degradation), 1)[day]
    soiling = trends.soiling_ratio[day]
    # A drifting sensor is no loss and no gain: it is allowed for, and shows in `other`.
    on_site = np.isin(record.irradiance_basis, ["sensor", "horizontal"])
    by_sensor = trends.growth(trends.site_rate or trends.degradation)
    drift = np.where(on_site, by_sensor[day], trends.growth(trends.degradation)[day]) / ageing

    heat = _heat_factor(record)
    rated = record.pdc0_kw * np.nan_to_num(record.insolation)
    design = _design_factor(
        record, rated * heat * ageing * drift * soiling, trends.is_sound[day], assumed_factor
    )
    # Where no light is known, the array is its own light sensor.
    is_unlit = state == "no_irradiance"
    drift[is_unlit] = 1
    rated = np.where(is_unlit, energy / (heat * design * ageing * soiling), rated)

    left = rated * np.cumprod([np.ones(len(day)), heat, design, ageing, soiling], axis=0)
    healthy, possible = left[3] * drift, left[4] * drift
    is_logged = state != "no_power"
    ledger = {
        f"{step}_kwh": record.daily(left[number] - left[number + 1], is_logged)
        for number, step in enumerate(("heat", "design", "ageing", "soiling"))
    }
    cause = _causes(record, possible, faulty)
    short = possible * _lately(record, possible, faulty)[day] - energy
    for step in ("snow", "outage", "clipping"):
        ledger[f"{step}_kwh"] = np.maximum(record.daily(short, cause == step), 0)
    rated_kwh, delivered = record.daily(rated, is_logged), record.daily(energy)
    ledger["other_kwh"] = rated_kwh - sum(ledger.values()) - delivered

    inferred = record.daily(energy, is_unlit)
    has_light = record.daily(rated, ~is_unlit) > 0
    known = np.where(has_light & (inferred <= delivered / 2), 1, np.nan)
    return ledger | {
        "rated_kwh": rated_kwh,
        "energy_kwh": delivered,
        "unmeasured_kwh": record.daily(possible, ~is_logged) + _unseen(record, possible),
        "inferred_kwh": inferred,
        "expected_kwh": known * (record.daily(healthy) - ledger["clipping_kwh"]),
        "expected_logged_kwh": known * (record.daily(healthy, is_logged) - ledger["clipping_kwh"]),
    }


def _heat_factor(record: Record) -> Floats:
    """Each row's own, else the season's. With no temperature at all, design takes in the heat."""
    known = record.insolation_25c > 0
    if not known.any():
        return np.ones(len(known))
    sums = (record.daily(each, known) for each in (record.insolation_25c, record.insolation))
    usual = _by_season(*sums)[record.day]
    return np.divide(record.insolation_25c, record.insolation, out=usual, where=known)


def _design_factor(record: Record, lossless: Floats, is_sound: Mask, assumed: float) -> Floats:
    """The share of `lossless` energy that sound days deliver, by light, season and setup."""
    ran = np.isin(record.state, ["running", "total"]) & is_sound & (lossless > 0)
    ran &= record.energy_kwh > DEAD_SHARE * lossless
    if not ran.any():
        return np.full(len(ran), assumed)
    share = np.divide(record.energy_kwh, lossless, out=np.zeros(len(ran)), where=ran)
    design = np.zeros(len(ran))
    # Each source of light has a curve of its own, or borrows that of the most common.
    source = record.source
    counts = np.bincount(source, lossless / record.pdc0_kw * ran)
    for each in np.argsort(-counts, kind="stable"):
        own = source == each
        is_main = each == counts.argmax()
        if is_main or np.sum(ran & own & (record.insolation > 1)) >= MIN_DESIGN_DAYS:
            weights = np.where(ran & own, lossless / record.pdc0_kw, 0)
            light = record.brightness - np.average(record.brightness, weights=weights)
            fitted = usual_level(share, weights, record.day, record.pdc0_kw, light, light**2)
            design = np.where(own | is_main, np.maximum(fitted, DEAD_SHARE), design)
    mean = np.average(design, weights=lossless * ran)
    return np.where(record.state == "no_irradiance", mean, design)


def _causes(record: Record, possible: Floats, faulty: Mask) -> np.ndarray:
    """Each row's state, with the faults that screening cannot see, as in a day's total."""
    unflagged = np.isin(record.state, ["running", "total", "metered"])
    made, could = (record.daily(each, unflagged) for each in (record.energy_kwh, possible))
    is_low = made < SNOWED_SHARE * could
    spell = run_of_each(run_starts(is_low), len(is_low))
    frosty = np.bincount(spell, record.daily(record.has_frost) > 0) >= 0.9 * np.bincount(spell)
    was_lit = record.daily(record.insolation, unflagged) >= 0.5
    snow = is_low & (frosty & (np.bincount(spell, was_lit) > 0))[spell] & ~faulty
    outage = faulty | (was_lit & (made < DEAD_SHARE * could))
    found = [unflagged & days[record.day] for days in (snow, outage)]
    return np.select(found, ["snow", "outage"], record.state)


def _lately(record: Record, possible: Floats, faulty: Mask) -> Floats:
    """A factor for each faulty day: what the weeks before it made of their `possible` energy.

    They may lie some percent off, which is much of a small loss. That fades as the fault lasts.
    """
    factor = np.ones(len(faulty))
    for start, end in zip(*true_runs(faulty), strict=True):
        ran = np.isin(record.state, ["running", "total"]) & ~faulty[record.day]
        made, could = (record.daily(each, ran)[:start] for each in (record.energy_kwh, possible))
        if len(days := np.flatnonzero(could > 0)[-DAYS_BEFORE:]):
            share = weighted_median(made[days] / could[days], could[days])
            factor[start:end] += (share - 1) * np.exp(-np.arange(end - start) / FADING_DAYS)
    return factor


def _unseen(record: Record, possible: Floats) -> Floats:
    """For time with neither power nor light: that share of the season's usual day."""
    missing = np.where(np.bincount(record.day) > 0, record.daily(record.missing_share), 1)
    is_whole = missing == 0
    if is_whole.all() or not is_whole.any():
        return np.zeros(len(missing))
    usual = _by_season(record.daily(possible / record.pdc0_kw) * is_whole, 1.0 * is_whole)
    return missing * usual * np.interp(np.arange(len(missing)), record.day, record.pdc0_kw)


def _by_season(numerator: Floats, denominator: Floats) -> Floats:
    """The ratio of two daily sums around each day's time of year, in any year."""
    day = np.arange(len(numerator))
    month = day % 365 * 12 // 365
    above, below = np.bincount(month, numerator), np.bincount(month, denominator)
    seen = np.flatnonzero(below)
    return np.interp(day, (seen + 0.5) * 365 / 12, above[seen] / below[seen], period=365)
