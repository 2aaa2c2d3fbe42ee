"""One system's computed tables, and the checkpoints that say which of their months are current."""

from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager
from dataclasses import asdict, dataclass
from functools import cache, cached_property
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
        return parquet.read(path) if path.suffix == ".parquet" else _read_arrow(path)

    def conform(self, table: str, rows: pa.Table, coded: Sequence[str] = ()) -> pa.Table:
        """Give rows the columns and types that the table's file in `sql/` declares.

        `coded` columns stay as a dictionary and codes, which is text in Parquet all the same.
        """
        schema = declared_schemas()[table]
        if not len(rows):
            return schema.empty_table()
        own_id = pa.DictionaryArray.from_arrays(np.zeros(len(rows), np.int32), [self.system_id])
        rows = rows.append_column("system_id", own_id)
        fields = (rows.field(field.name) if field.name in coded else field for field in schema)
        return rows.select(schema.names).cast(pa.schema(fields))

    def write(self, table: str, rows: pa.Table, part: str = "all") -> None:
        if len(rows):
            parquet.write(self.conform(table, rows), self.path(table, part))
        else:
            self.path(table, part).unlink(missing_ok=True)

    def write_records(self, table: str, records: list[dict[str, Any]], part: str = "all") -> None:
        rows = pa.Table.from_pylist(records, declared_schemas()[table]) if records else None
        self.write(table, rows.drop_columns("system_id") if rows else pa.table({}), part)

    def write_findings(self, step: str, findings: Iterable[Finding]) -> None:
        self.write_records("step_findings", [asdict(finding) for finding in findings], step)

    def write_months(self, table: str, months: Sequence[str], pieces: Iterable[pa.Table]) -> int:
        """For readings: a file for each of `months` that has rows. Returns how many there are."""
        parts = (
            (month, rows)
            for piece in pieces
            for month, rows in parquet.split_by_month(piece, piece["local_time"].to_numpy())
            if month in months
        )
        n_rows = {
            month: parquet.write_pieces((rows for _, rows in own), self.path(table, month))
            for month, own in groupby(parts, key=lambda part: part[0])
        }
        for month in set(months) - n_rows.keys():
            self.path(table, month).unlink(missing_ok=True)
        return sum(n_rows.values())

    def replace_months(self, table: str, months: Sequence[str], rows: pa.Table | None) -> None:
        """For summaries with a `month` column: one small file, in which `months` are replaced."""
        path = self.path(table)
        if kept := self.read(table):
            replaced = np.array(months, "datetime64[D]")
            kept = _without(kept, np.isin(kept["month"].to_numpy().view(int), replaced.view(int)))
        pieces = [piece for piece in (kept, rows) if piece]
        if whole := parquet.stack(pieces) if pieces else None:
            (parquet.write if path.suffix == ".parquet" else _write_arrow)(whole, path)
        elif kept is not None:
            path.unlink(missing_ok=True)
        if self.remembers:
            self._written[table] = whole

    def updating(
        self, checkpoint: str, wanted: dict[str, str]
    ) -> AbstractContextManager[list[str]]:
        return checkpoints.updating(self._folder / f"{checkpoint}.checkpoint", wanted)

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


@cache
def declared_schemas() -> dict[str, pa.Schema]:
    """In a database that is closed again, so that a process may be forked afterwards."""
    with duckdb.connect(config={"threads": 1}) as connection:
        connection.execute("set timezone = 'UTC'")
        declared = catalog.of_kind(catalog.Kind.DECLARED)
        connection.execute(";".join(f"{table.create_temporary}\n" for table in declared))
        return {each.name: connection.table(each.name).to_arrow_table().schema for each in declared}
