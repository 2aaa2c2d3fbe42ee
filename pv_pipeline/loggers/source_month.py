"""One month of one source, with its sensors rescaled and its meters repaired.

Only a meter looks beyond the month, since what it gained depends on its last reading before.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import repeat
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from pv_pipeline.config.source import ChannelColumns, Source
from pv_pipeline.config.systems import System
from pv_pipeline.core.arrays import Floats, Integers, Mask, moments_of, seconds_of
from pv_pipeline.core.channels import CHANNELS, ENERGY_OF, device_column, sensor_column
from pv_pipeline.core.clocks import local_times
from pv_pipeline.loggers import artefacts
from pv_pipeline.loggers.meters import Meter, read_meter
from pv_pipeline.loggers.meters.reading import Gains
from pv_pipeline.loggers.timeline import Times, sum_of_known

POWER_OF = {energy: power for power, energy in ENERGY_OF.items()}


class SetAside(NamedTuple):
    column: str
    rows: np.ndarray
    values: Floats
    reason: str


class MeterGains(NamedTuple):
    channel: str
    column: str  # With its device, if it has one.
    gains: Gains


@dataclass(frozen=True)
class Rows:
    """Stored rows, of a month or of the months around it."""

    table: pa.Table
    times: Times
    system: System

    @classmethod
    def of(cls, table: pa.Table, source: Source, system: System) -> "Rows":
        moments = table["ts"].to_numpy()
        local = local_times(moments, system.timezone)
        times = Times.of(seconds_of(moments), seconds_of(local), source.stamps, system.longitude)
        return cls(table, times, system)

    def parts(self, quantity: str, channel: str, column: str) -> dict[str, Floats]:
        """A column's values by name: each device's own, and the rest under the column's."""
        name = sensor_column(quantity, column)
        if name not in self.table.column_names:
            return {}
        whole = self.table[name].to_numpy()
        parts = {
            stored.removeprefix(f"{quantity}:"): self.table[stored].to_numpy()
            for stored in self.table.column_names
            if stored.startswith(device_column(name, ""))
        }
        if parts:
            n_known = np.sum(~np.isnan(list(parts.values())), axis=0)
            parts[column] = np.where(n_known > 0, np.nan, whole)
            parts = {part: values for part, values in parts.items() if not np.isnan(values).all()}
            # Names that never meet are states of one device, whose counter runs through them all.
            if len(parts) > 1 and n_known.max() <= 1:
                parts = {}
        return {
            part: self._rescaled(values, channel, is_energy=quantity in POWER_OF)
            for part, values in (parts or {column: whole}).items()
        }

    def _rescaled(self, values: Floats, channel: str, is_energy: bool) -> Floats:
        for event in self.system.events_of("rescale"):
            if event.channel == channel:
                rescaled = values * event.scale + (0 if is_energy else event.offset)
                values = np.where(event.covers(moments_of(self.times.start)), rescaled, values)
        return values


class SourceMonth:
    """`sensors` has a value per row, in the stored unit. Daily totals have no rows to give."""

    def __init__(
        self, table: pa.Table, around: "Surroundings | None", source: Source, system: System
    ) -> None:
        self._rows, self._around, self._system = Rows.of(table, source, system), around, system
        self.source = source
        self.origins = table.select(["path", "line"])
        self.times = _within_month(self._rows.times)
        self.sensors: dict[str, Floats] = {}
        self.set_aside: list[SetAside] = []
        self.gains: list[MeterGains] = []
        self.paces: dict[str, tuple[Floats, Integers]] = {}  # `Meter.written_w` and `exponents`.
        for channel, mapped in source.channels.items():
            self._read_channel(channel, mapped)
        is_daily = bool(around and self.gains and around.rows.times.is_daily)
        self.has_readings = bool(self.sensors) and not is_daily

    @property
    def starts(self) -> Floats:
        return self.times.seconds - self.times.lead_s

    def _read_channel(self, channel: str, mapped: ChannelColumns) -> None:
        found: dict[str, Floats] = {}
        for column, sign in zip(mapped.columns, mapped.signs or repeat(1), strict=False):
            own = {} if channel in POWER_OF else self._rows.parts(channel, channel, column)
            if channel in ENERGY_OF or channel == "dc_current":
                own = {part: self._cleaned(part, values, mapped) for part, values in own.items()}
            for part, power in self._read_meters(channel, column, sign):
                own[part] = (
                    np.where(np.isnan(own[part]), power, own[part]) if part in own else power
                )
            own = own or {column: np.full(len(self.origins), np.nan)}
            found |= {part: sign * values for part, values in own.items()}
        if mapped.signs:
            found = {terms_name(mapped): sum_of_known(list(found.values()))}
        # A meter stands in for the power channel only where no source has one.
        is_mapped = any(POWER_OF.get(channel) in each.channels for each in self._system.sources)
        if channel in CHANNELS or not is_mapped:
            quantity = POWER_OF.get(channel, channel)
            self.sensors |= {sensor_column(quantity, part): each for part, each in found.items()}

    def _cleaned(self, part: str, values: Floats, mapped: ChannelColumns) -> Floats:
        rating_w = _rating_w(self._system)
        is_wild = artefacts.wild_values(values, rating_w and 2 * rating_w)
        values = self._without(part, values, is_wild, artefacts.WILD)
        if mapped.signs and len(mapped.columns) > 1:
            return values  # A battery's power may well be negative, or steady all night.
        solar = self.times.solar
        values = values if mapped.signs else artefacts.made_positive(values, solar)
        return self._without(part, values, artefacts.held_overnight(values, solar), artefacts.HELD)

    def _read_meters(self, channel: str, column: str, sign: int) -> Iterator[tuple[str, Floats]]:
        if not self._around or not (channel in ENERGY_OF or channel in POWER_OF):
            return
        times = self._around.rows.times
        first = int(np.searchsorted(times.seconds, self.times.seconds[0]))
        own = slice(first, first + len(self.origins))
        mapped = self.source.channels[channel]
        for part, (values, meter) in self._around.meters[channel, column].items():
            for reason, is_bad in meter.set_aside.items():
                self._without(part, values[own], is_bad[own], reason)
            # A lone column's sign says how it is written, and the meter has seen that itself.
            n_terms = len(mapped.columns) if mapped.signs else 1
            term, gains = sign if n_terms > 1 else 1, meter.gains(times, own)
            gains = replace(gains, wh=term * gains.wh, n_terms=n_terms)
            name = terms_name(mapped) if mapped.signs else part
            self.gains.append(MeterGains(channel, name, gains))
            if n_terms == 1 and not np.isnan(written_w := meter.written_w[own]).all():
                self.paces[sensor_column(channel, name)] = written_w, meter.exponents[own]
            yield part, meter.power_w[own] * (sign * term)

    def _without(self, part: str, values: Floats, is_bad: Mask, reason: str) -> Floats:
        if not is_bad.any():
            return values
        self.set_aside.append(SetAside(part, np.flatnonzero(is_bad), values[is_bad], reason))
        return np.where(is_bad, np.nan, values)


class Surroundings:
    """The meters of some months in a row, which are read once for each month that asks."""

    def __init__(self, months: list[pa.Table], source: Source, system: System) -> None:
        kept = ("ts", *POWER_OF)
        meters = (
            rows.select([n for n in rows.column_names if n.startswith(kept)]) for rows in months
        )
        self.rows = Rows.of(pa.concat_tables(meters, promote_options="permissive"), source, system)
        self.meters = {
            (channel, column): meters
            for channel, mapped in source.channels.items()
            if channel in ENERGY_OF or channel in POWER_OF
            for column, meters in self._read(channel, mapped)
        }

    def _read(
        self, channel: str, mapped: ChannelColumns
    ) -> Iterator[tuple[str, dict[str, tuple[Floats, Meter]]]]:
        """Each column, with the values and the meter of each of its parts."""
        rows, quantity = self.rows, ENERGY_OF.get(channel, channel)
        columns = {column: rows.parts(quantity, channel, column) for column in mapped.columns}
        terms = [values for parts in columns.values() for values in parts.values()]
        whole = sum_of_known(np.abs(terms)) if mapped.signs and len(terms) > 1 else None
        rating_w = _rating_w(rows.system)
        # A larger inverter's own pace raises its limit above an even share.
        share_w = rating_w and rating_w / (1 if mapped.signs else max(1, len(terms)))
        for column, parts in columns.items():
            yield (
                column,
                {
                    part: (values, read_meter(rows.times, values, rating_w, whole, share_w))
                    for part, values in parts.items()
                },
            )


def terms_name(mapped: ChannelColumns) -> str:
    signed = zip(mapped.columns, mapped.signs or repeat(1), strict=False)
    return " ".join(f"{'+' if sign > 0 else '−'} {name}" for name, sign in signed).removeprefix(
        "+ "
    )


def _within_month(times: Times) -> Times:
    """No interval may reach back into the month before, which is another file's."""
    if not times.lead_s.any():
        return times
    month = moments_of(times.local[:1] - 1e-3 * times.stamped_at_end).astype("datetime64[M]")
    excess = np.maximum(times.lead_s - (times.local - seconds_of(month)), 0)
    return replace(times, interval_s=times.interval_s - excess, lead_s=times.lead_s - excess)


def _rating_w(system: System) -> float | None:
    return 1000 * max(rating.pdc0_kw or 0 for rating in system.ratings) if system.pdc0_kw else None
