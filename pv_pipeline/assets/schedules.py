"""The nightly job, and when it runs, and when its results are stale."""

import os
from datetime import timedelta

import dagster as dg

from pv_pipeline.config.schedule import (
    SCHEDULE_VARIABLE,
    ZONE_VARIABLE,
    cron_of,
    longest_wait,
    zone_of,
)

_CRON = cron_of(os.environ.get(SCHEDULE_VARIABLE))

# A run may be late by two hours. One missed run is a warning, and two are a failure.
FRESHNESS = dg.FreshnessPolicy.time_window(
    fail_window=2 * longest_wait(_CRON) + timedelta(hours=2),
    warn_window=longest_wait(_CRON) + timedelta(hours=2),
)

nightly = dg.define_asset_job(
    "nightly",
    description="Read what is new, recompute the figures, and publish the warehouse and report.",
    # The workers bring the parallelism; a process per step would only add imports.
    executor_def=dg.in_process_executor,
)

nightly_schedule = dg.ScheduleDefinition(
    name="nightly_schedule",
    description="Set its time and zone with `pv-pipeline ui --schedule TIME --timezone ZONE`.",
    job=nightly,
    cron_schedule=_CRON,
    execution_timezone=zone_of(os.environ.get(ZONE_VARIABLE)),
    default_status=dg.DefaultScheduleStatus.RUNNING,
)
