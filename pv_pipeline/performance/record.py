"""A system's whole record of light and energy, as the table `loss_inputs` has it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pv_pipeline.core.arrays import Dates, Floats, Integers, Mask

DAYS_PER_YEAR = 365.25


@dataclass(frozen=True, eq=False)
class Record:
    """Each array has a value per row, and a day has a row per source of light and state.

    Rows are in order of date. A number that is not known is NaN, and a basis is then "".
    """

    date: Dates
    state: NDArray[np.str_]
    irradiance_basis: NDArray[np.str_]
    pdc0_kw: Floats
    insolation: Floats
    insolation_25c: Floats
    irradiance: Floats
    energy_kwh: Floats
    missing_share: Floats
    steady_insolation_25c: Floats
    steady_energy_kwh: Floats
    satellite_insolation: Floats
    has_frost: Mask

    @cached_property
    def calendar(self) -> Dates:
        """Every day from the first to the last. Daily arrays follow it."""
        return np.arange(self.date[0], self.date[-1] + 1)

    @cached_property
    def day(self) -> Integers:
        """Each row's place in the calendar."""
        return (self.date - self.date[0]).astype(np.int64)

    @cached_property
    def source(self) -> Integers:
        """A number for each source of light, and another for it with a day's total."""
        basis = self.irradiance_basis
        return 3 * (self.state == "total") + 2 * (basis == "satellite") + (basis == "horizontal")

    @cached_property
    def setup(self) -> Integers:
        """Rows of one source and size share a number: their output for the light compares."""
        _, size = np.unique(self.pdc0_kw, return_inverse=True)
        return self.source + size * (self.source.max() + 1)

    @cached_property
    def brightness(self) -> Floats:
        """The logarithm of irradiance in kW/m², on which an array's efficiency depends."""
        return np.log(np.clip(np.nan_to_num(self.irradiance), 30, 1100) / 1000)

    def daily(self, values: Floats | Mask, rows: Mask | bool = True) -> Floats:
        """The sum for each day, of these rows. What is not known counts as nothing."""
        return np.bincount(self.day, np.where(rows & ~np.isnan(values), values, 0.0)).astype(float)
