"""From a month of each of a system's loggers to one row per reading, with every channel.

Each inverter's power and each string's current is a column too, named by `part_column`.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from pv_pipeline.config.systems import System
from pv_pipeline.core.arrays import Floats, moments_of
from pv_pipeline.core.channels import (
    CHANNELS,
    ENERGY_OF,
    part_column,
    part_columns,
    split_sensor_column,
)
from pv_pipeline.core.clocks import DAY_S, local_times
from pv_pipeline.core.runs import run_of_each, run_starts
from pv_pipeline.loggers import timeline
from pv_pipeline.loggers.source_month import SourceMonth, Surroundings

_IDLE_SHARE = 0.1  # Of the highest input's voltage. An input below it has no string.


@dataclass(frozen=True)
class _Timeline:
    starts: Floats
    interval_s: Floats
    days: Floats
    paths: pa.ChunkedArray


def readings_of(system: System, rows: list[pa.Table]) -> pd.DataFrame | None:
    """The readings, before range limits, from each source's rows in the order of time."""
    loggers = {
        number: SourceMonth(table, Surroundings([table], source, system), source, system)
        for number, (source, table) in enumerate(zip(system.sources, rows, strict=True), 1)
        if len(table) and not source.is_satellite
    }
    return join([loggers], system) if loggers else None


def join(months: list[dict[int, SourceMonth]], system: System) -> pd.DataFrame | None:
    """Each month has its sources by their places in the system file, counting from 1."""
    joined = [each for month in months if (each := _join_month(month, system))]
    if not joined:
        return None
    lines = [line for line, _ in joined]
    moments = moments_of(np.concatenate([line.starts for line in lines]))
    local = local_times(moments, system.timezone)
    names = list(dict.fromkeys(name for _, values in joined for name in values))
    parts = [each for channel in CHANNELS for each in part_columns(names, channel).values()]
    channels = {name: _column(name, joined) for name in names if name not in parts}
    if not _logs_dc_power(system):
        power = channels["dc_power"]
        for event in system.events_of("rescale"):
            if event.channel == "dc_power":
                power = np.where(event.covers(local), power * event.scale + event.offset, power)
        channels["dc_power"] = power
    paths = pa.chunked_array([chunk for line in lines for chunk in line.paths.chunks])
    columns = {
        "ts": pd.DatetimeIndex(moments, tz="UTC"),
        "local_time": local,
        "interval_s": np.concatenate([line.interval_s for line in lines]),
        **channels,
        "source_file": pd.arrays.ArrowExtensionArray(paths),
    }
    block = np.empty((len(parts), len(moments)))  # pandas is slow with hundreds of separate ones.
    for row, name in zip(block, parts, strict=True):
        row[:] = _column(name, joined)
    frames = pd.DataFrame(columns, copy=False), pd.DataFrame(block.T, columns=parts, copy=False)
    return pd.concat(frames, axis=1)


def _column(name: str, months: list[tuple[_Timeline, dict[str, Floats]]]) -> Floats:
    return np.concatenate([own[name] if name in own else _blank(line) for line, own in months])


def _join_month(
    month: dict[int, SourceMonth], system: System
) -> tuple[_Timeline, dict[str, Floats]] | None:
    loggers = {number: logger for number, logger in month.items() if logger.has_readings}
    if not (line := _timeline(loggers, month, system)):
        return None
    by_channel: dict[str, dict[str, Floats]] = {name: {} for name in CHANNELS}
    channels: dict[str, Floats] = {}
    for number, logger in loggers.items():
        is_own = np.array_equal(logger.starts, line.starts)
        for name, values in logger.sensors.items():
            if not is_own:
                theirs = logger.starts, logger.times.interval_s
                values = timeline.onto_timeline(line.starts, line.interval_s, *theirs, values)
            channel, column = split_sensor_column(name)
            by_channel[channel][_unique(name, number, system)] = values
            if CHANNELS[channel].combine == "sum":
                part = part_column(channel, part_name(channel, column, number, system))
                both = [values, channels[part]] if part in channels else None
                channels[part] = timeline.sum_of_known(both) if both else values

    for name, sensors in by_channel.items():
        channels[name] = _combined(name, list(sensors.values()) or [_blank(line)], line)
        if CHANNELS[name].combine == "mean" and len(every := _sensors_of(name, system)) > 1:
            # Screening compares them.
            channels |= {sensor: sensors.get(sensor, _blank(line)) for sensor in every}
    if not _logs_dc_power(system):
        channels["dc_power"] = channels["dc_voltage"] * channels["dc_current"]
        volts, amps = (list(by_channel[name].values()) for name in ("dc_voltage", "dc_current"))
        if len(volts) == len(amps) > 1:  # Each input has its own voltage.
            by_input = np.sum(np.multiply(volts, amps), axis=0)
            channels["dc_power"] = np.where(np.isnan(by_input), channels["dc_power"], by_input)
    return line, channels


def _combined(channel: str, sensors: list[Floats], line: _Timeline) -> Floats:
    if len(sensors) == 1:
        return sensors[0]
    values = np.array(sensors)
    if CHANNELS[channel].combine == "sum":
        return _sum_in_service(values, line.days)
    if CHANNELS[channel].combine == "min":
        return np.fmin.reduce(values)
    if channel == "dc_voltage":
        values[values < _IDLE_SHARE * np.fmax.reduce(values).clip(0)] = np.nan
    with np.errstate(invalid="ignore"):
        return np.nansum(values, axis=0) / np.sum(~np.isnan(values), axis=0)


def _logs_dc_power(system: System) -> bool:
    return any({"dc_power", "dc_energy"} & set(source.channels) for source in system.sources)


def _timeline(
    loggers: dict[int, SourceMonth], month: dict[int, SourceMonth], system: System
) -> _Timeline | None:
    """The first source's rows. A later source adds those of its own that would else be lost.

    It does so if it measures output, or goes on with a channel of the first. Daily totals set no
    timeline, and leave that to the next source.
    """
    on_site = [n for n, source in enumerate(system.sources, 1) if not source.is_satellite]
    first = next((n for n in on_site if n in loggers or n not in month), on_site[0])
    leading = set(system.sources[first - 1].channels)
    only_output = leading <= {*ENERGY_OF, *ENERGY_OF.values()}
    line = None
    for number, logger in loggers.items():
        channels = set(logger.source.channels)
        if number == first or only_output or channels & {*leading, *ENERGY_OF}:
            times = logger.times
            days = np.floor(times.start / DAY_S)
            own = _Timeline(logger.starts, times.interval_s, days, logger.origins["path"])
            line = _extended(line, own, logger) if line else _from_first_gain(own, logger)
    return line if line and len(line.starts) else None


def _from_first_gain(line: _Timeline, logger: SourceMonth) -> _Timeline:
    """A counter's first row only starts the count. At midnight it would add the day before."""
    is_midnight = line.days[0] < logger.times.local[0] // DAY_S
    has_value = any(np.nan_to_num(values[0]) for values in logger.sensors.values())
    if has_value or not (is_midnight and logger.gains):
        return line
    return _Timeline(line.starts[1:], line.interval_s[1:], line.days[1:], line.paths[1:])


def _extended(line: _Timeline, own: _Timeline, logger: SourceMonth) -> _Timeline:
    """Add the rows that fall in the timeline's gaps, on its empty days or while there is output."""
    values = logger.sensors
    has_value = np.any(~np.isnan(list(values.values())), axis=0)
    output = [each > 0 for name, each in values.items() if name.startswith(tuple(ENERGY_OF))]
    is_wanted = ~np.isin(own.days, line.days) | np.any(output, axis=0)
    is_free = timeline.containing(line.starts, line.interval_s, own.starts + own.interval_s / 2) < 0
    added = np.flatnonzero(has_value & is_wanted & is_free & ~np.isin(own.starts, line.starts))
    if not len(added):
        return line
    starts = np.append(line.starts, own.starts[added])
    order = np.argsort(starts, kind="stable")
    interval_s = np.append(line.interval_s, own.interval_s[added])[order]
    return _Timeline(
        starts[order],
        np.minimum(interval_s, np.diff(starts[order], append=np.inf)),
        np.append(line.days, own.days[added])[order],
        pa.chunked_array([*line.paths.chunks, *own.paths.take(added).chunks]).take(order),
    )


def _sum_in_service(parts: Floats, days: Floats) -> Floats:
    """NaN where a part is missing between its first and last value of the day."""
    is_known = ~np.isnan(parts)
    if is_known.all():
        return parts.sum(axis=0)
    starts = run_starts(days)
    day, rows = run_of_each(starts, len(days)), np.arange(len(days))
    first = np.minimum.reduceat(np.where(is_known, rows, len(days)), starts, axis=1)[:, day]
    last = np.maximum.reduceat(np.where(is_known, rows, -1), starts, axis=1)[:, day]
    is_whole = (is_known | (rows < first) | (rows > last)).all(axis=0) & is_known.any(axis=0)
    return np.where(is_whole, np.nansum(parts, axis=0), np.nan)


def _sensors_of(channel: str, system: System) -> list[str]:
    return [
        _unique(f"{channel}:{column}", number, system)
        for number, source in enumerate(system.sources, 1)
        if channel in source.channels and not source.is_satellite
        for column in source.channels[channel].columns
    ]


def _unique(sensor: str, number: int, system: System) -> str:
    return sensor + _source_suffix(*split_sensor_column(sensor), number, system)


def part_name(channel: str, column: str, number: int, system: System) -> str:
    """An inverter's or a string's. A device goes by its own, unless several columns tell of it."""
    channels = system.sources[number - 1].channels
    mapped = channels.get(channel) or channels[ENERGY_OF[channel]]
    name = column if len(mapped.columns) > 1 else column.rpartition(" @ ")[2]
    return name + _source_suffix(channel, column, number, system)


def _source_suffix(channel: str, part: str, number: int, system: System) -> str:
    """Tells a column from one of the same name in an earlier source."""
    if channel not in system.sources[number - 1].channels:
        channel = ENERGY_OF[channel]  # A meter stands in for it.
    earlier = (
        column
        for source in system.sources[: number - 1]
        if channel in source.channels and not source.is_satellite
        for column in source.channels[channel].columns
    )
    return f" (source {number})" if any(part.split(" @ ")[0] == each for each in earlier) else ""


def _blank(line: _Timeline) -> Floats:
    return np.broadcast_to(np.nan, len(line.starts))
