"""The asset that fetches satellite weather."""

import dagster as dg

from pv_pipeline.lake.snapshot import SystemSnapshot
from pv_pipeline.pipeline.night import Night
from pv_pipeline.pipeline.task import Work

_SPEC = dg.AssetSpec(
    "fetched_weather",
    deps=["logger_rows", "systems"],
    group_name="ingest",
    kinds={"python", "parquet"},
    description="Hourly weather for the systems that have a `[weather]` table, for the days that "
    "they lack. [Weather data by Open-Meteo.com](https://open-meteo.com/), CC BY 4.0.",
)


@dg.multi_asset(name="pv_weather", specs=[_SPEC])
def fetched_weather(night: dg.ResourceParam[Night]) -> dg.MaterializeResult[None]:
    night.perform("ingest")  # It has been, unless this asset was chosen alone.
    snapshots = {each: SystemSnapshot.load(night.lake, each) for each in night.system_ids}
    asking = {
        name: each for name, each in snapshots.items() if each and each.system.fetches_weather
    }
    work = Work()
    if asking:
        from pv_pipeline.pipeline.fetching import fetch_weather  # It loads pandas.

        work = fetch_weather(night.lake, asking, night.journal.progress)
    night.work_ahead()
    return dg.MaterializeResult(metadata={f"new {unit}": n for unit, n in work.items()})


weather_assets = [fetched_weather]
