"""The assets that are made for the whole fleet at once: SQL tables, warehouse and report."""

from collections.abc import Iterator

import dagster as dg

from pv_pipeline.assets.metadata import materialized, spec
from pv_pipeline.assets.schedules import FRESHNESS
from pv_pipeline.lake.sql import catalog
from pv_pipeline.lake.sql.catalog import Kind
from pv_pipeline.lake.sql.tables import Tables
from pv_pipeline.pipeline.night import Night
from pv_pipeline.report.pages import write_report


# Every op's name has a prefix, since no two in a code location may share one.
@dg.multi_asset(
    name="pv_analyse",
    specs=[spec(table.name, table.layer) for table in catalog.of_kind(Kind.FLEET)],
    can_subset=True,
)
def analyse(
    context: dg.AssetExecutionContext, night: dg.ResourceParam[Night]
) -> Iterator[dg.MaterializeResult[None]]:
    with Tables(night.lake) as tables:
        for name in night.compute({key.path[-1] for key in context.selected_asset_keys}):
            yield materialized(tables, name)


_warehouse = dg.AssetSpec(
    "warehouse",
    deps=[table.name for table in catalog.tables().values() if table.is_published],
    description="`warehouse.duckdb`, the file that analysts open. It is built aside and swapped "
    "in whole.",
    group_name="outputs",
    kinds={"duckdb"},
    freshness_policy=FRESHNESS,
)
_report = dg.AssetSpec(
    "report",
    deps=[_warehouse],
    description="`report/index.html` for the fleet, and a page per system that can be mailed as "
    "it is.",
    group_name="outputs",
    kinds={"html"},
    freshness_policy=FRESHNESS,
)


@dg.multi_asset(name="pv_warehouse", specs=[_warehouse])
def warehouse(
    context: dg.AssetExecutionContext, night: dg.ResourceParam[Night]
) -> dg.MaterializeResult[None]:
    notes = night.publish()
    for note in notes:
        context.log.warning(note)
    return dg.MaterializeResult(
        metadata={"path": dg.MetadataValue.path(night.lake.warehouse), "notes": "\n".join(notes)}
    )


@dg.multi_asset(name="pv_report", specs=[_report])
def report(night: dg.ResourceParam[Night]) -> dg.MaterializeResult[None]:
    pages = night.report(write_report)
    return dg.MaterializeResult(
        metadata={"path": dg.MetadataValue.path(pages[0]), "pages": len(pages)}
    )
