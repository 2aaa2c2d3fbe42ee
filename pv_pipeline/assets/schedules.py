"""When the nightly job runs, and when its results are stale."""

import os
from datetime import timedelta

import dagster as dg

from pv_pipeline.assets.history import JOB
from pv_pipeline.config.schedule import (
    SCHEDULE_VARIABLE,
    ZONE_VARIABLE,
    cron_of,
    longest_wait,
    zone_of,
)
from pv_pipeline.core.errors import UserError

_CRON = cron_of(os.environ.get(SCHEDULE_VARIABLE))
_WAIT = longest_wait(_CRON)

# A run may be late by two hours. One missed run is a warning, and two are a failure.
FRESHNESS = dg.FreshnessPolicy.time_window(
    fail_window=2 * _WAIT + timedelta(hours=2), warn_window=_WAIT + timedelta(hours=2)
)

_ADVICE = "Set its time and zone with `pv-pipeline ui --schedule TIME --timezone ZONE`."
try:
    _ZONE = zone_of(os.environ.get(ZONE_VARIABLE))
except UserError as error:
    if os.environ.get(ZONE_VARIABLE):
        raise
    # `ui` refuses to start on such a machine, but a single run needs no zone.
    _ZONE, _ADVICE = "UTC", f"It runs by UTC. {error}"

nightly_schedule = dg.ScheduleDefinition(
    name="nightly_schedule",
    description=_ADVICE,
    job_name=JOB,
    cron_schedule=_CRON,
    execution_timezone=_ZONE,
    default_status=dg.DefaultScheduleStatus.RUNNING,
)


def is_stopped(instance: dg.DagsterInstance) -> bool:
    """Whether someone turned the schedule off in the UI, which Dagster remembers."""
    states = (
        each for each in instance.all_instigator_state() if each.name == nightly_schedule.name
    )
    return any(not state.is_running for state in states)
