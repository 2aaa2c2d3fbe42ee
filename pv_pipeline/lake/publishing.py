"""Building the warehouse under another name, and putting it in place."""

import shutil

from pv_pipeline.core.errors import UserError
from pv_pipeline.lake import catalog, database, editions, published_readings
from pv_pipeline.lake.database import identifier, literal
from pv_pipeline.lake.files import read_json, signature, write_json
from pv_pipeline.lake.paths import Lake, folder_name
from pv_pipeline.lake.tables import Tables
from pv_pipeline.lake.warehouse import open_warehouse


def publish(lake: Lake) -> list[str]:
    """Replace the warehouse, and return what the user should know of analysts' own tables."""
    published = [table for table in catalog.tables().values() if table.is_published]
    names = {table.name for table in published}
    record = lake.editions / "published.json"
    published_before = set(read_json(record, names))

    readings = published_readings.link(lake, _readings_in_use(lake))
    draft = editions.new_draft(lake)
    inherited = editions.inherit(lake, draft, published_before, names)
    try:
        with Tables(lake) as tables:
            connection = tables.connection
            # The oldest storage format that every DuckDB since 1.0 opens.
            options = "" if draft.exists() else "(storage_version 'v1.0.0')"
            connection.execute(f"attach {literal(draft)} as new {options}")
            # Its columns are all that is needed of `readings`.
            tables.attach_definition("readings")
            for table in published:
                tables.attach(table.name)
            # Weighing these two takes a third of the time, and saves a tenth of the file.
            connection.execute("set disabled_compression_methods = 'alprd,fsst'; begin")
            for name in published_before - names:
                connection.execute(f"drop table if exists new.{identifier(name)}")
            for table in published:
                _copy(tables, table, readings)
            connection.execute("commit; checkpoint new; detach new")
        write_json(record, sorted(names | published_before), durable=True)
        as_built = signature(draft)
        editions.put_in_place(lake, draft, inherited)
    finally:
        shutil.rmtree(draft.parent, ignore_errors=True)
    write_json(record, sorted(names), durable=True)
    _forget_removed_systems(lake)
    notes = editions.sweep(lake, names | published_before)
    if inherited.names:
        return [f"Carried over from the last warehouse: {', '.join(inherited.names)}.", *notes]
    editions.note_untouched(lake, as_built)
    return notes


def _readings_in_use(lake: Lake) -> str | None:
    try:
        with open_warehouse(lake) as warehouse:
            return published_readings.pattern_of(warehouse)
    except UserError:
        return None


def _copy(tables: Tables, table: catalog.Table, readings: str | None) -> None:
    connection, name = tables.connection, identifier(table.name)
    columns = database.column_types(connection, name)
    kind, query = "table", f"from temp.{name}"
    if table.name == "readings":
        nothing = ", ".join(f"null::{type_} as {column}" for column, type_ in columns.items())
        kind, query = "view", f"select {nothing} where false"
        query = published_readings.query(tables.lake, readings) if readings else query
    statements = [
        f"create or replace {kind} new.{name} as {query}",
        f"comment on {kind} new.{name} is {literal(table.description)}",
        *(
            f"comment on column new.{name}.{identifier(column)} is {literal(meaning)}"
            for column in columns
            if (meaning := table.describe_column(column))
        ),
    ]
    connection.execute(";".join(statements))


def _forget_removed_systems(lake: Lake) -> None:
    """Their stores stay, so putting a system's file back brings back all its readings."""
    current = set(map(folder_name, lake.system_ids()))
    for folder in lake.derived_systems.glob("*/"):
        if folder.name not in current:
            shutil.rmtree(folder)
