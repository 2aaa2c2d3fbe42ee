"""Reading the warehouse, whoever else has it open."""

import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb

from pv_pipeline.core.errors import UserError
from pv_pipeline.lake.paths import Lake
from pv_pipeline.lake.publish import readings_view
from pv_pipeline.lake.sql import database
from pv_pipeline.lake.sql.stored_readings import as_published


@contextmanager
def open_warehouse(lake: Lake) -> Iterator[database.Connection]:
    """A read-only connection, on which `readings` works even if the lake has moved."""
    lake.check_format()
    if not lake.warehouse.exists():
        raise UserError(
            f"There is no warehouse at {lake.warehouse}. Make it with `pv-pipeline run` or "
            "`pv-pipeline demo`, or name another lake with --lake."
        )
    with ExitStack() as stack:
        try:
            connection = _connect(lake.warehouse)
        except duckdb.Error as error:
            if not _is_lock_conflict(error):
                raise UserError(
                    f"{lake.warehouse} cannot be opened: {error} `pv-pipeline run` makes a new one."
                ) from None
            # A writer shuts out all readers, so read a copy.
            copy = Path(stack.enter_context(TemporaryDirectory())) / lake.warehouse.name
            copy_with_log(lake.warehouse, copy)
            connection = _connect(copy)
        stack.enter_context(connection)
        for name, query in _moved_views(connection, lake):
            connection.execute(f"create temporary view {database.identifier(name)} as {query}")
        yield connection


def is_held_for_writing(path: Path) -> bool:
    try:
        with database.connect() as connection:
            connection.execute(f"{_attach(path, 'probed')}; detach probed")
    except duckdb.Error as error:
        return _is_lock_conflict(error)
    return False


def log_of(path: Path) -> Path:
    """Where DuckDB keeps the changes that it has not yet written into the file."""
    return Path(f"{path.resolve()}.wal")


def copy_with_log(source: Path, target: Path) -> None:
    shutil.copyfile(source, target)
    if log_of(source).exists():
        shutil.copyfile(log_of(source), log_of(target))


def _moved_views(connection: database.Connection, lake: Lake) -> Iterator[tuple[str, str]]:
    """A new SELECT for each view on Parquet that looks in another folder."""
    root = database.literal(database.exact_pattern(lake.root)).removesuffix("'")
    for name, pattern, sql in readings_view.views_of(connection):
        if f"{root}/{pattern}'" not in sql and (query := readings_view.select(lake.root, pattern)):
            # The readings of earlier releases have all their flags in their files.
            yield name, as_published(query) if "array_states" in sql else query


def _connect(path: Path) -> database.Connection:
    """In a database of its own, so that it shares nothing with the caller's connections."""
    connection = duckdb.connect(config=database.settings())
    try:
        connection.execute(
            f"{_attach(path, 'warehouse')};"
            "use warehouse; detach memory; set enable_progress_bar = false"
        )
    except duckdb.Error:
        connection.close()
        raise
    return connection


def _attach(path: Path, name: str) -> str:
    return f"attach {database.literal(path)} as {name} (type duckdb, read_only)"


def _is_lock_conflict(error: duckdb.Error) -> bool:
    """With another process, or with a connection in this one."""
    return "Could not set lock" in str(error) or "file handle conflict" in str(error)
