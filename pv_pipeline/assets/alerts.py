"""The job's last asset, and the sensor that speaks for a run that never got so far."""

from contextvars import ContextVar
from typing import Any

import dagster as dg

from pv_pipeline.alerts import wording
from pv_pipeline.alerts.announcing import Announcement, announce
from pv_pipeline.assets.history import COMMAND_TAG, JOB
from pv_pipeline.pipeline.run import Run, default_lake

# Set by whoever runs the job in their own process, and wants to hear the news too.
LISTENER: ContextVar[list[Announcement] | None] = ContextVar("listener", default=None)

_SPEC = dg.AssetSpec(
    "alerts",
    deps=["warehouse"],  # Not the report, whose failure is news as well.
    group_name="outputs",
    kinds={"python"},
    description="What began, got much worse or ended since the last run. It goes in one message to "
    "each Apprise URL in `$PV_PIPELINE_ALERTS`.",
)


@dg.multi_asset(name="pv_alerts", specs=[_SPEC], op_tags={"dagster/priority": "-1"})
def alerts(
    context: dg.AssetExecutionContext, night: dg.ResourceParam[Run]
) -> dg.MaterializeResult[None]:
    is_whole = night.system_ids == night.lake.system_ids()
    told = announce(
        night.lake,
        [] if is_whole else night.system_ids,
        published=night.is_published,
        failure=_failure(context.instance, context.run.run_id),
    )
    if (listener := LISTENER.get()) is not None:
        listener.append(told)
    for note in told.notes:
        context.log.warning(note)
    text = {"text": wording.body(told.news)} if told.news else {}
    return dg.MaterializeResult(
        metadata={"news": len(told.news), "messages sent": told.n_messages, **text}
    )


def failure_sensor(job: Any) -> dg.SensorDefinition:
    """Dagster has no public name for the type of an asset job."""

    @dg.run_failure_sensor(
        name="pv_failure_alerts",
        description="Sends an alert when a run fails before it reaches the `alerts` asset.",
        monitored_jobs=[job],
        minimum_interval_seconds=60,
        default_status=dg.DefaultSensorStatus.RUNNING,
    )
    def sensor(context: dg.RunFailureSensorContext) -> None:
        run, instance = context.dagster_run, context.instance
        [latest] = instance.get_run_records(dg.RunsFilter(job_name=JOB), limit=1)
        # The command tells its own failures, and a later run has the later word.
        if COMMAND_TAG.items() <= run.tags.items() or latest.dagster_run.run_id != run.run_id:
            return
        resources: Any = run.run_config.get("resources", {})
        options = resources.get("night", {}).get("config", {})
        failure = _failure(instance, run.run_id) or context.failure_event.message or "It crashed."
        told = announce(
            default_lake(), options.get("systems", []), published=False, failure=failure
        )
        for note in told.notes:
            context.log.warning(note)

    return sensor


def _failure(instance: dg.DagsterInstance, run_id: str) -> str | None:
    """The cause of the run's first failure, if it has had one."""
    kinds = {dg.DagsterEventType.STEP_FAILURE, dg.DagsterEventType.RESOURCE_INIT_FAILURE}
    for record in instance.get_records_for_run(run_id, of_type=kinds).records:
        event = record.event_log_entry.dagster_event
        if error := getattr(event and event.event_specific_data, "error", None):
            while error.cause and error.cls_name.startswith("Dagster"):
                error = error.cause
            return str(error.message).strip().removeprefix("pv_pipeline.core.errors.UserError: ")
    return None
