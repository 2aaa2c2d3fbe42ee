"""The flags that screening puts on readings, and the figures that each one spoils."""

from enum import IntFlag, auto


class Flag(IntFlag):
    IRRADIANCE_STUCK = auto()
    MODULE_STUCK = auto()
    AIR_STUCK = auto()
    WIND_STUCK = auto()
    POWER_STUCK = auto()
    MODULE_DETACHED = auto()
    AIR_SUSPECT = auto()
    SENSOR_LEFT_OUT = auto()  # One of several sensors was left out of the mean; the rest is sound.
    OUTAGE = auto()
    SNOW = auto()
    CLIPPING = auto()
    IRRADIANCE_SHADED = auto()
    CURTAILED = auto()  # Held down by an export limit or a full battery.
    IRRADIANCE_SUSPECT = auto()  # Light that the sun, the array or the satellite belies.
    GHI_STUCK = auto()
    GHI_SUSPECT = auto()
    ALL_ZERO = auto()  # Every sensor reads exactly 0, which is a logger's way to write no value.
    # Logged in another unit than in the rest of the record.
    POWER_SUSPECT = auto()
    DC_SUSPECT = auto()
    MODULE_SUSPECT = auto()
    # The user's `ignore` events.
    IRRADIANCE_IGNORED = auto()
    GHI_IGNORED = auto()
    MODULE_IGNORED = auto()
    AIR_IGNORED = auto()
    WIND_IGNORED = auto()
    POWER_IGNORED = auto()
    DC_IGNORED = auto()  # A DC channel that the energy does not rest on.


_LIGHT = (
    Flag.IRRADIANCE_STUCK
    | Flag.IRRADIANCE_SHADED
    | Flag.IRRADIANCE_SUSPECT
    | Flag.IRRADIANCE_IGNORED
)
_HORIZONTAL = Flag.GHI_STUCK | Flag.GHI_SUSPECT | Flag.GHI_IGNORED
# A row of zeros adds nothing to a sum of light or energy, but 0 °C would pass for a temperature.
_MODULE = (
    Flag.MODULE_STUCK
    | Flag.MODULE_DETACHED
    | Flag.MODULE_SUSPECT
    | Flag.MODULE_IGNORED
    | Flag.ALL_ZERO
)
_AIR = Flag.AIR_STUCK | Flag.AIR_SUSPECT | Flag.AIR_IGNORED | Flag.ALL_ZERO
_WIND = Flag.WIND_STUCK | Flag.WIND_IGNORED
_POWER = Flag.POWER_STUCK | Flag.POWER_SUSPECT | Flag.POWER_IGNORED
_NOT_AT_FULL_OUTPUT = _POWER | Flag.OUTAGE | Flag.SNOW | Flag.CLIPPING | Flag.CURTAILED

# Each key becomes a boolean column of `readings`, named `ok_<figure>`, for the SQL to filter on.
SPOILED_BY = {
    "irradiance": _LIGHT,
    "horizontal": _HORIZONTAL,
    "temperature": _MODULE,
    "air": _AIR,
    "delta_t": _LIGHT | _MODULE | _AIR | Flag.SNOW,
    "thermal_models": _LIGHT | _MODULE | _AIR | _WIND | Flag.SNOW,
    "mounting_factor": _LIGHT | _MODULE | _NOT_AT_FULL_OUTPUT,
    "coefficients": _LIGHT | _MODULE | _NOT_AT_FULL_OUTPUT | Flag.DC_SUSPECT | Flag.DC_IGNORED,
    # Outages, snow and output that is held down are real losses, so they stay in.
    "performance_ratio": _LIGHT | _POWER,
    "energy": _POWER,
}
