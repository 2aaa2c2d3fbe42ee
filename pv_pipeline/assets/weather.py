"""The asset that fetches satellite weather."""

import dagster as dg

from pv_pipeline.pipeline.night import Night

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
    work = night.fetch_weather()
    return dg.MaterializeResult(metadata={f"new {unit}": n for unit, n in work.items()})


weather_assets = [fetched_weather]
