"""The array's power hour by hour, to check the sensors against. It judges no array."""

from functools import cached_property

import numpy as np

from pv_pipeline.core.arrays import Floats, Mask, median, quantile, row_medians
from pv_pipeline.quality.days import Days, Features, on_any_hour
from pv_pipeline.quality.history import History
from pv_pipeline.quality.series import count_nearby, unless

MIN_HOUR_COVERAGE = 0.4  # A few readings do not speak for their hour.
# A battery gives this share of the usual peak below this irradiance, on so many days of two weeks.
BATTERY_SHARE, DARK_WM2, BATTERY_DAYS = 0.03, 5, 3
# In this range of irradiance power is proportional to it, and no limit or load holds it down.
FREE_WM2 = (40, 180)
LIT_WM2 = 50  # Below it, offsets and an inverter's start-up rule the ratio.
USUAL_PEAK = 0.9  # The quantile of the daily peaks that stands for a sunny day's.
WEEK = 7
WEAK_SHARE = 0.65  # Of its usual output. A weaker array is off in part, or under snow.
IDLE_SHARE = 0.1  # Of the usual peak.
# Snow can fall if the air or a module gets this cold (°C).
FROST_AIR_C, FROST_MODULE_C = 2, 0


def measure(days: Days) -> Features:
    """`power` is corrected to 25 °C, so that a healthy array's is proportional to irradiance."""
    features = {"peak_power": days.peak_power, "has_ac": days.has_ac}
    if not np.isnan(days.air).all():
        features["air_low"] = -days.max(-days.air)
    if days.has("temp_module"):
        features["module_low"] = -days.max(-days["temp_module"])
    if not days.has_irradiance.any():
        return features
    poa, power = days.hourly_mean(days.poa), days.hourly_mean(days.power)
    heat_factor = np.nan_to_num(days.hourly_mean(days.heat_factor), nan=1)
    covered = days.hourly_sum(np.where(np.isnan(days.power), 0, days.hours))
    power[covered < MIN_HOUR_COVERAGE] = np.nan
    in_the_dark = np.sort(np.where((poa < DARK_WM2) & (power > 0), power, 0), axis=1)[:, -2]
    own = {
        "power": power / heat_factor,
        "dark_power": np.where(days.max(days.poa) >= 2 * LIT_WM2, in_the_dark, 0),
    }
    return features | days.only_on(days.has_irradiance, own)


def frost(history: History) -> Mask:
    """Days on which snow could have fallen, that day or the night before."""
    air = history["air_low"]
    cold = np.where(np.isnan(air), history["module_low"] <= FROST_MODULE_C, air <= FROST_AIR_C)
    return cold | np.append(False, cold[:-1])


def has_battery(history: History, unreliable: Mask) -> Mask:
    """Days on which the output may include a battery's, and says little about the array."""
    at_night = history["dark_power"] > BATTERY_SHARE * quantile(history["peak_power"], USUAL_PEAK)
    at_night &= ~unreliable
    return count_nearby(at_night & (count_nearby(at_night, WEEK) >= BATTERY_DAYS), WEEK // 2) > 0


class ArrayOutput:
    """Tables of day by hour. Power is scaled to the array's size on the last day.

    `bad` has the days on which "power", "poa_global" and "ghi" cannot be trusted.
    """

    def __init__(self, history: History, bad: dict[str, Mask]) -> None:
        self.peak = unless(bad["power"], history["peak_power"] / history.size)
        self.power = unless(bad["power"][:, None], history.hourly("power") / history.size[:, None])
        self.measured = unless(bad["poa_global"][:, None], history.hourly("poa_global"))
        self.modelled = unless(bad["ghi"][:, None], history.hourly("poa_modelled"))
        self.poa = np.where(on_any_hour(self.measured >= 0)[:, None], self.measured, self.modelled)

    @cached_property
    def is_idle(self) -> Mask:
        return ~(self.peak >= IDLE_SHARE * quantile(self.peak, USUAL_PEAK))

    @cached_property
    def free_ratios(self) -> Floats:
        """Each day's power per unit of irradiance while nothing holds it down (W per W/m²)."""
        is_free = (self.poa >= FREE_WM2[0]) & (self.poa <= FREE_WM2[1]) & (self.power > 0)
        return unless(self.is_idle, row_medians(unless(~is_free, self.power / self.poa)))

    @cached_property
    def free_ratio(self) -> float:
        return median(self.free_ratios)

    @cached_property
    def is_weak(self) -> Mask:
        """The days on which it made far less than its irradiance allows."""
        lit = self.poa >= LIT_WM2
        return ratio_of_sums(self.power, self.poa, lit) < WEAK_SHARE * self.free_ratio

    @cached_property
    def is_weak_day(self) -> Mask:
        """The same by whole days against the usual day, which holds on a wrong clock too."""
        ratio = ratio_of_sums(self.power, self.poa, self.poa >= 0)
        return ratio < WEAK_SHARE * median(unless(self.is_idle, ratio))

    def ratio_to(self, irradiance: Floats) -> Floats:
        """Each day's, in its better hours: a stop, a limit or a load takes only the others."""
        is_working = self.power > IDLE_SHARE * np.fmax.reduce(self.power, axis=1)[:, None]
        ratios = np.sort(np.where(is_working, self.power / np.maximum(irradiance, 1), np.nan))
        upper_quartile = (np.isfinite(ratios).sum(axis=1) - 1).clip(0) * 3 // 4
        return unless(self.is_idle, ratios[np.arange(len(ratios)), upper_quartile])


def insolation(poa: Floats, hours: Mask | bool = True) -> Floats:
    """Each day's, over the chosen hours (kWh/m²)."""
    return np.where(hours & (poa > 0), poa, 0).sum(axis=1) / 1000


def ratio_of_sums(above: Floats, below: Floats, hours: Mask) -> Floats:
    """For each day, over those of the chosen hours in which both are known."""
    hours = hours & ~np.isnan(above + below)
    return np.where(hours, above, 0).sum(axis=1) / np.where(hours, below, 0).sum(axis=1)
