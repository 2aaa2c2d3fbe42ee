import os
import subprocess
import sys
from datetime import timedelta

import dagster as dg
import pytest

from pv_pipeline.config.schedule import cron_of, longest_wait
from pv_pipeline.core.errors import UserError


@pytest.mark.parametrize(
    ("schedule", "cron", "days"),
    [
        (None, "30 3 * * *", 1),
        ("0:05", "5 0 * * *", 1),
        *(
            (cron, cron, days)
            for cron, days in {
                "*/15 * * * *": 1,
                "0 3 */2 * *": 2,
                "0 3 * * mon-fri": 3,
                "0 4 * * 1": 7,
                "0 3 1 * *": 31,
                "0 3 L * *": 31,
                "0 3 * 4-9 *": 184,
            }.items()
        ),
    ],
)
def test_data_is_not_stale_between_two_scheduled_runs(schedule, cron, days):
    assert cron_of(schedule) == cron
    assert longest_wait(cron) == timedelta(days)
    dg.ScheduleDefinition(job_name="nightly", cron_schedule=cron)


@pytest.mark.parametrize(
    "schedule", ["25:00", "61 3 * * *", "0 3 30 2 *", "0 0 3 * * *", "0 3 LW * *", "0 3 * * 5L"]
)
def test_a_schedule_that_dagster_would_never_fire_is_refused(schedule):
    with pytest.raises(UserError, match="a time like 03:30"):
        cron_of(schedule)


@pytest.mark.parametrize(
    ("variable", "said"),
    [(":Europe/Berlin", "Europe/Berlin"), ("UTC", "UTC"), ("CET-1CEST", "has no name")],
)
def test_the_machines_zone_is_found_or_asked_for(variable, said):
    script = "from pv_pipeline.config.schedule import zone_of; print(zone_of(None))"
    environment = os.environ | {"TZ": variable}
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True)
    assert said in (done.stdout + done.stderr).decode().splitlines()[-1]
