"""The array's power hour by hour, beside the best irradiance that each day has."""

from functools import cached_property

import numpy as np

from pv_pipeline.core.arrays import Floats, Mask, median, quantile
from pv_pipeline.quality.days import Days, Features, on_any_hour
from pv_pipeline.quality.history import History
from pv_pipeline.quality.series import unless


def measure(days: Days) -> Features:
    """`power` is corrected to 25 °C, so that a healthy array's is proportional to irradiance."""
    features = {
        "peak_power": days.peak_power,
        "has_ac": days.has_ac,
        "metered_hours": days.sum(days.hours, ~np.isnan(days.power)),
        "energy_kwh": days.sum(days.power * days.hours, days.power > 0) / 1000,
    }
    if not days.has_irradiance.any():
        return features
    poa, power = days.hourly_mean(days.poa), days.hourly_mean(days.power)
    heat_factor = np.nan_to_num(days.hourly_mean(days.heat_factor), nan=1)
    # A few readings do not speak for their hour.
    power[days.hourly_sum(np.where(np.isnan(days.power), 0, days.hours)) < 0.4] = np.nan
    in_the_dark = np.sort(np.where((poa < 5) & (power > 0), power, 0), axis=1)[:, -2]
    return features | days.only_on(
        days.has_irradiance,
        {
            "power": power / heat_factor,
            "heat_factor": np.nansum(poa * heat_factor, axis=1) / np.nansum(poa, axis=1),
            "dark_power": np.where(days.max(days.poa) >= 100, in_the_dark, 0),
        },
    )


class ArrayOutput:
    """Tables of day by hour. Power is scaled to the array's size on the last day.

    `bad` has the days on which "power", "poa_global" and "ghi" cannot be trusted, and `held` the
    hours in which output was held down.
    """

    def __init__(self, history: History, bad: dict[str, Mask], held: Mask, size: Floats) -> None:
        self.held, self.size = held, size
        self.power = unless(bad["power"][:, None], history.hourly("power") / size[:, None])
        self.measured = unless(bad["poa_global"][:, None], history.hourly("poa_global"))
        self.modelled = unless(bad["ghi"][:, None], history.hourly("poa_modelled"))
        self.is_modelled = ~on_any_hour(~np.isnan(self.measured))
        bias = np.nan
        if self.is_modelled.any() and not self.is_modelled.all():
            bias = median(ratio_of_sums(self.measured, self.modelled, self.modelled >= 300))
        self.poa = np.where(
            self.is_modelled[:, None], np.nan_to_num(bias, nan=1) * self.modelled, self.measured
        )
        # Modelled light is good on clear days, and can be far off under broken cloud.
        cloudy = insolation(self.modelled) < 0.6 * history["clear_sky_kwh_m2"]
        self._is_rough = self.is_modelled & cloudy

    def tolerance(self, sensor: float, modelled: float) -> Floats:
        """For each day, the threshold that suits its irradiance."""
        return np.where(self.is_modelled, modelled, sensor)

    @cached_property
    def ratio(self) -> Floats:
        """Each lit hour's power per unit of irradiance (W per W/m²)."""
        return self.power / np.where(self.poa >= 20, self.poa, np.nan)

    @cached_property
    def bright(self) -> Mask:
        is_belied = self.modelled < 0.2 * self.measured
        return (self.poa >= self.tolerance(150, 300)[:, None]) & ~np.isnan(self.power) & ~is_belied

    @cached_property
    def usual(self) -> float:
        """The ratio on an ordinary day of the record."""
        daily = ratio_of_sums(self.power, self.poa, self.bright & ~self.held)
        return median(daily[daily > max(0, 0.1 * quantile(daily, 0.95))])

    @cached_property
    def off(self) -> Mask:
        """Lit hours with next to no power."""
        return self.ratio <= 0.03 * np.nan_to_num(self.usual)

    @cached_property
    def normalized_power(self) -> Floats:
        """Each day's ratio while the array ran freely; NaN if its light cannot show it."""
        running = self.bright & ~self.off & ~self.held
        is_dull = insolation(self.poa, running) < self.tolerance(0.5, 1.5)
        return unless(is_dull | self._is_rough, ratio_of_sums(self.power, self.poa, running))


def insolation(poa: Floats, hours: Mask | bool = True) -> Floats:
    """Each day's, over the chosen hours (kWh/m²)."""
    return np.where(hours & (poa > 0), poa, 0).sum(axis=1) / 1000


def ratio_of_sums(above: Floats, below: Floats, hours: Mask) -> Floats:
    """For each day, over those of the chosen hours in which both are known."""
    hours = hours & ~np.isnan(above + below)
    return np.where(hours, above, 0).sum(axis=1) / np.where(hours, below, 0).sum(axis=1)
