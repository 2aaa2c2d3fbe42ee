"""From the rows of a system's loggers to one row per reading, with every channel."""

from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Self

import numpy as np
import pandas as pd
import pyarrow as pa

from pv_pipeline.config.source import Source
from pv_pipeline.config.systems import System
from pv_pipeline.core.channels import CHANNELS, ENERGY_OF, sensor_column, split_sensor_column
from pv_pipeline.core.clocks import local_times
from pv_pipeline.loggers import timeline
from pv_pipeline.loggers.timeline import Floats


@dataclass
class Logger:
    """Some months of one source, with a column of values for each of its sensors."""

    origins: pa.Table  # path and line
    months: dict[str, slice]
    starts: Floats
    interval_s: Floats
    sensors: pd.DataFrame

    @classmethod
    def of(cls, by_month: dict[str, pa.Table], source: Source, timezone: str) -> Self:
        rows = pa.concat_tables(by_month.values(), promote_options="permissive")
        edges = pairwise(accumulate(map(len, by_month.values()), initial=0))
        months = {month: slice(*ends) for month, ends in zip(by_month, edges, strict=True)}
        moments = rows["ts"].to_numpy()
        stamps = starts = moments.view(np.int64) / 1e6
        at_end = source.stamps == "end"
        interval_s = np.concatenate(
            [timeline.intervals(stamps[each], stamped_at_end=at_end) for each in months.values()]
        )
        if at_end:
            # No interval may reach back into the month before, which is another file's.
            interval_s = np.minimum(interval_s, _seconds_into_month(moments, timezone))
            starts = stamps - interval_s

        def values_of(channel: str, column: str) -> Floats:
            name = sensor_column(channel, column)
            meter = sensor_column(ENERGY_OF.get(channel, ""), column)
            values = rows[name].to_numpy() if name in rows.column_names else _blank(len(rows))
            if meter not in rows.column_names:
                return values
            energy = rows[meter].to_numpy()
            power = [
                timeline.power_from_energy(energy[each], stamps[each], interval_s[each])
                for each in months.values()
            ]
            return np.where(np.isnan(energy), values, np.concatenate(power))

        sensors = {
            sensor_column(channel, column): np.require(values_of(channel, column), None, "W")
            for channel, mapped in source.channels.items()
            for column in mapped.columns
        }
        frame = pd.DataFrame(sensors, copy=False)
        return cls(rows.select(["path", "line"]), months, starts, interval_s, frame)


def join(first: Logger, others: list[Logger | None], system: System) -> pd.DataFrame:
    """One row per reading of the first source. `others` follow the system's further sources."""
    sensors = {str(name): column.to_numpy() for name, column in first.sensors.items()}
    on_site = [source for source in system.sources if not source.is_satellite]
    for number, (source, logger) in enumerate(zip(on_site[1:], others, strict=True), 2):
        for channel, mapped in source.channels.items():
            for name in (sensor_column(channel, column) for column in mapped.columns):
                unique = f"{name} (source {number})" if name in sensors else name
                sensors[unique] = _aligned(first, logger, name)

    channels: dict[str, Floats] = {}
    for name, facts in CHANNELS.items():
        own = {key: each for key, each in sensors.items() if split_sensor_column(key)[0] == name}
        channels[name] = _combined(list(own.values()), facts.combine, len(first.starts))
        if len(own) > 1 and facts.combine == "mean":
            channels |= own  # Screening compares them.
    if not any("dc_power" in source.channels for source in system.sources):
        channels["dc_power"] = channels["dc_voltage"] * channels["dc_current"]

    moments = (first.starts * 1e6).round().astype(np.int64).view("datetime64[us]")
    columns = {
        "ts": pd.DatetimeIndex(moments, tz="UTC"),
        "local_time": local_times(moments, system.timezone),
        "interval_s": first.interval_s,
        **channels,
        "source_file": pd.arrays.ArrowExtensionArray(first.origins["path"]),
    }
    return pd.DataFrame(columns, copy=False)


def _aligned(first: Logger, other: Logger | None, sensor: str) -> Floats:
    aligned = _blank(len(first.starts))
    for month, ours in first.months.items():
        if other and (theirs := other.months.get(month)):
            aligned[ours] = timeline.onto_timeline(
                first.starts[ours],
                first.interval_s[ours],
                other.starts[theirs],
                other.interval_s[theirs],
                other.sensors[sensor].to_numpy()[theirs],
            )
    return aligned


def _combined(sensors: list[Floats], how: str, length: int) -> Floats:
    if len(sensors) <= 1:
        return sensors[0] if sensors else _blank(length)
    if how == "sum":
        return np.asarray(np.sum(sensors, axis=0))
    with np.errstate(invalid="ignore"):
        return np.asarray(np.nansum(sensors, axis=0) / np.sum(~np.isnan(sensors), axis=0))


def _seconds_into_month(interval_ends: np.ndarray, timezone: str) -> Floats:
    tick = np.timedelta64(1, "us")
    clock = local_times(interval_ends - tick, timezone)
    return np.asarray((clock + tick - clock.astype("datetime64[M]")) / np.timedelta64(1, "s"))


def _blank(length: int) -> Floats:
    return np.full(length, np.nan)
