"""Where each day's rated energy went. Each step takes its share of what the one before it left.

    rated − heat − design − ageing − soiling − snow − outage − clipping − other = energy

Heat, design, ageing and soiling are factors. Snow, outage and clipping are what the hours in those
states fell short by. Other is the rest. Every lost kWh is computed here, and findings add it up.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pv_pipeline.core.arrays import Floats, Mask
from pv_pipeline.core.spells import Spell, deficit
from pv_pipeline.performance.downtime import Downtime, spell_losses
from pv_pipeline.performance.faults import Faults
from pv_pipeline.performance.parts import Part
from pv_pipeline.performance.record import SOURCES, Record, by_season
from pv_pipeline.performance.robust import usual_level
from pv_pipeline.performance.states import State, States
from pv_pipeline.performance.stops import habit
from pv_pipeline.performance.trends import Trends

FACTORS = ("heat", "design", "ageing", "soiling")


@dataclass(frozen=True)
class Ledger:
    """Arrays have a value for each day, but `expected_kw`, which has one for each row."""

    columns: dict[str, Floats]  # Those of `daily_losses`.
    expected_kw: Floats
    downtime: Downtime  # The whole array's.
    steps: list[tuple[Spell, Floats]]
    stalled_kwh: Floats
    standing_shade_kwh: Floats
    new_shade_kwh: Floats


class _Design(NamedTuple):
    """For each row, but for the index and its scatter, which are for each day."""

    factor: Floats
    shade: Floats  # What standing shade has taken from that factor.
    drift: (
        Floats  # Of the sensor. It is no loss and no gain: it is allowed for, and shows in other.
    )
    daily_index: Floats
    scatter: Floats


def daily_ledger(
    record: Record, states: States, faults: Faults, trends: Trends, parts: Sequence[Part]
) -> Ledger:
    day, daily = record.day, record.daily_kwh
    ageing, soiling = np.minimum(trends.growth(), 1), trends.soiling_ratio
    design = _design(record, states, faults, trends, ageing)
    factors = [record.heat_factor, design.factor, ageing[day], soiling[day]]
    left = record.pdc0_kw[day] * record.poa / 1000 * np.cumprod([np.ones(len(day)), *factors], 0)
    has_irradiance = record.source >= 0
    healthy = np.where(has_irradiance, left[3] * design.drift, states.typical_kw / soiling[day])
    possible = np.nan_to_num(healthy * soiling[day])
    lost = _lost_power(record, states, faults, possible)
    new_shade_kw = np.nan_to_num(states.new_shade_kw)
    lost_kw = sum(lost.values(), states.part_losses_kw + new_shade_kw)

    # Where no irradiance is known for the energy, the array is its own sensor.
    is_counted = record.is_comparable & has_irradiance & ~states.is_in(State.STALLED)
    energy = np.nan_to_num(record.days["energy_kwh"])
    inferred = (energy - daily(record.power, is_counted)).clip(0)
    designed, heated = daily(left[2], is_counted), daily(left[1], is_counted)
    usual_design = by_season(designed, heated) if designed.any() else record.system.losses.product
    usual = [record.daily_heat_factor, usual_design, ageing, soiling]
    kept = np.cumprod([np.ones(record.n_days), *np.broadcast_arrays(*usual)], axis=0)
    by_energy = (inferred + daily(lost_kw, ~is_counted)) * kept / kept[-1]
    left_kwh = by_energy + [daily(each, is_counted) for each in left]
    columns = dict(zip(FACTORS, -np.diff(left_kwh, axis=0), strict=True))

    lost_kwh = {cause: daily(power).clip(0) for cause, power in lost.items()}
    nothing = np.zeros(record.n_days)
    of_parts = sum((each.downtime.lost_kwh for each in parts), nothing)
    outage = of_parts + sum(lost_kwh[each] for each in ("stopped", "dips", "spells", "stalled"))
    held = lost_kwh["clipped"] + lost_kwh["curtailed"]
    columns["design"] += daily(new_shade_kw)
    columns["snow"] = sum((each.snow_kwh for each in parts), lost_kwh["snow"])
    columns |= {"outage": outage, "clipping": held}
    columns["other"] = left_kwh[0] - sum(columns.values()) - energy
    standing_shade = daily(left[1] * design.shade, is_counted)
    columns |= {
        "rated": left_kwh[0],
        "energy": energy,
        "inferred": inferred,
        "shading": standing_shade + daily(new_shade_kw),
        "curtailment": lost_kwh["curtailed"],
        "step": lost_kwh["steps"],
        "excused": outage * _excused_share(record, states, lost),
        "unmeasured": _unmeasured(record, np.fmin(possible, _cap(record, states))),
    }
    # An expected energy that mostly rests on the day's own says nothing.
    is_known = daily(record.poa) > 0
    is_known &= daily(record.power, ~has_irradiance) <= energy / 2
    logged = np.where(is_known, daily(healthy, is_counted) + by_energy[3] - held, np.nan).clip(0)
    columns |= {"expected_logged": logged, "expected": logged + columns["unmeasured"] / soiling}
    if not (record.is_rated and has_irradiance.any()):
        columns |= dict.fromkeys(["rated", "heat", "design"], nothing * np.nan)

    ratios = {
        "soiling_ratio": soiling if trends.soiling else nothing * np.nan,
        "ageing_ratio": trends.growth() if trends.degradation else nothing * np.nan,
        "performance_index": design.daily_index,
        "index_scatter": design.scatter,
    }
    return Ledger(
        columns={f"{name}_kwh": values for name, values in columns.items()} | ratios,
        expected_kw=np.fmin(healthy, _cap(record, states)) + 0 * healthy,
        downtime=_downtime(record, states, faults, lost_kwh, daily(possible)),
        steps=spell_losses(faults.steps, lost_kwh["steps"]),
        stalled_kwh=lost_kwh["stalled"],
        standing_shade_kwh=standing_shade,
        new_shade_kwh=daily(new_shade_kw),
    )


def _design(
    record: Record, states: States, faults: Faults, trends: Trends, ageing: Floats
) -> _Design:
    """What a clean, whole and young array delivers of its rated power, by source and season."""
    day, days = record.day, np.arange(record.n_days)
    factor = states.typical_kw / record.rated_kw(record.poa)
    factor = np.where(np.isfinite(factor), factor, record.system.losses.product)
    shade, drift = np.zeros(len(day)), np.ones(len(day))
    index, scatter = np.full((2, record.n_days), np.nan)
    for source, series in reversed(trends.series.items()):
        if not len(series):
            continue
        own, baseline = states.indexes[source], states.baselines[source]
        slow = trends.growth(source) * trends.soiling_ratio
        young = series.less(np.log(slow)[series.day])
        weights = np.nan_to_num(series.on_calendar(record.n_days, series.weight))
        group = series.group[np.interp(days, series.day, range(len(series))).round().astype(int)]
        level = usual_level(young.on_calendar(record.n_days), weights, days, group)
        # That is a typical day's level. The sum over the sound days must be right too.
        steps = faults.deficit(source, record.n_days)
        is_best = record.source == SOURCES.index(source)
        is_sound = is_best & states.is_in(State.RUNNING) & ((weights > 0) & (steps == 0))[day]
        shape = np.exp(level + own.sky_effect)[day]
        due = record.daily_kwh(
            record.rated_kw(record.poa) * baseline.factor * shape * slow[day], is_sound
        )
        shape *= record.daily_kwh(states.power, is_sound).sum() / due.sum() if due.any() else 1
        factor = np.where(is_best, baseline.factor * shape, factor)
        shade = np.where(is_best & (source == "sensor"), baseline.shade * shape, shade)
        misread = np.exp(faults.deficit("", record.n_days) - steps)
        drift = np.where(is_best, (trends.growth(source) * misread / ageing)[day], drift)
        relative = trends.growth() / trends.growth(source) / misread / np.exp(level)
        index[own.series.day] = np.exp(own.series.value) * relative[own.series.day]
        scatter[own.series.day] = own.series.scatter
    return _Design(factor, shade, drift, index, scatter)


def _cap(record: Record, states: States) -> Floats:
    """The most that a healthy array could have delivered in each row; NaN if nothing limits it."""
    pac0_kw = record.system.rating_on(record.calendar, "pac0_kw")
    is_limit = record.system.energy_basis == "ac" and not (record.peak_kw > 1.05 * pac0_kw).any()
    ceiling = np.fmin(states.ceilings.kw, pac0_kw if is_limit else np.nan)
    return np.fmin(ceiling[record.day], np.where(record.is_total, np.nan, states.set_point_kw))


def _lost_power(
    record: Record, states: States, faults: Faults, possible: Floats
) -> dict[str, Floats]:
    """Each row's loss to each cause (kW)."""
    power, cap = np.nan_to_num(states.power), _cap(record, states)
    short = np.fmin(possible, cap) - power
    held = np.nan_to_num(states.recent_kw - power)
    # What the limit would have taken from an array that is down is no outage.
    held = np.where(
        states.is_in(State.STOPPED, State.REDUCED, State.SNOW), possible - power - short, held
    )
    is_export = states.ceilings.is_export_limit[record.day] | (cap == states.set_point_kw)
    is_beyond = states.is_in(State.STOPPED, State.REDUCED, State.SNOW)

    def beside(spells: Sequence[Spell], base: Floats) -> Floats:
        whole = base * np.exp(deficit(spells, record.n_days))[record.day]
        return (np.fmin(whole, cap) - base).clip(0) * states.is_in(State.RUNNING, State.UNKNOWN)

    spells = beside(list(faults.spells), power)
    return {
        "stopped": short.clip(0) * states.is_in(State.STOPPED),
        "dips": short.clip(0) * states.is_in(State.REDUCED),
        "spells": spells,
        "steps": beside(faults.steps, power + spells),
        "stalled": power * states.stalls.gain[record.day] * states.is_in(State.STALLED),
        "snow": short * states.is_in(State.SNOW),
        "clipped": held * (states.is_in(State.CLIPPED) | is_beyond & ~is_export),
        "curtailed": held * (states.is_in(State.CURTAILED) | is_beyond & is_export),
    }


def _downtime(
    record: Record, states: States, faults: Faults, lost_kwh: dict[str, Floats], possible: Floats
) -> Downtime:
    """A dip within a spell belongs to that spell, unless the array also stopped on that day."""
    is_stopped = states.is_in(State.STOPPED)
    starts = states.stops.starts[is_stopped[states.stops.starts]]
    has_stop = record.daily_any(is_stopped)
    in_spell = (deficit(list(faults.spells), record.n_days) > 0) & ~has_stop
    return Downtime(
        stopped_kwh=lost_kwh["stopped"],
        dip_kwh=lost_kwh["dips"] * ~in_spell,
        n_stops=np.bincount(record.day[starts], minlength=record.n_days).astype(float),
        is_dead=has_stop & (record.daily_kwh(record.power) <= 0.02 * possible),
        is_down=states.stops.ongoing and bool(has_stop[-2:].any()),
        usual_kwh=habit(np.where(possible > 0, possible, np.nan)[:, None])[:, 0],
        spells=spell_losses(list(faults.spells), lost_kwh["spells"] + lost_kwh["dips"] * in_spell),
    )


def _unmeasured(record: Record, possible: Floats) -> Floats:
    """What the array should have made in the time, or with the inverters, that no reading has."""
    days = record.days
    bridged = (days["energy_kwh"] - record.daily_kwh(record.power)).clip(0)
    of_time = record.daily_kwh(possible, np.isnan(record.power)) - np.nan_to_num(bridged)
    of_parts = days["lacks_inverter"] * days["missing_share"] * record.daily_kwh(possible)
    return np.fmax(of_time, of_parts).clip(0) * ~days["is_complete"]


def _excused_share(record: Record, states: States, lost: dict[str, Floats]) -> Floats:
    is_excused: Mask = np.zeros(len(record.day), bool)
    for event in record.system.events_of("excused"):
        is_excused |= record.covered_by(event)
    outage = sum(
        (lost[each] for each in ("stopped", "dips", "spells", "stalled")), states.part_losses_kw
    )
    return np.nan_to_num(record.daily_kwh(outage, is_excused) / record.daily_kwh(outage))
