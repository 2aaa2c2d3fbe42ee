"""Building every published table in the draft warehouse, and checking each with pandera.

A system whose rows break a table's schema keeps the rows that the last warehouse has for it there,
and gets a finding. Any other violation stops the build.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from math import ceil
from pathlib import Path
from typing import NamedTuple

import duckdb

from pv_pipeline.core.errors import UserError
from pv_pipeline.lake.paths import Lake
from pv_pipeline.lake.publish import readings_view
from pv_pipeline.lake.query.warehouse import open_warehouse
from pv_pipeline.lake.sql import catalog, graph, violations
from pv_pipeline.lake.sql.catalog import Table
from pv_pipeline.lake.sql.database import Connection, identifier, literal
from pv_pipeline.lake.sql.stored_readings import as_published
from pv_pipeline.lake.sql.tables import Tables
from pv_pipeline.lake.sql.violations import SchemaError, Violation

_MAX_ROWS_CHECKED_AT_ONCE = 300_000  # Bounds memory, since pandera works on a copy.
_SYSTEMS_PER_THREAD = 50  # On fewer, DuckDB's further threads cost as much as they save.
_PREVIEW_ROWS = 5


class Preview(NamedTuple):
    first_rows: list[tuple[str | None, ...]]  # As text.
    n_rows: int | None  # Counting a view's rows would open all its files.


def build(
    lake: Lake, path: Path, retired: set[str], links: Path, cores: int
) -> tuple[list[Violation], dict[str, Preview]]:
    """Returns the violations for which a system kept its last good rows, and each table's preview.

    `retired` are tables of an earlier release, and `links` has the Parquet files behind the views.
    """
    shared, system_ids = graph.read_by_several() | {"step_findings"}, lake.system_ids()
    wanted = [
        each for each in catalog.tables().values() if each.is_published or each.name in shared
    ]
    # A table's turn comes after those that it reads, so by then they are in these places.
    built = {each.name: _target(each) for each in wanted if not each.is_view}

    threads = min(len(system_ids) // _SYSTEMS_PER_THREAD + 1, cores)
    found, previews = _found_by_steps(lake, system_ids), {}

    def build_one(table: Table) -> tuple[list[Violation], Preview | None]:
        with Tables(lake, system_ids, threads, built) as tables:
            own = _build(tables, table, links)
            return own, _preview(tables.connection, table) if table.is_published else None

    def build_all(tables: list[Table]) -> None:
        results = graph.map_in_order(build_one, tables, cores)
        for table, (own, preview) in zip(tables, results, strict=True):
            found.extend(own)
            if preview:
                previews[table.name] = preview

    with Tables(lake, system_ids, threads) as first, _attached(first.connection, path):
        for name in retired:
            _drop(first.connection, name)
        build_all(wanted)
        if found:
            _add_findings(first.connection, found)
            build_all(catalog.downstream("step_findings"))
        count = "select coalesce(sum(n_readings), 0) from draft.records"
        [(n_readings,)] = first.connection.execute(count).fetchall()
    previews["readings"] = previews["readings"]._replace(n_rows=n_readings)
    return list(dict.fromkeys(found)), previews


def check(connection: Connection, table: Table, relation: str) -> list[Violation]:
    """Some systems at a time. That misses nothing, since `system_id` is part of the key."""
    from pv_pipeline.lake.sql import schemas  # It loads pandas.

    n_rows = _count(connection, relation)
    n = ceil(n_rows / _MAX_ROWS_CHECKED_AT_ONCE) if "system_id" in table.key else 1
    shares = [f"where hash(system_id) % {n} = {i}" for i in range(n)] if n > 1 else [""]
    pieces = (connection.sql(f"from {relation} {each}").to_arrow_table() for each in shares)
    return [found for rows in pieces for found in schemas.violations(table.name, rows)]


@contextmanager
def _attached(connection: Connection, path: Path) -> Iterator[None]:
    """The file as `draft`, and `scratch` for the unpublished tables that several others read."""
    version = "" if path.exists() else ", storage_version 'v1.0.0'"  # For older clients.
    # Weighing these two takes a third of the time, and saves a tenth of the file.
    connection.execute("set disabled_compression_methods = 'alprd,fsst'")
    # A draft that is cut short is thrown away, so it needs no log.
    connection.execute(f"attach {literal(path)} as draft (recovery_mode 'no_wal_writes'{version})")
    try:
        connection.execute("attach ':memory:' as scratch")
        yield
        connection.execute("checkpoint draft")
    finally:
        for name in ("draft", "scratch"):
            with suppress(duckdb.Error):
                connection.execute(f"detach {name}")


def _target(table: Table) -> str:
    return f"{'draft' if table.is_published else 'scratch'}.{identifier(table.name)}"


def _build(tables: Tables, table: Table, links: Path) -> list[Violation]:
    connection, target = tables.connection, _target(table)
    if table.is_on_parquet:
        query = readings_view.query(links, table) or table.no_rows
        if table.name == "readings":
            tables.attach("array_states")
            query = as_published(query)
    else:
        query = tables.query(table.name)
    kind = "view" if table.is_view else "table"
    connection.execute(f"create or replace {kind} {target} as {query}")
    if not table.is_published:
        return []
    # A view shows only rows that have been checked.
    found = [] if table.is_view else check(connection, table, target)
    if found:
        _keep_last_good_rows(tables, table, target, found)
    comments = {f"{kind} {target}": table.description} | {
        f"column {target}.{identifier(name)}": column.description
        for name, column in table.columns.items()
    }
    connection.execute(";".join(f"comment on {on} is {literal(t)}" for on, t in comments.items()))
    return found


def _preview(connection: Connection, table: Table) -> Preview:
    first_rows = f"select columns(*)::varchar from (from {_target(table)} limit {_PREVIEW_ROWS})"
    n_rows = None if table.is_view else _count(connection, _target(table))
    return Preview(connection.execute(first_rows).fetchall(), n_rows)


def _count(connection: Connection, relation: str) -> int:
    [(n_rows,)] = connection.execute(f"select count(*) from {relation}").fetchall()
    return int(n_rows)


def _keep_last_good_rows(tables: Tables, table: Table, target: str, found: list[Violation]) -> None:
    from pv_pipeline.lake.sql import schemas

    if any(each.system_id is None for each in found):
        raise SchemaError(found)
    connection, held = tables.connection, [sorted({str(each.system_id) for each in found})]
    connection.execute(f"delete from {target} where system_id in ?", held)
    try:
        with open_warehouse(tables.lake) as last:
            query = f"from {identifier(table.name)} where system_id in ?"
            rows = last.sql(query, params=held).to_arrow_table()
    except (UserError, duckdb.CatalogException):
        return  # It has never been published.
    if not schemas.violations(table.name, rows):  # An earlier release's may not fit.
        connection.register("last_good_rows", rows)
        connection.execute(f"insert into {target} by name from last_good_rows")


def _found_by_steps(lake: Lake, system_ids: Sequence[str]) -> list[Violation]:
    paths = (path for each in system_ids for path in lake.derived_of(each).glob("*.violations"))
    return [each for path in paths for each in violations.load(path)]


def _add_findings(connection: Connection, found: list[Violation]) -> None:
    by_system = defaultdict(list)
    for each in found:
        by_system[each.system_id].append(each)
    for system_id, own in by_system.items():
        names = " and ".join(dict.fromkeys(each.table for each in own))
        message = (
            f"{system_id}: {own[0]}. The system keeps its last good rows in {names}. Look for a "
            "wrong unit or rating in its system file; if there is none, it is a bug."
        )
        connection.execute(
            """insert into scratch.step_findings (system_id, code, severity, message)
            values (?, 'schema_violated', 'error', ?)""",
            [system_id, message],
        )


def _drop(connection: Connection, name: str) -> None:
    for kind in ("table", "view"):
        with suppress(duckdb.CatalogException):
            connection.execute(f"drop {kind} draft.{identifier(name)}")
