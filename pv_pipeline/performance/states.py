"""What the array was doing in each hour, and what it makes of each source of irradiance."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Self

import numpy as np

from pv_pipeline.core.arrays import Floats, Integers, Mask, rolling_quantile
from pv_pipeline.performance import limits, snow, stops
from pv_pipeline.performance.baseline import Baseline, fit_baseline
from pv_pipeline.performance.index import Index, irradiance_index
from pv_pipeline.performance.parts import Part
from pv_pipeline.performance.record import SOURCES, Record
from pv_pipeline.performance.shading import new_shade
from pv_pipeline.performance.tracker import Stalls, find_stalls
from pv_pipeline.quality.series import count_nearby

# The days that set the level: many to see a dip or snow against, few to price what was held down.
USUAL_DAYS, RECENT_DAYS = 61, 15
# Rows that should reach this share of the ceiling stay out of the baseline, clipped or not. Else
# only the weak ones among them would be left, and bright hours would seem to yield less.
NEAR_CEILING = 0.92
SHOULDER_SHARE, MIN_SHOULDER_HOURS = 0.4, 2  # Of the ceiling.
HELD_WANDER, HELD_DAYS = 0.1, 30  # The further error within so many days of curtailment.
MIN_INDEX_WM2 = 100  # Below it, a sensor's offset and the inverter's own needs rule the ratio.
# By a sensor and by modelled irradiance: a day under this share of its usual energy may be snowed
# in, if it has this insolation (kWh/m²).
SNOWED_SHARE, SNOW_MIN_INSOLATION = (0.75, 0.4), (0.1, 0.8)


class State(IntEnum):
    RUNNING = 0
    UNKNOWN = 1  # Its power is missing, or is not the whole array's alone.
    STOPPED = 2
    REDUCED = 3  # Only part of the array ran, or it ran for part of the hour.
    SNOW = 4
    CLIPPED = 5
    CURTAILED = 6
    STALLED = 7  # The tracker stood still.


@dataclass(frozen=True)
class States:
    """Arrays have a value for each row, unless they say otherwise. Power is in kW."""

    state: Integers
    part_losses_kw: Floats
    new_shade_kw: Floats
    power: Floats  # With those two losses put back, so that no kWh is told twice.
    typical_kw: Floats  # A first guess, which also has the rows without irradiance.
    recent_kw: Floats  # What the array would make as it is these days, faults and soiling included.
    daily_share: Floats  # For each day: its energy over the usual, or NaN if too dark to tell.
    set_point_kw: Floats
    baselines: dict[str, Baseline]
    indexes: dict[str, Index]
    stops: stops.Stops
    ceilings: limits.Ceilings
    stalls: Stalls

    def is_in(self, *states: State) -> Mask:
        return np.isin(self.state, states)

    def allowing_for_curtailment(self, record: Record, index: Index) -> Index:
        """Without a sensor, only the plainest of the hours that a load holds down are seen."""
        is_held = record.daily_any(self.is_in(State.CURTAILED) & np.isnan(self.set_point_kw))
        is_near = count_nearby(is_held, HELD_DAYS)[index.series.day] > 0
        wander = np.hypot(index.series.wander, HELD_WANDER * is_near)
        return replace(index, series=replace(index.series, wander=wander))

    def with_reduced(self, record: Record, days: Mask, weather: Floats) -> Self:
        """They are no longer among the days that say what is typical."""
        if not days.any():
            return self
        is_reduced = days[record.day] & self.is_in(State.RUNNING)
        typical = stops.typical_power(record, self.power, weather, record.has_run & ~days)
        state = np.where(is_reduced, State.REDUCED, self.state)
        return replace(self, state=state, typical_kw=typical)

    def with_snow(self, record: Record, days: Mask) -> Self:
        is_covered = days[record.day] & self.is_in(State.RUNNING, State.STOPPED, State.REDUCED)
        indexes = {
            source: replace(index, series=index.series[~days[index.series.day]])
            for source, index in self.indexes.items()
        }
        return replace(self, state=np.where(is_covered, State.SNOW, self.state), indexes=indexes)


def find_states(record: Record, parts: Sequence[Part], weather: Floats) -> States:
    """Each cause takes its rows from those that the earlier ones have left as running.

    `weather` is each day's output at the neighbours over their usual, or 1.
    """
    state = np.where(record.is_comparable, State.RUNNING, State.UNKNOWN)

    def assign(cause: State, rows: Mask) -> None:
        state[rows & (state == State.RUNNING)] = cause

    part_losses = _part_losses(record, parts)
    power = record.power + part_losses
    typical = stops.typical_power(record, power, weather, record.has_run)

    set_point = limits.set_points(record)
    assign(State.CURTAILED, limits.held_by_grid(record, typical, set_point))
    stopped = stops.find_stops(record, typical, state == State.CURTAILED)
    state[stopped.rows] = State.STOPPED
    ceilings = limits.find_ceilings(record)
    is_clipped = record.hours["peak_kw"] >= ceilings.clipped_above_kw[record.day]
    # Inverters reach their limits one by one, and an hour's mean rounds the corner too.
    near_ceiling = NEAR_CEILING * ceilings.kw[record.day]
    is_clipped |= (typical >= ceilings.kw[record.day]) & (record.hours["peak_kw"] >= near_ceiling)
    assign(State.CURTAILED, is_clipped & ceilings.is_export_limit[record.day])
    assign(State.CLIPPED, is_clipped)
    stalls = find_stalls(record, power, state == State.RUNNING)
    assign(State.STALLED, stalls.is_stalled[record.day])
    assign(State.CURTAILED, limits.held_by_load(record, power, state == State.RUNNING))
    is_edge = stops.edges(record, stopped.rows, power, typical) & (state == State.RUNNING)
    is_free = (state == State.RUNNING) & ~is_edge
    shade = new_shade(record, power, is_free)
    power = power / (1 - shade)

    is_fitted = is_free & ~(typical >= near_ceiling)
    baselines, indexes = {}, {}
    for source in SOURCES:
        if np.isfinite(poa := record.poa_by(source)).any():
            baselines[source] = baseline = fit_baseline(record, poa, power, is_fitted)
            # A satellite misplaces clouds by an hour or so, which cancels only if all rows count.
            rows = is_free & (record.is_total | (poa >= MIN_INDEX_WM2) | (source == "satellite"))
            indexes[source] = irradiance_index(record, source, baseline, power, rows)
    usual, recent = (
        _at_level(record, baselines, indexes, n_days, typical)
        for n_days in (USUAL_DAYS, RECENT_DAYS)
    )
    # A clipped day's own shoulders tell its level better than the days around it.
    is_shoulder = is_fitted & (recent >= SHOULDER_SHARE * ceilings.kw[record.day])
    own_level = record.daily_kwh(power, is_shoulder) / record.daily_kwh(recent, is_shoulder)
    is_shown = (record.daily(record.duration, is_shoulder) >= MIN_SHOULDER_HOURS)[record.day]
    recent = np.where(is_shown & is_clipped, recent * own_level[record.day], recent)
    is_dip = stops.find_dips(record, power, usual, is_free & ~(record.hours["parts_off"] > 0))
    assign(State.REDUCED, is_edge | is_dip)

    is_judged = np.isin(state, [State.RUNNING, State.STOPPED, State.REDUCED]) & (record.source >= 0)
    is_modelled = ~record.daily_any(record.is_measured)
    is_lit = record.daily_kwh(record.poa, is_judged) / 1000 >= np.take(
        SNOW_MIN_INSOLATION, is_modelled
    )
    share = record.daily_kwh(power, is_judged) / record.daily_kwh(usual, is_judged)
    share = np.where(is_lit, share, np.nan)
    is_low = share < np.take(SNOWED_SHARE, is_modelled)
    is_low |= record.daily_any(np.isin(state, [State.STOPPED, State.REDUCED]))
    is_low &= ~snow.stopped_in_sun(record, stopped, usual)
    # With no irradiance, a day on which the array ran shows that the snow has gone.
    share = np.where(record.daily_any(record.source >= 0) | ~record.has_run, share, 1)
    is_snow = snow.snow_days(record, is_low, share, snow.bare_and_off(record, stopped.rows, usual))
    states = States(
        state=state,
        part_losses_kw=part_losses,
        new_shade_kw=power * shade,
        power=power,
        typical_kw=typical,
        recent_kw=recent,
        daily_share=share,
        set_point_kw=set_point,
        baselines=baselines,
        indexes=indexes,
        stops=stopped,
        ceilings=ceilings,
        stalls=stalls,
    )
    if "satellite" in indexes:
        indexes["satellite"] = states.allowing_for_curtailment(record, indexes["satellite"])
    return states.with_snow(record, is_snow)


def _part_losses(record: Record, parts: Sequence[Part]) -> Floats:
    """What the parts lost each day, spread over its rows: stops over those with a part off."""
    nothing = np.zeros(record.n_days)
    stopped = sum((each.downtime.stopped_kwh for each in parts), nothing)
    rest = sum((each.downtime.lost_kwh + each.snow_kwh for each in parts), nothing) - stopped
    power = np.nan_to_num(record.power)
    when_off = power * np.nan_to_num(record.hours["parts_off"])
    when_off = np.where((record.daily_kwh(when_off) > 0)[record.day], when_off, power)
    shares = (
        weight * np.nan_to_num(lost / record.daily_kwh(weight), posinf=0)[record.day]
        for lost, weight in ((stopped, when_off), (rest, power))
    )
    return np.add(*shares)


def _at_level(
    record: Record,
    baselines: dict[str, Baseline],
    indexes: dict[str, Index],
    n_days: int,
    typical_kw: Floats,
) -> Floats:
    """Each row's power at the median level of so many days around it."""
    power = typical_kw
    for source, index in indexes.items():
        if len(series := index.series):
            level = np.interp(record.day, series.day, rolling_quantile(series.value, n_days))
            factor = baselines[source].factor * np.exp(level + index.sky_effect[record.day])
            is_best = record.source == SOURCES.index(source)
            power = np.where(is_best, record.rated_kw(record.poa) * factor, power)
    return power
