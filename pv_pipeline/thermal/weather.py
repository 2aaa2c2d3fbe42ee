"""Weather as plain arrays, and how to make a logger's patchy record stand for all hours."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pv_pipeline.core.arrays import Floats, Mask, seconds_of
from pv_pipeline.core.clocks import DAY_S
from pv_pipeline.core.errors import UserError
from pv_pipeline.thermal.physics.solver import LONGEST_BREAK_S

# The longest break that can be a night, if it is dim at neither end, at one, or at both.
_LONGEST_NIGHT_S = np.array([0, 14 * 3600, 20 * 3600])
_BRIGHTEST_DUSK_WM2 = 300  # Some loggers start and stop well after first light.
_WHOLE_DAY = 0.9  # A day with less of its time known would tilt the share of night.
_SENSOR_OFFSET_WM2 = 5  # What a pyranometer may read in the dark.
# Wide enough for any real weather. They catch kelvin, and codes such as −9999.
LIMITS = {
    "poa_global": (-100, 2500, "W/m²"),
    "temp_air": (-90, 90, "°C"),
    "wind_speed": (-5, 120, "m/s"),
    "load": (0, 1, "as a share"),
}


@dataclass(frozen=True)
class WeatherSeries:
    """Arrays of one length, in time order, with no value missing."""

    seconds: Floats
    poa_global: Floats
    temp_air: Floats
    wind_speed: Floats
    load: Floats

    @classmethod
    def from_frame(cls, frame: pd.DataFrame) -> tuple[Self, Mask]:
        """The frame's complete rows, and the mask that picked them."""
        index = frame.index
        if not isinstance(index, pd.DatetimeIndex) or not index.is_monotonic_increasing:
            raise UserError("The weather needs a DatetimeIndex in time order. Set it and sort it.")
        poa_global, air, wind = (
            _column(frame, n) for n in ("poa_global", "temp_air", "wind_speed")
        )
        load = _column(frame, "load") if "load" in frame else np.ones(len(frame))
        complete = ~np.isnan(poa_global + air + wind + load)
        seconds = seconds_of(index.to_numpy("datetime64[us]"))
        series = cls(seconds, poa_global.clip(min=0), air, wind.clip(min=0), load)
        return series[complete], complete

    def __len__(self) -> int:
        return len(self.seconds)

    def __getitem__(self, rows: NDArray[Any] | slice) -> Self:
        return type(self)(*(values[rows] for values in vars(self).values()))

    def near_light(self) -> Mask:
        """The rows with sunlight, and those just before and after them."""
        lit = np.pad(self.poa_global > _SENSOR_OFFSET_WM2, 1)
        return lit[:-2] | lit[1:-1] | lit[2:]


def all_hours(weather: WeatherSeries, step_s: float) -> WeatherSeries:
    """The weather at even steps and full load, with unlogged nights filled in.

    Readings within a step are averaged, and steps between sparse readings are interpolated. Days
    that still have holes are left out, unless most do, so that day and night keep their shares.
    """
    if not len(weather):
        return weather
    slots = ((weather.seconds - weather.seconds[0]) / step_s + 0.5).astype(np.int64)
    starts = np.flatnonzero(np.diff(slots, prepend=-1))
    filled, counts = slots[starts], np.diff(starts, append=len(slots))
    poa_global, air, wind = (
        np.add.reduceat(values, starts) / counts
        for values in (weather.poa_global, weather.temp_air, weather.wind_speed)
    )
    is_short = np.diff(filled) * step_s <= LONGEST_BREAK_S
    is_night = ~is_short & _could_be_nights(filled * step_s, poa_global)

    grid = np.arange(filled[-1] + 1)
    previous = np.searchsorted(filled, grid, side="right") - 1
    logged = filled[previous] == grid
    dark = np.append(is_night, False)[previous] & ~logged
    known = logged | dark | np.append(is_short, False)[previous]
    day = (grid * step_s // DAY_S).astype(np.int64)
    whole = (np.bincount(day, known) * step_s >= _WHOLE_DAY * DAY_S)[day]
    even = WeatherSeries(
        weather.seconds[0] + grid * step_s,
        np.where(dark, 0.0, np.interp(grid, filled, poa_global)),
        np.interp(grid, filled, air),
        np.interp(grid, filled, wind),
        np.ones(len(grid)),
    )
    return even[known & whole if 2 * (known & whole).sum() > known.sum() else known]


def _could_be_nights(seconds: Floats, poa_global: Floats) -> Mask:
    """For each interval between readings. Irradiance tells when midnight is, on any clock."""
    noon_in_days = np.angle(poa_global @ np.exp(2j * np.pi * seconds / DAY_S)) / (2 * np.pi)
    spans_midnight = np.diff(np.floor(seconds / DAY_S - noon_in_days + 0.5)) > 0
    dim = (poa_global < _BRIGHTEST_DUSK_WM2).astype(int)
    return spans_midnight & (np.diff(seconds) <= _LONGEST_NIGHT_S[dim[:-1] + dim[1:]])


def _column(frame: pd.DataFrame, name: str) -> Floats:
    lowest, highest, unit = LIMITS[name]
    if name not in frame:
        raise UserError(f"The weather has no column {name}. Add it, in {unit}.")
    values = frame[name].to_numpy(dtype=np.float64, na_value=np.nan)
    outside = np.flatnonzero((values < lowest) | (values > highest))
    if len(outside):
        raise UserError(
            f"{name} is {values[outside[0]]:g} at {frame.index[outside[0]]}, outside {lowest} to "
            f"{highest} {unit}. Convert its unit, or set bad values to NaN."
        )
    return values
