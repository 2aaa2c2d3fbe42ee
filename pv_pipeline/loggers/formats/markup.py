"""Tables in HTML or in Excel's old XML, which portals save under the name of a workbook."""

import re
from collections.abc import Iterable, Iterator
from html.parser import HTMLParser

from pv_pipeline.loggers import limits
from pv_pipeline.loggers.formats.detection import NoTableError
from pv_pipeline.loggers.names import tidy

_START = re.compile(r"(?i)\W*<(\?xml|!doctype|!--|html|head|meta|style|body|div|table|workbook)\b")


def is_markup(start: str) -> bool:
    return bool(_START.match(start))


def markup_rows(texts: Iterable[str]) -> Iterator[tuple[int, list[str]]]:
    """The rows of all its tables, numbered as a spreadsheet would show them."""
    parser = _TableParser()
    for text in texts:
        parser.feed(text)
        limits.check_line(len(parser.rawdata))
        yield from parser.take_rows()
    parser.end_row()
    if not parser.rows_ended:
        raise NoTableError("It is a web page or XML with no table in it. Export it again, as CSV.")
    yield from parser.take_rows()


class _TableParser(HTMLParser):
    """End tags are optional in HTML, so a start tag also ends what was open."""

    def __init__(self) -> None:
        super().__init__()
        self._rows: list[tuple[int, list[str]]] = []
        self.rows_ended = 0
        self._row: list[str] = []
        self._open: int | None = None  # The cell that text belongs to.
        self._merged_until: dict[int, int] = {}  # Column -> the last row of a cell from above.

    def take_rows(self) -> list[tuple[int, list[str]]]:
        rows, self._rows = self._rows, []
        return rows

    def end_row(self) -> None:
        if self._row:
            self.rows_ended += 1
            self._rows.append((self.rows_ended, list(map(tidy, self._row))))
        self._row, self._open = [], None

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag in ("tr", "row", "table"):
            self.end_row()
        elif tag in ("td", "th", "cell"):
            self._start_cell(
                {name: int(text) for name, text in attrs if text and re.fullmatch(r"\d{1,6}", text)}
            )
        elif tag == "br":
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        if tag in ("td", "th", "cell"):
            self._open = None
        elif tag == "table":
            self.end_row()
            self._rows.append((self.rows_ended, []))

    def handle_data(self, data: str) -> None:
        if self._open is not None:
            self._row[self._open] += data
            limits.check_line(len(self._row[self._open]))

    def _start_cell(self, numbers: dict[str, int]) -> None:
        first = max(len(self._row), numbers.get("ss:index", 1) - 1)
        while self._merged_until.get(first, -1) >= self.rows_ended:
            first += 1
        end = first + max(numbers.get("colspan", 1), numbers.get("ss:mergeacross", 0) + 1)
        limits.check_columns(end)
        self._row += [""] * (end - len(self._row))
        self._open = first
        if below := max(numbers.get("rowspan", 1) - 1, numbers.get("ss:mergedown", 0)):
            self._merged_until |= dict.fromkeys(range(first, end), self.rows_ended + below)
