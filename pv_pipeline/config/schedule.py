"""When the nightly job runs, as the user writes it."""

import os
import re
from datetime import timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

from pv_pipeline.core.clocks import parse_zone
from pv_pipeline.core.errors import UserError

DEFAULT_TIME = "03:30"
SCHEDULE_VARIABLE = "PV_PIPELINE_SCHEDULE"
ZONE_VARIABLE = "PV_PIPELINE_SCHEDULE_TIMEZONE"


def cron_of(schedule: str | None) -> str:
    """A time of day such as "03:30", or a cron expression, as a cron expression."""
    schedule = (schedule or DEFAULT_TIME).strip()
    if clock := re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)", schedule):
        return f"{int(clock[2])} {int(clock[1])} * * *"
    if len(schedule.split()) != 5 or not _dagster_accepts(schedule):
        raise UserError(
            f'"{schedule}" is not a schedule. Give a time like 03:30, or a cron expression '
            'like "30 3 * * *".'
        )
    return schedule


def _dagster_accepts(cron: str) -> bool:
    import dagster as dg  # Slow, and `--help` loads this module.

    try:
        dg.ScheduleDefinition(job_name="trial", cron_schedule=cron)
    except dg.DagsterInvalidDefinitionError:
        return False
    return True


def longest_wait(cron: str) -> timedelta:
    """The day, week, month or year within which the schedule fires again."""
    _, _, day, month, weekday = (field != "*" for field in cron.split())
    return timedelta(days=366 if month else 31 if day else 7 if weekday else 1)


def zone_of(name: str | None) -> str:
    """The named zone, else the machine's own."""
    if not name:
        machine = os.environ.get("TZ") or str(Path("/etc/localtime").resolve())
        try:
            return ZoneInfo(machine.rpartition("zoneinfo/")[2]).key
        except (KeyError, ValueError):
            return "UTC"
    if not isinstance(zone := parse_zone(name), ZoneInfo):
        raise UserError(f'A schedule needs a named zone such as "Europe/Berlin", not "{name}".')
    return zone.key
