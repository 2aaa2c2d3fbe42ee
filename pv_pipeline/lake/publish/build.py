"""Building the warehouse under another name, and putting it in place."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import duckdb

from pv_pipeline.core.errors import UserError
from pv_pipeline.lake.files import read_json, signature, write_json
from pv_pipeline.lake.paths import Lake, folder_name
from pv_pipeline.lake.publish import readings_view, swap
from pv_pipeline.lake.query.warehouse import open_warehouse
from pv_pipeline.lake.sql import catalog
from pv_pipeline.lake.sql.database import identifier, literal
from pv_pipeline.lake.sql.tables import Tables


def publish(lake: Lake) -> list[str]:
    """Replace the warehouse, and return what the user should know of analysts' own tables."""
    published = [table for table in catalog.tables().values() if table.is_published]
    names = {table.name for table in published}
    record = lake.editions / "published.json"
    published_before = set(read_json(record, names))

    readings = readings_view.link(lake, _readings_in_use(lake))
    draft = swap.new_draft(lake)
    inherited = swap.inherit(lake, draft, published_before, names)
    try:
        _fill(lake, draft, published, published_before - names, readings)
        write_json(record, sorted(names | published_before), durable=True)
        as_built = signature(draft)
        swap.put_in_place(lake, draft, inherited)
    finally:
        shutil.rmtree(draft.parent, ignore_errors=True)
    write_json(record, sorted(names), durable=True)
    _forget_removed_systems(lake)
    notes = swap.sweep(lake, names | published_before)
    if inherited.names:
        return [f"Carried over from the last warehouse: {', '.join(inherited.names)}.", *notes]
    swap.note_untouched(lake, as_built)
    return notes


def _fill(
    lake: Lake, draft: Path, published: list[catalog.Table], retired: set[str], readings: str | None
) -> None:
    def copy(share: list[catalog.Table]) -> None:
        with Tables(lake) as tables:
            tables.attach("readings", [])  # Its columns are all that is needed of it.
            for table in share:
                tables.attach(table.name)
            tables.connection.execute("begin")
            for table in share:
                _copy(tables, table, readings)
            tables.connection.execute("commit")

    with Tables(lake).connection as connection:
        # The oldest storage format that every DuckDB since 1.0 opens.
        version = "" if draft.exists() else ", storage_version 'v1.0.0'"
        # Weighing these two takes a third of the time, and saves a tenth of the file.
        connection.execute("set disabled_compression_methods = 'alprd,fsst'")
        # A draft that is cut short is thrown away, so it needs no log.
        connection.execute(
            f"attach {literal(draft)} as new (recovery_mode 'no_wal_writes'{version})"
        )
        try:
            for name in retired:
                connection.execute(f"drop table if exists new.{identifier(name)}")
            # DuckDB gives a small table only one core, so two are copied at a time.
            shares = [
                [t for t in published if (t.kind is catalog.Kind.FLEET) == is_sql]
                for is_sql in (True, False)
            ]
            with ThreadPoolExecutor(len(shares)) as threads:
                list(threads.map(copy, shares))
            connection.execute("checkpoint new")
        finally:
            with suppress(duckdb.Error):
                connection.execute("detach new")


def _readings_in_use(lake: Lake) -> str | None:
    try:
        with open_warehouse(lake) as warehouse:
            return readings_view.pattern_of(warehouse)
    except UserError:
        return None


def _copy(tables: Tables, table: catalog.Table, readings: str | None) -> None:
    connection, name = tables.connection, identifier(table.name)
    kind, query = "table", f"from temp.{name}"
    if table.name == "readings":
        kind = "view"
        query = readings_view.query(tables.lake, readings) if readings else table.no_rows
    statements = [
        f"create or replace {kind} new.{name} as {query}",
        f"comment on {kind} new.{name} is {literal(table.description)}",
        *(
            f"comment on column new.{name}.{identifier(each)} is {literal(column.description)}"
            for each, column in table.columns.items()
        ),
    ]
    connection.execute(";".join(statements))


def _forget_removed_systems(lake: Lake) -> None:
    """Their stores stay, so putting a system's file back brings back all its readings."""
    current = set(map(folder_name, lake.system_ids()))
    for folder in lake.derived_systems.glob("*/"):
        if folder.name not in current:
            shutil.rmtree(folder)
