"""The tables, as the files in `sql/` define and describe them.

A file's name is its table's name, and its opening comment describes the table and its columns:

    -- What the table is.
    --
    -- Key: system_id, period
    -- Step: fit, from readings
    --
    -- Columns
    --   k  What the column means (its unit).

Every published table declares its key. `Step` is for a table that Python fills: it names the step
that does, and what that reads. A column that is not listed takes the description that it has in
one of the table's inputs.
"""

import json
import re
from dataclasses import dataclass
from enum import Enum
from functools import cache
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import duckdb

from pv_pipeline.core import constants
from pv_pipeline.core.channels import CHANNELS
from pv_pipeline.core.errors import UserError
from pv_pipeline.core.shipped import shipped
from pv_pipeline.lake.sql.cache import disk_cache

SQL_FOLDER = shipped("sql")
_FACT = re.compile(r"(?m)^(Key|Step): (.*)")
_EVERY_CHANNEL = "/* a column for each channel */"


class Kind(Enum):
    DECLARED = "declared"  # `create table`: Python fills it.
    VIEW = "view"  # `create view`: a step that the monthly sums share.
    MONTHLY = "monthly"  # A SELECT in staging/: run per system, on the months that changed.
    INTERMEDIATE = "intermediate"  # A SELECT on sums that is never stored: run where it is read.
    FLEET = "fleet"  # Any other SELECT: run on the whole fleet, every night.


_KIND_OF_LAYER = {"staging": Kind.MONTHLY, "intermediate": Kind.INTERMEDIATE}


@dataclass(frozen=True)
class Table:
    name: str
    layer: str
    kind: Kind
    description: str
    own_columns: dict[str, str]
    sql: str
    inputs: tuple[str, ...]
    key: tuple[str, ...] = ()
    step: str | None = None
    step_inputs: tuple[str, ...] = ()

    @property
    def is_published(self) -> bool:
        return self.layer not in ("staging", "intermediate")

    @property
    def stored_inputs(self) -> list[str]:
        """What it is made from, with each intermediate SELECT traced to its own inputs."""
        found: list[str] = []
        for name in (*self.inputs, *self.step_inputs):
            table = tables().get(name)
            found += table.stored_inputs if table and table.kind is Kind.INTERMEDIATE else [name]
        return list(dict.fromkeys(found))

    @property
    def query(self) -> str:
        return _without_create_view(self.sql)

    @property
    def create_temporary(self) -> str:
        if self.kind is Kind.DECLARED:
            return self.sql.replace("create table", "create temporary table", 1)
        return f'create temporary view "{self.name}" as {self.query}'

    def describe_column(self, column: str) -> str | None:
        if column in self.own_columns:
            return self.own_columns[column]
        if column == "system_id":
            return "The system: the name of its file in systems/."
        inherited = (tables()[name].describe_column(column) for name in self.inputs)
        return next(filter(None, inherited), None)


@disk_cache
def tables() -> dict[str, Table]:
    """Every table by name, each after its inputs."""
    paths = {path.stem: path for path in sorted(SQL_FOLDER.glob("*/*.sql"))}
    with duckdb.connect(config={"threads": 1}) as parser:
        found = {name: _read_table(path, set(paths), parser) for name, path in paths.items()}
    graph = TopologicalSorter({name: table.inputs for name, table in found.items()})
    try:
        return {name: found[name] for name in graph.static_order()}
    except CycleError as error:
        circle = " → ".join(error.args[1])
        raise UserError(f"The files in sql/ read each other in a circle: {circle}.") from None


def of_kind(*kinds: Kind) -> list[Table]:
    return [table for table in tables().values() if table.kind in kinds]


def made_without(step: str) -> set[str]:
    """The tables that rest on nothing that this step writes. Every step writes findings."""
    found: set[str] = set()
    for name, table in tables().items():
        if table.step != step and name != "step_findings" and found.issuperset(table.inputs):
            found.add(name)
    return found


@cache
def macros() -> str:
    written = (SQL_FOLDER / "macros.sql").read_text(encoding="utf-8")
    shared = (
        f"create macro {name.lower()}() as {value}::double;"
        for name, value in vars(constants).items()
        if name.isupper()
    )
    return "\n".join([*shared, written])


def _read_table(path: Path, known: set[str], parser: duckdb.DuckDBPyConnection) -> Table:
    text = path.read_text(encoding="utf-8-sig")
    header = "".join(re.findall(r"\A(?:--.*\n)*", text))
    sql = text.removeprefix(header).strip().removesuffix(";")
    prose, _, column_list = re.sub(r"(?m)^-- ?", "", header).partition("\nColumns\n")
    columns = re.findall(r"(?m)^  (\w+) +(.*(?:\n   .*)*)", column_list)
    facts = {label: re.findall(r"\w+", names) for label, names in _FACT.findall(prose)}
    step, _, *step_inputs = facts.get("Step", [None, "from"])
    if _EVERY_CHANNEL in sql:
        sql = sql.replace(_EVERY_CHANNEL, " ".join(f"{name} double," for name in CHANNELS))
        columns += [(name, channel.description) for name, channel in CHANNELS.items()]

    layer = path.parent.name
    query = _without_create_view(sql)
    if sql.startswith("create table"):
        kind, inputs = Kind.DECLARED, []
    else:
        kind = Kind.VIEW if query != sql else _KIND_OF_LAYER.get(layer, Kind.FLEET)
        inputs = [name for name in _names_read(query, path, parser) if name in known - {path.stem}]
    return Table(
        name=path.stem,
        layer=layer,
        kind=kind,
        description=" ".join(_FACT.sub("", prose).split()),
        own_columns={name: " ".join(meaning.split()) for name, meaning in columns},
        sql=sql,
        inputs=tuple(dict.fromkeys(inputs)),
        key=tuple(facts.get("Key", ())),
        step=step,
        step_inputs=tuple(step_inputs),
    )


def _without_create_view(sql: str) -> str:
    return re.sub(r"\Acreate view \w+ as", "", sql)


def _names_read(query: str, path: Path, parser: duckdb.DuckDBPyConnection) -> list[str]:
    # Passed as a parameter, the text would make DuckDB import pandas.
    quoted = query.replace("'", "''")
    [(tree,)] = parser.execute(f"select json_serialize_sql('{quoted}')").fetchall()
    if tree.startswith('{"error":true'):
        fault = json.loads(tree)["error_message"]
        raise UserError(f"sql/{path.parent.name}/{path.name} must be one SELECT: {fault}")
    return re.findall(r'"table_name":"(\w+)"', tree.lower())
