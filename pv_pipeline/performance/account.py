"""The daily account of one system: its ledger, its findings, and the tables that hold them.

1. Which irradiance can be trusted?     `record`: the best source of each hour.
2. What should the array have made?     `baseline`: its own pattern, by brightness and sun.
3. How far may that be off?             `index`: its own errors, by reference, sky and season.
4. What explains the shortfall?         `parts`, `states`, `faults`, `trends`: one cause a kWh.
5. Which days are one incident?         `incidents`, which adds up the kWh of the `ledger`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pv_pipeline.core.arrays import Floats, Integers, Mask
from pv_pipeline.core.findings import Finding
from pv_pipeline.core.spells import deficit
from pv_pipeline.performance.degradation import Rate
from pv_pipeline.performance.faults import Faults, find_faults
from pv_pipeline.performance.incidents import Incidents
from pv_pipeline.performance.ledger import Ledger, daily_ledger
from pv_pipeline.performance.neighbours import median_yield
from pv_pipeline.performance.parts import Part, judge_parts
from pv_pipeline.performance.record import Record
from pv_pipeline.performance.states import State, States, find_states
from pv_pipeline.performance.stops import habit
from pv_pipeline.performance.trends import Trends, measure_trends

Table = dict[str, Any]  # Its columns by name, with NaN for what is not known.

# Readings leave f_m and the coefficients while a fault takes this share, or while parts that are
# off take the second. Smaller faults last for years, and would leave nothing to fit.
FLAGGED_DEPTH, FLAGGED_PART_SHARE = 0.4, 0.1
FLAGGED_OFF_SHARE = 0.02  # Of the day's peak, for a reading in an hour with a stop.
DEEP_SPELL = 1.0  # In the index: about two thirds of the output are lost.


@dataclass(frozen=True)
class Account:
    record: Record
    states: States
    faults: Faults
    trends: Trends
    ledger: Ledger
    parts: Sequence[Part]
    washes: Integers
    findings: list[Finding]

    def daily_losses(self) -> Table:
        return {"date": self.record.calendar, **self.ledger.columns}

    def cleanings(self) -> Table:
        gains = self.trends.soiling.cleanings if self.trends.soiling else {}
        days = np.union1d(list(gains), self.washes).astype(np.int64)
        return {
            "date": self.record.calendar[days],
            "is_declared": np.isin(days, self.washes),
            "gain_pct": np.array([100 * gains.get(day, np.nan) for day in days]),
        }

    def loss_rates(self) -> Table:
        trends = self.trends
        soiling = trends.soiling.loss_pct if trends.soiling else _pct_per_year(None)
        site = trends.rates.get("sensor") or trends.rates.get("horizontal")
        row = dict(zip(_DEGRADATION, _pct_per_year(trends.degradation), strict=True)) | {
            "degradation_basis": trends.basis,
            "by_sensor_pct_per_year": _pct_per_year(site)[0],
            "by_satellite_pct_per_year": _pct_per_year(trends.rates.get("satellite"))[0],
            "soiling_loss_pct": soiling[0],
            "soiling_loss_low": soiling[1],
            "soiling_loss_high": soiling[2],
        }
        return {name: [value] for name, value in row.items()}

    def part_days(self) -> Table:
        tables = []
        for part in self.parts:
            days = np.flatnonzero(
                (part.peers_kwh > 0) | (part.lost_kwh > 0) | (part.energy_kwh > 0)
            )
            daily = {
                "date": self.record.calendar,
                "energy_kwh": part.energy_kwh,
                "expected_kwh": part.energy_kwh + part.lost_kwh + part.snow_kwh,
                "compared_kwh": part.compared_kwh,
                "peers_kwh": part.peers_kwh,
                "vs_peers_pct": 100
                * part.compared_kwh
                / np.where(part.peers_kwh > 0, part.peers_kwh, np.nan),
                "lost_kwh": part.lost_kwh,
            }
            names = {"part": np.full(len(days), part.column), "kind": np.full(len(days), part.kind)}
            tables.append(names | {name: values[days] for name, values in daily.items()})
        return {
            name: np.concatenate([each[name] for each in tables]) for name in (tables or [{}])[0]
        }

    def part_ratings(self) -> Table:
        rows = []
        for part in self.parts:
            whole, own = self.trends.degradation, part.relative_rate
            rate = whole and own and Rate(whole.value + own.value, whole.error).widened(own.error)
            rows.append((part.column, part.kind, part.name, part.pdc0_kw, *_pct_per_year(rate)))
        names = ("part", "kind", "name", "pdc0_kw", *_DEGRADATION)
        return dict(zip(names, map(list, zip(*rows, strict=True)), strict=False))

    @np.errstate(divide="ignore", invalid="ignore")
    def hourly_performance(self) -> Table:
        record, expected = self.record, self.ledger.expected_kw
        rows = np.flatnonzero(~record.is_total & ((record.power > 0) | (expected > 0)))
        cells, cell = np.unique((24 * record.day + record.hours["hour"])[rows], return_inverse=True)

        def mean(values: Floats) -> Floats:
            weight = (record.duration * np.isfinite(values))[rows]
            total = np.bincount(cell, weight * np.nan_to_num(values[rows]), len(cells))
            return total / np.bincount(cell, weight, len(cells))

        state = np.zeros(len(cells), np.int64)
        np.maximum.at(state, cell, self.states.state[rows])
        return {
            "date": record.calendar[cells // 24],
            "hour": cells % 24,
            # Few digits keep the files small.
            "power_kw": mean(record.power).round(4),
            "expected_kw": mean(expected).round(4),
            "poa_wm2": mean(record.poa).round(),
            "state": np.array([each.name.lower() for each in State], object)[state],
        }

    def array_states(self) -> Table:
        """The days with readings to flag. Each limit rests on its own day's readings, so that a
        month's flags seldom change once it is over."""
        record, states = self.record, self.states

        def hours(rows: Mask) -> Integers:
            bits = np.zeros(record.n_days, np.int64)
            rows = rows & ~record.is_total
            np.bitwise_or.at(bits, record.day[rows], 1 << record.hours["hour"][rows])
            return bits

        is_deep = deficit(list(self.faults.spells), record.n_days) >= FLAGGED_DEPTH
        is_reduced = record.hours["parts_off"] >= FLAGGED_PART_SHARE
        is_reduced &= states.part_losses_kw > 0
        is_reduced |= states.is_in(State.STALLED)
        is_stopped = states.is_in(State.STOPPED)
        is_dip = states.is_in(State.REDUCED) & ~record.daily_any(is_stopped)[record.day]
        at_limit = record.hours["peak_kw"] >= states.ceilings.clipped_above_kw[record.day]
        is_at_limit, by_load = record.daily_any(at_limit), states.is_in(State.CURTAILED) & ~at_limit
        table: Table = {
            "is_snow": record.daily_any(states.is_in(State.SNOW)),
            "outage_hours": hours(is_reduced | is_dip)
            | _ALL_HOURS * (is_deep | self.ledger.downtime.is_dead),
            "stopped_hours": hours(is_stopped | states.is_in(State.REDUCED)),
            "curtailed_hours": hours(by_load),
            "is_export_limit": is_at_limit & states.ceilings.is_export_limit,
            "is_at_limit": is_at_limit,
        }
        days = np.flatnonzero(
            np.any(list(table.values()), axis=0) & record.system.analysis.screening
        )
        table |= {
            "date": record.calendar,
            "off_below_w": 1000 * FLAGGED_OFF_SHARE * record.peak_kw,
            "clipped_above_wm2": record.days["peak_wm2"],
            "clipped_above_w": 1000 * states.ceilings.clipped_above_kw,
        }
        return {name: values[days] for name, values in table.items()}


TABLES = (
    "daily_losses",
    "cleanings",
    "loss_rates",
    "part_days",
    "part_ratings",
    "hourly_performance",
    "array_states",
)
_DEGRADATION = ("degradation_pct_per_year", "degradation_low", "degradation_high")
_ALL_HOURS = (1 << 24) - 1


# What is not known is NaN, often by way of 0 / 0, and no comparison holds for it.
@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def account_for(record: Record, neighbours: Sequence[Floats] = ()) -> Account:
    """`neighbours` are the daily energies of systems nearby, on the record's calendar."""
    declared = np.array(
        [each.date for each in record.system.events_of("cleaning")], "datetime64[D]"
    )
    washes = np.flatnonzero(np.isin(record.calendar, declared))
    nearby = median_yield(record, neighbours)
    weather = np.nan_to_num(nearby / habit(nearby[:, None])[:, 0], nan=1)

    parts = judge_parts(record)
    states = find_states(record, parts, weather)
    n_inverters = sum(each.kind == "inverter" for each in parts)
    faults = find_faults(record, states, nearby, washes, n_inverters)
    states = states.with_snow(record, faults.is_snow)
    # The share that a deep fault leaves is too unsteady to price it by.
    is_deep = deficit(list(faults.spells), record.n_days) >= DEEP_SPELL
    states = states.with_reduced(record, is_deep, weather)
    trends = measure_trends(record, states, faults, washes)
    ledger = daily_ledger(record, states, faults, trends, parts)
    findings = Incidents(record, states, faults, trends, ledger, parts).findings()
    return Account(record, states, faults, trends, ledger, parts, washes, findings)


def _pct_per_year(rate: Rate | None) -> tuple[float, float, float]:
    return rate.pct_per_year() if rate else (np.nan, np.nan, np.nan)
