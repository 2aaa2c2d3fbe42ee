"""A year of weather cut down to the rows that comparing a dozen mountings needs."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from pv_pipeline.core.arrays import Floats
from pv_pipeline.thermal.energy_balance import Installation, simulate
from pv_pipeline.thermal.physics.solver import LONGEST_BREAK_S
from pv_pipeline.thermal.weather import WeatherSeries

DAYLIGHT_WM2 = 20
_FULL_SUN_SHARE = 0.05  # The brightest part of the daylight.
_HOT_SHARE = 0.05  # Of all hours. It holds the top 2 % of any mounting.
_ROUGH_K = 0.03  # °C·m²/W, only to tell which hours are hot.


class Outcome(NamedTuple):
    temp_peak_c: float
    temp_mean_c: float
    t98_c: float
    energy: float  # In proportion to it.
    full_sun_power: float  # W/m²


@dataclass(frozen=True)
class Sweep:
    """Hourly means by day. The hottest hours keep their steps, since they set the peak and T98."""

    weather: WeatherSeries
    # How many of the even steps each row stands for: in all, in daylight and in full sun.
    steps: Floats
    daylight_steps: Floats
    full_sun_steps: Floats
    # In the dark the module is near the air's temperature whatever the gap.
    dark_temps: Floats

    @classmethod
    def of(cls, even: WeatherSeries) -> Self:
        """From weather at even steps, with some daylight."""
        near_light = even.near_light()
        lit = even[near_light]
        rough = even.temp_air + _ROUGH_K * even.poa_global
        hour = lit.seconds // 3600
        is_hot = np.isin(hour, hour[rough[near_light] >= np.quantile(rough, 1 - _HOT_SHARE)])
        starts = np.flatnonzero(is_hot | (np.diff(hour, prepend=-np.inf) > 0))

        def totals(values: Floats) -> Floats:
            return np.add.reduceat(values, starts)

        steps = totals(np.ones(len(lit)))
        means = WeatherSeries(*(totals(values) / steps for values in vars(lit).values()))
        # A night becomes one long step, which is cheaper than starting afresh each morning.
        elapsed = np.diff(means.seconds, prepend=means.seconds[0]).clip(max=LONGEST_BREAK_S - 1)
        daylight = lit.poa_global >= DAYLIGHT_WM2
        full_sun = lit.poa_global >= np.quantile(lit.poa_global[daylight], 1 - _FULL_SUN_SHARE)
        return cls(
            replace(means, seconds=elapsed.cumsum()),
            steps,
            totals(daylight.astype(np.float64)),
            totals(full_sun.astype(np.float64)),
            even.temp_air[~near_light],
        )

    def outcome(self, installation: Installation) -> Outcome:
        result = simulate(self.weather, installation, LONGEST_BREAK_S)
        module, power = result[:, 0], result[:, 4]
        temps = np.concatenate([module.repeat(self.steps.astype(np.int64)), self.dark_temps])
        return Outcome(
            temp_peak_c=temps.max(),
            temp_mean_c=float(np.average(module, weights=self.daylight_steps)),
            t98_c=float(np.percentile(temps, 98)),
            energy=float(power @ self.steps),
            full_sun_power=float(np.average(power, weights=self.full_sun_steps)),
        )
