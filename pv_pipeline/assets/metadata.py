"""What the Dagster UI shows of a table: description, SQL, columns, size and first rows."""

import re
from collections.abc import Sequence
from hashlib import sha256
from typing import Any

import dagster as dg

from pv_pipeline.assets.schedules import FRESHNESS
from pv_pipeline.lake.sql import catalog
from pv_pipeline.lake.sql.tables import Tables

_STEP_INPUTS = {
    "ingest": ["raw_files", "system_files"],
    "refine": ["logger_rows", "systems", "fetched_weather"],
    "fit": ["readings"],
    "account": ["daily_sums", "thermal_models"],
}


def spec(name: str, group: str) -> dg.AssetSpec:
    """The asset for a table of the catalog. Its file in `sql/` says what it is made from."""
    table = catalog.tables()[name]
    is_sql = table.kind is not catalog.Kind.DECLARED
    return dg.AssetSpec(
        name,
        deps=_STEP_INPUTS[table.step] if table.step else table.stored_inputs,
        description=table.description + (f"\n\n```sql\n{table.sql}\n```" if is_sql else ""),
        group_name=group,
        kinds={"duckdb", "sql"} if is_sql else {"python", "parquet"},
        # After an edit to its SQL, the asset shows as unsynced until the next run.
        code_version=sha256(table.sql.encode()).hexdigest()[:12] if is_sql else None,
        freshness_policy=FRESHNESS if table.is_published else None,
        skippable=True,
    )


def materialized(tables: Tables, name: str, **extra: Any) -> dg.MaterializeResult[None]:
    """Sums that are not published get no preview, which would open every system's files."""
    table = catalog.tables().get(name)
    if not (table and table.is_published):
        return dg.MaterializeResult(asset_key=name, metadata=extra)
    types, first_rows, row_count = tables.preview(name)
    columns = [
        dg.TableColumn(column, type_, table.columns[column].description)
        for column, type_ in types.items()
    ]
    metadata: dict[str, Any] = {
        "dagster/column_schema": dg.TableSchema(columns),
        "dagster/row_count": row_count,
        "preview": _preview(types, first_rows),
    }
    return dg.MaterializeResult(asset_key=name, metadata=metadata | extra)


def _preview(types: dict[str, str], rows: Sequence[Sequence[Any]]) -> dg.MetadataValue[str]:
    def cell(text: str | None, type_: str) -> str:
        is_real = text is not None and type_ in ("DOUBLE", "FLOAT")
        return f"{float(text or 0):.6g}" if is_real else as_text(text)

    lines = [
        map(as_text, types),
        ["---"] * len(types),
        *(map(cell, row, types.values()) for row in rows),
    ]
    return dg.MetadataValue.md("\n".join(f"| {' | '.join(cells)} |" for cells in lines))


def as_text(value: str | None) -> str:
    """A value that Markdown shows as it is, whatever a user put in it."""
    text = " ".join((value or "").split())
    # Even escaped, what looks like an address would become a link.
    text = re.sub(r"(?i)(?<=www)(?=\.)|(?=://|@)", "\N{WORD JOINER}", text)
    return re.sub(r"[!-/:-@\[-`{-~]", r"\\\g<0>", text)
