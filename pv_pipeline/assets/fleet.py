"""The assets that are made for the whole fleet at once: the published tables, and the report.

One op builds all tables in a draft, checks each with pandera, and renames the draft into place. It
reports them only then, so whatever is downstream of a table reads this run's rows.
"""

from collections.abc import Iterator
from dataclasses import asdict

import dagster as dg

from pv_pipeline.assets import metadata, run_log
from pv_pipeline.assets.checks import failure_metadata
from pv_pipeline.assets.schedules import FRESHNESS
from pv_pipeline.lake.publish.build import check_published
from pv_pipeline.lake.sql import catalog
from pv_pipeline.lake.sql.violations import SchemaError, Violation
from pv_pipeline.pipeline.run import Run
from pv_pipeline.pipeline.steps import STEPS
from pv_pipeline.report.pages import write_fleet_page, write_system_pages

_tables = [
    metadata.spec(
        table, table.layer, [STEPS[table.step].asset] if table.step else table.stored_inputs
    )
    for table in catalog.published()
]
_warehouse = dg.AssetSpec(
    "warehouse",
    deps=_tables,
    description="`warehouse.duckdb`, the file that analysts open. It is built aside and swapped "
    "in whole.",
    group_name="outputs",
    kinds={"duckdb"},
    freshness_policy=FRESHNESS,
    skippable=True,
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
_schema_checks = [
    dg.AssetCheckSpec(
        "schema",
        asset=table.name,
        blocking=True,
        description="pandera finds the types, the key, the ranges and the relations as the header "
        f"of `{table.file}` declares them. A warning names a system that kept its last good rows. "
        "After an error, nothing is published.",
    )
    for table in catalog.published()
]
_keys_check = dg.AssetCheckSpec(
    "keys_unique", asset="warehouse", description="No table's `schema` check found a repeated key."
)


@dg.multi_asset(
    name="pv_warehouse",
    specs=[*_tables, _warehouse],
    check_specs=[*_schema_checks, _keys_check],
    can_subset=True,
)
def warehouse(
    context: dg.AssetExecutionContext, night: dg.ResourceParam[Run]
) -> Iterator[dg.MaterializeResult[None] | dg.AssetCheckResult]:
    checks = sorted(context.selected_asset_check_keys)
    if not context.selected_asset_keys:
        names = {key.asset_key.path[-1] for key in checks}
        tables = [each for each in catalog.published() if names & {each.name, "warehouse"}]
        found = [each for table in tables for each in check_published(night.lake, table.name)]
        yield from (_check_result(key, found) for key in checks)
        return
    try:
        publication = night.publish(run_log.progress(context))
    except SchemaError as error:
        results = (_check_result(key, error.violations) for key in checks)
        yield from (result for result in results if not result.passed)
        raise
    found = publication.violations
    run_log.refuse(context, publication.refusals)
    run_log.warn(context, publication.notes)
    for table in catalog.published():
        if dg.AssetKey(table.name) in context.selected_asset_keys:
            contents = metadata.contents(table, publication.previews[table.name])
            shown = metadata.columns(table) | contents
            yield dg.MaterializeResult(asset_key=table.name, metadata=shown)
    if _warehouse.key in context.selected_asset_keys:
        path, notes = dg.MetadataValue.path(night.lake.warehouse), "\n".join(publication.notes)
        yield dg.MaterializeResult(asset_key="warehouse", metadata={"path": path, "notes": notes})
    yield from (_check_result(key, found) for key in checks)


def _check_result(key: dg.AssetCheckKey, violations: list[Violation]) -> dg.AssetCheckResult:
    if key == _keys_check.key:
        own = [each for each in violations if each.rule == "unique key"]
    else:
        own = [each for each in violations if each.table == key.asset_key.path[-1]]
    is_error = any(each.system_id is None for each in own)
    return dg.AssetCheckResult(
        asset_key=key.asset_key,
        check_name=key.name,
        passed=not own,
        severity=dg.AssetCheckSeverity.WARN
        if own and not is_error
        else dg.AssetCheckSeverity.ERROR,
        metadata=failure_metadata(list(map(asdict, own))),
    )


@dg.multi_asset(name="pv_report", specs=[_report])
def report(night: dg.ResourceParam[Run]) -> dg.MaterializeResult[None]:
    n_pages = sum(map(len, night.in_shares(write_system_pages)))
    index = night.on_this_machine(write_fleet_page)
    return dg.MaterializeResult(
        metadata={"path": dg.MetadataValue.path(index), "pages": n_pages + 1}
    )
