"""Integrate power, meters and irradiance over the time that they account for.

A span is a stretch of one day in which one series has no hole above an hour. Shorter holes are
bridged by the irradiance, or else by a straight line. Time outside all spans is missing.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa

from pv_pipeline.config.systems import System
from pv_pipeline.core.arrays import Floats, Integers, moments_of, seconds_of
from pv_pipeline.core.channels import CHANNELS, part_columns
from pv_pipeline.core.clocks import DAY_S, HOUR_S
from pv_pipeline.core.flags import SPOILED_BY, Flag
from pv_pipeline.core.runs import run_starts
from pv_pipeline.loggers.daylight import phase
from pv_pipeline.loggers.joining import part_name
from pv_pipeline.loggers.meters.reading import Gains
from pv_pipeline.loggers.source_month import POWER_OF, SourceMonth

LONGEST_BRIDGE_S = HOUR_S
# Below this, power over irradiance at a hole's edges is mostly offsets and the inverter's start-up.
_MIN_BRIDGING_WM2 = 50
_ROUNDING_S = 1e-3


class Kind(StrEnum):
    POWER = "power"  # One inverter's column in the readings.
    METER = "meter"  # A meter that is an inverter's only record. Its power is derived from it.
    COUNTER = "counter"  # A meter beside the power, which counts the same output again.
    FLAGGED = "flagged"  # Time whose power screening distrusts.
    SENSORS = "sensors"  # Time in which the other channels, if there are any, have values.
    DC = "dc"  # The DC power of a system whose energy is AC.
    IRRADIANCE = "irradiance"  # The best there is for the array's plane; its kWh are per m².


@dataclass(frozen=True)
class _Intervals:
    start: Floats  # In UTC.
    duration_s: Floats
    local: Floats  # The start on the logger's clock.

    def take(self, rows: Integers) -> Self:
        return type(self)(self.start[rows], self.duration_s[rows], self.local[rows])

    @cached_property
    def day(self) -> Integers:
        return (self.local / DAY_S).astype(np.int64)

    @cached_property
    def hole_s(self) -> Floats:
        """After each interval; infinite at the end of a day."""
        hole_s = np.append(np.diff(self.start) - self.duration_s[:-1], np.inf)
        hole_s[run_starts(self.day) - 1] = np.inf
        return hole_s

    @cached_property
    def firsts(self) -> Integers:
        """The first interval of each span."""
        return np.append(0, np.flatnonzero(self.hole_s[:-1] > LONGEST_BRIDGE_S + _ROUNDING_S) + 1)

    @cached_property
    def before_bridges(self) -> Integers:
        hole_s = self.hole_s
        return np.flatnonzero((hole_s > _ROUNDING_S) & (hole_s <= LONGEST_BRIDGE_S + _ROUNDING_S))

    @cached_property
    def phase(self) -> np.ndarray:
        return phase(self.local + self.duration_s / 2)

    @cached_property
    def trapezoid_s(self) -> Floats:
        """Each value's weight. Polls at uneven steps are samples of a curve, and not its means."""
        before = np.roll(self.duration_s, 1)
        is_odd = np.abs(self.duration_s - before) > 0.1 * before
        sizes = np.diff(self.firsts, append=len(before))
        is_uneven = np.add.reduceat(is_odd, self.firsts, dtype=int) > sizes / 2 + 1
        if not is_uneven.any():
            return self.duration_s
        before[self.firsts] = self.duration_s[self.firsts]
        return np.where(is_uneven.repeat(sizes), (before + self.duration_s) / 2, self.duration_s)


def of_readings(
    readings: pd.DataFrame, sources: Mapping[str, int], system: System
) -> Iterator[pa.Table]:
    """From screened readings. `sources` has each part's place in the system file."""
    rows = _Intervals(
        seconds_of(readings["ts"].to_numpy("datetime64[us]")),
        readings["interval_s"].to_numpy(),
        seconds_of(readings["local_time"].to_numpy()),
    )
    flags = readings["flag_bits"].to_numpy()

    def sound(column: str, spoiled_by: Flag) -> Floats:
        values, is_spoiled = readings[column].to_numpy(), flags & spoiled_by.value > 0
        return np.where(is_spoiled, np.nan, values) if is_spoiled.any() else values

    irradiance = sound("poa_global", SPOILED_BY["irradiance"])
    if (is_blank := np.isnan(irradiance)).any():
        irradiance = np.where(is_blank, readings["poa_modelled"].to_numpy(), irradiance)
    yield from _of_samples(Kind.IRRADIANCE, "", 0, rows, irradiance)
    if not system.energy_basis:
        return
    if "poa_global" not in system.channels and "ghi" in system.channels:
        irradiance = sound("ghi", SPOILED_BY["horizontal"])
    channel, spoiled_by = f"{system.energy_basis}_power", SPOILED_BY["energy"]
    for part, column in (part_columns(readings.columns, channel) or {channel: channel}).items():
        watts = sound(column, spoiled_by)
        yield from _of_samples(Kind.POWER, part, sources.get(part, 0), rows, watts, irradiance)
    if (is_flagged := flags & spoiled_by.value > 0).any():
        yield from _of_samples(Kind.FLAGGED, "", 0, rows, np.where(is_flagged, 0, np.nan))
    others = readings[[each for each in system.channels if each in CHANNELS and each != channel]]
    is_sensed = others.notna().any(axis=1).to_numpy() | others.empty
    yield from _of_samples(Kind.SENSORS, "", 0, rows, np.where(is_sensed, 0, np.nan))
    if channel != "dc_power" and "dc_power" in system.channels:
        watts = sound("dc_power", spoiled_by | Flag.DC_SUSPECT | Flag.DC_IGNORED)
        yield from _of_samples(Kind.DC, "", 0, rows, watts)


def of_meters(month: str, number: int, logger: SourceMonth, system: System) -> Iterator[pa.Table]:
    """What a source's meters gained in a month's rows, some of which may be for earlier days."""
    power = f"{system.energy_basis}_power"
    has_power = any(power in source.channels for source in system.sources)
    for channel, column, gains in logger.gains:
        kind = Kind.COUNTER if channel in POWER_OF and has_power else Kind.METER
        ignored = (None, channel, power) if kind == Kind.METER else (None, channel)
        for event in system.events_of("ignore"):
            if event.channel in ignored:
                first, last = gains.local, gains.local + gains.duration_s - _ROUNDING_S
                is_ignored = event.covers(moments_of(first)) | event.covers(moments_of(last))
                gains = gains.take(~is_ignored)
        if POWER_OF.get(channel, channel) == power and len(gains.wh):
            part = part_name(channel, column, number, system)
            yield _table(kind, part, number, _of_gains(gains), month)


def _of_samples(
    kind: Kind,
    name: str,
    source: int,
    rows: _Intervals,
    values: Floats,
    irradiance: Floats | None = None,
) -> Iterator[pa.Table]:
    known = np.flatnonzero(~np.isnan(values))
    if not len(known):
        return
    own, watts = (rows, values) if len(known) == len(values) else (rows.take(known), values[known])
    watts, at = np.maximum(watts, 0), own.before_bridges
    bridge_w = (watts[at] + watts[at + 1]) / 2
    if irradiance is not None and len(at):
        bridge_w *= _against_edges(irradiance, rows, known[at], known[at + 1], own.hole_s[at])
    wh = watts * (own.trapezoid_s / HOUR_S)
    moment = np.add.reduceat(wh * own.phase, own.firsts) / 1000
    columns = _spans(own, wh, watts, bridge_w) | {"cos_kwh": moment.real, "sin_kwh": moment.imag}
    yield _table(kind, name, source, columns)


def _against_edges(
    irradiance: Floats, rows: _Intervals, before: Integers, after: Integers, hole_s: Floats
) -> Floats:
    """The mean irradiance in each hole over that at its edges; 1 where that is not known."""
    inside = np.column_stack([before + 1, after]).ravel()
    known_s = np.add.reduceat(rows.duration_s, inside)[::2]
    mean = np.add.reduceat(np.maximum(irradiance, 0) * rows.duration_s, inside)[::2] / hole_s
    edges = (irradiance[before] + irradiance[after]) / 2
    is_known = (after > before + 1) & (known_s > 0.99 * hole_s) & ~np.isnan(mean)
    return np.divide(mean, edges, np.ones(len(mean)), where=is_known & (edges >= _MIN_BRIDGING_WM2))


def _of_gains(gains: Gains) -> dict[str, Any]:
    rows = _Intervals(gains.start, gains.duration_s, gains.local)
    watts, at = gains.wh * HOUR_S / np.maximum(gains.duration_s, 1), rows.before_bridges
    columns = _spans(rows, gains.wh, watts, (watts[at] + watts[at + 1]) / 2)
    for name, chosen in {"counted_kwh": gains.is_bridged, "shared_kwh": gains.is_shared}.items():
        columns[name] = np.add.reduceat(gains.wh * chosen, rows.firsts) / 1000
    return columns | {"weight": 1 / gains.n_terms, "resolution_kwh": gains.resolution_wh / 1000}


def _spans(rows: _Intervals, wh: Floats, watts: Floats, bridge_w: Floats) -> dict[str, Any]:
    firsts, at = rows.firsts, rows.before_bridges
    lasts = np.append(firsts[1:], len(wh)) - 1
    peak_w = np.maximum.reduceat(watts, firsts)
    span = np.searchsorted(firsts, at, "right") - 1
    # More irradiance gives no more power where the inverter is at its limit.
    bridged_wh = np.minimum(bridge_w, peak_w[span]) * rows.hole_s[at] / HOUR_S
    bridged_kwh = np.bincount(span, bridged_wh, len(firsts)) / 1000
    return {
        "start": rows.local[firsts],
        "end": rows.local[lasts] + rows.duration_s[lasts],
        "kwh": np.add.reduceat(wh, firsts) / 1000 + bridged_kwh,
        "bridged_kwh": bridged_kwh,
        "hours": np.add.reduceat(rows.duration_s, firsts) / HOUR_S,
        "interval_s": rows.duration_s[firsts],
        "first_w": watts[firsts],
        "last_w": watts[lasts],
        "peak_w": peak_w,
    }


# The numbers that each span has, with their values for a kind of series that lacks them.
_COLUMNS = {
    "start": 0,  # With `end`, in seconds on the logger's clock.
    "end": 0,
    "kwh": 0,
    "bridged_kwh": 0,  # The part of `kwh` that bridges short holes.
    "counted_kwh": 0,  # The part that a counter gained across holes in its own rows.
    "shared_kwh": 0,  # The part that is a share of a gain over several days.
    "resolution_kwh": 0,
    "hours": 0,  # That its values account for.
    "weight": 1,  # The terms of one sum share their series' time.
    "interval_s": 0,
    "first_w": 0,
    "last_w": 0,
    "peak_w": 0,
    "cos_kwh": 0,  # With `sin_kwh`, the measured energy times its `daylight.phase`.
    "sin_kwh": 0,
}


def _table(
    kind: Kind, name: str, source: int, columns: dict[str, Any], month: str | None = None
) -> pa.Table:
    months = moments_of(columns["start"]).astype("datetime64[M]")
    n = len(months)
    keys = {
        "month": (np.full(n, np.datetime64(month)) if month else months).astype("datetime64[D]"),
        "kind": pa.repeat(kind.value, n),
        "name": pa.repeat(name, n),
        "source": np.full(n, source),
    }
    numbers = {key: np.full(n, columns.get(key, each), float) for key, each in _COLUMNS.items()}
    return pa.table(keys | numbers)


NO_SPANS = _table(Kind.POWER, "", 0, {"start": np.zeros(0)})
