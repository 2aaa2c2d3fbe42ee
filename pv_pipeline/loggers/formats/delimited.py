"""Text to cells: finding its separator and header, and the fastest way to read the rest."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, groupby

import pyarrow as pa

from pv_pipeline.core.encoding import find_encoding, new_decoder
from pv_pipeline.loggers import limits
from pv_pipeline.loggers.formats.cells import Cells, Request
from pv_pipeline.loggers.formats.detection import NoTableError, find_layout, find_table
from pv_pipeline.loggers.formats.json_records import is_json, json_cells
from pv_pipeline.loggers.formats.layout import Layout
from pv_pipeline.loggers.formats.lines import (
    as_utf8,
    check_is_text,
    split_rows,
    whole_lines,
)
from pv_pipeline.loggers.formats.markup import is_markup, markup_rows
from pv_pipeline.loggers.formats.regular import Lines, parse_regular
from pv_pipeline.loggers.formats.reshaping import is_transposed, transposed_rows, widened
from pv_pipeline.loggers.formats.rows import RowSorter, cells_of_rows, is_reading
from pv_pipeline.loggers.formats.scripts import is_script, script_cells
from pv_pipeline.loggers.formats.spaces import SPACES, lines_up

_DELIMITERS = "\t;|,"
_NEM12 = re.compile(rb'\W*(100\W+NEM12|200,.*\n"?300"?,"?\d{8})')
_OPENING = 2048  # Characters enough to tell the other shapes from plain delimited text.


class TextReader:
    """Remembers the last header, since a logger writes the same one every day."""

    def __init__(self, request: Request) -> None:
        self._request = request
        self._last: tuple[bytes, Layout] | None = None

    def open_small(self, file: int, data: bytes) -> Lines | None:
        """None if the text is not delimited, and has to be streamed."""
        text = as_utf8(data, self.encoding_of(data))
        opening = text[:_OPENING].decode(errors="ignore")
        if any(test(opening) for test in (is_json, is_markup, is_script, is_transposed)):
            return None
        return self._below_header(file, text)

    def read_small(self, files: Sequence[Lines]) -> Iterator[Cells]:
        """The cells of whole files of one layout, in as few tables as will hold them."""
        for _, run in groupby(
            self._bisect(files), lambda cells: (cells.layout, cells.table.schema)
        ):
            pieces = list(run)
            table = pa.concat_tables(piece.table for piece in pieces)
            indexes = tuple(file for piece in pieces for file in piece.files)
            strays = [stray for piece in pieces for stray in piece.strays]
            yield from widened([Cells(indexes, pieces[0].layout, table, strays)], self._request)

    def stream(self, file: int, blocks: Iterator[bytes]) -> Iterator[Cells]:
        """The cells of a file of any size, a block at a time."""
        start = next(blocks, b"")
        blocks, encoding = chain([start], blocks), self.encoding_of(start)
        opening = new_decoder(encoding).decode(start[: 4 * _OPENING])[:_OPENING]
        if is_json(opening):
            return json_cells(file, map(new_decoder(encoding).decode, blocks), self._request)
        if is_markup(opening):
            rows = markup_rows(map(new_decoder(encoding).decode, blocks))
            return cells_of_rows(file, rows, self._request)
        texts = whole_lines(blocks, encoding)
        lines = (line for text in texts for line in text.decode().removesuffix("\n").split("\n"))
        if is_script(opening):
            return script_cells(file, lines, self._request)
        if is_transposed(opening):
            return cells_of_rows(file, transposed_rows(lines), self._request)
        return self._stream_delimited(file, texts)

    def _stream_delimited(self, file: int, texts: Iterator[bytes]) -> Iterator[Cells]:
        # A short file's last line comes on its own, and may be its only reading.
        lines = self._below_header(file, next(texts, b"") + next(texts, b""))
        sorter = RowSorter(file, lines.layout, self._request)
        for text in _with_last_line_joined(texts):
            yield from self._read_block(lines, sorter, last=False)
            lines = Lines.of(file, sorter.layout, lines.first + lines.count, text)
        yield from self._read_block(lines, sorter, last=True)

    def encoding_of(self, start: bytes) -> str:
        return find_encoding(start, self._request.expected_words, self._request.encoding)

    def _below_header(self, file: int, text: bytes) -> Lines:
        if not (self._last and _starts_like(text, *self._last)):
            self._last = _find_header(text, self._request)
        header, layout = self._last
        return Lines.of(file, layout, header.count(b"\n") + 1, text[len(header) :])

    def _bisect(self, files: Sequence[Lines]) -> Iterator[Cells]:
        if len(files) == 1:
            sorter = RowSorter(files[0].file, files[0].layout, self._request)
            yield from self._read_block(files[0], sorter, last=True)
        elif cells := parse_regular(files, self._request):
            yield cells
        else:
            # Eighths, not halves: where most files are irregular, fewer attempts are wasted.
            step = -(-len(files) // 8)
            for start in range(0, len(files), step):
                yield from self._bisect(files[start : start + step])

    def _read_block(self, lines: Lines, sorter: RowSorter, *, last: bool) -> Iterator[Cells]:
        if sorter.is_between_readings and (regular := parse_regular([lines], self._request)):
            sorter.last_date = ""
            yield regular
            return
        for cells in sorter.sort(lines.rows(), last=last):
            yield cells
        if lines.unfinished:
            yield replace(cells, table=cells.table[:0], strays=lines.strays())


def _with_last_line_joined(texts: Iterable[bytes]) -> Iterator[bytes]:
    """Whether a last line is cut off shows only beside the lines before it."""
    held = b""
    for text in texts:
        if held and text.endswith(b"\n"):
            yield held
            held = b""
        held += text
    if held:
        yield held


def _starts_like(text: bytes, header: bytes, layout: Layout) -> bool:
    if not (header and text.startswith(header)):
        return False
    if any(column.unit_column and not column.unit for column in layout.columns):
        return False  # These rows may tell the unit that the last did not.
    first = text[len(header) : text.find(b"\n", len(header))]
    return is_reading(next(split_rows([first.decode()], layout.delimiter or ","))[1], layout)


def _find_header(text: bytes, request: Request) -> tuple[bytes, Layout]:
    """The bytes above the first reading, and the layout that they describe."""
    check_is_text(text)
    if _NEM12.match(text):
        raise NoTableError(
            "It is a grid meter's data in Australia's NEM12 format: what the site drew and fed "
            "in, which is not what the array made. Export that from the inverter's portal."
        )
    raw_lines = text[: 4 * limits.LINE_BYTES].split(b"\n", limits.HEADER_LINES)
    lines = [line.decode(errors="ignore") for line in raw_lines[: limits.HEADER_LINES]]
    sample = "\n".join(lines)
    delimiters = [mark for mark in _DELIMITERS if mark in sample] or [","]
    if stated := re.match(r'"?sep=([\t;|,])', sample, re.IGNORECASE):
        delimiters, lines[0] = [stated[1]], ""
    delimiters.sort(key=lambda mark: -sum(mark in line for line in lines))
    for delimiter in (*delimiters, *SPACES):
        indexes, rows = zip(*split_rows(lines, delimiter), strict=True)
        table = find_table(rows, [index + 1 for index in indexes], request)
        if (start := table.start) is None or len(rows[start]) < 2:
            continue
        if delimiter not in SPACES or lines_up(rows[table.top :], start - table.top):
            header = b"".join(line + b"\n" for line in raw_lines[: indexes[start]])
            return header, find_layout(rows, table, request, delimiter)
    if (
        start
        and not any(mark in lines[indexes[start]] for mark in ";\t|")
        and lines[indexes[start]].count(",") < len(rows[start])
        and len(rows[start]) > 1
        and [len(row) for row in rows[start : start + 2]] == [len(rows[start])] * 2
    ):
        raise NoTableError(
            f"Its columns seem separated by spaces, but the {len(rows[start])} cells of line "
            f"{indexes[start] + 1} do not have one name each. Export it with commas or tabs, "
            "or set header_row = 0 and name the columns by their numbers."
        )
    # No readings yet, unless the first is being written.
    is_writing = len(lines) > 1 and lines[-1][:2].strip('"')[:1].isdecimal()
    rows = tuple(row for _, row in split_rows(lines[:-1] if is_writing else lines, delimiters[0]))
    header = text[: text.rfind(b"\n") + 1] if is_writing else text
    table = find_table(rows, range(1, len(rows) + 1), request)._replace(start=None)
    return header, find_layout(rows, table, request, delimiters[0])
