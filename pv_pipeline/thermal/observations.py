"""Measured module temperatures beside their weather, split into days to fit and days to score."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from pv_pipeline.core.arrays import Dates, Floats, Mask
from pv_pipeline.core.errors import UserError
from pv_pipeline.thermal.weather import WeatherSeries

DIMMEST_WM2 = 100  # Models are fitted and scored from this irradiance up.
HELD_OUT_EVERY = 5  # A day is left out of the fit if its day of the year divides by this.
ASSUMED_WIND_SPEED = 2.0  # m/s, where none is measured.
# Two to four parameters are settled long before these many readings or days.
_SAMPLE_READINGS, _SAMPLE_DAYS = 6000, 40


@dataclass(frozen=True)
class Observations:
    weather: WeatherSeries
    temp_module: Floats
    wanted: Mask  # The rows to compare with. The others only carry a dynamic model's state along.
    dates: Dates
    has_wind: bool

    @classmethod
    def from_frame(cls, frame: pd.DataFrame) -> Self:
        """From weather as `energy_balance` takes it, with `temp_module` (°C) beside it.

        `wind_speed` may be absent. An optional `usable` marks the rows to trust, and an optional
        `local_time` sets the days where the index is on another clock.
        """
        if "temp_module" not in frame:
            raise UserError("The measurements have no column temp_module. Add it, in °C.")
        wind = frame.get("wind_speed", pd.Series(np.nan, frame.index)).astype(np.float64)
        measured_wind = wind.notna().to_numpy()
        typical_wind = wind.median() if wind.max() > wind.min() else ASSUMED_WIND_SPEED
        weather, rows = WeatherSeries.from_frame(frame.assign(wind_speed=wind.fillna(typical_wind)))

        temp_module = frame["temp_module"].to_numpy(dtype=np.float64, na_value=np.nan)[rows]
        wanted = np.isfinite(temp_module) & (weather.poa_global >= DIMMEST_WM2)
        if "usable" in frame:
            wanted &= frame["usable"].to_numpy(dtype=bool, na_value=False)[rows]
        with_wind = wanted & measured_wind[rows]
        has_wind = bool(
            2 * with_wind.sum() > wanted.sum() and np.ptp(weather.wind_speed[with_wind]) > 0
        )
        clock = pd.DatetimeIndex(frame.get("local_time", frame.index)).tz_localize(None)
        dates = clock.to_numpy().astype("datetime64[D]")[rows]
        return cls(weather, temp_module, with_wind if has_wind else wanted, dates, has_wind)

    @property
    def n(self) -> int:
        return int(self.wanted.sum())

    @property
    def days(self) -> Dates:
        return np.unique(self.dates[self.wanted])

    def errors(self, modelled: Floats) -> Floats:
        """Modelled minus measured, on the wanted rows."""
        return (modelled - self.temp_module)[self.wanted]

    def held_out(self) -> Self:
        return self._on(self.days[_is_held_out(self.days)])

    def training(self) -> Self:
        """The other days; of a long record, enough of them spread evenly through it."""
        return self._on(self.days[~_is_held_out(self.days)]).sample()

    def sample(self) -> Self:
        days = self.days
        enough = max(math.ceil(len(days) * _SAMPLE_READINGS / max(self.n, 1)), _SAMPLE_DAYS)
        if enough >= len(days):
            return self._on(days)
        return self._on(days[np.linspace(0, len(days) - 1, enough).round().astype(int)])

    def _on(self, days: Dates) -> Self:
        """The daylight of `days`. A module forgets the night within minutes."""
        rows = np.isin(self.dates.view(np.int64), days.view(np.int64)) & self.weather.near_light()
        return type(self)(
            self.weather[rows],
            self.temp_module[rows],
            self.wanted[rows],
            self.dates[rows],
            self.has_wind,
        )


def _is_held_out(days: Dates) -> Mask:
    day_of_year = (days - days.astype("datetime64[Y]")).astype(np.int64) + 1
    return day_of_year % HELD_OUT_EVERY == 0
