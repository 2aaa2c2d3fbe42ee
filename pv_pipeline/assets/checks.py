"""Asset checks: what was refused, set aside or found, by system and file. None stops a run."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import dagster as dg

from pv_pipeline.core.findings import KINDS, Family
from pv_pipeline.lake.tables import Tables
from pv_pipeline.pipeline.night import Night

_MOST_DETAILS = 50


class Check(NamedTuple):
    table: str
    name: str
    description: str
    failures: str  # A SELECT of system_id, severity, and whatever else explains each failure.


def _findings_check(family: Family) -> Check:
    codes = [code for code, kind in KINDS.items() if kind.family is family]
    return Check(
        "findings",
        family.name.lower(),
        family.value,
        f"""select system_id, severity, code, first_date, last_date, message from findings
        where severity != 'info' and not is_past and list_contains({codes}, code)""",
    )


CHECKS = [
    Check(
        "ingested_files",
        "files_read",
        "Every raw file could be read.",
        "select system_id, 'error' as severity, path, message from ingested_files "
        "where status = 'refused'",
    ),
    Check(
        "rejected_rows",
        "values_valid",
        "Every value could be read, and passed the range limits.",
        """select system_id, 'warning' as severity, path, count(*) as set_aside,
            min(line) as first_line, arg_min(reason, line) as reason
        from rejected_rows group by system_id, path order by set_aside desc, system_id, path""",
    ),
    *(_findings_check(family) for family in Family if family is not Family.FILES_READ),
]


@dg.multi_asset_check(
    specs=[dg.AssetCheckSpec(c.name, asset=c.table, description=c.description) for c in CHECKS],
    can_subset=True,
)
def checks(
    context: dg.AssetCheckExecutionContext, night: dg.ResourceParam[Night]
) -> Iterator[dg.AssetCheckResult]:
    selected = {key.name for key in context.selected_asset_check_keys}
    with Tables(night.lake) as tables:
        for check in CHECKS:
            if check.name in selected:
                yield _evaluate(tables, check)


def _evaluate(tables: Tables, check: Check) -> dg.AssetCheckResult:
    rows = tables.rows(check.table, f"select columns(*)::varchar from ({check.failures})")
    columns = [column[0] for column in tables.connection.description]
    failures = [dict(zip(columns, row, strict=True)) for row in rows]
    metadata: dict[str, Any] = {"failures": len(failures)}
    if failures:
        # Text and tables, since Dagster shows these as they are and without a further click.
        metadata["systems"] = _some(failure["system_id"] for failure in failures)
        if "path" in columns:
            metadata["files"] = _some(failure["path"] for failure in failures)
        metadata["details"] = dg.MetadataValue.table(
            [dg.TableRecord(failure) for failure in failures[:_MOST_DETAILS]],
            dg.TableSchema([dg.TableColumn(column) for column in columns]),
        )
    is_error = any(failure["severity"] == "error" for failure in failures)
    return dg.AssetCheckResult(
        asset_key=check.table,
        check_name=check.name,
        passed=not failures,
        severity=dg.AssetCheckSeverity.ERROR if is_error else dg.AssetCheckSeverity.WARN,
        metadata=metadata,
    )


def _some(names: Iterable[str], most: int = 20) -> str:
    distinct = list(dict.fromkeys(names))
    more = f" and {len(distinct) - most:,} more" if len(distinct) > most else ""
    return ", ".join(distinct[:most]) + more
