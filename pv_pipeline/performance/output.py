"""What a system and its inverters made each day, as the table `output_days` has it."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from pv_pipeline.config.systems import System
from pv_pipeline.core import sun
from pv_pipeline.core.arrays import Dates, Floats, Mask

SNOWY_NOON_SUN = 0.62  # The sine of 38°. Under a higher sun, snow is rare and soon gone.


@dataclass(frozen=True)
class Output:
    """Each array has a value for every day from the first to the last; NaN if it is not known."""

    system: System
    calendar: Dates
    energy_kwh: Floats
    peak_kw: Floats
    current_a: Floats
    voltage_v: Floats
    inverters: dict[str, Floats] = field(default_factory=dict)  # The energy of each (kWh).

    @cached_property
    def pdc0_kw(self) -> Floats:
        """1 where it is not known."""
        return np.nan_to_num(self.system.rating_on(self.calendar), nan=1)

    @cached_property
    def is_winter(self) -> Mask:
        """Stands in for frost where no temperature is known."""
        return self.noon_sun.min(axis=0) < SNOWY_NOON_SUN

    @cached_property
    def noon_sun(self) -> Floats:
        """The sine of its elevation: in one row, or without a latitude in one per hemisphere."""
        noon, latitude = sun.solar_noon_utc(self.calendar, 0), self.system.latitude
        latitudes = (48, -35) if latitude is None else (latitude,)
        return np.array([sun.direction(noon, each, 0)[2] for each in latitudes])


def moved(values: np.ndarray, dates: Dates, calendar: Dates, fill: float = np.nan) -> Floats:
    """The values of these dates, on the days of a calendar."""
    day = (dates - calendar[0]).astype(np.int64)
    is_inside = (day >= 0) & (day < len(calendar))
    placed = np.full(len(calendar), fill, float)
    placed[day[is_inside]] = values[is_inside]
    return placed
