"""A simulated tracker plant that logs each inverter and each string.

plant = Plant(Truth(tracker=Tracker(), pdc0_kw=120), dead_strings={"String 2.4": spell})
readings = simulate_plant(plant, start="2023-01-01", days=365, seed=1)
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from pv_pipeline.demo.losses import Spell, lost_share
from pv_pipeline.demo.simulator import Truth, simulate

SENSORS = ("poa_global", "ghi", "temp_module", "temp_air")

_STRING_MISMATCH = 0.01  # Standard deviation between healthy strings, as a share.
_STRING_NOISE = 0.005  # The same for one reading of a string's current.


@dataclass(frozen=True)
class Plant:
    """Inverters of one size, with strings of one size. The sensor in the plane rides a tracker."""

    truth: Truth
    n_inverters: int = 2
    strings_per_inverter: int = 6
    dead_strings: Mapping[str, Spell] = field(default_factory=dict)
    stalls: tuple[Spell, ...] = ()  # Every row stands still on these days.
    stalled_at_deg: float = 40.0  # Positive faces west.

    @property
    def inverters(self) -> dict[str, list[str]]:
        """Each inverter's column, with its strings' columns."""
        return {
            f"Inverter {n}": [f"String {n}.{k}" for k in range(1, self.strings_per_inverter + 1)]
            for n in range(1, self.n_inverters + 1)
        }

    @property
    def strings(self) -> list[str]:
        return [string for strings in self.inverters.values() for string in strings]


def simulate_plant(
    plant: Plant, *, start: str = "2023-01-01", days: int = 365, minutes: int = 60, seed: int
) -> pd.DataFrame:
    """`local_time`, the `SENSORS`, each inverter's AC power (W) and each string's current (A)."""

    def under_the_same_sky(truth: Truth) -> pd.DataFrame:
        return simulate(truth, start=start, days=days, minutes=minutes, seed=seed)

    def each_reading(spells: tuple[Spell, ...]) -> np.ndarray:
        return np.repeat(lost_share(spells, days), 1440 // minutes)

    array = under_the_same_sky(plant.truth)
    if plant.stalls:
        angle = plant.stalled_at_deg
        still = replace(
            plant.truth, tracker=None, tilt_deg=abs(angle), azimuth_deg=270 if angle > 0 else 90
        )
        is_stalled = each_reading(plant.stalls) > 0
        array.loc[is_stalled] = under_the_same_sky(still).loc[is_stalled]
    level = replace(plant.truth, tracker=None, tilt_deg=0)
    array["ghi"] = under_the_same_sky(level)["poa_global"]

    rng = np.random.default_rng([seed, 23])
    weights = 1 + _STRING_MISMATCH * rng.standard_normal(len(plant.strings))
    shares = pd.DataFrame(
        np.tile(weights / weights.sum(), (len(array), 1)), columns=pd.Index(plant.strings)
    )
    for string, spell in plant.dead_strings.items():
        shares[string] *= 1 - each_reading((spell,))
    power = {
        inverter: (array["ac_power"] * shares[strings].sum(axis="columns")).round()
        for inverter, strings in plant.inverters.items()
    }
    currents = shares.mul(array["dc_current"], axis="index")
    currents *= 1 + _STRING_NOISE * rng.standard_normal(shares.shape)
    return array[["local_time", *SENSORS]].assign(**power).join(currents.round(2))
