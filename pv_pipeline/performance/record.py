"""A system's whole record, as the daily account reads it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from pv_pipeline.config.events import Event
from pv_pipeline.config.systems import System
from pv_pipeline.core import sun
from pv_pipeline.core.arrays import Dates, Floats, Integers, Mask, quantile
from pv_pipeline.core.clocks import local_times, zone_latitude
from pv_pipeline.core.runs import run_starts

Columns = Mapping[str, np.ndarray]

DAYS_PER_YEAR = 365.25
SOURCES = ("sensor", "horizontal", "satellite")  # Of irradiance in the plane, best first.
# One row stands for the time of a day that has no power readings, such as all of a daily total.
TOTAL_HOUR = 24
# That row spreads a whole day's energy and insolation over so many hours.
TOTAL_DURATION_H = 8.0
# A gap that holds less of the day is too short to be given such a row.
MIN_GAP_SHARE = 0.05
# With no latitude, and none in the time zone's name, a verdict must hold at both of these.
TYPICAL_LATITUDES = (50.0, -35.0)
MIN_DECLINATION_RANGE_DEG = 20  # The length of the days tells the latitude after such a change.
# A battery shows as this share of the usual peak, for two hours, in less than this irradiance.
BATTERY_MIN_SHARE, DARK_WM2 = 0.03, 5
# Below this share of a good day's energy, the array has not run.
IDLE_DAY_SHARE = 0.01


@dataclass(frozen=True, eq=False)
class Record:
    """`hours` has the columns of `features.array_hours`, in the order of time. `days` has those of
    `energy_days`, `features.array_days` and `weather_days`, for each day from first to last.

    A number that is not known is NaN. "Rows" are those of `hours`.
    """

    system: System
    hours: Columns
    days: Columns
    parts: Columns  # Those of `features.part_sums`.
    inverters: Columns  # Those of `inverter_days`.

    @classmethod
    def of(
        cls, system: System, hours: Columns, parts: Columns, inverters: Columns, *daily: Columns
    ) -> Self:
        """The first of the `daily` tables sets the calendar."""
        calendar = np.arange(daily[0]["date"].min(), daily[0]["date"].max() + 1)
        days = {
            name: on_calendar(values, table["date"], calendar)
            for table in daily
            for name, values in table.items()
            if values.dtype.kind in "fb"
        } | {"date": calendar}
        hours = _rows(hours, (hours["date"] >= calendar[0]) & (hours["date"] <= calendar[-1]))
        logged = cls(system, _in_order(hours), days, parts, inverters)
        return cls(system, _in_order(_with_totals(logged)), days, parts, inverters)

    def between(self, first: np.datetime64, last: np.datetime64) -> Self:
        """The record as it would have stood on an earlier night."""
        tables = (self.hours, self.days, self.parts, self.inverters)
        cut = (_rows(each, (each["date"] >= first) & (each["date"] <= last)) for each in tables)
        return type(self)(self.system, *cut)

    @property
    def calendar(self) -> Dates:
        return self.days["date"]

    @property
    def n_days(self) -> int:
        return len(self.calendar)

    @cached_property
    def day(self) -> Integers:
        """Each row's place in the calendar."""
        return (self.hours["date"] - self.calendar[0]).astype(np.int64)

    @property
    def power(self) -> Floats:
        return self.hours["power_kw"]

    @property
    def duration(self) -> Floats:
        return self.hours["hours"]

    @cached_property
    def is_total(self) -> Mask:
        return self.hours["hour"] == TOTAL_HOUR

    @cached_property
    def is_comparable(self) -> Mask:
        """The rows whose power is the whole array's, and nothing else's."""
        peak = quantile(self.peak_kw, 0.9)
        in_the_dark = (self.poa < DARK_WM2) & (self.power > BATTERY_MIN_SHARE * peak)
        is_discharging = self.daily(self.duration, in_the_dark & self.is_measured) >= 2
        in_a_week = np.convolve(is_discharging, np.ones(7))[3:-3]
        is_mixed = (in_a_week >= 2) | (self.days["lacks_inverter"] & ~self.days["is_total"])
        return np.isfinite(self.power) & (self.is_commissioned & ~is_mixed)[self.day]

    @cached_property
    def source(self) -> Integers:
        """Each row's best source of irradiance, as its place in SOURCES; −1 if it has none."""
        return np.select([np.isfinite(self.poa_by(each)) for each in SOURCES], range(3), -1)

    @cached_property
    def poa(self) -> Floats:
        """Each row's irradiance in the plane, from its best source (W/m²)."""
        return np.choose(self.source, [self.poa_by(each) for each in SOURCES], mode="clip")

    def poa_by(self, source: str) -> Floats:
        return self.hours[f"poa_{source}"]

    @cached_property
    def is_measured(self) -> Mask:
        """The rows whose irradiance rests on a sensor on site."""
        return (self.source == 0) | (self.source == 1)

    @cached_property
    def heat_factor(self) -> Floats:
        """Each row's own, else its day's."""
        own = self.hours["heat_factor"]
        return np.where(np.isnan(own), self.daily_heat_factor[self.day], own)

    @cached_property
    def daily_heat_factor(self) -> Floats:
        """Each day's own, else the season's. With no temperature at all it is 1."""
        weight = np.where(np.isnan(self.hours["heat_factor"]), 0, self.poa * self.duration)
        heated, plain = self.daily(weight * self.hours["heat_factor"]), self.daily(weight)
        heated = np.where(plain > 0, heated, np.nan_to_num(1000 * self.days["poa_25c_kwh_m2"]))
        plain = np.where(plain > 0, plain, np.nan_to_num(1000 * self.days["poa_kwh_m2"]))
        plain = np.where(heated > 0, plain, 0)
        usual = by_season(heated, plain) if plain.any() else np.ones(self.n_days)
        return np.divide(heated, plain, out=usual, where=plain > 0)

    @cached_property
    def lacks_temperature(self) -> Mask:
        """The days without one, in a record that mostly has it. Their heat is the season's."""
        has_own = self.daily_any(np.isfinite(self.hours["heat_factor"]) & ~self.is_total)
        has_own |= np.isfinite(self.days["poa_25c_kwh_m2"])
        return ~has_own & (has_own.sum() > self.daily_any(self.source >= 0).sum() / 2)

    @cached_property
    def is_rated(self) -> bool:
        return not np.isnan(self.system.rating_on(self.calendar)).any()

    @cached_property
    def pdc0_kw(self) -> Floats:
        """Each day's rating; 1 where it is not known, which leaves every ratio as it is."""
        return np.nan_to_num(self.system.rating_on(self.calendar), nan=1)

    @cached_property
    def size_period(self) -> Integers:
        """Days compare only while the array keeps its rating."""
        return np.unique(self.pdc0_kw, return_inverse=True)[1]

    def rated_kw(self, poa: Floats) -> Floats:
        """Each row's rated power in this irradiance, less what heat takes."""
        return self.pdc0_kw[self.day] * poa / 1000 * self.heat_factor

    @cached_property
    def whole_day_kwh(self) -> Floats:
        """Each day's energy, if it is known for that day alone and no part of it is missing."""
        is_whole = self.days["is_complete"] & ~self.days["is_estimated"]
        return np.where(is_whole, self.days["energy_kwh"], np.nan)

    @cached_property
    def has_run(self) -> Mask:
        """The days on which the array made more than next to nothing."""
        made = self.days["energy_kwh"] / self.pdc0_kw
        return made > IDLE_DAY_SHARE * quantile(made[made > 0], 0.9)

    @cached_property
    def is_commissioned(self) -> Mask:
        """From the day of its first power; or always, for an array that has never given any."""
        return np.logical_or.accumulate(self.has_run) | ~self.has_run.any()

    @cached_property
    def peak_kw(self) -> Floats:
        return self.daily_max(self.hours["peak_kw"])

    @cached_property
    def utc_offset(self) -> np.ndarray:
        """Each day's, at noon."""
        noon = self.calendar + np.timedelta64(12 * 3600, "s")
        return local_times(noon, self.system.timezone) - noon

    @cached_property
    def standard_hour(self) -> Integers:
        """Each row's hour without summer time. With the declination it places the sun."""
        summer = (self.utc_offset - self.utc_offset.min()) // np.timedelta64(1, "h")
        return np.where(self.is_total, TOTAL_HOUR, (self.hours["hour"] - summer[self.day]) % 24)

    @cached_property
    def declination_deg(self) -> Floats:
        return sun.declination_deg(self.calendar)

    @cached_property
    def latitudes(self) -> tuple[float, ...]:
        """The site's, else that of the city which its time zone names, else that which the length
        of its days shows, else a pair of guesses."""
        known = (self.system.latitude, zone_latitude(self.system.timezone))
        if (latitude := next((each for each in known if each is not None), None)) is not None:
            return (latitude,)
        hours = self.daily(self.duration, (self.power > 0) & ~self.is_total)
        is_whole = self.has_run & self.days["is_complete"] & (hours > 0)
        if not is_whole.any() or np.ptp(self.declination_deg[is_whole]) < MIN_DECLINATION_RANGE_DEG:
            return TYPICAL_LATITUDES
        # Near the equinoxes, a day lasts 12 + 24 / π · tan(latitude) · declination hours.
        slope = np.polyfit(np.radians(self.declination_deg[is_whole]), hours[is_whole], 1)[0]
        return (float(np.degrees(np.arctan(slope * np.pi / 24))),)

    @cached_property
    def noon_elevation_deg(self) -> Floats:
        """Each day's, at the lowest that the site's position allows."""
        return 90 - np.abs(np.subtract.outer(self.latitudes, self.declination_deg)).max(axis=0)

    def covered_by(self, event: Event) -> Mask:
        """The rows that share some time with an event."""
        hour = np.timedelta64(1, "h")
        start = self.hours["date"] + hour * np.where(self.is_total, 0, self.hours["hour"])
        end = start + hour * np.where(self.is_total, 24, 1)
        since, until = (np.datetime64(each or "NaT", "s") for each in (event.since, event.until))
        return np.asarray(~(end <= since) & ~(start >= until))

    def daily(self, values: Floats | Mask, rows: Mask | bool = True) -> Floats:
        """The sum for each day, of these rows. What is not known counts as nothing."""
        known = np.where(rows & ~np.isnan(values), values, 0.0)
        return self._by_day(np.add, known, 0)

    def daily_kwh(self, power: Floats, rows: Mask | bool = True) -> Floats:
        return self.daily(power * self.duration, rows)

    def daily_any(self, rows: Mask) -> Mask:
        return np.bincount(self.day[rows], minlength=self.n_days) > 0

    def daily_max(self, values: Floats) -> Floats:
        return self._by_day(np.fmax, values, np.nan)

    def _by_day(self, combine: np.ufunc, values: Floats, without_rows: float) -> Floats:
        days = np.full(self.n_days, without_rows, float)
        if len(values):
            days[self.day[self._starts]] = combine.reduceat(values, self._starts)
        return days

    def table(self, values: Floats, rows: Mask | bool = True) -> Floats:
        """Means by day and standard hour, with TOTAL_HOUR as the last column."""
        weight = np.where(rows & np.isfinite(values), self.duration, 0)
        size = self.n_days * (TOTAL_HOUR + 1)
        total = np.bincount(self._cell, weight * np.nan_to_num(values), size)
        return (total / np.bincount(self._cell, weight, size)).reshape(self.n_days, -1)

    def at(self, table: np.ndarray) -> np.ndarray:
        """Each row's value in such a table."""
        return table.ravel()[self._cell]

    @cached_property
    def _cell(self) -> Integers:
        return self.day * (TOTAL_HOUR + 1) + self.standard_hour

    @cached_property
    def _starts(self) -> Integers:
        return run_starts(self.day)


def on_calendar(values: np.ndarray, dates: Dates, calendar: Dates) -> np.ndarray:
    """The values of these dates on the days of a calendar, with NaN or False on the others."""
    day = (dates - calendar[0]).astype(np.int64)
    is_inside = (day >= 0) & (day < len(calendar))
    placed = np.full(len(calendar), False if values.dtype == bool else np.nan)
    placed[day[is_inside]] = values[is_inside]
    return placed


def by_season(numerator: Floats, denominator: Floats) -> Floats:
    """The ratio of two daily sums around each day's time of year, in any year."""
    day = np.arange(len(numerator))
    month = day % 365 * 12 // 365
    above, below = np.bincount(month, numerator), np.bincount(month, denominator)
    seen = np.flatnonzero(below)
    return np.interp(day, (seen + 0.5) * 365 / 12, above[seen] / below[seen], period=365)


@np.errstate(divide="ignore", invalid="ignore")
def _with_totals(logged: Record) -> Columns:
    """A row more on each day with time that only a counter covers, or that nothing does."""
    days, hours = logged.days, logged.hours
    has_energy = np.isfinite(days["energy_kwh"])
    is_counted = has_energy & (days["counter_share"] > MIN_GAP_SHARE)
    is_counted &= days["is_total"] | ~days["lacks_inverter"]
    has_power = np.isfinite(logged.power) & (has_energy & ~days["is_total"])[logged.day]
    is_replaced = ~has_power & is_counted[logged.day]
    is_kept = has_power | (~is_replaced & (logged.source >= 0))

    unlogged = np.fmin(days["missing_share"], days["insolation_missing_share"])
    share = np.where(is_counted, days["counter_share"], unlogged)
    duration = TOTAL_DURATION_H * share
    counted_kwh = (days["energy_kwh"] - logged.daily_kwh(logged.power, has_power)).clip(0)
    totals = {name: np.full(logged.n_days, np.nan) for name in hours} | {
        "date": logged.calendar,
        "hour": np.full(logged.n_days, TOTAL_HOUR),
        "hours": duration,
        "power_kw": np.where(is_counted, counted_kwh / duration, np.nan),
        "heat_factor": logged.daily_heat_factor,
    }
    seen = logged.daily_kwh(logged.poa_by("satellite"), is_kept)
    totals["poa_satellite"] = (1000 * days["poa_kwh_m2"] - seen).clip(0) / duration
    for source in SOURCES[:2]:
        poa = logged.poa_by(source)
        lacking = logged.daily_kwh(logged.poa, is_replaced & np.isnan(poa))
        measured = logged.daily_kwh(poa, is_replaced)
        is_whole = (lacking < MIN_GAP_SHARE * measured) & is_counted
        is_whole &= days["insolation_missing_share"] <= MIN_GAP_SHARE
        totals[f"poa_{source}"] = np.where(is_whole, measured / duration, np.nan)

    kept = _rows({**hours, "power_kw": np.where(has_power, logged.power, np.nan)}, is_kept)
    added = _rows(totals, share > MIN_GAP_SHARE)
    return {name: np.concatenate([kept[name], added[name]]) for name in hours}


def _rows(table: Columns, chosen: np.ndarray) -> Columns:
    return {name: values[chosen] for name, values in table.items()}


def _in_order(hours: Columns) -> Columns:
    return _rows(hours, np.argsort(hours["date"], kind="stable"))
