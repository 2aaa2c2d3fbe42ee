"""When the nightly job runs, as the user writes it."""

import re
import time
from datetime import datetime, timedelta
from itertools import islice, pairwise
from zoneinfo import ZoneInfo

from cronsim import CronSim, CronSimError

from pv_pipeline.core.clocks import parse_zone
from pv_pipeline.core.errors import UserError

DEFAULT_TIME = "03:30"
SCHEDULE_VARIABLE = "PV_PIPELINE_SCHEDULE"
ZONE_VARIABLE = "PV_PIPELINE_SCHEDULE_TIMEZONE"
_BEFORE_A_LEAP_DAY = datetime(2023, 3, 1)
# The last weekday of a month, and its last Friday: cronsim reads these, and Dagster does not.
_NOT_IN_DAGSTER = re.compile(r"(?i)\bLW\b|(\d|sun|mon|tue|wed|thu|fri|sat)L\b")


def cron_of(schedule: str | None) -> str:
    """A time of day such as "03:30", or a cron expression, as a cron expression."""
    schedule = (schedule or DEFAULT_TIME).strip()
    if clock := re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)", schedule):
        return f"{int(clock[2])} {int(clock[1])} * * *"
    if len(schedule.split()) != 5 or _NOT_IN_DAGSTER.search(schedule) or not _firings(schedule):
        raise UserError(
            f'"{schedule}" is not a schedule. Give a time like 03:30, or a cron expression '
            'like "30 3 * * *".'
        )
    return schedule


def longest_wait(cron: str) -> timedelta:
    """The most whole days within which the schedule fires again."""
    return max(later - earlier for earlier, later in pairwise(_firings(cron)))


def _firings(cron: str) -> list[datetime]:
    """The days on which it fires, over more than a year. There are none if it is no cron."""
    try:
        CronSim(cron, _BEFORE_A_LEAP_DAY)  # It checks the minutes and hours.
        return list(
            islice(CronSim(" ".join(["0", "0", *cron.split()[2:]]), _BEFORE_A_LEAP_DAY), 400)
        )
    except CronSimError:
        return []


def zone_of(name: str | None) -> str:
    """The named zone, else the machine's own."""
    if not name:
        return _machines_zone()
    if not isinstance(zone := parse_zone(name), ZoneInfo):
        raise UserError(f'A schedule needs a named zone such as "Europe/Berlin", not "{name}".')
    return zone.key


def _machines_zone() -> str:
    import tzlocal

    try:
        name = tzlocal.get_localzone().key
        # tzlocal passes over a TZ that it cannot name. A machine with no zone at all keeps UTC.
        return ZoneInfo("UTC" if name == "local" and time.tzname[0] == "UTC" else name).key
    except (LookupError, ValueError, OSError):
        raise UserError(
            "This machine's time zone has no name, and a schedule needs one. Give it with "
            f'--timezone or ${ZONE_VARIABLE}, such as "Europe/Berlin".'
        ) from None
