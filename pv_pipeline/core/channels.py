"""The quantities that a logger can supply. Each entry is also a column of `readings`."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

# Unit -> (scale, offset), with stored = written * scale + offset. The stored unit comes first.
Units = dict[str, tuple[float, float]]


@dataclass(frozen=True)
class Channel:
    label: str  # As a sentence names it.
    description: str  # Its column's comment.
    units: Units
    # What a working sensor can give, night offsets, cloud-edge peaks and integrated roofs included.
    limits: tuple[float, float]
    # Several columns are sensors of one thing, shares of a whole, or limits that all apply.
    combine: Literal["mean", "sum", "min"] = "mean"

    @property
    def stored_unit(self) -> str:
        return next(iter(self.units))


_IRRADIANCE: Units = {"W/m2": (1, 0), "kW/m2": (1e3, 0)}
_TEMPERATURE: Units = {"C": (1, 0), "F": (5 / 9, -160 / 9), "K": (1, -273.15)}
_SPEED: Units = {"m/s": (1, 0), "km/h": (1 / 3.6, 0), "mph": (0.44704, 0), "kn": (1852 / 3600, 0)}
_POWER: Units = {"W": (1, 0), "kW": (1e3, 0), "MW": (1e6, 0)}
_ENERGY: Units = {"Wh": (1, 0), "kWh": (1e3, 0), "MWh": (1e6, 0)}

CHANNELS = {
    "poa_global": Channel(
        "irradiance",
        "Measured irradiance in the plane, G (W/m²).",
        _IRRADIANCE,
        (-50, 1800),
    ),
    "temp_module": Channel(
        "module temperature", "Back-of-module temperature, T (°C).", _TEMPERATURE, (-60, 120)
    ),
    "temp_air": Channel("air temperature", "Air temperature, Ta (°C).", _TEMPERATURE, (-60, 60)),
    "wind_speed": Channel("wind", "Wind speed (m/s).", _SPEED, (-1, 75)),
    "ac_power": Channel("AC power", "AC power (W).", _POWER, (-1e7, 5e9), "sum"),
    "dc_power": Channel("DC power", "DC power (W).", _POWER, (-1e7, 5e9), "sum"),
    "dc_current": Channel("DC current", "DC current (A).", {"A": (1, 0)}, (-50, 1e6), "sum"),
    "dc_voltage": Channel("DC voltage", "DC voltage (V).", {"V": (1, 0)}, (-50, 2000)),
    "ghi": Channel(
        "horizontal irradiance", "Global horizontal irradiance (W/m²).", _IRRADIANCE, (-50, 1800)
    ),
    "dni": Channel(
        "direct irradiance", "Direct normal irradiance (W/m²).", _IRRADIANCE, (-50, 1420)
    ),
    "dhi": Channel(
        "diffuse irradiance", "Diffuse horizontal irradiance (W/m²).", _IRRADIANCE, (-50, 1200)
    ),
    "poa_rear": Channel(
        "rear irradiance", "Irradiance on the rear of the modules (W/m²).", _IRRADIANCE, (-50, 1800)
    ),
    "power_limit": Channel(
        "power limit", "The grid's set point for the AC power (W).", _POWER, (0, 5e9), "min"
    ),
}

# A power channel in one of these units is an energy meter, stored in Wh as the quantity below.
ENERGY_UNITS = {unit: float(scale) for unit, (scale, _) in _ENERGY.items()}
ENERGY_OF = {"ac_power": "ac_energy", "dc_power": "dc_energy"}

# What a source may map. Under these two further names, a meter counts the same output as the power
# channel does: it mends that channel's daily energy, and never adds to it.
MAPPABLE = CHANNELS | {
    "ac_energy": Channel("AC energy", "AC energy (Wh).", _ENERGY, (0, 1e15), "sum"),
    "dc_energy": Channel("DC energy", "DC energy (Wh).", _ENERGY, (0, 1e15), "sum"),
}


def sensor_column(quantity: str, logger_column: str) -> str:
    """The name under which one sensor's values are kept, such as "temp_module:T1"."""
    return f"{quantity}:{logger_column}"


def split_sensor_column(name: str) -> tuple[str, str]:
    """The quantity and the logger's column; the second is empty if `name` is not a sensor's."""
    quantity, _, logger_column = name.partition(":")
    return quantity, logger_column


def device_column(sensor: str, device: str) -> str:
    """The name of one inverter's share of a sensor, in files with a row for each inverter."""
    return f"{sensor} @ {device}"


def part_column(channel: str, part: str) -> str:
    """The column of one inverter's power or one string's current, in the joined readings."""
    return f"{channel}/{part}"


def part_columns(columns: Iterable[str], channel: str) -> dict[str, str]:
    """A channel's parts by name, each with its column."""
    prefix = part_column(channel, "")
    return {each.removeprefix(prefix): each for each in columns if each.startswith(prefix)}
