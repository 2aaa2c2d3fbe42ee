"""From all of a record's spans to the rows of `energy_days` and `inverter_days`."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
import pyarrow as pa

from pv_pipeline.core.arrays import Floats, Integers, Mask
from pv_pipeline.energy.comparison import Comparison, compare, mended
from pv_pipeline.energy.spans import Kind
from pv_pipeline.energy.totals import MAX_MISSING, NEGLIGIBLE, Record, Totals, good_day, ratio

_MAX_FULL_LOAD_HOURS = 24  # No array runs at its rating for a day and a night.
_DARK_DAY = 0.02  # Of a good day. On a darker one, an inverter may never wake.


@dataclass(frozen=True)
class CounterCheck:
    counters: list[str]
    parts: list[str]
    counter: Totals
    comparison: Comparison


class DailyEnergy:
    """`parts` has a row for each of `names`, and `total` is their sum."""

    def __init__(self, record: Record) -> None:
        self.record = record
        self.excess_kwh: dict[str, Floats] = {}  # By meter; NaN on the days that are possible.
        self.checks: list[CounterCheck] = []
        self.irradiance = record.total(Kind.IRRADIANCE)
        counters = record.sources(Kind.COUNTER)
        # Beside a power that has no values at all, a counter still needs a part to fill.
        self._sources = record.sources(Kind.POWER, Kind.METER) or counters
        self.names = list(self._sources) or [""]
        self.power = record.totals(Kind.POWER, self.names)
        self._is_overruled = np.zeros(self.power.kwh.shape, bool)
        meters = self._possible(Kind.METER, self.names)
        self.is_metered = record.totals(Kind.METER, self.names).hours > 0
        self.logged = self.parts = meters.where(self.is_metered, self.power)
        self.in_service = self.logged.in_service(record.resized)
        for names, rows in self._groups(counters):
            self._use_counters(names, rows)
        self.total = self.parts.summed(self.in_service)

    @cached_property
    def is_producing(self) -> Mask:
        return self.total.kwh > _DARK_DAY * good_day(self.total.kwh)

    @cached_property
    def is_absent(self) -> Mask:
        """By part and day: it is due and its energy is unknown, while the others produce."""
        is_due = (self.in_service > 0.5) & (self.parts.sizes > 0)
        return is_due & ~self.parts.is_known & self.is_producing

    @cached_property
    def missing(self) -> Floats:
        """The share of each day that is missing: of its energy, or else of its irradiance."""
        record = self.record
        if record.system.energy_basis:
            missing = self.total.missing
        elif self.irradiance.hours.any():
            missing = self.irradiance.missing
        else:
            missing = np.where(record.is_logged, 0.0, 1.0)
        return np.where(record.is_polar_night, 0.0, missing)

    @cached_property
    def is_complete(self) -> Mask:
        return (self.missing <= MAX_MISSING) & ~self.is_absent.any(axis=0)

    @cached_property
    def is_disputed(self) -> Mask:
        disputes = [check.comparison.is_disputed for check in self.checks]
        return np.any([np.zeros(len(self.missing), bool), *disputes], axis=0)

    def energy_days(self) -> pa.Table:
        power, irradiance = self.power.summed(self.in_service), self.irradiance
        # The readings' sum goes on without a part that stops for the day.
        uneven = power.missing - self.power.missing.min(axis=0) > 2 * NEGLIGIBLE
        lacks = (self.in_service > 0.5) & ~self.power.is_known & (self.parts.sizes > 0)
        columns = _columns(self.total, self._standing.summed(self.in_service)) | {
            "date": self.record.dates,
            "missing_share": self.missing,
            "is_complete": self.is_complete,
            "is_logged": self.record.is_logged,
            "is_disputed": self.is_disputed,
            "lacks_inverter": power.is_known & (uneven | lacks.any(axis=0)),
            "site_kwh_m2": np.where(irradiance.hours > 0, irradiance.kwh, np.nan),
            "estimated_kwh_m2": irradiance.bridged_kwh,
            "insolation_missing_share": irradiance.missing * ~self.record.is_polar_night,
        }
        return _table(columns)

    def inverter_days(self) -> pa.Table:
        is_due = (self.in_service > 0.5) | self.parts.is_known
        if not (is_due.sum(axis=0) > 1).any():
            is_due[:] = False
        missing = self.parts.missing * ~self.record.is_polar_night
        columns = _columns(self.parts, self._standing) | {
            "missing_share": missing,
            "is_complete": missing <= MAX_MISSING,
            "hours": self.logged.hours,
        }
        part, day = np.nonzero(is_due)
        rows = _table({name: values[is_due] for name, values in columns.items()})
        rows = rows.append_column("inverter", pa.array(self.names).take(part))
        return rows.append_column("date", pa.array(self.record.dates[day]))

    @cached_property
    def _standing(self) -> Totals:
        """The power, but for the days on which a counter overrules it."""
        return self.power.without(self._is_overruled)

    def _possible(self, kind: Kind, names: list[str]) -> Totals:
        meters = self.record.totals(kind, names)
        is_excess = meters.kwh > _MAX_FULL_LOAD_HOURS * self._rating_kw
        for row in np.flatnonzero(is_excess.any(axis=1)):
            self.excess_kwh[names[row]] = np.where(is_excess[row], meters.kwh[row], np.nan)
        return meters.without(is_excess)

    @cached_property
    def _rating_kw(self) -> Floats:
        return self.record.system.rating_on(self.record.dates)

    def _groups(self, counters: dict[str, int]) -> Iterator[tuple[list[str], Integers]]:
        """Counters that add up, and the parts whose output they count; the narrowest first."""
        by_source: defaultdict[int, list[str]] = defaultdict(list)
        sources = np.array(list(self._sources.values()))
        for name, source in counters.items():
            by_source[source if source in sources else 0].append(name)
        for source, names in sorted(by_source.items(), reverse=True):
            rows = np.flatnonzero((sources == source) | (source == 0))
            own = {self.names[row]: row for row in rows}
            # Where each inverter has its counter, they share a device's name or a place in a list.
            partners = {name: name for name in names} | self._listed_together(source)
            if all(partners[name] in own for name in names):
                yield from (([name], np.array([own[partners[name]]])) for name in names)
            else:
                yield names, rows

    def _listed_together(self, source: int) -> dict[str, str]:
        system = self.record.system
        channels = system.sources[source - 1].channels if source else {}
        counters, powers = (
            channels[name].columns if name in channels else ()
            for name in (f"{system.energy_basis}_energy", f"{system.energy_basis}_power")
        )
        return dict(zip(counters, powers, strict=True)) if len(counters) == len(powers) else {}

    def _use_counters(self, names: list[str], rows: Integers) -> None:
        counters = self._possible(Kind.COUNTER, names)
        counter = counters.summed(counters.in_service(self.record.resized))
        parts, in_service = self.parts[rows], self.in_service[rows]
        # A counter that is older than the power tells of days on which its inverters were there.
        is_before = ~np.logical_or.accumulate(in_service.any(axis=0))
        first_parts = in_service[:, [is_before.sum() % len(is_before)]] > 0
        in_service = np.where(
            is_before & counter.is_known, first_parts | is_before.all(), in_service
        )
        irradiance = self.irradiance
        insolation = np.where(irradiance.missing <= MAX_MISSING, irradiance.kwh, np.nan)
        comparison = compare(parts.summed(in_service), counter, insolation)
        self.checks.append(
            CounterCheck(names, [self.names[row] for row in rows], counter, comparison)
        )
        self.parts = _with_rows(self.parts, rows, mended(parts, in_service, counter, comparison))
        self.in_service[rows] = in_service
        self._is_overruled[rows] |= comparison.is_overruled


def _with_rows(totals: Totals, rows: Integers, new: Totals) -> Totals:
    arrays = {each.name: getattr(totals, each.name).copy() for each in fields(Totals)}
    for name, values in arrays.items():
        values[rows] = getattr(new, name)
    return Totals(**arrays)


def _columns(final: Totals, power: Totals) -> dict[str, np.ndarray]:
    """What a system's days and an inverter's have in common."""
    bridged_share = ratio(power.bridged_kwh - final.bridged_kwh, power.kwh, 0) * (1 - power.missing)
    counter_share = (power.missing - final.missing + bridged_share).clip(0, 1)
    gain_kwh = (final.kwh - final.bridged_kwh) - (power.kwh - power.bridged_kwh)
    kwh = np.where(final.is_known, final.kwh.clip(0), np.nan)  # A battery can make a sum negative.
    good_days = np.apply_along_axis(good_day, -1, final.kwh)[..., None]
    is_counted = counter_share > NEGLIGIBLE
    return {
        "energy_kwh": kwh,
        "estimated_kwh": np.clip(final.bridged_kwh + final.counted_kwh, 0, kwh),
        "is_total": final.is_known & (power.missing > 1 - MAX_MISSING) & is_counted,
        # A counter that all but stood still for days tells each of them well enough.
        "is_estimated": final.is_shared & (final.shared_kwh > _DARK_DAY * good_days),
        "counter_kwh": np.where(is_counted, gain_kwh.clip(0), np.nan),
        "counter_share": counter_share * is_counted,
    }


def _table(columns: dict[str, np.ndarray]) -> pa.Table:
    return pa.table({name: pa.array(each, from_pandas=True) for name, each in columns.items()})
