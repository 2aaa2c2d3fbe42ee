"""How a day's energy is spread over its hours, learned from the output and not from the sun.

So it needs no coordinates, and holds for a clock that is in another zone or simply wrong.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from pv_pipeline.core.arrays import Floats
from pv_pipeline.core.clocks import DAY_S

_LENGTHS_S = np.linspace(0.25, 0.99, 75) * DAY_S
# The mean of cos(hour angle) under a bell of each of these lengths.
_CONCENTRATIONS = np.sinc(_LENGTHS_S / DAY_S) / (1 - (_LENGTHS_S / DAY_S) ** 2)
_MINUTE_PHASES = np.exp(2j * np.pi * (np.arange(1440) + 0.5) / 1440)


@dataclass(frozen=True)
class Daylight:
    """A sin² bell that repeats daily. Times are seconds on one clock; the fields may be arrays."""

    noon_s: Floats | float = DAY_S / 2
    length_s: Floats | float = 16 * 3600.0

    @classmethod
    def of(cls, mean_phase: NDArray[np.complex128] | complex) -> Self:
        """The bell with this energy-weighted mean of `phase`."""
        noon_s = np.angle(mean_phase) / (2 * np.pi) % 1 * DAY_S
        return cls(noon_s, np.interp(-np.abs(mean_phase), -_CONCENTRATIONS, _LENGTHS_S))

    def from_noon(self, seconds: Floats) -> Floats:
        """Negative before the nearest noon."""
        return (seconds - self.noon_s + DAY_S / 2) % DAY_S - DAY_S / 2

    def days(self, seconds: Floats) -> Floats:
        """A clock that advances by one each day, fastest at noon and not at all in the dark."""
        whole, rest = np.divmod(seconds - self.noon_s + DAY_S / 2, DAY_S)
        share = np.clip((rest - DAY_S / 2) / self.length_s + 0.5, 0, 1)
        return whole + share - np.sin(2 * np.pi * share) / (2 * np.pi)

    def share(self, start: Floats, end: Floats) -> Floats:
        """Of a day's energy, between two times."""
        return self.days(end) - self.days(start)


def phase(seconds: Floats) -> NDArray[np.complex128]:
    """The time of day as a point on the unit circle, so that a mean may cross midnight."""
    return _MINUTE_PHASES[(seconds / 60).astype(np.int64) % 1440]
