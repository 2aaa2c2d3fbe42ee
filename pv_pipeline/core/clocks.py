"""A logger's clock: a named zone, or a fixed offset for a clock without summer time."""

import re
from datetime import datetime, timedelta, timezone, tzinfo
from functools import cache
from importlib.resources import files
from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo, available_timezones

from pv_pipeline.core.errors import UserError, nearest

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

HOUR_S = 3600
DAY_S = 24 * HOUR_S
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


@cache
def zone_latitude(name: str) -> float | None:
    """That of the city which a time zone is named after (degrees north), if it has one."""
    table = files("tzdata.zoneinfo").joinpath("zone.tab").read_text(encoding="utf-8")
    city = re.search(rf"(?mi)^\w\w\t([+-]\d\d)\S+\t{re.escape(name.strip())}(\t|$)", table)
    return float(city[1]) if city else None


def local_times(utc: "NDArray[np.datetime64]", name: str) -> "NDArray[np.datetime64]":
    """What the clock called `name` shows at each moment."""
    import numpy as np
    import pandas as pd

    zone = parse_zone(name)
    if isinstance(zone, timezone):
        return utc + np.timedelta64(int(zone.utcoffset(None).total_seconds()), "s")
    ends = np.array([utc.min(), utc.max()] if len(utc) else ["NaT", "NaT"], "datetime64[s]")
    first, last = ends.view(np.int64).tolist()
    # Most months keep one offset, and for those pandas takes many times longer.
    if 0 <= first <= last < min(first + 40 * DAY_S, 2**33):
        days = (*range(first, last, DAY_S), last)
        offsets = {datetime.fromtimestamp(each, zone).utcoffset() or timedelta() for each in days}
        if len(offsets) == 1:
            return utc + np.timedelta64(int(offsets.pop().total_seconds()), "s")
    return pd.DatetimeIndex(utc, tz="UTC").tz_convert(zone).tz_localize(None).to_numpy()
