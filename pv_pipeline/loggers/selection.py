"""Which of a file's columns a source means, and in which units."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from pv_pipeline.config.source import Source
from pv_pipeline.core.channels import ENERGY_OF, ENERGY_UNITS, MAPPABLE, sensor_column
from pv_pipeline.core.errors import UserError
from pv_pipeline.loggers.formats.cells import Wanted
from pv_pipeline.loggers.formats.layout import Layout
from pv_pipeline.loggers.names import name_key, quoted
from pv_pipeline.loggers.values.numbers import parse_number
from pv_pipeline.loggers.values.units import conversion
from pv_pipeline.loggers.vocabulary import is_device_id, is_device_word, is_site_id


@dataclass(frozen=True)
class Sensor:
    channel: str
    column: str  # As the system file writes it.
    index: int
    unit: str
    from_header: bool

    @property
    def name(self) -> str:
        is_meter = self.unit in ENERGY_UNITS and self.channel in ENERGY_OF
        quantity = ENERGY_OF[self.channel] if is_meter else self.channel
        return sensor_column(quantity, self.column)


@dataclass(frozen=True)
class Selection:
    sensors: tuple[Sensor, ...] = ()
    where: dict[int, str | int] = field(default_factory=dict)
    device: int | None = None
    where_not: dict[int, tuple[str, ...]] = field(default_factory=dict)
    site: int | None = None  # Kept only to see that devices of different sites are not added up.

    @property
    def wanted(self) -> Wanted:
        labels = (*self.where, *self.where_not, self.device, self.site)
        numbers = tuple(sensor.index for sensor in self.sensors)
        return Wanted(numbers, tuple(index for index in labels if index is not None))


def mapped_columns(source: Source) -> list[str]:
    return [name for mapped in source.channels.values() for name in mapped.columns]


def select(source: Source, layout: Layout, system_file: str) -> Selection:
    found = layout.find(mapped_columns(source))
    if not found:
        return Selection()
    sensors = []
    for channel, mapped in source.channels.items():
        for name in filter(found.__contains__, mapped.columns):
            stated = None if mapped.unit else layout.columns[found[name]].unit
            if stated == name.strip() and conversion(channel, stated) is None:
                stated = None  # A wind speed may well be called "W".
            unit = mapped.unit or stated or MAPPABLE[channel].stored_unit
            if conversion(channel, unit) is None:
                raise UserError(
                    f"Its header gives {quoted(name)} in {unit}, which is not a unit of {channel}. "
                    f"Map another column in {system_file}, or give the true unit there: "
                    f"{', '.join(MAPPABLE[channel].units)}."
                )
            sensors.append(Sensor(channel, name, found[name], unit, stated is not None))
    where = {layout.require(name, "where"): value for name, value in source.where.items()}
    where_not = {layout.require(name, "where_not"): v for name, v in source.where_not.items()}
    if source.device:
        return Selection(tuple(sensors), where, layout.require(source.device, "device"), where_not)
    free = [
        n for n in range(len(layout.columns)) if n not in {*found.values(), *layout.time, *where}
    ]
    if (device := find_device_column(layout, free)) is None:
        return Selection(tuple(sensors), where, None, where_not)
    site = next((n for n in free if is_site_id(layout.columns[n].name)), None)
    return Selection(tuple(sensors), where, device, where_not, site)


def chosen_rows(
    rows: pa.Table, where: Mapping[Any, str | int], where_not: Mapping[Any, Sequence[str]]
) -> pa.Table:
    """The keys of `where` and `where_not` are columns of `rows`."""
    tests: list[tuple[Any, Sequence[str | int], bool]] = [(k, [v], True) for k, v in where.items()]
    for column, labels, keep in tests + [(k, v, False) for k, v in where_not.items()]:
        cells = rows[str(column)]
        kept = [
            cell
            for cell in cells.unique().to_pylist()
            if any(_is_same(cell or "", label) for label in labels) == keep
        ]
        rows = rows.filter(pc.is_in(cells, pa.array(kept, pa.string())))
    return rows


def _is_same(cell: str, label: str | int) -> bool:
    if isinstance(label, int):
        return (number := parse_number(cell)) is not None and number.value == label
    return name_key(cell) == name_key(label)


def find_device_column(layout: Layout, candidates: list[int]) -> int | None:
    for is_plain in (is_device_id, is_device_word):
        for index in candidates:
            column = layout.columns[index]
            if is_plain(column.name) and column.unit is None:
                return index
    return None
