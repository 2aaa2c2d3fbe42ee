"""The assets that are made for the whole fleet at once: SQL tables, warehouse and report."""

from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor

import dagster as dg

from pv_pipeline.assets.metadata import materialized, spec
from pv_pipeline.assets.schedules import FRESHNESS
from pv_pipeline.lake import catalog
from pv_pipeline.lake.catalog import Kind
from pv_pipeline.lake.publishing import publish
from pv_pipeline.lake.tables import Tables
from pv_pipeline.pipeline.night import Night
from pv_pipeline.report.pages import write_report


@dg.multi_asset(
    specs=[spec(table.name, table.layer) for table in catalog.of_kind(Kind.FLEET)], can_subset=True
)
def analyse(
    context: dg.AssetExecutionContext, night: dg.ResourceParam[Night]
) -> Iterator[dg.MaterializeResult[None]]:
    chosen = {key.path[-1] for key in context.selected_asset_keys}
    system_ids = night.lake.system_ids()
    made: dict[str, Future[dg.MaterializeResult[None]]] = {}

    def make(table: catalog.Table) -> dg.MaterializeResult[None]:
        for name in table.inputs:
            if name in made:
                made[name].result()
        with Tables(night.lake, system_ids) as tables:
            tables.compute(table.name)
            return materialized(tables, table.name)

    # DuckDB works on the next two tables while Dagster records the last.
    with ThreadPoolExecutor(2) as threads:
        for table in catalog.of_kind(Kind.FLEET):
            if table.name in chosen:
                made[table.name] = threads.submit(make, table)
        yield from (future.result() for future in made.values())


@dg.asset(
    deps=[table.name for table in catalog.tables().values() if table.is_published],
    group_name="outputs",
    kinds={"duckdb"},
    freshness_policy=FRESHNESS,
)
def warehouse(
    context: dg.AssetExecutionContext, night: dg.ResourceParam[Night]
) -> dg.MaterializeResult[None]:
    """`warehouse.duckdb`, the file that analysts open. It is built aside and swapped in whole."""
    notes = publish(night.lake)
    for note in notes:
        context.log.warning(note)
    return dg.MaterializeResult(
        metadata={"path": dg.MetadataValue.path(night.lake.warehouse), "notes": "\n".join(notes)}
    )


@dg.asset(deps=[warehouse], group_name="outputs", kinds={"html"}, freshness_policy=FRESHNESS)
def report(night: dg.ResourceParam[Night]) -> dg.MaterializeResult[None]:
    """`report/index.html` for the fleet, and a page per system that can be mailed as it is."""
    pages = write_report(night.lake)
    return dg.MaterializeResult(
        metadata={"path": dg.MetadataValue.path(pages[0]), "pages": len(pages)}
    )
