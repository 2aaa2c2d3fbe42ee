"""The index that faults are looked for in, and the satellite's as a witness for the sensor."""

from dataclasses import replace

import numpy as np

from pv_pipeline.core.arrays import Mask
from pv_pipeline.performance.drops import MIN_SIZE_AFAR, trailing_level
from pv_pipeline.performance.index import DailyIndex, satellite_index, site_index
from pv_pipeline.performance.record import Record

SENSOR_AWAY_DAYS = 4  # After which the satellite stands in.
SENSOR_GONE_DAYS = 60
WITNESS_DAYS = 21
SATELLITE_WANDER = 0.02
CLEAR_DAY_WM2 = 700  # Weighted by itself, so the noon is near 900.
BRIGHTER, BRIGHTER_PER_DAY = 0.07, 0.005  # How far weather and season lift a clear day.


class Witnesses:
    """`index` is by the sensor on site, and by the satellite while there is none.

    `unmixed` is by one of the two alone, for changes too slight to follow across both.
    """

    def __init__(self, record: Record) -> None:
        self._record = record = _with_reduced_days(record)
        self.site, self.satellite = site_index(record), satellite_index(record)
        self.index = self.unmixed = self.site or self.satellite
        self._sensor_error = None
        if self.site and self.satellite:
            self._sensor_error = _difference(self.satellite, self.site)
            self.index = self._joined(self.site, self.satellite, record)
            if self.satellite.day[-1] - self.site.day[-1] > SENSOR_GONE_DAYS:
                self.unmixed = self.satellite

    def is_by_sensor(self, first: int, last: int) -> bool:
        return bool(self.site and np.any((self.site.day >= first) & (self.site.day <= last)))

    def blames_sensor(self, first: int, low: slice, size: float, sigmas: float = 2) -> bool:
        """Whether the sensor's rise against the satellite, from before `first` to the `low` days,
        is most of a fall of this size."""
        if not (error := self._sensor_error):
            return False
        means, variance = [], SATELLITE_WANDER**2
        for days in (
            np.flatnonzero(error.day < first)[-2 * WITNESS_DAYS :],
            np.flatnonzero((error.day >= low.start) & (error.day < low.stop))[:WITNESS_DAYS],
        ):
            if len(days) < 2:
                return False
            means.append(np.average(error.value[days], weights=error.weight[days]))
            variance += 1 / error.weight[days].sum()
        return bool(means[1] - means[0] > max(2 / 3 * size, sigmas * variance**0.5))

    def outshines_clear_days(self, first: int, size: float) -> bool:
        """With no satellite to ask: whether two days from `first` on beat the clear ones before
        by half of a fall of this size. No fault of the array does that."""
        if self.satellite:
            return False
        record = self._record
        insolation = record.daily(record.insolation)
        brightness = record.daily(record.insolation * record.irradiance) / np.fmax(insolation, 0.1)
        before, after = slice(max(first - 30, 0), first), slice(first, first + WITNESS_DAYS)
        natural = BRIGHTER + BRIGHTER_PER_DAY * np.arange(len(insolation[after]))
        rise = np.exp(np.maximum(size / 2, natural))
        beats = [each[after] > rise * each[before].max() for each in (insolation, brightness)]
        return bool(brightness[before].max() >= CLEAR_DAY_WM2 and np.all(beats, axis=0).sum() >= 2)

    def _joined(self, site: DailyIndex, satellite: DailyIndex, record: Record) -> DailyIndex:
        if not (error := self._sensor_error):
            return max(site, satellite, key=lambda each: each.day[-1])
        last_seen = site.day[np.maximum(np.searchsorted(site.day, satellite.day, "right") - 1, 0)]
        spare = satellite[np.abs(satellite.day - last_seen) > SENSOR_AWAY_DAYS]
        known = np.clip(np.searchsorted(error.day, spare.day), WITNESS_DAYS, None)
        spare = spare.less(trailing_level(error, 45)[np.minimum(known, len(error)) - 1])
        day, order = np.unique(np.append(site.day, spare.day), return_index=True)
        _, size = np.unique(record.pdc0_kw[np.searchsorted(record.day, day)], return_inverse=True)
        value = np.append(site.value, spare.value)
        # So that it shows only the large faults.
        scatter = np.append(site.scatter, np.hypot(spare.scatter, MIN_SIZE_AFAR))
        return DailyIndex(day, value[order], scatter[order], size)


def is_all_flagged(record: Record) -> Mask:
    """The rows of days that screening flags whole, for having far too little output or none."""
    is_whole = record.daily(record.insolation, record.state == "running")[record.day] == 0
    return (record.state == "outage") & is_whole


def mostly_held_down(record: Record) -> Mask:
    """Days whose index rests on the slanting light of morning and evening, and so lies low."""
    held = record.daily(record.insolation, record.state == "clipping")
    return held > record.daily(record.insolation) / 2


def _with_reduced_days(record: Record) -> Record:
    """The ledger learns nothing from them, but here they must be seen."""
    reduced = is_all_flagged(record)
    if not (reduced & (record.energy_kwh > 0.02 * record.pdc0_kw * record.insolation)).any():
        return record
    light = np.where(np.isnan(record.insolation_25c), record.insolation, record.insolation_25c)
    return replace(
        record,
        steady_insolation_25c=np.where(reduced, light, record.steady_insolation_25c),
        steady_energy_kwh=np.where(reduced, record.energy_kwh, record.steady_energy_kwh),
    )


def _difference(one: DailyIndex, other: DailyIndex) -> DailyIndex:
    _, own, others = np.intersect1d(one.day, other.day, assume_unique=True, return_indices=True)
    value = one.value[own] - other.value[others]
    return DailyIndex(one.day[own], value, one.scatter[own], one.setup[own])
