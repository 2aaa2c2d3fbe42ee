"""Asset checks: what was refused, set aside or found, by system and file. None stops a run."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import dagster as dg

from pv_pipeline.core.findings import KINDS, Family
from pv_pipeline.lake.publish.integrity import Failures, failures, newly_rejected, repeated_keys
from pv_pipeline.lake.sql.tables import Tables
from pv_pipeline.pipeline.night import Night

_MOST_DETAILS = 50


class Check(NamedTuple):
    table: str
    name: str
    description: str
    # Gives system_id, severity, and whatever else explains each failure.
    failures: Callable[[Tables], Failures]


def _findings(tables: Tables, family: Family) -> Failures:
    codes = [code for code, kind in KINDS.items() if kind.family is family]
    tables.attach("findings")
    return failures(
        tables.connection,
        f"""select system_id, severity, code, first_date, last_date, message from findings
        where list_contains({codes}, code)
            and (needs_action or severity != 'info' and ongoing and not acknowledged)""",
    )


def _findings_check(family: Family) -> Check:
    return Check("findings", family.name.lower(), family.value, lambda of: _findings(of, family))


def _unread_files(tables: Tables) -> Failures:
    tables.attach("ingested_files")
    refused = failures(
        tables.connection,
        "select system_id, 'error' as severity, path, message from ingested_files "
        "where status = 'refused'",
    )
    listed = {file["system_id"] for file in refused}
    return refused + [
        {column: finding.get(column) for column in ("system_id", "severity", "path", "message")}
        for finding in _findings(tables, Family.FILES_READ)
        if finding["code"] != "file_refused" or finding["system_id"] not in listed
    ]


CHECKS = [
    Check("ingested_files", "files_read", Family.FILES_READ.value, _unread_files),
    Check(
        "rejected_rows",
        "values_valid",
        "Every value since the last check could be read, and passed the range limits.",
        newly_rejected,
    ),
    *(_findings_check(family) for family in Family if family is not Family.FILES_READ),
    # One check for all tables: Dagster takes longer to record one than DuckDB takes to make it.
    Check(
        "warehouse",
        "keys_unique",
        "No published table has two rows under the key that its file in sql/ declares.",
        lambda tables: repeated_keys(tables.lake),
    ),
]


@dg.multi_asset_check(
    name="pv_checks",
    specs=[dg.AssetCheckSpec(c.name, asset=c.table, description=c.description) for c in CHECKS],
    can_subset=True,
)
def checks(
    context: dg.AssetCheckExecutionContext, night: dg.ResourceParam[Night]
) -> Iterator[dg.AssetCheckResult]:
    selected = {key.name for key in context.selected_asset_check_keys}
    night.require("findings", "ingested_files", "rejected_rows")
    with Tables(night.lake) as tables:
        for check in CHECKS:
            if check.name in selected:
                yield _result(check, check.failures(tables))


def _result(check: Check, found: Failures) -> dg.AssetCheckResult:
    metadata: dict[str, Any] = {"failures": len(found)}
    if found:
        # Text and tables, since Dagster shows these as they are and without a further click.
        for label, column in {"systems": "system_id", "files": "path", "tables": "table"}.items():
            if names := _some(filter(None, (failure.get(column) for failure in found))):
                metadata[label] = names
        metadata["details"] = dg.MetadataValue.table(
            [dg.TableRecord(failure) for failure in found[:_MOST_DETAILS]],
            dg.TableSchema([dg.TableColumn(column) for column in found[0]]),
        )
    is_error = any(failure["severity"] == "error" for failure in found)
    return dg.AssetCheckResult(
        asset_key=check.table,
        check_name=check.name,
        passed=not found,
        severity=dg.AssetCheckSeverity.ERROR if is_error else dg.AssetCheckSeverity.WARN,
        metadata=metadata,
    )


def _some(names: Iterable[str], most: int = 20) -> str:
    distinct = list(dict.fromkeys(names))
    more = f" and {len(distinct) - most:,} more" if len(distinct) > most else ""
    return ", ".join(distinct[:most]) + more
