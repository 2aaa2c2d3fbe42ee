"""Holding many rows on disk, to hand them back a few whole days at a time.

Repeated timestamps can be gigabytes apart: in two files, or where one lists inverter after
inverter.
"""

import os
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np
import pyarrow as pa

BATCH_ROWS = 250_000
_USUAL_COLUMNS = 16  # A batch of wider rows has fewer.
_PAGE_ROWS = 8192


class _Page(NamedTuple):
    offset: int
    size: int
    first_day: int
    last_day: int


class Spool:
    """Stays in memory for as long as everything fits in one batch.

    Its file has no name, so a kill leaves nothing behind in `folder`.
    """

    def __init__(self, folder: Path | None = None, batch_rows: int | None = None) -> None:
        self._folder = folder
        self._held: list[pa.Table] = []
        self._held_rows = 0
        self._batch_rows = batch_rows or BATCH_ROWS
        self._batch_cells = self._batch_rows * _USUAL_COLUMNS
        self._disk: IO[bytes] | None = None
        self._pages: list[_Page] = []
        self._rows_by_day: Counter[int] = Counter()
        self._rows_written = 0

    def add(self, rows: pa.Table) -> None:
        if not len(rows):
            return
        self._held.append(rows)
        self._held_rows += len(rows)
        self._batch_rows = min(self._batch_rows, self._batch_cells // rows.num_columns)
        if self._held_rows > self._batch_rows or self._disk:
            self._write_held()

    def batches(self) -> Iterator[pa.Table]:
        """The rows in the order they came, split between days if they have a "day" column."""
        if self._held:
            yield _concatenated(self._held)
        for first, last in self._day_ranges():
            pages = [
                page for page in self._pages if page.first_day <= last and page.last_day >= first
            ]
            rows = _concatenated([_within(self._read(page), first, last) for page in pages])
            yield _sorted(rows, "arrival").drop_columns("arrival")

    def close(self) -> None:
        if self._disk:
            self._disk.close()

    def _write_held(self) -> None:
        if self._folder:
            self._folder.mkdir(parents=True, exist_ok=True)
        self._disk = self._disk or tempfile.TemporaryFile(dir=self._folder)  # noqa: SIM115
        rows = _concatenated(self._held)
        self._held, self._held_rows = [], 0
        arrival = self._rows_written + np.arange(len(rows))
        self._rows_written += len(rows)
        rows = rows.append_column("arrival", [arrival])
        if "day" not in rows.column_names:
            rows = rows.append_column("day", [arrival // _PAGE_ROWS])
        rows = _sorted(rows, "day")
        days = rows["day"].to_numpy()
        distinct, counts = np.unique(days, return_counts=True)
        self._rows_by_day.update(dict(zip(distinct.tolist(), counts.tolist(), strict=True)))
        for start in range(0, len(rows), _PAGE_ROWS):
            page = rows.slice(start, _PAGE_ROWS)
            sink = pa.BufferOutputStream()
            with pa.ipc.new_stream(sink, page.schema) as writer:
                writer.write_table(page)
            offset = self._disk.seek(0, os.SEEK_END)
            size = self._disk.write(sink.getvalue())
            self._pages.append(_Page(offset, size, days[start], days[start + len(page) - 1]))

    def _read(self, page: _Page) -> pa.Table:
        assert self._disk
        self._disk.seek(page.offset)
        return pa.ipc.open_stream(self._disk.read(page.size)).read_all()

    def _day_ranges(self) -> Iterator[tuple[int, int]]:
        days: list[int] = []
        count = 0
        for day, rows in sorted(self._rows_by_day.items()):
            if days and count + rows > self._batch_rows:
                yield days[0], days[-1]
                days, count = [], 0
            days.append(day)
            count += rows
        if days:
            yield days[0], days[-1]


def _sorted(rows: pa.Table, column: str) -> pa.Table:
    return rows.sort_by(column) if (np.diff(rows[column].to_numpy()) < 0).any() else rows


def _within(rows: pa.Table, first: int, last: int) -> pa.Table:
    start, stop = np.searchsorted(rows["day"].to_numpy(), [first, last + 1])
    return rows[start:stop]


def _concatenated(tables: list[pa.Table]) -> pa.Table:
    return pa.concat_tables(tables, promote_options="default")
