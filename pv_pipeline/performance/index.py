"""The daily performance index: ln(energy / rated energy at 25 °C), whatever the day's light.

Ageing, dirt and faults are all read from it. Being a logarithm, a change of 0.01 is one of 1 %.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np

from pv_pipeline.core.arrays import Floats, Integers, Mask, median, rolling_quantile
from pv_pipeline.performance.record import Record
from pv_pipeline.performance.robust import robust_fit, spread

MIN_DAYS = 14
MIN_INSOLATION = 0.5  # In kWh/m². Darker days prove nothing.
MIN_SCATTER = 0.002


@dataclass(frozen=True)
class DailyIndex:
    """The days that have an index, in order."""

    day: Integers  # Its place in the record's calendar.
    value: Floats
    scatter: Floats  # The standard deviation of the value, on a day with this light.
    setup: Integers  # Values compare only within a setup: see `Record.setup`.

    def __len__(self) -> int:
        return len(self.day)

    def __getitem__(self, days: Mask) -> Self:
        return type(self)(self.day[days], self.value[days], self.scatter[days], self.setup[days])

    def less(self, values: Floats) -> Self:
        return replace(self, value=self.value - values)

    @property
    def weight(self) -> Floats:
        return 1 / self.scatter**2


@lru_cache(maxsize=2)  # Detection and the trends ask for the same record's.
def site_index(record: Record) -> DailyIndex | None:
    """By the light sensor on site that has the most days."""
    sensor, horizontal = (record.irradiance_basis == each for each in ("sensor", "horizontal"))
    rows = sensor if sensor.sum() >= horizontal.sum() else horizontal
    return _index(record, rows, np.ones(len(rows)))


@lru_cache(maxsize=2)
def satellite_index(record: Record) -> DailyIndex | None:
    """By the satellite's light, also on the days on which a sensor worked."""
    on_site = record.irradiance_basis != "satellite"
    light = np.where(record.insolation > 0, record.insolation, np.nan)
    to_satellite = np.where(on_site, record.satellite_insolation / light, 1)
    return _index(record, record.irradiance_basis != "", to_satellite)


def _index(record: Record, rows: Mask, factor: Floats) -> DailyIndex | None:
    """From the first of these rows on each day, with its light scaled by `factor`."""
    light, energy = record.steady_insolation_25c * factor, record.steady_energy_kwh
    rows = rows & (light >= MIN_INSOLATION) & (energy > 0.05 * record.pdc0_kw * light)
    rows &= record.daily(record.insolation, record.state == "snow")[record.day] == 0
    has_temperature = ~np.isnan(record.insolation_25c)
    if rows.any() and has_temperature[rows].mean() > 0.5:
        rows &= has_temperature
    day, first = np.unique(record.day[rows], return_index=True)
    if len(day) < MIN_DAYS:
        return None
    chosen = np.flatnonzero(rows)[first]
    value = np.log(energy[chosen] / (record.pdc0_kw * light)[chosen])
    brightness = record.brightness[chosen] + np.log(factor[chosen])
    return corrected_index(day, value, light[chosen], brightness, record.setup[chosen])


def corrected_index(
    day: Integers, value: Floats, light: Floats, brightness: Floats, setup: Integers
) -> DailyIndex:
    """Without its dependence on the day's light, and with its scatter in such light."""
    clearness = np.minimum(light / rolling_quantile(light, 31, 0.85), 1)
    value = value - _light_dependence(value, brightness, clearness)
    return DailyIndex(day, value, _scatter(value, clearness), setup)


def _light_dependence(value: Floats, brightness: Floats, clearness: Floats) -> Floats:
    """Learned from one day to the next, so that it takes in no season, dirt or ageing."""
    brightness = brightness - median(brightness)
    columns = np.column_stack([brightness, brightness**2, clearness - median(clearness)])
    changes = np.diff(value)
    return columns @ robust_fit(
        np.diff(columns, axis=0), changes, np.ones(len(changes)), prior=np.full(3, 0.1)
    )


def _scatter(value: Floats, clearness: Floats) -> Floats:
    """Dull days scatter more than clear ones: several times more by a satellite's light."""
    residuals = value - rolling_quantile(value, 15)
    classes = np.array_split(np.argsort(clearness, kind="stable"), np.clip(len(value) // 25, 1, 5))
    # The middle day of a window is often its median, which hides a tenth of the scatter.
    scatters = [max(1.1 * spread(residuals[each]), MIN_SCATTER) for each in classes]
    return np.interp(clearness, [clearness[each].mean() for each in classes], scatters)
