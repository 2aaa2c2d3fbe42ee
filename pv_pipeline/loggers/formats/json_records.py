"""JSON and JSON lines, as a row for each record that has a time.

    {"energy": {"unit": "Wh", "values": [{"date": "2024-06-03 10:00", "value": 812}]}}

Records may stand at any depth, also under their times as keys or as a list for each column. What
stands around them gives their unit, and a name for a bare "value": this one has the columns "date"
and "energy [Wh]".
"""

import json
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import Any, NamedTuple

import pyarrow as pa

from pv_pipeline.loggers import limits
from pv_pipeline.loggers.formats.cells import NO_TIME, Cells, Request, Stray
from pv_pipeline.loggers.formats.detection import NoTableError, Table, find_layout
from pv_pipeline.loggers.formats.implied_units import is_unit_name
from pv_pipeline.loggers.formats.layout import NAMES_OF_QUANTITIES, Layout
from pv_pipeline.loggers.formats.rows import RowSorter
from pv_pipeline.loggers.formats.time_columns import TIME_KINDS, is_number_for_time, kind_of
from pv_pipeline.loggers.values.numbers import beyond_doubt
from pv_pipeline.loggers.values.units import parse_unit
from pv_pipeline.loggers.vocabulary import is_time_name, phrase

Record = dict[str, str]

_START = re.compile(r'\ufeff?\s*((\[\s*)*\{\s*"|\[\s*\[\s*["\d])')
_GENERIC = re.compile(r"(?i)values?|val|[vy]|data|items|records|results?|series|meters|rows|body")
_LABELS = ("type", "name", "label")
_RECORDS_AT_ONCE = 20_000
_DECODER = json.JSONDecoder(parse_float=beyond_doubt, parse_int=str, parse_constant=str)


class _Context(NamedTuple):
    """What the objects around a list say of its records."""

    name: str = ""
    unit: str = ""
    cells: tuple[tuple[str, str], ...] = ()  # Texts, such as an inverter's serial or the date.
    columns: tuple[str, ...] = ("time", "value")  # For records that are lists.


def is_json(start: str) -> bool:
    return bool(_START.match(start))


def json_cells(file: int, texts: Iterable[str], request: Request) -> Iterator[Cells]:
    strays: list[Stray] = []
    records = _numbered_records(file, iter(texts), strays)
    is_empty = True
    while batch := list(islice(records, _RECORDS_AT_ONCE)):
        names = list(dict.fromkeys(chain.from_iterable(record for _, record in batch)))
        limits.check_columns(len(names))
        rows = [(line, [record.get(name, "") for name in names]) for line, record in batch]
        sample = [names, *(row for _, row in rows[: limits.HEADER_LINES])]
        layout = find_layout(sample, Table(0, 1, is_given=True), request)
        yield from RowSorter(file, layout, request).sort(rows, last=True)
        is_empty = False
    if is_empty:
        raise NoTableError(
            "It is JSON with no list of records that each have a time. Export it as CSV."
        )
    yield Cells((file,), Layout(()), pa.table({}), strays)


def _numbered_records(
    file: int, texts: Iterator[str], strays: list[Stray]
) -> Iterator[tuple[int, Record]]:
    """JSON lines are streamed, and keep their lines. A document's records are counted."""
    start = next(texts, "").lstrip("\ufeff")
    if not re.match(r"\s*\{.*\}[ \t]*[\r\n]\s*\{", start):
        try:
            yield from enumerate(_records(_document([start], texts), _Context()), 1)
        except RecursionError:
            raise NoTableError("It is JSON that is nested too deep. Export it as CSV.") from None
        return
    for number, line in enumerate(_lines(chain([start], texts)), 1):
        try:
            found = list(_records([_DECODER.decode(line)], _Context()))
        except (ValueError, RecursionError):
            found = []
        yield from ((number, record) for record in found)
        if line.strip() and not found:
            strays.append(Stray(file, number, line, NO_TIME))


def _lines(texts: Iterable[str]) -> Iterator[str]:
    rest = ""
    for text in texts:
        *whole, rest = re.split(r"\r*\n|\r(?=\{)", rest + text)
        limits.check_line(len(rest))
        yield from whole
    yield rest


def _document(pieces: list[str], texts: Iterator[str]) -> Any:
    for text in texts:
        pieces.append(text)
        limits.check_json(sum(map(len, pieces)))
    try:
        return [_DECODER.decode("".join(pieces))]
    except json.JSONDecodeError as error:
        raise NoTableError(
            f"It is JSON that is damaged or unfinished at line {error.lineno} ({error.msg}). "
            "Download it again."
        ) from None


def _records(items: list[Any], context: _Context) -> Iterator[Record]:
    """An item is a record itself unless it holds some."""
    for item in items:
        if rows := _turned(item):
            yield from _records(rows, context)
            continue
        if isinstance(item, list) and not any(isinstance(each, dict | list) for each in item):
            names = chain(context.columns, (f"value {n}" for n in range(2, len(item))))
            item = dict(zip(names, item, strict=False))
        inner = _records(item, context) if isinstance(item, list) else _within(item, context)
        if first := next(inner, None):
            yield from chain([first], inner)
        elif isinstance(item, dict) and _has_time(record := dict(_flattened(item, ""))):
            yield _named(record, context)


def _within(node: Any, context: _Context) -> Iterator[Record]:
    if not isinstance(node, dict) or not any(isinstance(v, dict | list) for v in node.values()):
        return
    texts = {k: v for k, v in node.items() if isinstance(v, str) and kind_of(v) != "number"}
    units = [text for key, text in texts.items() if is_unit_name(key) and parse_unit(text)]
    label = next((texts[key] for key in _LABELS if key in texts), "")
    cells = [(k, v) for k, v in texts.items() if not is_unit_name(k) and v != label]
    columns = node.get("columns")
    context = _Context(
        label or context.name,
        next(iter(units), context.unit),
        (*context.cells, *cells),
        tuple(map(str, columns)) if isinstance(columns, list) else context.columns,
    )
    for key, child in node.items():
        own = context if _GENERIC.fullmatch(key) else context._replace(name=key)
        rows = child if isinstance(child, list) else _turned(child)
        yield from _records(rows, own) if rows else _within(child, own)


def _turned(node: Any) -> list[dict[str, Any]]:
    """The records of an object that has a key for each time, or a list for each column."""
    if not isinstance(node, dict) or not node:
        return []
    if all(key[:1].isdecimal() and _has_time({"": key}) for key in islice(node, 3)):
        pairs = ((key, v if isinstance(v, dict) else {"value": v}) for key, v in node.items())
        return [{"time": key} | values for key, values in pairs]
    lists = {key: each for key, each in node.items() if isinstance(each, list) and len(each) > 1}
    columns = {k: v for k, v in lists.items() if not any(isinstance(e, dict | list) for e in v)}
    if len(columns) < max(2, len(lists)) or len(set(map(len, columns.values()))) > 1:
        return []
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    is_timed = all(_has_time(dict(_flattened(row, ""))) for row in rows[:2])
    return rows if is_timed else []


def _flattened(node: Any, name: str) -> Iterator[tuple[str, str]]:
    if isinstance(node, dict | list):
        for key, child in node.items() if isinstance(node, dict) else enumerate(node, 1):
            yield from _flattened(child, f"{name}.{key}" if name else str(key))
    else:
        yield name, "" if node is None else str(node)


def _has_time(record: Record) -> bool:
    return any(
        (is_time_name(key) and any(map(str.isdecimal, cell)))
        or kind_of(cell) in TIME_KINDS
        or (n == 0 and is_number_for_time(cell))
        for n, (key, cell) in enumerate(record.items())
    )


def _named(record: Record, context: _Context) -> Record:
    if NAMES_OF_QUANTITIES.isdisjoint(map(phrase, record)):
        unit = f" [{context.unit}]" if context.unit else ""
        record = {
            (context.name or key) + unit if _GENERIC.fullmatch(key) else key: cell
            for key, cell in record.items()
        }
    return record | {key: cell for key, cell in context.cells if key not in record}
