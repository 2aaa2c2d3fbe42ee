"""The one place where Dagster's parts are put together."""

import dagster as dg

from pv_pipeline.assets.checks import checks
from pv_pipeline.assets.fleet import analyse, report, warehouse
from pv_pipeline.assets.per_system import per_system_assets
from pv_pipeline.assets.resources import night
from pv_pipeline.assets.schedules import nightly, nightly_schedule
from pv_pipeline.assets.weather import weather_assets

defs = dg.Definitions(
    assets=[*per_system_assets, *weather_assets, analyse, warehouse, report],
    asset_checks=[checks],
    jobs=[nightly],
    schedules=[nightly_schedule],
    resources={"night": night},
    executor=dg.in_process_executor,
)
