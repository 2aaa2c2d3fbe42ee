"""Lasting connections to the lake's event log, for the length of a run.

For each of a run's events, Dagster connects, compiles its SQL and flushes to disk several times,
which takes longer than a small fleet's night. This uses SQLAlchemy's hooks, and none of Dagster's.
"""

import sqlite3
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from threading import get_ident
from typing import Any

from sqlalchemy import Connection, Dialect, Engine, event

from pv_pipeline.lake.paths import Lake


class _Lasting(sqlite3.Connection):
    is_in_use = False  # Dagster opens a second connection within a transaction on the first.

    def close(self) -> None:
        self.rollback()
        self.is_in_use = False


class _Statements(dict[object, object]):
    """Compiled SQL, whichever engine it was for: Dagster makes a new one each time."""

    def get(self, key: Any, default: object = None) -> object:
        return super().get(self._for_any_engine(key), default)

    def __setitem__(self, key: Any, compiled: object) -> None:
        super().__setitem__(self._for_any_engine(key), compiled)

    @staticmethod
    def _for_any_engine(key: Any) -> object:
        return tuple(part for part in key if not isinstance(part, Dialect))


def folder_of(lake: Lake) -> Path:
    """It has `index.db`, and a database for each run."""
    return lake.dagster_home / "history" / "runs"


def is_recording(lake: Lake, run_id: str) -> bool:
    """Whether this run's events go to the lake, and not to an instance of the user's."""
    return (folder_of(lake) / f"{run_id}.db").exists()


@contextmanager
def kept_open(lake: Lake) -> Iterator[None]:
    folder, thread, statements = folder_of(lake).resolve(), get_ident(), _Statements()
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

    def share_statements(connection: Connection) -> None:
        if connection.engine.url.database in pools and get_ident() == thread:
            connection.execution_options(compiled_cache=statements)

    event.listen(Engine, "do_connect", connect)
    event.listen(Engine, "engine_connect", share_statements)
    try:
        yield
    finally:
        event.remove(Engine, "do_connect", connect)
        event.remove(Engine, "engine_connect", share_statements)
        for connection in chain(*pools.values()):
            sqlite3.Connection.close(connection)
