"""docs/reference/tables.md, from the descriptions in `sql/`. `make docs` writes it."""

import re
import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator

from pv_pipeline.lake.sql import catalog

_INTRODUCTION = """\
# Tables

These are the tables of `warehouse.duckdb`. Start with `system_performance` and `findings`. The
[glossary](glossary.md) has the symbols, and [a guide](../guides/query.md) has queries. Days and
months are on the logger's clock. A column is a double unless its type is given. `make docs` writes
this page from the comments in `sql/`, which the warehouse carries too: see `duckdb_columns()`."""

_LAYERS = {"marts": "The mart", "analysis": "Analysis", "sources": "Systems, readings and models"}
_PLAIN_UPPER_END = re.compile(r"Upper end of (its 95 %|that) interval")

Homes = dict[tuple[str, str], str]  # A column and its meaning -> the table that first had them.


def table_reference() -> str:
    published = sorted(
        (table for table in catalog.tables().values() if table.is_published),
        key=lambda table: (table.name != "system_performance", table.name),
    )
    homes: Homes = {}
    contents, sections = [], []
    for layer, title in _LAYERS.items():
        tables = [table for table in published if table.layer == layer]
        contents.append(f"- **{title}:** {', '.join(_link(table.name) for table in tables)}")
        sections += [f"## {title}", *(_section(table, homes) for table in tables)]
    return "\n\n".join([_INTRODUCTION, "\n".join(contents), *sections]) + "\n"


def _section(table: catalog.Table, homes: Homes) -> str:
    """A column is described once. Later tables that have it point there."""
    types = {name: column.type for name, column in table.columns.items()}
    own, repeated = {}, defaultdict(list)
    for column in types:
        meaning = _escaped(table.columns[column].description)
        home = homes.setdefault((column, meaning), table.name)
        if home == table.name:
            own[column] = meaning
        elif column not in table.key:
            repeated[home].append(column)
    opening = [
        _escaped(table.description),
        f"Key: {_names(table.key)}.",
        *(f"Always `{check}`." for check in table.checks),
        *(f"As in {_link(home)}: {_names(columns)}." for home, columns in repeated.items()),
        f"[SQL](../../sql/{table.layer}/{table.name}.sql)",
    ]
    return "\n".join([f"### `{table.name}`", " ".join(opening), *_items(own, types)])


def _items(meanings: dict[str, str], types: dict[str, str]) -> Iterator[str]:
    """The two ends of an interval share a line."""
    while meanings:
        column = next(iter(meanings))
        columns, meaning = [column], meanings.pop(column)
        high = re.sub(r"_low$", "_high", column)
        if _PLAIN_UPPER_END.match(meanings.get(high, "")):
            del meanings[high]
            columns, meaning = [column, high], meaning.replace("Lower end", "The ends", 1)
        kind = "" if types[column] == "double" else f" ({types[column]})"
        yield f"- {_names(columns)}{kind}: {meaning}"


def _names(columns: Iterable[str]) -> str:
    return ", ".join(f"`{column}`" for column in columns)


def _link(table: str) -> str:
    return f"[`{table}`](#{table})"


def _escaped(text: str | None) -> str:
    return re.sub(r"[*\\]|<(?=\S)", r"\\\g<0>", text or "")


if __name__ == "__main__":
    sys.stdout.buffer.write(table_reference().encode())
