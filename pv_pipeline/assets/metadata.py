"""What the Dagster UI shows of a table: description, SQL, columns, size and first rows."""

import re
from collections.abc import Iterable, Sequence
from hashlib import sha256
from typing import Any

import dagster as dg

from pv_pipeline.assets.schedules import FRESHNESS
from pv_pipeline.lake.publish.draft import Preview
from pv_pipeline.lake.sql.catalog import Kind, Table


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


def contents(table: Table, preview: Preview) -> dict[str, Any]:
    """A published table's first rows, and its size if that is known."""
    types = {name: column.type for name, column in table.columns.items()}
    size = {} if preview.n_rows is None else {"dagster/row_count": preview.n_rows}
    return {"preview": _markdown(types, preview.first_rows), **size}


def _markdown(types: dict[str, str], rows: Sequence[Sequence[Any]]) -> dg.MetadataValue[str]:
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
