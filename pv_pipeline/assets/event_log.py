"""Lasting connections to the lake's event log, for a process that is only there to run the job.

Dagster connects, flushes to disk and closes several times for each of a run's events, which takes
longer than a night's work on a small fleet. This uses SQLAlchemy's hook, and nothing of Dagster's.
"""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from threading import get_ident
from typing import Any

from sqlalchemy import Engine, event

from pv_pipeline.lake.paths import Lake


class _Lasting(sqlite3.Connection):
    def close(self) -> None:
        pass


def folder_of(lake: Lake) -> Path:
    """It has `index.db`, and a database for each run."""
    return lake.dagster_home / "history" / "runs"


@contextmanager
def kept_open(lake: Lake) -> Iterator[None]:
    folder, thread = folder_of(lake).resolve(), get_ident()
    connections: dict[str, _Lasting] = {}

    def connect(_dialect: object, _record: object, arguments: list[Any], _: object) -> object:
        path = str(arguments[0]) if arguments and get_ident() == thread else ""
        if path and path not in connections and Path(path).resolve().parent == folder:
            connections[path] = sqlite3.connect(path, timeout=30, factory=_Lasting)
            # A power cut can then lose the last events, but damages nothing.
            connections[path].executescript("pragma synchronous = 1; pragma journal_mode = wal")
        return connections.get(path)  # None leaves any other database to SQLAlchemy.

    event.listen(Engine, "do_connect", connect)
    try:
        yield
    finally:
        event.remove(Engine, "do_connect", connect)
        for connection in connections.values():
            sqlite3.Connection.close(connection)
