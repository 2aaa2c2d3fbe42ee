"""The rows of `meter_days`: what each meter and power column of a source counted, by day."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from pv_pipeline.config.systems import System
from pv_pipeline.core.channels import ENERGY_OF, sensor_column, split_sensor_column
from pv_pipeline.loggers.joining import source_suffix
from pv_pipeline.loggers.meters.reading import DaySums, sum_by_day
from pv_pipeline.loggers.source_month import POWER_OF, SourceMonth
from pv_pipeline.loggers.timeline import DAY_S, HOUR_S


def meter_days(month: str, number: int, logger: SourceMonth, system: System) -> Iterator[pa.Table]:
    """`number` is the source's place in the system file, counting from 1."""

    def rows(channel: str, column: str, days: DaySums, is_metered: bool) -> pa.Table:
        power, role = POWER_OF.get(channel, channel), _role(channel, logger, system)
        names = (channel, power) if role == "output" else (channel,)
        is_kept = ~_is_ignored(days.dates, names, system)
        # A column may be a meter in some of its files, and a power in others.
        if not is_metered and (counted := metered.get(sensor_column(channel, column))):
            is_kept &= ~np.isin(days.dates, counted)
        dates, energy, spread, hours = (values[is_kept] for values in days)
        # No array runs at its rating for a day and a night.
        is_excess = energy > 24 * system.rating_on(dates)
        table = {
            "month": np.full(len(dates), month, "datetime64[D]"),
            "date": dates,
            "basis": pa.repeat(power[:2], len(dates)),
            "inverter": pa.repeat(_name(channel, column, number, system), len(dates)),
            "role": pa.repeat(role, len(dates)),
            "is_metered": np.full(len(dates), is_metered),
            "energy_kwh": pa.array(energy, mask=is_excess),
            "excess_kwh": pa.array(energy, mask=~is_excess),
            "spread_kwh": spread,
            "hours": hours,
        }
        return pa.table(table)

    metered: dict[str, list[np.datetime64]] = {}
    for channel, column, days in logger.meter_days:
        # The terms of one sum share a name.
        sensor = sensor_column(POWER_OF.get(channel, channel), column)
        metered.setdefault(sensor, []).extend(days.dates)
        yield rows(channel, column, days, is_metered=True)
    hours = logger.times.interval_s / HOUR_S
    for sensor, watts in logger.sensors.items() if logger.has_readings else ():
        channel, column = split_sensor_column(sensor)
        if channel in ENERGY_OF and (known := ~np.isnan(watts)).any():
            kwh = np.maximum(watts[known], 0) * hours[known] / 1000
            days = sum_by_day(np.floor(logger.times.start[known] / DAY_S), kwh, hours[known])
            yield rows(channel, column, days, is_metered=False)


def _name(channel: str, column: str, number: int, system: System) -> str:
    """A device goes by its own name, unless several columns tell of it."""
    mapped = system.sources[number - 1].channels.get(channel)
    name = column if mapped and len(mapped.columns) > 1 else column.rpartition(" @ ")[2]
    return name + source_suffix(channel, column, number, system)


def _role(channel: str, logger: SourceMonth, system: System) -> str:
    if channel not in POWER_OF or not any(POWER_OF[channel] in s.channels for s in system.sources):
        return "output"
    return "own_meter" if POWER_OF[channel] in logger.source.channels else "site_meter"


def _is_ignored(dates: np.ndarray, channels: tuple[str, ...], system: System) -> np.ndarray:
    is_ignored = np.zeros(len(dates), bool)
    for event in system.events_of("ignore"):
        if event.channel in (None, *channels):
            is_ignored |= event.covers(dates)
            is_ignored |= dates == np.datetime64(event.since or "NaT", "D")
    return is_ignored
