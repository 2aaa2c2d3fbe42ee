"""The tables, as the files in `sql/` define them. A file's name is its table's name."""

import json
import re
from dataclasses import dataclass, replace
from enum import Enum
from functools import cache
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import duckdb

from pv_pipeline.core import constants
from pv_pipeline.core.errors import UserError
from pv_pipeline.core.flags import SPOILED_BY
from pv_pipeline.core.shipped import shipped
from pv_pipeline.lake.sql import header
from pv_pipeline.lake.sql.cache import disk_cache
from pv_pipeline.lake.sql.header import Column

SQL_FOLDER = shipped("sql")
_SYSTEM_ID = Column("The system: the name of its file in systems/.", "varchar", nullable=False)


class Kind(Enum):
    DECLARED = "declared"  # Only a header: a step fills it.
    VIEW = "view"  # `create view`: in staging/, the monthly sums share it.
    MONTHLY = "monthly"  # A SELECT in staging/: run per system, on the months that changed.
    INTERMEDIATE = "intermediate"  # A SELECT on sums that is never stored: run where it is read.
    FLEET = "fleet"  # Any other SELECT: run on the whole fleet, every night.


_KIND_OF_LAYER = {"staging": Kind.MONTHLY, "intermediate": Kind.INTERMEDIATE}


@dataclass(frozen=True)
class Table(header.Header):
    """`columns` has all of them, in order. One that no header gives a type has DuckDB's."""

    name: str
    layer: str
    kind: Kind
    sql: str
    inputs: tuple[str, ...]
    undeclared: tuple[str, ...] = ()

    @property
    def file(self) -> str:
        return f"sql/{self.layer}/{self.name}.sql"

    @property
    def is_published(self) -> bool:
        return self.layer not in ("staging", "intermediate")

    @property
    def is_view(self) -> bool:
        """Whether the warehouse holds its SELECT, and not its rows."""
        return self.is_on_parquet or self.kind is Kind.VIEW

    @property
    def stored_inputs(self) -> list[str]:
        """What it is made from, with each intermediate SELECT traced to its own inputs."""
        found: list[str] = []
        for table in map(tables().__getitem__, self.inputs):
            found += table.stored_inputs if table.kind is Kind.INTERMEDIATE else [table.name]
        return list(dict.fromkeys(found))

    @property
    def query(self) -> str:
        """For a declared table, one with its columns and no rows."""
        return _without_create_view(self.sql) or self.no_rows

    @property
    def no_rows(self) -> str:
        columns = (f'null::{column.type} as "{name}"' for name, column in self.columns.items())
        return f"select {', '.join(columns)} where false"

    @property
    def create_temporary(self) -> str:
        kind = "table" if self.kind is Kind.DECLARED else "view"
        return f'create temporary {kind} "{self.name}" as {self.query}'


@disk_cache
def tables() -> dict[str, Table]:
    """Every table by name, each after its inputs."""
    paths = {path.stem: path for path in sorted(SQL_FOLDER.glob("*/*.sql"))}
    with duckdb.connect(config={"threads": 1}) as planner:
        planner.execute(macros())
        written = {name: _read_table(path, set(paths), planner) for name, path in paths.items()}
        found: dict[str, Table] = {}
        for name in _in_order(written):
            found[name] = _with_all_columns(written[name], found, planner)
            planner.execute(f'create table "{name}" as {found[name].no_rows}')
    return found


def of_kind(*kinds: Kind) -> list[Table]:
    return [table for table in tables().values() if table.kind in kinds]


def published() -> list[Table]:
    return [table for table in tables().values() if table.is_published]


def made_after(table: Table) -> tuple[str, ...]:
    """Its inputs. For those of `readings`, see `stored_readings`."""
    return ("array_states",) if table.name == "readings" else table.inputs


def downstream(name: str) -> list[Table]:
    """The published tables that are made from this one, in order."""
    found = {name}
    for table in tables().values():
        if found.intersection(table.inputs):
            found.add(table.name)
    return [table for table in published() if table.name in found - {name}]


@cache
def macros() -> str:
    """Those of `sql/macros.sql`, and what the SQL shares with Python."""
    shared = {
        f"{name.lower()}()": f"{value}::double"
        for name, value in vars(constants).items()
        if name.isupper()
    }
    spoiled = [f"{flag.name} {key}".lower() for key, flags in SPOILED_BY.items() for flag in flags]
    shared["spoils(flag, figure)"] = f"list_contains({spoiled}, flag || ' ' || figure)"
    written = (SQL_FOLDER / "macros.sql").read_text(encoding="utf-8")
    return "".join(f"create macro {name} as {body};\n" for name, body in shared.items()) + written


def _read_table(path: Path, known: set[str], planner: duckdb.DuckDBPyConnection) -> Table:
    layer = path.parent.name
    try:
        head, sql = header.parse(path.read_text(encoding="utf-8-sig"))
        query = _without_create_view(sql)
        read = _names_read(query, planner) if sql or not head.step else []
    except ValueError as error:
        raise UserError(f"sql/{layer}/{path.name}: {error}.") from None
    kind = Kind.VIEW if query != sql else _KIND_OF_LAYER.get(layer, Kind.FLEET)
    kind = Kind.MONTHLY if head.step == "summarise" else kind  # A monthly sum that is published.
    return Table(
        **vars(head),
        name=path.stem,
        layer=layer,
        kind=kind if sql else Kind.DECLARED,
        sql=sql,
        inputs=tuple(dict.fromkeys(name for name in read if name in known - {path.stem})),
    )


def _names_read(query: str, planner: duckdb.DuckDBPyConnection) -> list[str]:
    # Passed as a parameter, the text would make DuckDB import pandas.
    quoted = query.replace("'", "''")
    [(tree,)] = planner.execute(f"select json_serialize_sql('{quoted}')").fetchall()
    if tree.startswith('{"error":true'):
        raise ValueError(f"it must be one SELECT ({json.loads(tree)['error_message']})")
    return re.findall(r'"table_name":"(\w+)"', tree.lower())


def _in_order(written: dict[str, Table]) -> list[str]:
    try:
        after = {name: made_after(table) for name, table in written.items()}
        return list(TopologicalSorter(after).static_order())
    except CycleError as error:
        circle = " → ".join(error.args[1])
        raise UserError(f"The files in sql/ read each other in a circle: {circle}.") from None


def _with_all_columns(
    table: Table, earlier: dict[str, Table], planner: duckdb.DuckDBPyConnection
) -> Table:
    planned = _planned_types(table, planner) if table.sql else {"system_id": "varchar"}
    columns, undeclared = {}, []
    for name in planned | table.columns:
        column = _SYSTEM_ID if name == "system_id" else table.columns.get(name, Column())
        sources = (earlier[each] for each in table.inputs if name in earlier[each].columns)
        source = next((each for each in sources if each.columns[name].description), None)
        if source and not column.description:
            inherited = source.columns[name]
            is_typed = name not in source.undeclared
            column = column.inheriting(inherited if is_typed else replace(inherited, type=""))
        if not column.type and name not in planned:
            raise UserError(f"{table.file}: {name} needs a type, or else a place in the SELECT.")
        undeclared += [] if column.type else [name]
        nullable = name not in table.key if column.nullable is None else column.nullable
        columns[name] = replace(column, type=column.type or planned[name], nullable=nullable)
    named = re.findall(r"\b[a-z_]\w*", " ".join([*table.key, *table.checks]))
    if unknown := [name for name in named if name not in columns]:
        raise UserError(f"{table.file}: its header names {unknown[0]}, which is no column of it.")
    return replace(table, columns=columns, undeclared=tuple(undeclared))


def _planned_types(table: Table, planner: duckdb.DuckDBPyConnection) -> dict[str, str]:
    try:
        described = planner.execute(f"describe {table.query}").fetchall()
    except duckdb.Error as error:
        raise UserError(f"{table.file}: {error}") from None
    return {name: type_name(type_) for name, type_, *_ in described}


def type_name(described: str) -> str:
    """A type as DuckDB describes it, in the spelling of a header."""
    return described.lower().replace("timestamp with time zone", "timestamptz")


def _without_create_view(sql: str) -> str:
    return re.sub(r"\Acreate view \w+ as", "", sql)
