"""Asset checks on what was refused, set aside or found, by system and file.

Each is a query of the published warehouse, so it gives the same answer until something is mended.
None blocks: one broken logger must not hold up the fleet.
"""

import os
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, NamedTuple

import dagster as dg

from pv_pipeline.core.errors import UserError
from pv_pipeline.core.findings import KINDS, Family
from pv_pipeline.lake.query.warehouse import open_warehouse
from pv_pipeline.lake.sql.database import Connection
from pv_pipeline.pipeline.run import Run

_MAX_DETAILS = 50
_MAX_NAMES = 20

# Each has system_id, severity, and whatever else explains it.
Failures = list[dict[str, Any]]


class Check(NamedTuple):
    table: str
    name: str
    description: str
    failures: Callable[[Connection, Run], Failures]


def _rows(warehouse: Connection, query: str) -> Failures:
    result = warehouse.execute(f"select columns(*)::varchar from ({query})")
    columns = [column[0] for column in result.description]
    return [dict(zip(columns, row, strict=True)) for row in result.fetchall()]


def _findings(family: Family, warehouse: Connection, _: Run) -> Failures:
    codes = [code for code, kind in KINDS.items() if kind.family is family]
    return _rows(
        warehouse,
        f"""select system_id, severity, code, first_date, last_date, message from findings
        where list_contains({codes}, code)
            and (needs_action or severity != 'info' and ongoing and not acknowledged)""",
    )


def _unread_files(warehouse: Connection, run: Run) -> Failures:
    """A file that no pattern matches has no source. It is a warning, and no refusal."""
    refused = _rows(
        warehouse,
        """select system_id, if(source is null, 'warning', 'error') as severity, path, message
        from ingested_files where status = 'refused' order by severity, system_id, path""",
    )
    return [file for file in refused if not _is_gone(run, file["path"])] + [
        {"system_id": None, "severity": "warning", "path": path, "message": cure}
        for path, cure in run.stray_files.items()
    ]


def _is_gone(run: Run, path: str) -> bool:
    """Not merely out of reach, nor listed with escapes for bytes that are no text."""
    try:
        os.lstat(run.lake.root / path)
    except OSError as error:
        return isinstance(error, FileNotFoundError) and "\\x" not in path
    return False


def _rejected_values(warehouse: Connection, _: Run) -> Failures:
    return _rows(
        warehouse,
        """select system_id, 'warning' as severity, path, count(*) as set_aside,
            max(line) as last_line, arg_max(reason, coalesce(line, 0)) as reason
        from rejected_rows group by system_id, path order by set_aside desc, system_id, path""",
    )


CHECKS = [
    Check("ingested_files", "files_read", Family.FILES_READ.value, _unread_files),
    Check(
        "rejected_rows",
        "values_valid",
        "Every value could be read, and passed the range limits.",
        _rejected_values,
    ),
    *(
        Check("findings", family.name.lower(), family.value, partial(_findings, family))
        for family in Family
        if family is not Family.FILES_READ
    ),
]


@dg.multi_asset_check(
    name="pv_checks",
    specs=[dg.AssetCheckSpec(c.name, asset=c.table, description=c.description) for c in CHECKS],
    can_subset=True,
)
def checks(
    context: dg.AssetCheckExecutionContext, night: dg.ResourceParam[Run]
) -> Iterator[dg.AssetCheckResult]:
    selected = {key.name for key in context.selected_asset_check_keys}
    with open_warehouse(night.lake) as warehouse:
        for check in (check for check in CHECKS if check.name in selected):
            found = check.failures(warehouse, night)
            is_error = any(failure["severity"] == "error" for failure in found)
            yield dg.AssetCheckResult(
                asset_key=check.table,
                check_name=check.name,
                passed=not found,
                severity=dg.AssetCheckSeverity.ERROR if is_error else dg.AssetCheckSeverity.WARN,
                metadata=failure_metadata(found),
            )
        refused = _rows(warehouse, "select system_id from findings where code = 'system_refused'")
    is_all_refused = {each["system_id"] for each in refused} >= set(night.lake.system_ids())
    if is_all_refused and Family.SYSTEM_FILES_ACCEPTED.name.lower() in selected:
        raise UserError("Every system was refused, so the warehouse holds only earlier figures.")


def failure_metadata(found: Failures) -> dict[str, Any]:
    """Text and tables, since Dagster shows these as they are and without a further click."""
    metadata: dict[str, Any] = {"failures": len(found)}
    if found:
        for label, column in {"systems": "system_id", "files": "path"}.items():
            if names := _some(filter(None, (failure.get(column) for failure in found))):
                metadata[label] = names
        types = {name: "int" if type(v) is int else "string" for name, v in found[0].items()}
        metadata["details"] = dg.MetadataValue.table(
            [dg.TableRecord(failure) for failure in found[:_MAX_DETAILS]],
            dg.TableSchema([dg.TableColumn(*column) for column in types.items()]),
        )
    return metadata


def _some(names: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(names))
    more = f" and {len(distinct) - _MAX_NAMES:,} more" if len(distinct) > _MAX_NAMES else ""
    return ", ".join(distinct[:_MAX_NAMES]) + more
