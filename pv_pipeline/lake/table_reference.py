"""docs/tables.md, from the descriptions in `sql/`. `make docs` writes it."""

import re
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from pv_pipeline.lake import catalog, database
from pv_pipeline.lake.paths import Lake
from pv_pipeline.lake.tables import Tables

_INTRODUCTION = """\
# Tables

These are the tables of `warehouse.duckdb`. Start with `system_performance` and `findings`.
[Methods](methods.md) says how the figures are computed, and [queries](queries.md) has examples.

Days and months are those of the logger's clock. G is the irradiance in the plane of the array,
T the module temperature, Ta the air temperature and ΔT = T − Ta.

`make docs` writes this page from the comments in `sql/`, which the warehouse also carries: see
`duckdb_tables()` and `duckdb_columns()`."""

_LAYERS = {"marts": "The mart", "analysis": "Analysis", "sources": "Systems, readings and models"}


def table_reference() -> str:
    published = sorted(
        (table for table in catalog.tables().values() if table.is_published),
        key=lambda table: (table.name != "system_performance", table.name),
    )
    contents, sections = [], []
    # An empty lake is enough for DuckDB to tell each table's columns and their types.
    with TemporaryDirectory() as folder, Tables(Lake(Path(folder)), system_ids=[]) as empty:
        for layer, title in _LAYERS.items():
            tables = [table for table in published if table.layer == layer]
            links = ", ".join(f"[`{table.name}`](#{table.name})" for table in tables)
            contents.append(f"- **{title}:** {links}")
            sections += [f"## {title}", *(_section(table, empty) for table in tables)]
    return "\n\n".join([_INTRODUCTION, "\n".join(contents), *sections]) + "\n"


def _section(table: catalog.Table, empty: Tables) -> str:
    empty.attach(table.name)
    types = database.column_types(empty.connection, database.identifier(table.name))
    rows = [
        f"| `{column}` | {_escaped(type_.lower())} | {_escaped(table.describe_column(column))} |"
        for column, type_ in types.items()
    ]
    source = f"[SQL](../sql/{table.layer}/{table.name}.sql)"
    heading = [f"### `{table.name}`", "", f"{_escaped(table.description)} {source}", ""]
    return "\n".join([*heading, "| Column | Type | Meaning |", "| --- | --- | --- |", *rows])


def _escaped(text: str | None) -> str:
    return re.sub(r"[|*\\]|<(?=\S)", r"\\\g<0>", text or "")


if __name__ == "__main__":
    sys.stdout.buffer.write(table_reference().encode())
