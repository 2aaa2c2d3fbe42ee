"""Units that stand elsewhere than at a column's name: beside each value, in a legend, nowhere."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from pv_pipeline.loggers.formats.layout import Column, Row
from pv_pipeline.loggers.names import name_key, words
from pv_pipeline.loggers.values.units import parse_unit

# Loggers that leave units to their manual: names that tell the logger, then its units by name.
_BY_MANUAL = (
    # Huawei SmartLogger
    (
        {"upv1", "pac", "e-day"},
        {"pac": "kW", "eac|e-day|e-total": "kWh", r"upv\d+": "V", r"ipv\d+": "A"},
    ),
    # Solar-Log, by the minute and by the day
    ({"inv", "pac", "daysum"}, {r"pac|pdc\d*": "W", "daysum": "Wh", r"udc\d*": "V"}),
    ({"inv", "psum", "pmax"}, {"psum": "Wh", "pmax": "W"}),
)
_UNIT_WORDS = {"unit", "units", "uom", "einheit", "unite", "unidad", "unidade", "unita", "eenheid"}
_LEGEND_ENTRY = re.compile(r"\b([A-Z])\[(\w+)\]")  # Kostal: "U[V], I[mA], P[W]"


def with_implied_units(
    columns: Sequence[Column], header: Sequence[Row], readings: Sequence[Row]
) -> tuple[Column, ...]:
    names = {name_key(column.own_name) for column in columns}
    manual = next((units for telling, units in _BY_MANUAL if telling <= names), {})
    legend = _legend(header)
    found = list(columns)
    for n, column in enumerate(columns):
        if column.unit:
            continue
        key = name_key(column.own_name)
        unit = next((unit for name, unit in manual.items() if re.fullmatch(name, key)), None)
        if unit := unit or legend.get(column.own_name.rpartition(" ")[2]):
            found[n] = replace(column, unit=unit)
        elif not _holds_times(n, readings):
            # The column before it counts only if that is no other's.
            is_free = n > 1 and is_unit_name(columns[n - 1].own_name) and not found[n - 2].unit
            for index in [n + 1] * (n + 1 < len(columns)) + [n - 1] * is_free:
                if not found[n].unit_column:
                    found[n] = _with_unit_beside(column, columns[index], index, readings)
    return tuple(found)


def is_unit_name(name: str) -> bool:
    return not _UNIT_WORDS.isdisjoint(words(name))


def _holds_times(index: int, readings: Sequence[Row]) -> bool:
    cell = next((cell for row in readings[:1] for cell in row[index : index + 1]), "")
    return bool(re.search(r"\d:\d\d|\d[./-]\d+[./-]\d", cell))


def _legend(header: Sequence[Row]) -> dict[str, str | None]:
    entries = (_LEGEND_ENTRY.findall(row[0]) for row in header if row)
    return {letter: parse_unit(unit) for line in entries if len(line) > 2 for letter, unit in line}


def _with_unit_beside(
    column: Column, beside: Column, index: int, readings: Sequence[Row]
) -> Column:
    if not (is_unit_name(beside.own_name) or beside.own_name == f"column {index + 1}"):
        return column
    cells = Counter(row[index].strip() for row in readings if index < len(row))
    units = [parse_unit(cell) for cell, _ in cells.most_common() if cell.strip("-")]
    # "Power Unit" can hold nothing else, but "Unit" may hold A, B and C for three inverters.
    is_certain = name_key(column.own_name) in name_key(beside.own_name)
    if not all(units) or not (is_certain or set(units) - {"A"}):
        return column
    return replace(column, unit=next(iter(units), None), unit_column=index)
