"""Readings grouped by local day and hour, so that a rule needs no loop.

Nothing here lets one day's readings reach another day's result.
"""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from pv_pipeline.config.systems import System
from pv_pipeline.core.arrays import Dates, Floats, Integers, Mask, to_four_digits
from pv_pipeline.core.channels import split_sensor_column
from pv_pipeline.core.runs import run_starts

# A battery shows as AC above this share of the day's DC peak, for so many hours, while DC is below
# the second. DC that peaks under the third share of AC is only a part of the array.
BATTERY_AC_SHARE, BATTERY_HOURS, DC_OFF_SHARE, WHOLE_DC_SHARE = 0.03, 2, 0.002, 0.2
# In place of a module sensor: a mild day, and the irradiance that warms a module by 1 °C.
DEFAULT_AIR_C, WM2_PER_C = 20, 35
MODULE_LIMITS_C = (-30, 90)  # A wrong sensor must not rule the temperature correction.

Features = dict[str, NDArray[Any]]  # Each holds a value per day, or a row of 24.

# A set of hours is stored as an integer, with a bit for each hour of the day.
HOUR_BITS = 1 << np.arange(24)


class Days:
    """Per-reading arrays come from `days[column]`, and tables of day by hour from `hourly`."""

    def __init__(
        self, readings: pd.DataFrame, system: System, rows: Integers | None = None
    ) -> None:
        self._readings = readings
        self._columns: dict[str, Floats] = {}
        self._hourly: dict[str, Floats] = {}
        self.system = system
        self.rows = np.arange(len(readings)) if rows is None else rows
        self._selection = slice(None) if rows is None else rows
        hours = self._seconds("local_time") // 3600
        day_numbers = hours // 24
        if (day_numbers[1:] < day_numbers[:-1]).any():  # Summer time can end across midnight.
            order = np.argsort(day_numbers, kind="stable")
            hours, day_numbers = hours[order], day_numbers[order]
            self.rows = self._selection = self.rows[order]
        self.starts = run_starts(day_numbers)
        self.sizes = np.diff(self.starts, append=len(hours))
        self.dates = day_numbers[self.starts].astype("datetime64[D]")
        self.day = self.spread(np.arange(len(self.starts)))
        self.hour = hours - 24 * day_numbers

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, column: str) -> Floats:
        if column not in self._columns:
            self._columns[column] = self.unkept(column)
        return self._columns[column]

    def unkept(self, column: str) -> Floats:
        """For columns that are too many to keep, such as a plant's strings."""
        if column not in self._readings:
            return np.full(len(self.rows), np.nan)
        return self._readings[column].to_numpy(np.float64)[self._selection]

    def __setitem__(self, column: str, values: Floats) -> None:
        self._columns[column] = values
        self._hourly.pop(column, None)

    def has(self, column: str) -> bool:
        return not np.isnan(self[column]).all()

    def only_on(self, chosen: Mask, features: Features) -> Features:
        """NaN on the other days, just as if those had been measured without the rule."""
        if chosen.all():
            return features
        return {name: np.where(chosen, values.T, np.nan).T for name, values in features.items()}

    def during(self, hours: Integers) -> Mask:
        """The readings that lie in their day's set of hours."""
        return self.spread(hours) >> self.hour & 1 > 0

    def only(self, chosen: Mask) -> "Days":
        """The chosen days alone. Its `rows` still point into the whole frame."""
        return Days(self._readings, self.system, self.rows[self.spread(chosen)])

    def sensors(self, channel: str) -> list[str]:
        return sensors_of(channel, list(self._readings.columns))

    @cached_property
    def seconds(self) -> Integers:
        """Each reading's time in UTC, as seconds since 1970."""
        return self._seconds("ts")

    @cached_property
    def hours(self) -> Floats:
        """How long each reading lasts."""
        return self["interval_s"] / 3600

    @cached_property
    def has_ac(self) -> Mask:
        """Days on which AC power is logged, and is the array's alone."""
        ac, dc = self["ac_power"], self["dc_power"]
        peak = self.max(ac)
        if not self.has("dc_power"):
            return ~np.isnan(peak)
        # A hybrid inverter goes on from its battery while the array gives nothing.
        dc_peak = self.max(dc)
        after_dark = (dc <= self.spread(DC_OFF_SHARE * dc_peak)) & (
            np.abs(ac) > self.spread(BATTERY_AC_SHARE * dc_peak)
        )
        varies = np.diff(ac, prepend=np.nan) != 0
        has_battery = self.sum(self.hours, after_dark & varies) >= BATTERY_HOURS
        has_battery &= dc_peak > WHOLE_DC_SHARE * peak
        return ~np.isnan(peak) & ~has_battery

    @cached_property
    def power(self) -> Floats:
        """AC power, or DC power on the other days."""
        return self._by_day(self.has_ac, "ac_power", "dc_power")

    @cached_property
    def has_sensor(self) -> Mask:
        return ~np.isnan(self.max(self["poa_global"]))

    @cached_property
    def poa(self) -> Floats:
        """Effective irradiance: measured, or modelled on days without a sensor."""
        measured = self["poa_global"] * np.nan_to_num(self["plane_ratio"], nan=1)
        front = np.where(self.spread(self.has_sensor), measured, self["poa_modelled"])
        return front + np.nan_to_num(self["poa_rear_effective"])

    @cached_property
    def has_irradiance(self) -> Mask:
        return ~np.isnan(self.max(self.poa))

    @cached_property
    def air(self) -> Floats:
        return self._by_day(~np.isnan(self.max(self["temp_air"])), "temp_air", "sat_temp_air")

    @cached_property
    def peak_power(self) -> Floats:
        return self.max(self.power)

    @cached_property
    def heat_factor(self) -> Floats:
        """What is left of the power at 25 °C."""
        module = self["temp_module"]
        if (unknown := np.isnan(module)).any():
            modelled = np.nan_to_num(self.air, nan=DEFAULT_AIR_C) + self.poa / WM2_PER_C
            module = np.where(unknown, modelled, module)
        return 1 + self.system.gamma_pct_per_c / 100 * (np.clip(module, *MODULE_LIMITS_C) - 25)

    @cached_property
    def poa_temperature_corrected(self) -> Floats:
        """Irradiance less what heat costs: a healthy array's power is proportional to it."""
        return self.poa * self.heat_factor

    def spread(self, per_day: NDArray[Any]) -> NDArray[Any]:
        """Each day's value, repeated for its readings."""
        return np.repeat(per_day, self.sizes)

    def max(self, values: Floats) -> Floats:
        return np.fmax.reduceat(values, self.starts)

    def sum(self, values: Floats, where: Mask) -> Floats:
        return np.add.reduceat(np.where(where, values, 0), self.starts)

    def count(self, where: Mask) -> Integers:
        return np.add.reduceat(where, self.starts, dtype=np.int64)

    def hourly(self, column: str) -> Floats:
        if column not in self._hourly:
            self._hourly[column] = self.hourly_mean(self[column])
        return self._hourly[column]

    def hourly_mean(self, values: Floats) -> Floats:
        """A row per day and a column per hour, with NaN for an hour without values."""
        known = ~np.isnan(values)
        if known.all():
            return self.hourly_sum(values) / self._hourly_count
        if not known.any():
            return np.full((len(self), 24), np.nan)
        return self.hourly_sum(np.where(known, values, 0)) / self.hourly_sum(known)

    def hourly_sum(self, values: Floats | Mask | None) -> Floats:
        """Summed run by run first, since an hour's readings nearly always stand together."""
        starts, cells = self._hour_runs
        if values is None:
            sums = np.diff(starts, append=len(self.hour))
        else:
            sums = np.add.reduceat(values, starts, dtype=np.float64)
        return np.bincount(cells, sums, 24 * len(self)).reshape(-1, 24).astype(np.float64)

    @cached_property
    def _hour_runs(self) -> tuple[Integers, Integers]:
        cells = 24 * self.day + self.hour
        starts = run_starts(cells)
        return starts, cells[starts]

    @cached_property
    def _hourly_count(self) -> Floats:
        return self.hourly_sum(None)

    def _by_day(self, chosen: Mask, column: str, other: str) -> Floats:
        if chosen.all():
            return self[column]
        return np.where(self.spread(chosen), self[column], self[other])

    def _seconds(self, column: str) -> Integers:
        stamps: Any = self._readings[column].array
        per_second = np.timedelta64(1, "s") // np.timedelta64(1, stamps.unit)
        return stamps.asi8[self._selection] // per_second


def sensors_of(channel: str, columns: list[str]) -> list[str]:
    """The columns that hold the single sensors of a channel that has several."""
    return sorted(c for c in columns if c != channel and split_sensor_column(c)[0] == channel)


def as_table(dates: Dates, features: Features) -> pa.Table:
    """A row for each day, in which the values of its hours are a list."""
    columns = {"date": pa.array(dates)}
    for name, values in features.items():
        flat = values.astype(np.float64, copy=False).ravel()
        if values.ndim == 1:
            columns[name] = pa.array(flat)
        else:
            columns[name] = pa.FixedSizeListArray.from_arrays(pa.array(to_four_digits(flat)), 24)
    return pa.table(columns)


def as_features(table: pa.Table) -> Features:
    """The reverse, in the order of "date". What some days were measured without is NaN on them."""
    order, features = np.argsort(table["date"].to_numpy(), kind="stable"), {}
    for name, column in zip(table.column_names, table.columns, strict=True):
        if pa.types.is_fixed_size_list(column.type):
            values = np.full((len(table), 24), np.nan)
            values[column.is_valid().to_numpy()] = (
                pc.list_flatten(column).to_numpy().reshape(-1, 24)
            )
        else:
            values = column.to_numpy()
        features[name] = values[order]
    return features


def hour_set(table: Mask) -> Integers:
    return table @ HOUR_BITS


def on_any_hour(table: Mask) -> Mask:
    return np.logical_or.reduce(table, axis=1)


def with_neighbours(hours: Integers) -> Integers:
    return hours | hours << 1 | hours >> 1


def row_mean(table: Floats, where: Mask) -> Floats:
    """The mean of each row's chosen, known values; NaN if it has none."""
    where = where & ~np.isnan(table)
    return np.where(where, table, 0).sum(axis=1) / where.sum(axis=1)
