"""Open-Meteo's variables, models and conventions, which its downloads and its service share."""

from typing import NamedTuple, Self

import numpy as np

from pv_pipeline.config.systems import System
from pv_pipeline.core.arrays import Floats
from pv_pipeline.core.channels import CHANNELS, Channel
from pv_pipeline.core.errors import UserError

NAME = "Open-Meteo"

# A table as plain arrays. Pandas would cost more than the work, for each of a thousand homes.
Columns = dict[str, Floats]

# What weather data may hold: the loggers' channels, and the depth of snow that fell in a row.
WEATHER_CHANNELS = CHANNELS | {
    "snowfall": Channel(
        "snowfall", "Snowfall (cm).", {"cm": (1, 0), "mm": (0.1, 0), "inch": (2.54, 0)}, (0, 100)
    )
}
# Irradiance and snowfall are for the interval before the stamp. The air's values are at the stamp.
_RADIATION = {
    "shortwave_radiation": "ghi",
    "direct_normal_irradiance": "dni",
    "diffuse_radiation": "dhi",
}
VARIABLES = _RADIATION | {
    "temperature_2m": "temp_air",
    "wind_speed_10m": "wind_speed",
    "snowfall": "snowfall",
}
_SATELLITE_MODELS = ("satellite_", "eumetsat_", "jma_jaxa_")  # How their names start.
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


class Model(NamedTuple):
    """One of the service's data sets. Without a name, it is the default reanalysis."""

    name: str = ""

    @property
    def is_satellite(self) -> bool:
        return self.name.startswith(_SATELLITE_MODELS)

    @property
    def variables(self) -> dict[str, str]:
        return _RADIATION if self.is_satellite else VARIABLES

    @property
    def label(self) -> str:
        return f"{NAME} ({self.name})" if self.name else NAME


def models_of(system: System) -> list[Model]:
    """The best first. Satellites give irradiance only, and not everywhere, so they need another."""
    assert system.weather
    chosen = Model(system.weather.model or "")
    return [chosen, Model()] if chosen.is_satellite else [chosen]


def conversion(quantity: str, unit: str) -> tuple[float, float]:
    """The scale and offset that turn a value in the service's unit into the stored one."""
    channel = WEATHER_CHANNELS[quantity]
    if (known := _UNIT_NAMES.get(unit, unit)) not in channel.units:
        raise UserError(
            f'It gives {channel.label} in "{unit[:20]}", which is not one of '
            f"{', '.join(channel.units)}. Download it again, and keep it as it comes."
        )
    return channel.units[known]


def as_intervals(rows: Columns, interval_s: float) -> Columns:
    """Rows with a `stamp` in UTC seconds, in order, as means over intervals with a `start`."""
    stamps = rows["stamp"]
    means = {name: values for name, values in rows.items() if name != "stamp"}
    follows_on = np.diff(stamps, prepend=-np.inf) == interval_s
    for name in means.keys() & {"temp_air", "wind_speed"}:
        mean = (np.roll(rows[name], 1) + rows[name]) / 2
        means[name] = np.where(follows_on & ~np.isnan(mean), mean, rows[name])
    return means | {"start": stamps - interval_s, "interval_s": np.full(len(stamps), interval_s)}
