"""In-memory DuckDB connections, and safe ways to put text and paths into SQL."""

import glob
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from tempfile import gettempdir
from typing import Any
from uuid import uuid4

import duckdb

from pv_pipeline.lake.sql import catalog

Connection = duckdb.DuckDBPyConnection


def connect(threads: int = 1) -> Connection:
    """A connection with the macros of `sql/macros.sql`. Its temporary tables are its own."""
    connection = _database(threads).cursor()
    connection.execute("set enable_progress_bar = false; set timezone = 'UTC'")
    return connection


def settings() -> dict[str, Any]:
    """Download nothing, and spill nowhere that is the user's."""
    return {
        "autoinstall_known_extensions": False,
        "temp_directory": str(Path(gettempdir()) / f"pv-pipeline-{uuid4().hex}"),
    }


@cache
def _database(threads: int) -> Connection:
    """Starting one costs as much as a night's sums, so a process keeps it."""
    # Past the limit, a large fleet spills to disk instead of growing.
    limits = {"memory_limit": "1GB", "threads": str(threads)}
    # Whenever they fall idle, its I/O threads hand back the memory that the next query needs.
    database = duckdb.connect(config=settings() | limits | {"async_threads": "0"})
    database.execute(catalog.macros())
    return database


def literal(text: str | Path) -> str:
    return "'" + str(text).replace("'", "''") + "'"


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def exact_pattern(path: Path) -> str:
    """DuckDB takes every path for a glob; this one matches `path` alone."""
    return glob.escape(str(path))


def read_parquet(patterns: Iterable[str]) -> str:
    """A FROM clause on Parquet files. A folder called `a=b` does not become a column."""
    return f"read_parquet([{', '.join(map(literal, patterns))}], hive_partitioning = false)"


def column_types(connection: Connection, relation: str) -> dict[str, str]:
    return {row[0]: row[1] for row in connection.execute(f"describe {relation}").fetchall()}
