"""The one place where Dagster's parts are put together. They merge with a user's own."""

import dagster as dg

from pv_pipeline.assets.alerts import alerts, failure_sensor
from pv_pipeline.assets.checks import checks
from pv_pipeline.assets.fleet import report, warehouse
from pv_pipeline.assets.history import JOB, JOB_TAG
from pv_pipeline.assets.per_system import inputs, per_system_assets
from pv_pipeline.assets.resources import night
from pv_pipeline.assets.schedules import nightly_schedule

_assets = [*per_system_assets, warehouse, report, alerts]

nightly = dg.define_asset_job(
    JOB,
    description="Read what is new, publish the warehouse and the report, and send the news.",
    # Not even the checks that a user puts on these assets.
    selection=dg.AssetSelection.assets(*_assets).without_checks()
    | dg.AssetSelection.checks(checks, *_assets),
    run_tags=JOB_TAG,
    # The workers bring the parallelism; a process per step would only add imports.
    executor_def=dg.in_process_executor,
)

defs = dg.Definitions(
    assets=[*inputs, *_assets],
    asset_checks=[checks],
    jobs=[nightly],
    schedules=[nightly_schedule],
    sensors=[failure_sensor(nightly)],
    resources={"night": night},
)
