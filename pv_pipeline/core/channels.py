"""The quantities that a logger can supply, with their units."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Channel:
    # Unit -> (scale, offset), with stored = written * scale + offset. The stored unit comes first.
    units: dict[str, tuple[float, float]]
    # How several columns become one: the mean of the valid ones, or a sum that needs them all.
    combine: Literal["mean", "sum"]

    @property
    def stored_unit(self) -> str:
        return next(iter(self.units))


_TEMPERATURE = Channel({"C": (1, 0), "F": (5 / 9, -160 / 9), "K": (1, -273.15)}, "mean")
_POWER = Channel({"W": (1, 0), "kW": (1e3, 0), "MW": (1e6, 0)}, "sum")

CHANNELS = {
    "poa_global": Channel({"W/m2": (1, 0), "kW/m2": (1e3, 0)}, "mean"),
    "temp_module": _TEMPERATURE,
    "temp_air": _TEMPERATURE,
    "wind_speed": Channel(
        {"m/s": (1, 0), "km/h": (1 / 3.6, 0), "mph": (0.44704, 0), "kn": (1852 / 3600, 0)}, "mean"
    ),
    "ac_power": _POWER,
    "dc_power": _POWER,
    "dc_current": Channel({"A": (1, 0)}, "sum"),
    "dc_voltage": Channel({"V": (1, 0)}, "mean"),
}

# A power channel in one of these units is an energy meter, stored in Wh as the quantity below.
ENERGY_UNITS = {"Wh": 1.0, "kWh": 1e3, "MWh": 1e6}
ENERGY_OF = {"ac_power": "ac_energy", "dc_power": "dc_energy"}


def sensor_column(quantity: str, logger_column: str) -> str:
    """The name under which one sensor's values are kept, such as "temp_module:T1"."""
    return f"{quantity}:{logger_column}"


def split_sensor_column(name: str) -> tuple[str, str]:
    """The quantity and the logger's column; the second is empty if `name` is not a sensor's."""
    quantity, _, logger_column = name.partition(":")
    return quantity, logger_column
