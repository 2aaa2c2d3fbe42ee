"""A text file's bytes as whole lines of UTF-8, and those lines as rows of cells."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence

from pv_pipeline.core.encoding import new_decoder
from pv_pipeline.loggers import limits
from pv_pipeline.loggers.formats.detection import NoTableError
from pv_pipeline.loggers.formats.spaces import split_at_spaces

_CONTROL = bytes(set(range(1, 32)) - set(b"\t\n\r\x0c\x1a\x1b"))
_LINES_IN_A_CELL = 20


def whole_lines(blocks: Iterable[bytes], encoding: str) -> Iterator[bytes]:
    """Blocks of UTF-8 with LF line ends. Only the last can stop in the middle of a line."""
    decoder = new_decoder(encoding)
    rest = b""
    for block in blocks:
        text = rest + decoder.decode(block).encode(errors="replace")
        # The LF of a CRLF may be in the next block.
        whole = text.rstrip(b"\r") if len(text) > 2 else text
        lines = _tidy(whole)
        end = _end_of_last_row(lines)
        check_line_length(lines)
        rest = lines[end:] + text[len(whole) :]
        if len(rest) > 2 * limits.LINE_BYTES:
            end, rest = len(lines), b""
        if end:
            yield lines[:end]
    if rest := _tidy(rest + decoder.decode(b"", final=True).encode(errors="replace")):
        yield rest


def as_utf8(data: bytes, encoding: str) -> bytes:
    """A whole small file, as `whole_lines` would give it."""
    if encoding != "utf-8" or not data.isascii():
        data = new_decoder(encoding).decode(data, final=True).encode(errors="replace")
    check_line_length(data := _tidy(data))
    return data


def check_is_text(start: bytes) -> None:
    start = start[:4096]
    if len(start.translate(None, _CONTROL)) < len(start) * 0.97:
        raise NoTableError(
            "It is a binary file, not a table. Export it from the logger's software as CSV, "
            "or narrow `files` to leave it out."
        )


def check_line_length(lines: bytes) -> None:
    start = 0
    while len(lines) - start > limits.LINE_BYTES:
        end = lines.rfind(b"\n", start, start + limits.LINE_BYTES + 1)
        if end < 0:
            check_is_text(lines)
            limits.check_line(len(lines) - start)
        start = end + 1


def split_rows(lines: Sequence[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each row with the index of its first line. A quote left open spoils only its own line."""
    index = 0
    while index < len(lines):
        line, count = lines[index], 1
        if delimiter[0] == " ":
            row = split_at_spaces(line, delimiter)
        elif '"' not in line:
            row = line.split(delimiter)
        elif line.count('"') % 2:
            row, count = _split_open_quote(lines[index : index + _LINES_IN_A_CELL], delimiter)
        else:
            row = _split_quoted(line, delimiter)
        yield index, row
        index += count


def split_off_unfinished(body: bytes, delimiter: str) -> tuple[bytes, bytes]:
    """The finished lines, and a last one that the logger was still writing, if there is one.

    Many writers leave out the last line end, so that alone proves nothing. Missing cells do, and
    so do missing decimals in a column that always has the same number of them.
    """
    if not body or body.endswith(b"\n"):
        return body, b""
    *before, last = body[-65536:].split(b"\n")[-21:]
    mark = delimiter.encode()
    if delimiter[0] == " ":  # Padding is no cell.
        before, mark = [b" ".join(line.split()) for line in before], b" "
    endings = [line.rpartition(mark)[2] for line in before]
    places = {_decimals(ending) for ending in endings}
    is_fixed = len(places) == 1 and any(re.search(rb"[.,]\d*0$", ending) for ending in endings)
    is_cut = (
        (before and last.count(mark) < min(line.count(mark) for line in before[-2:]))
        or (last.count(b'"') % 2 and not (before and before[-1].count(b'"') % 2))
        or (is_fixed and len(before) > 2 and _decimals(last.rpartition(mark)[2]) < min(places))
    )
    if is_cut and last.strip() and not (before and before[-1].count(b'"') % 2):
        return body[: -len(last)], last
    return body + b"\n", b""


def _decimals(cell: bytes) -> int:
    found = re.search(rb"[.,](\d*)$", cell)
    return len(found[1]) if found else 0


def _tidy(text: bytes) -> bytes:
    if b"\r" in text:
        text = text.replace(b"\r\n", b"\n")
        if b"\r" in text:  # Bare CR, or the CR CR LF of a CRLF that was converted again.
            text = text.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    # Memory cards pad with zeros, DOS ends with Ctrl-Z, and joined files keep their marks.
    if b"\0" in text or b"\x1a" in text:
        text = text.translate(None, b"\0\x1a")
    return text.replace(b"\xef\xbb\xbf", b"") if b"\xef" in text else text


def _end_of_last_row(lines: bytes) -> int:
    """After the last line end that is not inside quotes."""
    last = end = lines.rfind(b"\n") + 1
    quotes = lines.count(b'"', 0, end)
    for _ in range(_LINES_IN_A_CELL):
        if quotes % 2 == 0:
            return end
        start = lines.rfind(b"\n", 0, max(end - 1, 0)) + 1
        quotes -= lines.count(b'"', start, end)
        end = start
    return last


def _split_quoted(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return line.split(delimiter)


def _split_open_quote(lines: Sequence[str], delimiter: str) -> tuple[list[str], int]:
    reader = csv.reader(
        (f"{line}\n" for line in lines), delimiter=delimiter, skipinitialspace=True, strict=True
    )
    try:
        row = next(reader)
    except csv.Error:
        return lines[0].split(delimiter), 1
    # Two damaged lines can close each other's quotes, around whole rows.
    if any(cell.count(delimiter) >= len(row) - 1 for cell in row if "\n" in cell):
        return lines[0].split(delimiter), 1
    return row, reader.line_num
