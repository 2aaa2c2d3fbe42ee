"""Long and transposed tables, turned to have a row for each time and a column for each quantity.

A long table has a row for each quantity and time. A transposed one has its times across the top.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice, zip_longest

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pv_pipeline.core.runs import runs
from pv_pipeline.loggers import limits
from pv_pipeline.loggers.formats.cells import Cells, Request
from pv_pipeline.loggers.formats.detection import NoTableError
from pv_pipeline.loggers.formats.implied_units import is_unit_name
from pv_pipeline.loggers.formats.layout import Column, Row
from pv_pipeline.loggers.formats.lines import split_rows
from pv_pipeline.loggers.names import tidy
from pv_pipeline.loggers.values.units import parse_unit, split_unit
from pv_pipeline.loggers.vocabulary import phrase

_CELLS_AT_ONCE = 2_000_000
_STAMP = r'"?\d{4}-\d\d-\d\d'
# Words, and then only times, up to the line's end or to where the text was cut.
_HEADING = re.compile(
    rf"(?P<words>[^\d\r\n]+?)(?P<mark>[,;\t])(?:{_STAMP}[^,;\t\r\n]*(?P=mark)){{2,}}"
    rf'(?:{_STAMP}[^,;\t\r\n]*(?:[\r\n]|\Z)|[\d"-]*\Z|[\r\n])'
)


def widened(all_cells: Iterable[Cells], request: Request) -> Iterator[Cells]:
    """Each quantity's column is null in the rows of the others."""
    for cells in all_cells:
        if not (long_form := request.long_form(cells.layout)):
            yield cells
            continue
        # With no rows there are no names, so no columns either.
        yield replace(cells, layout=replace(cells.layout, columns=(), time=()), table=pa.table({}))
        file = cells.table["file"].to_numpy()
        count = len(cells.column(long_form[0]).unique())
        limits.check_columns(count)
        size = _CELLS_AT_ONCE // max(count, 1)
        for run in runs(file, np.arange(len(file)) // size):
            piece = Cells((int(file[run.start]),), cells.layout, cells.table[run], part=cells.part)
            yield _wide(piece, *long_form, request)


def _wide(cells: Cells, name: int, value: int, request: Request) -> Cells:
    long = cells.layout
    unit = next((n for n, each in enumerate(long.names) if is_unit_name(each)), None)
    kept = [n for n in range(len(long.columns)) if n not in (name, value, unit)]
    names = pc.utf8_trim_whitespace(cells.column(name).fill_null("")).dictionary_encode()
    quantity_of, values = names.indices.to_numpy(), cells.written(value)
    quantities = []
    for number, label in enumerate(map(tidy, names.dictionary.to_pylist())):
        stated = [] if unit is None else cells.column(unit).filter(quantity_of == number).unique()
        units = [*(parse_unit(text.as_py() or "") for text in stated), split_unit(label)[1]]
        if unit is not None and len(set(filter(None, units[:-1]))) > 1:
            with_unit = pc.binary_join_element_wise(values, cells.column(unit), " ")
            values = pc.if_else(quantity_of == number, with_unit, values)
        own_unit = next(filter(None, units), long.columns[value].unit if unit is None else None)
        quantities.append(Column(label, label, own_unit, ()))
    layout = replace(
        long,
        columns=(*(replace(long.columns[n], unit_column=None) for n in kept), *quantities),
        time=tuple(map(kept.index, long.time)),
        titles={},
        is_widened=True,
        only_changes=phrase(long.names[value]) == "state",
    )

    indexes = sorted({*layout.time, *(n for each in request.wanted(layout) for n in each)})
    columns = {"file": cells.table["file"], "line": cells.table["line"]}
    is_wanted = np.full(len(values), any(n < len(kept) for n in request.wanted(layout).numbers))
    for index in indexes:
        if index < len(kept):
            columns[str(index)] = cells.column(kept[index])
        else:
            is_wanted |= (own_rows := quantity_of == index - len(kept))
            columns[str(index)] = pc.if_else(own_rows, values, None)
    return replace(cells, layout=layout, table=pa.table(columns).filter(is_wanted))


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
