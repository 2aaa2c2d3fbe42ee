"""Reading a warehouse that an earlier version wrote, through temporary views in today's shape."""

from pv_pipeline.lake.sql import catalog
from pv_pipeline.lake.sql.database import Connection, column_types, identifier

NOTE = "These figures are from an earlier version. Run `pv-pipeline run` once to add the new ones."

_ONGOING = """coalesce(
    last_date >= (select last_date from records where records.system_id = old.system_id), true
)"""
# Any other missing column is NULL.
_COLUMNS = {
    ("findings", "ongoing"): _ONGOING,
    ("findings", "acknowledged"): "false",
    ("findings", "needs_action"): f"severity = 'error' or severity = 'warning' and {_ONGOING}",
}


def stand_in_for_missing(warehouse: Connection) -> bool:
    """Whether any table was missing. One that follows from the others is computed; else empty."""
    stored = {name for (name,) in warehouse.execute("show tables").fetchall()}
    published = {name: each for name, each in catalog.tables().items() if each.is_published}
    del published["readings"]
    if published.keys() <= stored:
        return False
    warehouse.execute(catalog.macros().replace("create macro", "create temporary macro"))
    for name, table in published.items():
        if name in stored:
            query = _with_columns(warehouse, table)
        elif table.kind is catalog.Kind.FLEET and published.keys() >= set(table.inputs):
            query = table.query
        else:
            query = table.no_rows
        warehouse.execute(f"create temporary view {identifier(name)} as {query}")
    return True


def _with_columns(warehouse: Connection, table: catalog.Table) -> str:
    name, types = table.name, {each: column.type for each, column in table.columns.items()}
    source = f"warehouse.main.{identifier(name)}"
    present = column_types(warehouse, source)
    missing = [
        f"({_COLUMNS.get((name, column), 'null')})::{type_} as {identifier(column)}"
        for column, type_ in types.items()
        if column not in present
    ]
    return f"select {', '.join(['*', *missing])} from {source} as old"
