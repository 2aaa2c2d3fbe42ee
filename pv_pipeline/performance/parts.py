"""Each inverter and string against its siblings, which share its weather and need no sensor."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from pv_pipeline.core.arrays import Floats, Mask, median, quantile, row_medians
from pv_pipeline.core.spells import Spell, deficit, find_spells
from pv_pipeline.core.steps import DailySeries
from pv_pipeline.performance import snow
from pv_pipeline.performance.degradation import Rate, year_on_year
from pv_pipeline.performance.downtime import Downtime, spell_losses
from pv_pipeline.performance.features import PART_OFF_SHARE
from pv_pipeline.performance.index import REFERENCES, ratio_index
from pv_pipeline.performance.record import Columns, Record

MIN_DEPTH = 0.05  # Siblings agree within a percent or two.
# On a day under this share of a good one, an inverter may sleep while its siblings wake.
DARK_DAY_SHARE = 0.05
FIRST_DAYS = 30  # A part's size is what it makes in so many, beside its siblings.
# Parts are plainly of one size if there are so many, and this share of them lie this close.
MIN_ALIKE, ALIKE_SHARE, ALIKE_TOLERANCE = 3, 0.7, 0.04
# Weak from the start is under this share of the siblings. Far under it, a part is just smaller.
WEAK_SHARE, SMALLER_SHARE = 0.91, 0.6
MIN_WEAK_DAYS = 7
SNOWED_SHARE = 0.7
# An inverter's weakness is its strings' if those have lost this share of as much.
EXPLAINED_SHARE = 0.5

_SUMS = ("own", "siblings_running", "siblings_stopped", "n_stops")


@dataclass(frozen=True)
class Part:
    """Arrays have a value for each day. Energy is in kWh; a string's is its share by current."""

    column: str
    kind: str
    name: str
    pdc0_kw: float
    energy_kwh: Floats
    compared_kwh: Floats  # What it made in the time for which there is `peers_kwh`.
    peers_kwh: Floats  # What the median sibling made, scaled to its rating.
    downtime: Downtime
    snow_kwh: Floats
    standing: float  # Its share of the peers at the record's start.
    weak_kwh: Floats  # What that costs; nothing unless its size is known.
    relative_rate: Rate | None  # Its ageing beyond its siblings'.

    @property
    def lost_kwh(self) -> Floats:
        return self.downtime.lost_kwh + self.weak_kwh


def judge_parts(record: Record) -> list[Part]:
    """Where an inverter and its strings show one loss, it is told once."""
    inverters, strings = (list(_siblings(record, kind)) for kind in ("inverter", "string"))
    if not (inverters and strings):
        return inverters + strings
    # A string cannot be judged while an inverter is off, since it may be one of that one's.
    stopped = np.sum([each.downtime.stopped_kwh for each in inverters], axis=0)
    of_strings = np.sum([each.downtime.stopped_kwh for each in strings], axis=0)
    kept = np.where(
        stopped > EXPLAINED_SHARE * of_strings, 0, np.nan_to_num(1 - stopped / of_strings)
    )
    strings = [_without_stops(each, kept, stopped > 0) for each in strings]
    of_strings = np.sum([each.downtime.lost_kwh for each in strings], axis=0)
    weak_strings = sum(each.weak_kwh.sum() for each in strings)
    return [_unexplained(each, of_strings, weak_strings) for each in inverters] + strings


def _without_stops(string: Part, kept: Floats, is_inverter_off: Mask) -> Part:
    """On such days a string keeps its stop only if it was also off just before or after."""
    lost = string.downtime.stopped_kwh
    is_own = (lost > 0) & ~is_inverter_off
    clear = np.flatnonzero(~is_inverter_off)
    is_own = np.interp(np.arange(len(lost)), clear, is_own[clear]) > 0 if len(clear) else is_own
    lost = lost * is_own * np.where(is_inverter_off, kept, 1)
    downtime = replace(
        string.downtime,
        stopped_kwh=lost,
        n_stops=string.downtime.n_stops * (lost > 0),
        is_down=string.downtime.is_down and bool(lost[-2:].any()),
    )
    return replace(string, downtime=downtime)


def _unexplained(inverter: Part, of_strings: Floats, weak_strings: float) -> Part:
    spells = [
        (spell, lost)
        for spell, lost in inverter.downtime.spells
        if of_strings[spell.days].sum() < EXPLAINED_SHARE * lost.sum()
    ]
    is_own = weak_strings < EXPLAINED_SHARE * inverter.weak_kwh.sum()
    downtime = replace(inverter.downtime, spells=spells)
    return replace(inverter, downtime=downtime, weak_kwh=inverter.weak_kwh * is_own)


def _siblings(record: Record, kind: str) -> Iterator[Part]:
    columns, sums, energy = _sums(record, kind)
    if len(columns) < 2:
        return
    own, running, stopped, n_stops = (sums[name] for name in _SUMS)
    day_kwh = row_medians(np.where(running + stopped > 0, running + stopped, np.nan).T)
    is_lit = day_kwh > DARK_DAY_SHARE * quantile(day_kwh, 0.9)
    ratio = np.log(np.where(is_lit & (own > 0) & (running > stopped / 3), own / running, np.nan))
    size = np.array([median(each[np.isfinite(each)][:FIRST_DAYS]) for each in ratio])
    lifts = _lifts(ratio, size)
    stopped = stopped * is_lit * np.logical_or.accumulate(own > 0, axis=1)

    described = [record.system.inverter(each) if kind == "inverter" else None for each in columns]
    ratings = np.array([(each and each.pdc0_kw) or np.nan for each in described])
    due, is_sized = _due_sizes(size, ratings)
    for row, column in enumerate(columns):
        common = lifts[row]
        healthy = np.exp(np.nan_to_num(size[row]) + common)
        share = np.where(is_lit, own[row] / (healthy * (running[row] + stopped[row])), np.nan)
        is_dead = (stopped[row] > 0) & (own[row] <= 0)
        is_bare = is_dead & (day_kwh > quantile(day_kwh, 0.9) / 3)
        is_snow = snow.snow_days(record, share < SNOWED_SHARE, share, is_bare)
        relative = np.exp(ratio[row] - size[row] - common)
        spells, rate = _changes(record, np.where(is_snow, np.nan, relative), day_kwh, kind)
        starts = np.where(is_dead & np.roll(stopped[row] > 0, 1), 0, n_stops[row])
        last = np.flatnonzero(np.isfinite(share)).max(initial=0)
        downtime = Downtime(
            stopped_kwh=healthy * stopped[row] * ~is_snow,
            dip_kwh=np.zeros(record.n_days),
            n_stops=starts * (stopped[row] > 0) * ~is_snow,
            is_dead=is_dead,
            is_down=bool(stopped[row, last] > running[row, last] and last >= record.n_days - 3),
            usual_kwh=healthy * day_kwh,
            spells=spell_losses(
                spells, own[row] * np.expm1(deficit(spells, record.n_days)) * ~is_snow
            ),
        )
        standing = float(np.exp(size[row] - due[row]))
        is_weak = is_sized[row] and standing < WEAK_SHARE
        is_weak &= np.isfinite(ratio[row]).sum() >= MIN_WEAK_DAYS
        # A repair ends it.
        behind = np.nan_to_num(running[row] * np.exp(due[row] + common) - own[row]).clip(0)
        behind = np.minimum(behind, own[row] * (1 / standing - 1)) * (relative < standing**-0.5)
        yield Part(
            column=column,
            kind=kind,
            name=getattr(described[row], "name", None) or column,
            pdc0_kw=ratings[row],
            energy_kwh=energy[row],
            compared_kwh=own[row],
            peers_kwh=np.exp(due[row] + common) * (running[row] + is_dead * stopped[row]),
            downtime=downtime,
            snow_kwh=np.nan_to_num(healthy * (running[row] + stopped[row]) - own[row]).clip(0)
            * is_snow,
            standing=standing,
            weak_kwh=behind if is_weak else np.zeros(record.n_days),
            relative_rate=rate,
        )


def _lifts(ratio: Floats, size: Floats) -> Floats:
    """By part and day: how far the others' faults lift its ratio to their mean.

    Its share of all, against the median part's, is free of that. Of two, neither is the median.
    """
    if len(size) == 2:
        return np.zeros(ratio.shape)
    change = np.log(_share_of_all(ratio) / _share_of_all(size)[:, None])
    return np.nan_to_num(ratio - size[:, None] - change + row_medians(change.T))


def _share_of_all(ratio: Floats) -> Floats:
    """From the logarithm of each part's ratio to the mean of the others."""
    return 1 / (1 + (len(ratio) - 1) * np.exp(-ratio))


def _changes(
    record: Record, relative: Floats, day_kwh: Floats, kind: str
) -> tuple[list[Spell], Rate | None]:
    # Most of a plant's hundreds of strings never come near a fault.
    if kind == "string" and not np.fmin.reduce(relative) < np.exp(-MIN_DEPTH) * quantile(
        relative, 0.9
    ):
        return [], None
    series = ratio_index(record, REFERENCES["siblings"], relative, day_kwh).series
    spells = snow.beyond_slight_cover(record, find_spells(series, record.n_days, MIN_DEPTH), series)
    sound: DailySeries = series[deficit(spells, record.n_days)[series.day] == 0]
    return spells, year_on_year(sound) if kind == "inverter" else None


def _due_sizes(size: Floats, ratings: Floats) -> tuple[Floats, Mask]:
    """What each should make beside the mean of the others, and whether that is known."""
    n_parts, share = len(size), _share_of_all(size)
    if np.isfinite(ratings).sum() >= 2:
        per_kw = np.sort(share / ratings)[np.isfinite(share / ratings).sum() // 2]
        due, is_sized = np.where(np.isnan(ratings), share, per_kw * ratings), np.isfinite(ratings)
    else:
        due = np.full(n_parts, median(share))
        n_alike = (np.abs(share / due - 1) <= ALIKE_TOLERANCE).sum()
        is_alike = n_alike >= max(MIN_ALIKE, ALIKE_SHARE * n_parts)
        is_sized = is_alike & (share > SMALLER_SHARE * due)
    return np.where(np.isnan(size), median(size), size + np.log(due / share)), is_sized


def _sums(record: Record, kind: str) -> tuple[list[str], dict[str, Floats], Floats]:
    """The parts, and tables of part by day: their sums in kWh, and their energy."""
    curves = {name: each[record.parts["kind"] == kind] for name, each in record.parts.items()}
    totals = record.inverters
    columns = np.union1d(
        curves["part"], totals["inverter"] if kind == "inverter" else curves["part"]
    )

    def table(rows: Columns, names: np.ndarray, values: Floats, fill: float = 0) -> Floats:
        filled = np.full((len(columns), record.n_days), fill, float)
        day = (rows["date"] - record.calendar[0]).astype(np.int64)
        is_inside = (day >= 0) & (day < record.n_days)
        filled[np.searchsorted(columns, names)[is_inside], day[is_inside]] = values[is_inside]
        return filled

    sums = {name: table(curves, curves["part"], curves[name]) for name in _SUMS}
    if kind == "string":
        to_kwh = np.nan_to_num(record.days["energy_kwh"] / sums["own"].sum(axis=0), posinf=0)
        sums |= {name: sums[name] * to_kwh for name in _SUMS[:3]}
        return columns.tolist(), sums, sums["own"]

    # Where an inverter has no power curve, the day's totals are compared.
    is_own_day = totals["is_complete"] & (~totals["is_estimated"] | (totals["energy_kwh"] == 0))
    made = table(
        totals, totals["inverter"], np.where(is_own_day, totals["energy_kwh"], np.nan), np.nan
    )
    is_running = made > PART_OFF_SHARE * np.fmax.reduce(made, initial=0)
    own = np.where(is_running, made, 0)
    siblings = (own.sum(axis=0) - own) / (is_running.sum(axis=0) - is_running)
    by_total = (sums["siblings_running"] + sums["siblings_stopped"] == 0) & np.isfinite(
        made + siblings
    )
    instead = (own, siblings * is_running, siblings * ~is_running, 1.0 * ~is_running)
    sums = {
        name: np.where(by_total, each, sums[name])
        for name, each in zip(_SUMS, instead, strict=True)
    }
    return columns.tolist(), sums, table(totals, totals["inverter"], totals["energy_kwh"], np.nan)
