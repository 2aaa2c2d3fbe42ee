"""Reading the warehouse, whoever else has it open."""

import glob
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb

from pv_pipeline.core.errors import UserError
from pv_pipeline.lake import database
from pv_pipeline.lake.paths import Lake

_READINGS = "systems/*/readings/*.parquet"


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
        if _has_moved(connection, lake) and (query := readings_query(lake)):
            connection.execute(f"create temporary view readings as {query}")
        yield connection


def readings_query(lake: Lake) -> str | None:
    """The SELECT behind the view `readings`, or None while there are none."""
    if not any(lake.derived.glob(_READINGS)):
        return None
    return f"select * from {database.read_parquet([_readings_pattern(lake)])}"


def is_held_for_writing(path: Path) -> bool:
    try:
        _connect(path).close()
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


def _readings_pattern(lake: Lake) -> str:
    return f"{glob.escape(str(lake.derived))}/{_READINGS}"


def _has_moved(connection: database.Connection, lake: Lake) -> bool:
    return not connection.execute(
        "from duckdb_views() where view_name = 'readings' and contains(sql, ?)",
        [database.literal(_readings_pattern(lake))],
    ).fetchall()


def _connect(path: Path) -> database.Connection:
    return duckdb.connect(path, read_only=True, config={"autoinstall_known_extensions": False})


def _is_lock_conflict(error: duckdb.Error) -> bool:
    return "Could not set lock" in str(error)
