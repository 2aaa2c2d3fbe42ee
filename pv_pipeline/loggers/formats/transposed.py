"""Text with a column for each time and a row for each quantity, as Home Assistant's energy.csv."""

import re
from collections.abc import Iterable, Iterator
from itertools import islice, zip_longest

from pv_pipeline.loggers import limits
from pv_pipeline.loggers.formats.detection import NoTableError
from pv_pipeline.loggers.formats.layout import Row
from pv_pipeline.loggers.formats.lines import split_rows
from pv_pipeline.loggers.values.units import parse_unit

_STAMP = r'"?\d{4}-\d\d-\d\d'
# Words, and then only times, up to the line's end or to where the text was cut.
_HEADING = re.compile(
    rf"(?P<words>[^\d\r\n]+?)(?P<mark>[,;\t])(?:{_STAMP}[^,;\t\r\n]*(?P=mark)){{2,}}"
    rf'(?:{_STAMP}[^,;\t\r\n]*(?:[\r\n]|\Z)|[\d"-]*\Z|[\r\n])'
)


def is_transposed(start: str) -> bool:
    return bool(_HEADING.match(start))


def transposed_rows(lines: Iterable[str]) -> Iterator[tuple[int, Row]]:
    """A row for each time, numbered by its column."""
    heading, *below = islice(lines, limits.HEADER_LINES + 1)
    if not (found := _HEADING.match(heading)) or len(below) == limits.HEADER_LINES:
        raise NoTableError(
            f"Its times run across the top, but not alone, or over {limits.HEADER_LINES} rows or "
            "more. Export it with a row for each time."
        )
    n_labels = found["words"].count(found["mark"]) + 1
    times, *rows = (row for _, row in split_rows([heading, *below], found["mark"]))
    columns = [["Time", *times[n_labels:]]]
    for row in filter(any, rows):
        words = (f"[{cell}]" if parse_unit(cell) else cell for cell in row[:n_labels] if cell)
        columns.append([" ".join(words), *row[n_labels:]])
    return enumerate(zip_longest(*columns, fillvalue=""), n_labels)
