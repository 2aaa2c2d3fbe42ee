"""The fast way through delimited text: by Arrow, where every line is a reading."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from pv_pipeline.loggers.formats.cells import CUT_OFF, Cells, Request, Stray
from pv_pipeline.loggers.formats.layout import Layout
from pv_pipeline.loggers.formats.lines import (
    split_off_unfinished,
    split_rows,
)
from pv_pipeline.loggers.formats.spaces import SPACES
from pv_pipeline.loggers.timestamps.dates import MAY_BE_STAMP


@dataclass(frozen=True)
class Lines:
    """Finished lines from below a header."""

    file: int
    layout: Layout
    first: int  # The number of the first line.
    count: int
    body: bytes
    unfinished: bytes = b""

    @classmethod
    def of(cls, file: int, layout: Layout, first: int, text: bytes) -> "Lines":
        body, unfinished = split_off_unfinished(text, layout.delimiter or ",")
        count = np.count_nonzero(np.frombuffer(body, np.uint8) == ord("\n"))  # Beats bytes.count.
        return cls(file, layout, first, int(count), body, unfinished)

    def strays(self) -> list[Stray]:
        if not self.unfinished:
            return []
        return [Stray(self.file, self.first + self.count, self.unfinished.decode(), CUT_OFF)]

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        lines = self.body.decode().split("\n")[:-1]
        for index, row in split_rows(lines, self.layout.delimiter or ","):
            yield self.first + index, row


def parse_regular(files: Sequence[Lines], request: Request) -> Cells | None:
    """The cells, if every line is one reading of the header's width. Then row n is line n."""
    layout = files[0].layout
    body = b"".join(lines.body for lines in files)
    if not body or layout.stamp_column is None or layout.delimiter in SPACES:
        return None
    width = layout.width
    first_row = next(split_rows([body[: body.find(b"\n")].decode()], layout.delimiter or ","))[1]
    beyond = range(width, len(first_row))
    indexes = request.indexes(layout)
    types = dict.fromkeys([*(n for n in indexes if n < width), *beyond], pa.string())

    table = None
    if layout.delimiter == "," and b'"' not in body:  # Then no number can hold a comma.
        typed = types | dict.fromkeys(request.plain_numbers(layout) & types.keys(), pa.float64())
        if len(layout.time) == 1 and not request.needs_text(layout, layout.time[0]):
            iso = typed | {layout.time[0]: pa.timestamp("us")}
            table = _parse(body, ",", width + len(beyond), iso)
        if table is None:
            table = _parse(body, ",", width + len(beyond), typed)
    if table is None:
        table = _parse(body, layout.delimiter or ",", width + len(beyond), types)

    counts = np.array([lines.count for lines in files])
    if table is None or len(table) != counts.sum():
        return None
    if not _all_stamps(table[str(layout.stamp_column)]):
        return None
    if any(pc.max(pc.binary_length(table[str(index)])).as_py() for index in beyond):
        return None
    first_lines = np.array([lines.first for lines in files]) - (counts.cumsum() - counts)
    table = table.drop_columns([str(index) for index in beyond])
    for index, name in enumerate(layout.titles, width):
        if index in indexes:
            titles = pa.array([lines.layout.titles[name] for lines in files])
            table = table.append_column(
                str(index), titles.take(np.arange(len(files)).repeat(counts))
            )
    file = np.repeat(np.array([lines.file for lines in files], np.int32), counts)
    table = table.add_column(0, "line", [np.repeat(first_lines, counts) + np.arange(len(table))])
    strays = [stray for lines in files for stray in lines.strays()]
    return Cells(
        tuple(lines.file for lines in files), layout, table.add_column(0, "file", [file]), strays
    )


def _parse(
    body: bytes, delimiter: str, width: int, types: dict[int, pa.DataType]
) -> pa.Table | None:
    try:
        return csv.read_csv(
            pa.py_buffer(body),
            csv.ReadOptions(
                use_threads=False,
                block_size=len(body) + 1,
                column_names=list(map(str, range(width))),
            ),
            csv.ParseOptions(delimiter=delimiter),
            csv.ConvertOptions(
                check_utf8=False,
                column_types={str(index): kind for index, kind in types.items()},
                include_columns=list(map(str, types)),
                null_values=[""],
            ),
        )
    except pa.ArrowInvalid:
        return None


def _all_stamps(column: pa.ChunkedArray) -> bool:
    if pa.types.is_timestamp(column.type):
        return not column.null_count
    return pc.all(pc.match_substring_regex(column, MAY_BE_STAMP)).as_py()
