"""A logger's clock: a named zone, or a fixed offset for a clock without summer time."""

import re
from datetime import timedelta, timezone, tzinfo
from functools import cache
from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo, available_timezones

from pv_pipeline.core.errors import UserError, nearest

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

_FIXED_OFFSET = re.compile(r"(?:UTC|GMT)?\s*([+\-−])(0?\d|1[0-4])(?::?([0-5]\d))?", re.IGNORECASE)


@cache
def parse_zone(name: str) -> tzinfo:
    """The clock called `name`, such as "Asia/Kolkata" or "UTC-07:00"."""
    name = name.strip()
    if fixed := _FIXED_OFFSET.fullmatch(name):
        sign, hours, minutes = fixed.groups()
        offset = timedelta(hours=int(hours), minutes=int(minutes or 0))
        return timezone(offset if sign == "+" else -offset)
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        closest = nearest(name, sorted(available_timezones()))
    if closest and closest.lower() == name.lower():
        return ZoneInfo(closest)
    raise UserError(
        f'"{name}" is not a time zone. Use a name like "{closest or "Europe/Berlin"}", '
        'or an offset like "UTC-07:00" for a clock without summer time.'
    )


def local_times(utc: "NDArray[np.datetime64]", name: str) -> "NDArray[np.datetime64]":
    """What the clock called `name` shows at each moment."""
    import pandas as pd

    return pd.DatetimeIndex(utc, tz="UTC").tz_convert(parse_zone(name)).tz_localize(None).to_numpy()
