"""PVsyst's hourly output file: a simulated year of a plant and its weather.

Under a preamble come a row of names, a row of units, and a row for each step. A stamp is the start
of its step in the site's standard time, and its year is a placeholder. The user who exports the
file chooses its separator, decimal mark, date format, units and columns.
"""

import csv
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from pv_pipeline.core.arrays import Floats
from pv_pipeline.core.channels import CHANNELS
from pv_pipeline.core.counting import listed
from pv_pipeline.core.encoding import decode_text
from pv_pipeline.core.errors import UserError
from pv_pipeline.loggers.formats.containers import explaining_damage, open_parts
from pv_pipeline.loggers.formats.workbooks import read_sheets
from pv_pipeline.loggers.values.numbers import COMMA, POINT, Numbers, parse_numbers
from pv_pipeline.loggers.values.units import parse_unit

VARIABLES = {
    "ac_power": "E_Grid",
    "poa_global": "GlobInc",
    "temp_air": "T_Amb",
    "wind_speed": "WindVel",
}
# Near shading's factor on the beam, which is 1 in the open.
_SHADING = "FShdBm"
# Losses at the inverter's limits, and at the grid's.
_LIMITS = ("IL_Pmin", "IL_Pmax", "IL_Vmin", "IL_Vmax", "IL_Imax", "EGrdLim", "EUnused")
# PVsyst can also write power and irradiance as the sum over each step: these, in Wh and Wh/m².
_SUMS = {
    "ac_power": {"Wh": 1, "kWh": 1e3, "MWh": 1e6},
    "poa_global": {"Wh/m2": 1, "kWh/m2": 1e3, "MJ/m2": 1e6 / 3600},
}
_STAMP = (
    r"^(\d+)[./-] ?(\d+)[./-] ?(\d+)\.?[ T,]*"
    r"(?:(\d\d?)[:h.](\d\d)(?:[:.]\d\d(?:\.0+)?)?)? ?([AaPp][Mm])?$"
)
_DATE_ORDERS = (("day", "month", "year"), ("month", "day", "year"), ("year", "month", "day"))
_HOUR = pd.Timedelta(hours=1)
_EXPORT_AGAIN = "Export it again from PVsyst's Advanced Simulation, Output File"

Row = tuple[int, list[str]]  # A line's number and its cells.


def read_pvsyst(
    path: Path, required: Sequence[str] = (), optional: Sequence[str] = (), label: str | None = None
) -> pd.DataFrame:
    """Read the channels that are asked for, of the keys of VARIABLES.

    Returns a frame indexed by the start of each step, with `ac_power` (W), `poa_global` (W/m²),
    `temp_air` (°C) or `wind_speed` (m/s), and `hours`, the length of a step. Where the file can
    tell, `is_shaded` and `is_limited` mark the steps with near shading and with clipping.
    `label` is what messages call the file.
    """
    try:
        with explaining_damage():
            return _read(_table(list(_rows(path))), required, optional)
    except UserError as error:
        raise UserError(f"{label or path}: {error}") from None


def _read(table: pd.DataFrame, required: Sequence[str], optional: Sequence[str]) -> pd.DataFrame:
    if missing := [VARIABLES[each] for each in required if _key(VARIABLES[each]) not in table]:
        raise UserError(
            f"It has no column {listed(missing)}. {_EXPORT_AGAIN}, with {listed(missing)} among "
            "the variables."
        )
    has_units = not re.match(r"\d", table["date"].iloc[0])
    units = table.iloc[0] if has_units else pd.Series("", table.columns)
    table = table.iloc[int(has_units) :]
    times, step = _times(table["date"])
    model = pd.DataFrame({"hours": step / _HOUR}, index=times)

    wanted = [*(VARIABLES[each] for each in (*required, *optional)), _SHADING, *_LIMITS]
    values = _values(table, [name for name in wanted if _key(name) in table])
    for channel, name in VARIABLES.items():
        if name in values:
            scale, offset = _conversion(channel, units[_key(name)], step / _HOUR)
            model[channel] = values[name] * scale + offset
            _check_range(channel, model[channel].to_numpy(), table[_key(name)], units[_key(name)])
    if _SHADING in values:
        model["is_shaded"] = values[_SHADING] < 1
    if limits := [values[name] > 0 for name in _LIMITS if name in values]:
        model["is_limited"] = np.any(limits, axis=0)
    return model.sort_index()


def _key(name: str) -> str:
    """Versions differ: "T Amb" in 6, "T_Amb" in 7."""
    return re.sub(r"[\W_]", "", name).lower()


def _is_header(cells: Sequence[str]) -> bool:
    keys = [key for key in map(_key, cells) if key]
    return len(keys) > 1 and keys[0] == "date"


def _rows(path: Path) -> Iterator[Row]:
    for part in open_parts(str(path)):
        if part.kind == "workbook":
            for _, rows in read_sheets(part.stream):
                yield from rows
            continue
        lines = decode_text(b"".join(part.blocks())).splitlines()
        separators = (each for line in lines for each in ";\t,|" if _is_header(line.split(each)))
        if separator := next(separators, None):
            try:
                yield from enumerate(csv.reader(lines, delimiter=separator), start=1)
            except csv.Error as error:
                raise UserError(f"It is not valid CSV ({error}). {_EXPORT_AGAIN}.") from None


def _table(rows: list[Row]) -> pd.DataFrame:
    """The cells under the row of names, by line number and by the names' keys."""
    rows = [(line, cells) for line, cells in rows if "".join(cells).strip()]
    top = next((n for n, (_, cells) in enumerate(rows[:-2]) if _is_header(cells)), None)
    if top is None:
        raise UserError(
            'It is not an hourly file of PVsyst, which has a row of names that starts with "date" '
            f"and rows of values below. {_EXPORT_AGAIN}."
        )
    names = [_key(name) for name in rows[top][1]]
    width = max(n for n, name in enumerate(names, start=1) if name)
    for line, cells in rows[top + 1 :]:
        if len(cells) < width or "".join(cells[len(names) :]).strip():
            raise UserError(
                f"Line {line} has {len(cells)} cells, and the row of names has {width}. "
                f"{_EXPORT_AGAIN}, with a separator that is not the decimal mark."
            )
    body = {line: [cell.strip() for cell in cells[:width]] for line, cells in rows[top + 1 :]}
    table = pd.DataFrame(list(body.values()), list(body), names[:width], dtype="str")
    return table.loc[:, ~table.columns.duplicated()]


def _times(stamps: pd.Series) -> tuple[pd.DatetimeIndex, pd.Timedelta]:
    """The order of day and month is the one in which the rows follow each other without jumps."""
    parts = stamps.str.replace(r"\s+", " ", regex=True).str.extract(_STAMP)
    hour, minute = (parts[n].astype(float).fillna(0) for n in (3, 4))
    hour = hour.where(parts[5].isna(), hour % 12 + 12 * parts[5].str.lower().eq("pm"))
    readings = []
    for order in _DATE_ORDERS:
        dates = parts[[0, 1, 2]].astype(float).set_axis(order, axis="columns")
        dates["year"] = dates["year"].mask(dates["year"] < 100, (dates["year"] + 30) % 100 + 1970)
        days = pd.to_datetime(dates, errors="coerce")
        readings.append(days + pd.to_timedelta(60 * hour + minute, "min"))
    times = min(readings, key=lambda each: (each.isna().sum(), (each.diff().abs() > _HOUR).sum()))

    if len(bad := stamps[times.isna()]):
        raise UserError(
            f'Line {bad.index[0]}: "{bad.iloc[0][:40]}" is not a time like 31/12/90 13:00. Correct '
            "or delete the line."
        )
    if len(bad := stamps[times.duplicated()]):
        raise UserError(f"Line {bad.index[0]} repeats the time {bad.iloc[0]}. {_EXPORT_AGAIN}.")
    step = pd.Timedelta(times.sort_values().diff().median())
    if not step <= _HOUR:
        raise UserError(f"Its values are not hourly. {_EXPORT_AGAIN}, with hourly values.")
    return pd.DatetimeIndex(times, name="time"), step


def _values(table: pd.DataFrame, names: list[str]) -> dict[str, Floats]:
    columns = {key: parse_numbers(pa.array(table[key], pa.string())) for key in table}
    del columns["date"]
    # The numbers that can be read only one way settle those like 1,234.
    commas, points = (sum(_count(each, m) for each in columns.values()) for m in (COMMA, POINT))
    values = {
        name: columns[_key(name)].under(COMMA if commas > points else POINT) for name in names
    }
    for name, column in values.items():
        if len(bad := table[_key(name)][~np.isfinite(column)]):
            raise UserError(
                f'Line {bad.index[0]}: {name} is "{bad.iloc[0][:40]}", which is not a number. '
                f"{_EXPORT_AGAIN}."
            )
    return values


def _count(numbers: Numbers, mark: int) -> int:
    """How many of them surely have this decimal mark."""
    return int(np.sum((numbers.marks == mark) & ~np.asarray(numbers.doubtful, bool)))


def _conversion(channel: str, written: str, hours: float) -> tuple[float, float]:
    """The scale and offset from the written unit to the channel's own."""
    sums = {unit: (wh / hours, 0.0) for unit, wh in _SUMS.get(channel, {}).items()}
    units = CHANNELS[channel].units | sums
    # The ² seldom survives a change of encoding.
    unit = parse_unit(re.sub(r"/m(?!\w*/)\W*\w?2?$", "/m2", written))
    if unit not in units:
        found = f'is "{written[:40]}"' if written else "is missing"
        raise UserError(
            f"The unit of {VARIABLES[channel]} {found}. The row under the names must give one of "
            f"{', '.join(units)}."
        )
    return units[unit]


def _check_range(channel: str, values: Floats, cells: pd.Series, unit: str) -> None:
    low, high = CHANNELS[channel].limits
    if len(bad := cells[(values < low) | (values > high)]):
        raise UserError(
            f"Line {bad.index[0]}: {VARIABLES[channel]} cannot be {bad.iloc[0]} {unit}. Check the "
            "value, and the unit under the column's name."
        )
