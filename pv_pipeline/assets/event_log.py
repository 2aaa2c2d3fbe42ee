"""Lasting connections to the lake's event log, for a process that is only there to run the job.

Dagster connects, flushes to disk and closes several times for each of a run's events, which takes
longer than a night's work on a small fleet. This uses SQLAlchemy's hook, and nothing of Dagster's.
"""

import sqlite3
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from threading import get_ident
from typing import Any

from sqlalchemy import Engine, event

from pv_pipeline.lake.paths import Lake


class _Lasting(sqlite3.Connection):
    is_in_use = False  # Dagster opens a second connection within a transaction on the first.

    def close(self) -> None:
        self.rollback()
        self.is_in_use = False


def folder_of(lake: Lake) -> Path:
    """It has `index.db`, and a database for each run."""
    return lake.dagster_home / "history" / "runs"


@contextmanager
def kept_open(lake: Lake) -> Iterator[None]:
    folder, thread = folder_of(lake).resolve(), get_ident()
    pools: dict[str, list[_Lasting]] = defaultdict(list)

    def connect(_dialect: object, _record: object, arguments: list[Any], _: object) -> object:
        path = str(arguments[0]) if arguments and get_ident() == thread else ""
        if path not in pools and (not path or Path(path).resolve().parent != folder):
            return None  # Any other database is left to SQLAlchemy.
        connection = next((each for each in pools[path] if not each.is_in_use), None)
        if connection is None:
            pools[path].append(connection := sqlite3.connect(path, timeout=30, factory=_Lasting))
            # With Dagster's write-ahead log, a power cut can lose events, but damages nothing.
            connection.execute("pragma synchronous = normal")
        connection.is_in_use = True
        return connection

    event.listen(Engine, "do_connect", connect)
    try:
        yield
    finally:
        event.remove(Engine, "do_connect", connect)
        for connection in chain(*pools.values()):
            sqlite3.Connection.close(connection)
