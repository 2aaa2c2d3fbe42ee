"""What the Dagster UI shows of a table: description, SQL, columns, size and first rows."""

import re
from collections.abc import Iterable, Sequence
from hashlib import sha256
from typing import Any

import dagster as dg

from pv_pipeline.assets.schedules import FRESHNESS
from pv_pipeline.lake.sql.catalog import Kind, Table
from pv_pipeline.lake.sql.database import Connection, identifier


def spec(table: Table, group: str, deps: Iterable[str]) -> dg.AssetSpec:
    is_sql = table.kind is not Kind.DECLARED
    return dg.AssetSpec(
        table.name,
        deps=list(dict.fromkeys(deps)),
        description=table.description + (f"\n\n```sql\n{table.sql}\n```" if is_sql else ""),
        group_name=group,
        kinds={"sql" if is_sql else "python", "duckdb" if table.is_published else "parquet"},
        metadata=columns(table),
        # After an edit to its SQL, the asset shows as unsynced until the next run.
        code_version=sha256(table.sql.encode()).hexdigest()[:12] if is_sql else None,
        freshness_policy=FRESHNESS if table.is_published else None,
        skippable=True,
    )


def columns(table: Table) -> dict[str, Any]:
    described = [
        dg.TableColumn(
            name,
            column.type.upper(),
            column.description,
            dg.TableColumnConstraints(
                nullable=bool(column.nullable),
                other=[rule for rule in column.rules if rule != "not null"],
            ),
        )
        for name, column in table.columns.items()
    ]
    return {"dagster/column_schema": dg.TableSchema(described)}


def contents(warehouse: Connection, table: Table) -> dict[str, Any]:
    """A published table's size and first rows. Counting a view's rows would open all its files."""
    name, types = identifier(table.name), {n: each.type for n, each in table.columns.items()}
    first_rows = warehouse.execute(f"select columns(*)::varchar from (from {name} limit 5)")
    metadata: dict[str, Any] = {"preview": _preview(types, first_rows.fetchall())}
    if table.name == "readings":
        count = "select coalesce(sum(n_readings), 0) from records"
    elif table.is_view:
        return metadata
    else:
        count = f"select count(*) from {name}"
    return metadata | {"dagster/row_count": warehouse.execute(count).fetchall()[0][0]}


def _preview(types: dict[str, str], rows: Sequence[Sequence[Any]]) -> dg.MetadataValue[str]:
    def cell(text: str | None, type_: str) -> str:
        return f"{float(text):.6g}" if text and type_ == "double" else as_text(text)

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
