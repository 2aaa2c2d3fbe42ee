"""A record's spans as tables of series by day, with the share of each day that is missing."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Self

import numpy as np
import pyarrow as pa

from pv_pipeline.config.systems import System
from pv_pipeline.core.arrays import Dates, Floats, Integers, Mask, quantile
from pv_pipeline.core.clocks import DAY_S, HOUR_S
from pv_pipeline.core.runs import run_of_each, run_starts
from pv_pipeline.core.sun import POLAR_NIGHT_HOURS, day_length_hours
from pv_pipeline.energy.spans import Kind
from pv_pipeline.loggers.daylight import Daylight, phase

# A day is complete while its holes hold no more than this share of what it should have made.
MAX_MISSING = 0.05
# Holes that hold less are twilight, and the bell of `Daylight` cannot tell them from none.
NEGLIGIBLE = 0.01
MIN_DAYS = 3  # Fewer days show no pattern.

_SEASON_DAYS = 21  # The hours of output are learned from this many days around each.
# Many loggers write only while the inverter is awake. A reading is that of dawn or dusk below this
# share of the record's peak, or of its day's peak; the latter grows with the reading's length.
_WAKING_SHARE_OF_RECORD, _WAKING_SHARE_OF_DAY, _WAKING_SHARE_PER_HOUR = 0.02, 0.1, 0.3


@dataclass(frozen=True)
class Totals:
    """Each array has a row per series and a column per day, or only the days."""

    kwh: Floats
    bridged_kwh: Floats  # The part that bridges short holes by irradiance or a straight line.
    counted_kwh: Floats  # The part that a counter gained across holes.
    shared_kwh: Floats  # The part that is a share of a counter's gain over several days.
    resolution_kwh: Floats
    hours: Floats
    missing: Floats  # The share of the day's expected energy that falls in longer holes.

    def __getitem__(self, rows: int | Integers) -> Self:
        return type(self)(*(getattr(self, each.name)[rows] for each in fields(self)))

    @property
    def is_shared(self) -> Mask:
        return self.shared_kwh > NEGLIGIBLE * self.kwh

    @property
    def is_known(self) -> Mask:
        """A day with only night rows has no total, which is not a total of zero."""
        return (self.missing < 1 - NEGLIGIBLE) | (self.kwh > 0)

    def where(self, chosen: Mask, other: Self) -> Self:
        pairs = ((getattr(self, each.name), getattr(other, each.name)) for each in fields(self))
        return type(self)(*(np.where(chosen, own, theirs) for own, theirs in pairs))

    def without(self, chosen: Mask) -> Self:
        blank = replace(type(self)(*np.zeros((len(fields(self)), 1))), missing=np.ones(1))
        return blank.where(chosen, self)

    def in_service(self, resized: Integers) -> Floats:
        """The share of each day for which each series is due, from its first value on.

        One that falls silent stays due until the array is resized, or while no other stands in
        for it. Two that never report together are one inverter that was renamed or replaced.
        """
        logged, days = 1 - self.missing, np.arange(self.missing.shape[1])
        first = np.where(self.hours > 0, days, np.inf).min(axis=1, keepdims=True)
        last = np.where(self.hours > 0, days, -1).max(axis=1, keepdims=True)
        removed = np.append(resized, np.inf)[np.searchsorted(resized, last)]
        most_of_day = (logged > 0.55).astype(float)
        stands_in = (most_of_day @ most_of_day.T == 0) & ~np.eye(len(logged), dtype=bool)
        is_due = (days >= first) & ((days <= last) | (days < removed))
        return np.maximum(is_due * (1 - stands_in @ logged), logged)

    @cached_property
    def sizes(self) -> Floats:
        """Each series' energy against the mean of all, on the days that it has whole."""
        is_whole = self.missing <= MAX_MISSING
        kwh = self.kwh * is_whole
        mean = kwh.sum(axis=0) / np.maximum(is_whole.sum(axis=0), 1)
        return ratio(kwh.sum(axis=1), is_whole @ mean, 1)[:, None]

    def summed(self, in_service: Floats) -> Self:
        if len(self.kwh) == 1:
            return self[0]
        sizes = self.sizes + 1e-9  # Where none makes anything, all count alike.
        logged, due = ((sizes * each).sum(axis=0) for each in (1 - self.missing, in_service))
        sums = type(self)(*(getattr(self, each.name).sum(axis=0) for each in fields(self)))
        return replace(sums, missing=(1 - ratio(logged, due, 0)).clip(0, 1))


class Record:
    """All of a system's spans, on a calendar without gaps that also holds the `logged` dates."""

    def __init__(self, spans: pa.Table, logged: Dates, system: System) -> None:
        self.system = system
        spans = spans.sort_by([(key, "ascending") for key in ("kind", "name", "start", "end")])
        kinds, names = (spans[key].combine_chunks().dictionary_encode() for key in ("kind", "name"))
        firsts = run_starts(kinds.indices.to_numpy(), names.indices.to_numpy())
        self._kinds, self._names = (
            np.array(each.take(firsts).to_pylist(), object) for each in (kinds, names)
        )
        self._spans = {key: spans[key].to_numpy() for key in spans.column_names[3:]}
        self._series = run_of_each(firsts, len(spans))
        self._sources = self._spans["source"][firsts]
        dates = (self._spans["start"] / DAY_S).astype(np.int64).view("datetime64[D]")
        logged = np.append(logged, dates)
        self.dates: Dates = np.arange(logged.min(), logged.max() + 1)
        self.is_logged = np.isin(self.dates, logged)
        self._day = (dates - self.dates[0]).astype(np.int64)
        self._cell = self._series * len(self.dates) + self._day
        changes = np.array([each.first_date for each in system.ratings[1:]], "datetime64[D]")
        self.resized = (changes - self.dates[0]).astype(np.int64)
        self.is_polar_night = day_length_hours(self.dates, system.latitude or 0) < POLAR_NIGHT_HOURS
        sums = {each.name: self._sum(self._spans[each.name]) for each in fields(Totals)[:-1]}
        missing = (1 - self._sum(self._shares() * self._spans["weight"])).clip(0, 1).round(9)
        self._totals = Totals(**sums, missing=missing)

    def forget(self, kind: Kind, days: Mask) -> None:
        """Make these days unknown for all series of a kind, as when their unit is in doubt."""
        self._totals = self._totals.without(np.append(self._kinds == kind, False)[:, None] & days)

    def sources(self, *kinds: Kind) -> dict[str, int]:
        """The series of these kinds by name, each with its source's place in the system file."""
        rows = np.flatnonzero(np.isin(self._kinds, kinds))
        return dict(sorted(zip(self._names[rows], self._sources[rows].tolist(), strict=True)))

    def totals(self, kind: Kind, names: list[str]) -> Totals:
        """A series that the record lacks is missing on every day."""
        found = {self._names[row]: row for row in np.flatnonzero(self._kinds == kind)}
        return self._totals[np.array([found.get(name, -1) for name in names], np.int64)]

    def total(self, kind: Kind) -> Totals:
        """For a kind that has one series."""
        return self.totals(kind, [""])[0]

    def _sum(self, values: Floats) -> Floats:
        shape = (len(self._names) + 1, len(self.dates))  # The last series is a blank one.
        return np.bincount(self._cell, values, shape[0] * shape[1]).reshape(shape).astype(float)

    def _shares(self) -> Floats:
        """Each span's share of its day's energy, with the hours for which its inverter slept."""
        if not len(self._cell):
            return np.zeros(0)
        spans, daily = self._spans, self._daylight()
        daylight = Daylight(*(np.take(each, self._day) for each in (daily.noon_s, daily.length_s)))
        start, end = spans["start"].copy(), spans["end"].copy()
        firsts = run_starts(self._cell)
        lasts = np.append(firsts[1:], len(start)) - 1
        series, midnight = self._series[firsts], start[firsts] // DAY_S * DAY_S
        day_peak = np.maximum.reduceat(spans["peak_w"], firsts)
        record_peak = np.array([quantile(each, 0.9) for each in _split(day_peak, series)])[series]
        of_day = _WAKING_SHARE_OF_DAY + _WAKING_SHARE_PER_HOUR * np.minimum(
            spans["interval_s"][firsts] / HOUR_S, 1
        )
        waking_w = np.maximum(_WAKING_SHARE_OF_RECORD * record_peak, of_day * day_peak)
        writes_at_night = end[lasts] - start[firsts] > DAY_S - 2 * HOUR_S
        sleeps = (np.bincount(series, writes_at_night) < np.bincount(series) / 2)[series]
        sleeps &= ~np.isin(self._kinds, [Kind.FLAGGED, Kind.SENSORS])[series]
        wakes = (spans["first_w"][firsts] <= waking_w) & (daylight.from_noon(start)[firsts] < 0)
        rests = (spans["last_w"][lasts] <= waking_w) & (daylight.from_noon(end)[lasts] > 0)
        dawn = np.maximum(midnight, (start - daylight.from_noon(start))[firsts] - DAY_S / 2)
        dusk = np.minimum(midnight + DAY_S, (end - daylight.from_noon(end))[lasts] + DAY_S / 2)
        start[firsts] = np.where(sleeps & wakes, dawn, start[firsts])
        end[lasts] = np.where(sleeps & rests, dusk, end[lasts])
        return daylight.share(start, end)

    def _daylight(self) -> Daylight:
        """For each day, from the power and the irradiance of the days around it."""
        spans, n_days = self._spans, len(self.dates)
        # In the absence of both, a day of middling length around the clock's noon.
        weight = np.full(n_days, 1e-3)
        moment = 0.8 * weight * phase(np.array(DAY_S / 2))
        for kind in (Kind.POWER, Kind.IRRADIANCE):
            rows = np.flatnonzero((self._kinds == kind)[self._series])
            kwh, cos, sin = (
                np.bincount(self._day[rows], values[rows], n_days).astype(float)
                for values in (
                    spans["kwh"] - spans["bridged_kwh"],
                    spans["cos_kwh"],
                    spans["sin_kwh"],
                )
            )
            if (usual := quantile(kwh[kwh > 0], 0.5)) > 0:
                scale = 1 / np.maximum(kwh, usual)  # No day in a wrong unit may outweigh the rest.
                weight, moment = weight + kwh * scale, moment + (cos + 1j * sin) * scale
        window, reach = np.ones(_SEASON_DAYS), _SEASON_DAYS // 2
        moment, weight = (np.convolve(each, window)[reach:-reach] for each in (moment, weight))
        return Daylight.of(moment / weight)


def good_day(kwh: Floats) -> float:
    """The energy that one day in ten passes, of those that have any; else 0."""
    return float(np.nan_to_num(quantile(kwh[kwh > 0], 0.9)))


def ratio(above: Floats, below: Floats, default: float = np.nan) -> Floats:
    """`default` where there is nothing to divide by."""
    out = np.full(np.broadcast(above, below).shape, float(default))
    return np.divide(above, below, out=out, where=below > 0)


def _split(values: np.ndarray, keys: Integers) -> list[Floats]:
    return np.split(values, run_starts(keys)[1:])
