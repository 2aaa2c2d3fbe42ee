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


_LIGHT = Flag.IRRADIANCE_STUCK | Flag.IRRADIANCE_SHADED
_MODULE = Flag.MODULE_STUCK | Flag.MODULE_DETACHED
_AIR = Flag.AIR_STUCK | Flag.AIR_SUSPECT
_NOT_AT_FULL_OUTPUT = Flag.POWER_STUCK | Flag.OUTAGE | Flag.SNOW | Flag.CLIPPING

# Each key becomes a boolean column of `readings`, named `ok_<figure>`, for the SQL to filter on.
SPOILED_BY = {
    "irradiance": _LIGHT,
    "temperature": _MODULE,
    "delta_t": _LIGHT | _MODULE | _AIR | Flag.SNOW,
    "thermal_models": _LIGHT | _MODULE | _AIR | Flag.SNOW | Flag.WIND_STUCK,
    "mounting_factor": _LIGHT | _MODULE | _NOT_AT_FULL_OUTPUT,
    "coefficients": _LIGHT | _MODULE | _NOT_AT_FULL_OUTPUT,
    # Outages, snow and clipping are real losses, so they stay in.
    "performance_ratio": _LIGHT | Flag.POWER_STUCK,
    "energy": Flag.POWER_STUCK,
}
