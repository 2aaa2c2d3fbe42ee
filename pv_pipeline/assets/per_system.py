"""The assets that are made system by system, on the workers.

They are not partitioned: the manifest and the checkpoints know what is new, at no cost per system.
"""

from collections.abc import Iterator
from typing import Any

import dagster as dg

from pv_pipeline.assets.metadata import materialized, spec
from pv_pipeline.lake.sql import catalog
from pv_pipeline.lake.sql.catalog import Kind
from pv_pipeline.lake.sql.tables import Tables
from pv_pipeline.pipeline.night import Night
from pv_pipeline.pipeline.task import Step

Results = Iterator[dg.MaterializeResult[None]]

raw_files = dg.AssetSpec(
    "raw_files", group_name="inputs", kinds={"csv"}, description="Logger files. They are only read."
)
system_files = dg.AssetSpec(
    "system_files", group_name="inputs", description="One TOML file per system, in `systems/`."
)


def _step_assets(step: Step, specs: list[dg.AssetSpec]) -> dg.AssetsDefinition:
    """The assets that one step makes. Each records how much work the step did."""

    @dg.multi_asset(name=f"pv_{step}", specs=specs, can_subset=True)
    def assets(context: dg.AssetExecutionContext, night: dg.ResourceParam[Night]) -> Results:
        work: dict[str, Any] = {f"new {unit}": n for unit, n in night.perform(step).items()}
        with Tables(night.lake) as tables:
            for key in (each.key for each in specs if each.key in context.selected_asset_keys):
                yield materialized(tables, key.path[-1], **work)

    return assets


def _filled_by(step: Step, group: str) -> list[dg.AssetSpec]:
    return [spec(table.name, group) for table in catalog.tables().values() if table.step == step]


_logger_rows = dg.AssetSpec(
    "logger_rows",
    deps=[raw_files, system_files],
    group_name="ingest",
    kinds={"python", "parquet"},
    description="Each logger's rows as they were read, in stored units, with their file and line. "
    "Only new and changed files are read, and no normal run removes a row.",
)
_sums = [spec(table.name, "sums") for table in catalog.of_kind(Kind.VIEW, Kind.MONTHLY)]

_weather = dg.AssetSpec(
    "fetched_weather",
    deps=["logger_rows", "systems"],
    group_name="ingest",
    kinds={"python", "parquet"},
    description="Hourly weather for the systems that have a `[weather]` table, for the days that "
    "they lack. [Weather data by Open-Meteo.com](https://open-meteo.com/), CC BY 4.0.",
)


@dg.multi_asset(name="pv_weather", specs=[_weather])
def _fetch_weather(night: dg.ResourceParam[Night]) -> dg.MaterializeResult[None]:
    work = night.fetch_weather()
    return dg.MaterializeResult(metadata={f"new {unit}": n for unit, n in work.items()})


inputs = [raw_files, system_files]
per_system_assets = [
    _step_assets("ingest", [_logger_rows, *_filled_by("ingest", "ingest")]),
    _fetch_weather,
    _step_assets("refine", _filled_by("refine", "quality")),
    _step_assets("summarise", _sums),
    _step_assets("fit", _filled_by("fit", "thermal")),
    _step_assets("account", _filled_by("account", "performance")),
]
