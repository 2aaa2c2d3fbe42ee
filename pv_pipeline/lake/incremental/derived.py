"""One system's computed tables, and the checkpoints that say which of their months are current."""

from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cache, cached_property
from hashlib import sha256
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from pv_pipeline.core.findings import Finding
from pv_pipeline.core.runs import runs, true_runs
from pv_pipeline.lake import parquet
from pv_pipeline.lake.files import parts_of, replacing
from pv_pipeline.lake.incremental import checkpoints, precision
from pv_pipeline.lake.paths import Lake
from pv_pipeline.lake.sql import catalog

_EARLIER = "earlier"
_ARROW_TYPES = {
    "double": pa.float64(),
    "integer": pa.int32(),
    "bigint": pa.int64(),
    "boolean": pa.bool_(),
    "varchar": pa.string(),
    "json": pa.string(),
    "date": pa.date32(),
    "time": pa.time64("us"),
    "timestamp": pa.timestamp("us"),
    "timestamptz": pa.timestamp("us", "UTC"),
    "varchar[]": pa.list_(pa.string()),
    "date[]": pa.list_(pa.date32()),
    "double[]": pa.list_(pa.float64()),
}


@dataclass(frozen=True)
class Derived:
    lake: Lake
    system_id: str

    def parts(self, table: str) -> dict[str, Path]:
        return parts_of(self._folder / table, _suffix(table))

    def path(self, table: str, part: str = "all") -> Path:
        return self._folder.joinpath(table, part + _suffix(table))

    def read(self, table: str) -> pa.Table | None:
        """All its parts, without `system_id`."""
        parts = self.parts(table)
        pieces = [_read(path) for path in reversed(parts.values())]
        return parquet.stack(pieces) if pieces else None

    def write(self, table: str, rows: pa.Table, part: str = "all") -> None:
        self.write_pieces(table, [conform(table, rows)] if len(rows) else [], part)

    def write_pieces(self, table: str, pieces: Iterable[pa.Table], part: str = "all") -> int:
        """They have the table's columns but `system_id`. Returns the number of rows."""
        path = self.path(table, part)
        if path.suffix == ".arrow":
            return _write_arrow(list(pieces), path)
        if catalog.tables()[table].is_on_parquet and table != "readings":
            pieces = (self.validated(table, rows) for rows in pieces)

        def with_id(rows: pa.Table) -> pa.Table:
            coded = pa.DictionaryArray.from_arrays(np.zeros(len(rows), np.int32), [self.system_id])
            return rows.add_column(0, "system_id", coded)

        split = precision.ESTIMATES if table == "readings" else ()
        return parquet.write_pieces(map(with_id, pieces), path, split=split)

    def validated(self, table: str, rows: pa.Table) -> pa.Table:
        """For a table that is published as a view. Readings are validated a batch at a time."""
        from pv_pipeline.lake.sql import schemas  # It loads pandas.

        schemas.require(table, rows, self.system_id)
        return rows

    def write_records(self, table: str, records: list[dict[str, Any]], part: str = "all") -> None:
        pieces = [pa.Table.from_pylist(records, arrow_schema(table))] if records else []
        self.write_pieces(table, pieces, part)

    def write_findings(self, step: str, findings: Iterable[Finding]) -> None:
        self.write_records("step_findings", [vars(finding) for finding in findings], step)

    def array_states_by_month(self, *columns: str) -> dict[str, str]:
        """A digest of the days on which any of these columns is set; with none named, of all."""
        if not (states := self.read("array_states")):
            return {}
        dates = states["date"].to_numpy()
        others = columns or states.drop_columns("date").column_names
        values = np.array([states[name].cast(pa.float64()).to_numpy() for name in others]).T
        is_set = np.nan_to_num(values).any(axis=1) | (not columns)
        rows, months = np.c_[dates.view(int), values][is_set], dates[is_set].astype("datetime64[M]")
        return {
            str(months[run.start]): sha256(rows[run].tobytes()).hexdigest() for run in runs(months)
        }

    def write_months(self, months: Sequence[str], parts: Iterable[tuple[str, pa.Table]]) -> int:
        """A file of readings for each of `months` that has parts. Returns the number of rows."""
        n_rows = {
            month: self.write_pieces(
                "readings", (precision.compacted(rows) for _, rows in own), month
            )
            for month, own in groupby(parts, key=lambda part: part[0])
        }
        for month in set(months) - n_rows.keys():
            self.path("readings", month).unlink(missing_ok=True)
        return sum(n_rows.values())

    def replace_months(self, table: str, months: Sequence[str], rows: pa.Table | None) -> None:
        """For summaries with a `month` column.

        The latest of `months` gets a file of its own, which is all that the next night rewrites.
        The others share one. A kill can leave a month in both, until this is done again.
        """
        latest, parts = max(months), self.parts(table)
        if not (parts or rows):
            return
        if len(months) > 1 or parts.keys() - {_EARLIER} != {latest}:
            self._write_earlier(table, months, rows and _in_months(rows, [latest], False))
            rows = rows and _in_months(rows, [latest], True)
        self.write_pieces(table, [rows] if rows else [], latest)
        for name in parts.keys() - {_EARLIER, latest}:
            parts[name].unlink()

    def _write_earlier(self, table: str, replaced: Sequence[str], new: pa.Table | None) -> None:
        parts = {name: _read(path) for name, path in self.parts(table).items()}
        shared = parts.pop(_EARLIER, None)
        pieces = [shared and _in_months(shared, [*replaced, *parts], False)]
        pieces += [rows for month, rows in parts.items() if month not in replaced]
        pieces = [rows for rows in (*pieces, new) if rows]
        self.write_pieces(table, [parquet.stack(pieces)] if pieces else [], _EARLIER)

    def updating(
        self, checkpoint: str, wanted: dict[str, str]
    ) -> AbstractContextManager[list[str]]:
        return checkpoints.updating(self._folder / f"{checkpoint}.checkpoint", wanted)

    def is_readable(self) -> bool:
        """It reads every file, to find the damage that a seal cannot see."""
        try:
            for path in self._folder.glob("*/*.arrow"):
                _read(path)
        except (OSError, pa.ArrowException):
            return False
        return all(map(parquet.is_readable, self._folder.glob("*/*.parquet")))

    def forget_checkpoints(self) -> None:
        """Have every step do all its work again."""
        for path in self._folder.glob("*.checkpoint"):
            checkpoints.strike_out(path)

    @cached_property
    def _folder(self) -> Path:
        return self.lake.derived_of(self.system_id)


def conform(table: str, rows: pa.Table, coded: Sequence[str] = ()) -> pa.Table:
    """Give rows the columns and types that the table's file in `sql/` declares, but `system_id`.

    `coded` columns stay as a dictionary and codes, which is text in Parquet all the same.
    """
    schema = arrow_schema(table)
    if not len(rows):
        return schema.empty_table()
    fields = (rows.field(field.name) if field.name in coded else field for field in schema)
    return rows.select(schema.names).cast(pa.schema(fields))


def _suffix(table: str) -> str:
    """What no SQL reads is kept in Arrow's format, which takes a tenth of the time per column."""
    return ".parquet" if table in catalog.tables() else ".arrow"


def _read(path: Path) -> pa.Table:
    if path.suffix == ".parquet":
        return parquet.read(path, coded=["system_id"]).drop_columns("system_id")
    options = pa.ipc.IpcReadOptions(use_threads=False)
    return pa.ipc.open_stream(path.read_bytes(), options=options).read_all()


def _write_arrow(pieces: list[pa.Table], path: Path) -> int:
    if not pieces:
        path.unlink(missing_ok=True)
        return 0
    rows, stream = parquet.stack(pieces).combine_chunks(), pa.BufferOutputStream()
    options = pa.ipc.IpcWriteOptions(compression="zstd", use_threads=False)
    with pa.ipc.new_stream(stream, rows.schema, options=options) as writer:
        writer.write(rows)
    with replacing(path) as draft:
        draft.write_bytes(stream.getvalue())
    return len(rows)


def _in_months(rows: pa.Table, months: Sequence[str], is_in: bool) -> pa.Table:
    firsts = np.array(months, "datetime64[D]").view(int)
    kept = np.isin(rows["month"].to_numpy().view(int), firsts) == is_in
    starts, ends = true_runs(kept)
    return rows[starts[0] : ends[0]] if len(starts) == 1 else rows.filter(kept)


@cache
def arrow_schema(table: str) -> pa.Schema:
    """Without `system_id`."""
    columns = catalog.tables()[table].columns.items()
    return pa.schema(
        (name, _ARROW_TYPES[each.type]) for name, each in columns if name != "system_id"
    )
