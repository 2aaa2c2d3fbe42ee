"""Solar-Log's scripts for its web page, as a row for each inverter and time.

    m[mi++]="13.05.24 12:45:00|Pac;Pdc1;Pdc2;DaySum;Udc1;Udc2;Temp|Pac;Pdc1;DaySum;Udc1"
    da[dx++]="13.05.24|Psum;Pmax|Psum;Pmax"

They have no header. How many strings each inverter has shows only in its values.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from pv_pipeline.core.errors import UserError
from pv_pipeline.loggers.formats.cells import Cells, Request
from pv_pipeline.loggers.formats.layout import Column, Layout, Row
from pv_pipeline.loggers.formats.rows import RowSorter
from pv_pipeline.loggers.timestamps.dates import SECOND, parse_stamp

_RECORD = re.compile(r'\b(m|da|mo|ye)\[\w+\+\+\] ?= ?"([^"]*)"')
_SAMPLE_LINES = 2000  # More than a day.
_TEMPERATURE = "Inverter temperature"
_LEAST_TELLING_WH = 200
_SELDOM = 0.1
_EFFICIENCY = (0.8, 1.02)  # As an inverter's own sensors give it.
_LEAST_STRING_V = 100  # Above any temperature or wind speed.
_ANY = 0  # In place of a device's number.
_DAY_FIELDS = {(_ANY, 1): ["Psum"], (_ANY, 2): ["Psum", "Pmax"]}
_UNITS = {"Pac": "W", "Pdc": "W", "DaySum": "Wh", "Udc": "V", "Psum": "Wh", "Pmax": "W"}


class _Record(NamedTuple):
    line: int
    text: str
    stamp: str
    devices: list[list[str]]


def is_script(start: str) -> bool:
    return "++]" in start and bool(_RECORD.search(start))


def script_cells(file: int, lines: Iterable[str], request: Request) -> Iterator[Cells]:
    lines = iter(lines)
    head = list(islice(lines, _SAMPLE_LINES))
    kind = next(found[1] for line in head if (found := _RECORD.search(line)))
    if kind in ("mo", "ye"):
        raise UserError(
            "It holds totals of months or years. Use the logger's min*.js files or days_hist.js, "
            "and narrow `files` to leave this one out."
        )
    sample = [record for record in _records(head) if record.devices]
    fields = _DAY_FIELDS if kind == "da" else _minute_fields(sample)
    names = list(dict.fromkeys(chain.from_iterable(fields.values())))
    columns = (
        Column("Time", "Time", None, ("dd.mm.yy",)),
        Column("Inverter", "Inverter", None, ()),
        *(Column(name, name, _unit(name), ()) for name in names),
    )

    def rows() -> Iterator[tuple[int, Row]]:
        for record in _records(chain(head, lines)):
            if not record.devices:
                yield record.line, ["", record.text]
            for number, values in enumerate(record.devices, 1):
                if own := fields.get((_ANY if kind == "da" else number, len(values))):
                    cells = dict(zip(own, values, strict=True))
                    row = [record.stamp, str(number), *(cells.get(name, "") for name in names)]
                    yield record.line, row
                else:
                    yield record.line, ["", record.text]

    yield from RowSorter(file, Layout(columns, (0,), ";"), request).sort(rows(), last=True)


def _records(lines: Iterable[str]) -> Iterator[_Record]:
    """A line that is no whole record, as when it was cut off, has no devices."""
    for number, line in enumerate(lines, 1):
        found = _RECORD.search(line)
        stamp, *devices = found[2].split("|") if found and "[" not in found[2] else [""]
        yield _Record(number, line, stamp, [device.split(";") for device in devices])


def _minute_fields(sample: Sequence[_Record]) -> dict[tuple[int, int], list[str]]:
    """The names of the values, by the device's number and by how many it has."""
    shapes = Counter((n, len(each)) for r in sample for n, each in enumerate(r.devices, 1))
    fields = {}
    for (number, size), count in sorted(shapes.items()):
        if count < 3 and any(n == number and other > count for (n, _), other in shapes.items()):
            continue
        own = [r for r in sample if [size] == [len(each) for each in r.devices[number - 1 :][:1]]]
        strings = _count_strings(own, number - 1) if size > 2 else None
        if strings is None:  # A sensor box or a meter.
            fields[number, size] = [f"Device {number} value {n + 1}" for n in range(size)]
            continue
        each = range(1, strings + 1)
        names = ["Pac", *(f"Pdc{n}" for n in each), "DaySum"]
        names += [f"Udc{n}" for n in each] if size >= len(names) + strings else []
        rest = [f"Device {number} value {n + 1}" for n in range(len(names) + 1, size)]
        fields[number, size] = [*names, _TEMPERATURE, *rest][:size]
    return fields


def _count_strings(records: Sequence[_Record], device: int) -> int | None:
    """An inverter's day counter grows as Pac says, or its strings add up to a little over Pac."""
    hours = np.array([parse_stamp(record.stamp).clock or 0 for record in records]) / 3600 / SECOND
    cells = np.array([record.devices[device] for record in records])
    values = np.where(np.char.isdigit(cells), cells, "0").astype(float)
    usual = max(1, (values.shape[1] - 2) // 2)
    steps, power = np.diff(hours), (values[1:, 0] + values[:-1, 0]) / 2
    producing = (np.abs(steps) <= 1) & (power > 0)
    expected = (power * steps)[producing]
    if np.abs(expected).sum() < _LEAST_TELLING_WH:
        return usual
    gains = np.diff(values, axis=0)[producing]
    # A voltage or a temperature falls about as often as it rises.
    for strings in dict.fromkeys([usual, *range(1, values.shape[1] - 1)]):
        gain = gains[:, strings + 1] * np.sign(expected)
        if gain.clip(0).sum() > np.abs(expected).sum() / 2 and (gain < 0).mean() < _SELDOM:
            return strings
    # The counter may be stuck at zero. Unlike a sensor box, an inverter then still shows its volts.
    for strings in dict.fromkeys([usual, *range(1, values.shape[1] - 1)]):
        dc, ac = values[:, 1 : strings + 1].sum(), values[:, 0].sum()
        volts = values[:, strings + 2 : 2 * strings + 2]
        has_volts = volts.max(initial=0) > _LEAST_STRING_V
        converts = _EFFICIENCY[0] * dc < ac < _EFFICIENCY[1] * dc
        has_strings = converts and (has_volts or not volts.size) if dc else has_volts
        if has_strings and not values[:, strings + 1].any():
            return strings
    return None


def _unit(name: str) -> str | None:
    return "C" if name == _TEMPERATURE else _UNITS.get(name.rstrip("0123456789"))
