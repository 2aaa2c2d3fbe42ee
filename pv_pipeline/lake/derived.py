"""One system's computed tables, and the checkpoints that say which of their months are current."""

from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager
from dataclasses import asdict, dataclass
from functools import cached_property
from itertools import groupby
from pathlib import Path
from typing import Any

import duckdb
import numpy as np
import pyarrow as pa

from pv_pipeline.core.findings import Finding
from pv_pipeline.lake import catalog, checkpoints, parquet
from pv_pipeline.lake.files import parquet_parts, replacing
from pv_pipeline.lake.paths import Lake
from pv_pipeline.lake.remembering import remembered


@dataclass(frozen=True)
class Derived:
    lake: Lake
    system_id: str
    remembers: bool = False  # For a step that reads back the months that it replaces.

    def parts(self, table: str) -> dict[str, Path]:
        return parquet_parts(self._folder / table)

    def path(self, table: str, part: str = "all") -> Path:
        # What no SQL reads is kept in Arrow's format, which takes a tenth of the time per column.
        suffix = "parquet" if table in catalog.tables() else "arrow"
        return self._folder.joinpath(table, f"{part}.{suffix}")

    def read(self, table: str) -> pa.Table | None:
        if table in self._written:
            return self._written[table]
        path = self.path(table)
        if not path.exists():
            return None
        if path.suffix == ".arrow":
            return _read_arrow(path)
        return parquet.read(path, coded=["system_id"]).drop_columns("system_id")

    def write(self, table: str, rows: pa.Table, part: str = "all") -> None:
        self.write_pieces(table, [conform(table, rows)] if len(rows) else [], part)

    def write_pieces(self, table: str, pieces: Iterable[pa.Table], part: str = "all") -> int:
        """They have the table's columns but `system_id`. Returns the number of rows."""
        own_id, path = pa.array([self.system_id]), self.path(table, part)

        def with_id(rows: pa.Table) -> pa.Table:
            coded = pa.DictionaryArray.from_arrays(np.zeros(len(rows), np.int32), own_id)
            return rows.add_column(0, "system_id", coded)

        return parquet.write_pieces(map(with_id, pieces), path)

    def write_records(self, table: str, records: list[dict[str, Any]], part: str = "all") -> None:
        pieces = [pa.Table.from_pylist(records, declared_schemas()[table])] if records else []
        self.write_pieces(table, pieces, part)

    def write_findings(self, step: str, findings: Iterable[Finding]) -> None:
        self.write_records("step_findings", [asdict(finding) for finding in findings], step)

    def write_months(self, months: Sequence[str], parts: Iterable[tuple[str, pa.Table]]) -> int:
        """A file of readings for each of `months` that has parts. Returns the number of rows."""
        n_rows = {
            month: self.write_pieces("readings", (rows for _, rows in own), month)
            for month, own in groupby(parts, key=lambda part: part[0])
        }
        for month in set(months) - n_rows.keys():
            self.path("readings", month).unlink(missing_ok=True)
        return sum(n_rows.values())

    def replace_months(self, table: str, months: Sequence[str], rows: pa.Table | None) -> None:
        """For summaries with a `month` column: one small file, in which `months` are replaced."""
        if kept := self.read(table):
            replaced = np.array(months, "datetime64[D]")
            kept = _without(kept, np.isin(kept["month"].to_numpy().view(int), replaced.view(int)))
        pieces = [piece for piece in (kept, rows) if piece]
        whole = parquet.stack(pieces) if pieces else None
        if whole and (path := self.path(table)).suffix == ".arrow":
            _write_arrow(whole, path)
        elif whole or kept is not None:
            self.write_pieces(table, [whole] if whole else [])
        if self.remembers:
            self._written[table] = whole

    def updating(
        self, checkpoint: str, wanted: dict[str, str], is_whole: bool = True
    ) -> AbstractContextManager[list[str]]:
        return checkpoints.updating(self._folder / f"{checkpoint}.checkpoint", wanted, is_whole)

    def forget_checkpoints(self) -> None:
        """Have every step do all its work again."""
        for path in self._folder.glob("*.checkpoint"):
            checkpoints.strike_out(path)

    @cached_property
    def _written(self) -> dict[str, pa.Table | None]:
        return {}

    @cached_property
    def _folder(self) -> Path:
        return self.lake.derived_of(self.system_id)


def conform(table: str, rows: pa.Table, coded: Sequence[str] = ()) -> pa.Table:
    """Give rows the columns and types that the table's file in `sql/` declares, but `system_id`.

    `coded` columns stay as a dictionary and codes, which is text in Parquet all the same.
    """
    schema = declared_schemas()[table]
    if not len(rows):
        return schema.empty_table()
    fields = (rows.field(field.name) if field.name in coded else field for field in schema)
    return rows.select(schema.names).cast(pa.schema(fields))


def _read_arrow(path: Path) -> pa.Table:
    options = pa.ipc.IpcReadOptions(use_threads=False)
    return pa.ipc.open_stream(path.read_bytes(), options=options).read_all()


def _write_arrow(rows: pa.Table, path: Path) -> None:
    options = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
    stream = pa.BufferOutputStream()
    with pa.ipc.new_stream(stream, rows.schema, options=options) as writer:
        writer.write(rows.combine_chunks())
    with replacing(path) as draft:
        draft.write_bytes(stream.getvalue())


def _without(rows: pa.Table, is_dropped: np.ndarray) -> pa.Table:
    """On most nights those are the last rows, and nothing need be copied."""
    n_kept = len(rows) - int(is_dropped.sum())
    return rows[:n_kept] if is_dropped[n_kept:].all() else rows.filter(~is_dropped)


@remembered
def declared_schemas() -> dict[str, pa.Schema]:
    """In a database that is closed again, so that a process may be forked afterwards."""
    with duckdb.connect(config={"threads": 1}) as connection:
        connection.execute("set timezone = 'UTC'")
        declared = catalog.of_kind(catalog.Kind.DECLARED)
        connection.execute(";".join(f"{table.create_temporary}\n" for table in declared))
        empty = (connection.table(each.name).to_arrow_table() for each in declared)
        return {
            each.name: rows.drop_columns("system_id").schema
            for each, rows in zip(declared, empty, strict=True)
        }
