"""What the asset checks ask of the tables. Each looks only at what is new, where it can."""

from typing import Any

from pv_pipeline.lake.files import read_json, replacing, write_json
from pv_pipeline.lake.paths import Lake
from pv_pipeline.lake.publish import readings_view
from pv_pipeline.lake.query.warehouse import open_warehouse
from pv_pipeline.lake.sql import catalog, database
from pv_pipeline.lake.sql.database import Connection, identifier, literal
from pv_pipeline.lake.sql.tables import Tables

Failures = list[dict[str, Any]]

_FILES_AT_ONCE = 100
_FALLS = "select ts from {} qualify ts <= lag(ts) over () and file_index = lag(file_index) over ()"
_VALUE = "system_id, path, column_name, value, reason"


def failures(connection: Connection, query: str) -> Failures:
    """A query's rows, with every value as text."""
    result = connection.execute(f"select columns(*)::varchar from ({query})")
    columns = [column[0] for column in result.description]
    return [dict(zip(columns, row, strict=True)) for row in result.fetchall()]


def repeated_keys(lake: Lake) -> Failures:
    """Where a published table has two rows under one key. NULL counts as a value."""
    published = [table for table in catalog.tables().values() if table.is_published]
    with open_warehouse(lake) as warehouse:
        warehouse.execute("set memory_limit = '1GB'")
        whole = (
            _repeats(each, identifier(each.name)) for each in published if each.name != "readings"
        )
        return failures(warehouse, " union all ".join(whole)) + _repeated_readings(lake, warehouse)


def _repeated_readings(lake: Lake, warehouse: Connection) -> Failures:
    """A file holds one system's month, so one that has passed need not be read again."""
    checkpoint = lake.derived_systems / "keys_checked.json"
    pattern, passed = readings_view.pattern_of(warehouse), read_json(checkpoint, 0)
    written = {path: path.stat().st_mtime_ns for path in lake.root.glob(pattern)} if pattern else {}
    new = [database.exact_pattern(path) for path, when in written.items() if when > passed]
    found: Failures = []
    for start in range(0, len(new), _FILES_AT_ONCE):
        rows = database.read_parquet(new[start : start + _FILES_AT_ONCE])
        # Times that only rise cannot repeat, and that is ten times quicker to see.
        if warehouse.execute(_FALLS.format(rows)).fetchone():
            found += failures(warehouse, _repeats(catalog.tables()["readings"], rows))
    if new and not found:
        write_json(checkpoint, max(written.values()))
    return found


def _repeats(table: catalog.Table, rows: str) -> str:
    key = ", ".join(map(identifier, table.key)) or "*"
    system = "system_id" if "system_id" in table.key else "null::varchar"
    return f"""select {system} as system_id, 'error' as severity, {literal(table.name)} as "table",
            count(*) as repeated_keys, min(repeated::varchar) as example
        from (select {key} from {rows} group by all having count(*) > 1) as repeated
        group by all having count(*) > 0"""


def newly_rejected(tables: Tables) -> Failures:
    """The files with more set aside than when this was last asked.

    Lines are not compared, since they move in a file that grows at its top.
    """
    checkpoint = tables.lake.derived / "rejections_checked.parquet"
    tables.attach("rejected_rows")
    tables.connection.execute(
        f"""create temporary table counts as select {_VALUE}, count(*) as n, max(line) as line
        from rejected_rows group by all"""
    )
    before = "(from counts limit 0)"
    if checkpoint.exists():
        before = database.read_parquet([database.exact_pattern(checkpoint)])
    found = failures(
        tables.connection,
        f"""select system_id, 'warning' as severity, path, sum(n) as set_aside,
            max(line) as last_line, arg_max(reason, line) as reason
        from (
            select {_VALUE}, sum(n) as n, max(line) as line
            from (from counts union all select {_VALUE}, -n, null from {before})
            group by all
        )
        where n > 0
        group by system_id, path
        order by set_aside desc, system_id, path""",
    )
    with replacing(checkpoint) as draft:
        tables.connection.execute(f"copy counts to {literal(draft)} (format parquet)")
    return found
