"""Open-Meteo's variables and conventions, which its downloads and its service share."""

from collections.abc import Mapping
from typing import NamedTuple, Self

import numpy as np

from pv_pipeline.config.systems import System
from pv_pipeline.core.arrays import Floats
from pv_pipeline.core.channels import CHANNELS
from pv_pipeline.core.errors import UserError

NAME = "Open-Meteo"

# A table as plain arrays. Pandas would cost more than the work, for each of a thousand homes.
Columns = dict[str, Floats]

# Light is the mean of the interval before the stamp. The air's values are those at the stamp.
VARIABLES = {
    "shortwave_radiation": "ghi",
    "direct_normal_irradiance": "dni",
    "diffuse_radiation": "dhi",
    "temperature_2m": "temp_air",
    "wind_speed_10m": "wind_speed",
}
_UNIT_NAMES = {"W/m²": "W/m2", "°C": "C", "°F": "F", "mp/h": "mph", "ms": "m/s", "kmh": "km/h"}


class Place(NamedTuple):
    """A position to a tenth of a degree: about the model's own grid, and no one's address."""

    latitude: float
    longitude: float

    @classmethod
    def of(cls, system: System) -> Self:
        assert system.latitude is not None
        assert system.longitude is not None
        return cls(round(system.latitude, 1) + 0.0, round(system.longitude, 1) + 0.0)


def conversion(quantity: str, unit: str) -> tuple[float, float]:
    """The scale and offset that turn a value in the service's unit into the stored one."""
    units: Mapping[str, tuple[float, float]] = CHANNELS[quantity].units
    if (known := _UNIT_NAMES.get(unit, unit)) not in units:
        raise UserError(
            f'It gives {CHANNELS[quantity].label} in "{unit[:20]}", which is not one of '
            f"{', '.join(units)}. Download it again, and keep it as it comes."
        )
    return units[known]


def as_intervals(rows: Columns, interval_s: float) -> Columns:
    """Rows with a `stamp` in UTC seconds, in order, as means over intervals with a `start`."""
    stamps = rows["stamp"]
    means = {name: values for name, values in rows.items() if name != "stamp"}
    follows_on = np.diff(stamps, prepend=-np.inf) == interval_s
    for name in means.keys() & {"temp_air", "wind_speed"}:
        mean = (np.roll(rows[name], 1) + rows[name]) / 2
        means[name] = np.where(follows_on & ~np.isnan(mean), mean, rows[name])
    return means | {"start": stamps - interval_s, "interval_s": np.full(len(stamps), interval_s)}
