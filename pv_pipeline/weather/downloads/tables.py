"""What the services' files have in common: a table of times and values under a header."""

import codecs
import csv
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pv_pipeline.core.errors import UserError
from pv_pipeline.weather.open_meteo import WEATHER_CHANNELS

TYPICAL_YEAR = (
    "It is a typical year, put together from the months of several, and not the weather of any "
    "real day. It serves `pv-pipeline gap --weather`. For a system, download the hourly weather of "
    'its own years, or set [weather] provider = "open-meteo".'
)
NOT_HOURLY = "It has no hourly values. Download the hourly weather instead."

_NO_VALUE = {"", "nan", "none", "null"}
_YEARS = (1940, 2100)


class Column(NamedTuple):
    """Where a quantity is in a file. Stored value = written · scale + offset."""

    name: str
    scale: float = 1
    offset: float = 0


@dataclass(frozen=True)
class Download:
    service: str
    latitude: float
    longitude: float
    # ts (start of the interval, UTC), line, interval_s, and the quantities in their stored units.
    rows: pd.DataFrame
    set_aside: pd.DataFrame  # line, column, value, reason.
    plane: tuple[float, float] | None = None  # Tilt and azimuth of its poa_global, if it says.

    def __post_init__(self) -> None:
        if not (abs(self.latitude) <= 90 and abs(self.longitude) <= 360):
            raise ValueError("not on Earth")


def plain_text(content: bytes) -> str:
    """The file as its service wrote it, whichever separators a spreadsheet has saved it with."""
    text = decoded(content).replace("\r\n", "\n").replace("\r", "\n")
    text = re.sub(r"\A\s*sep=.", "", text)
    if text.lstrip().startswith(("{", "[")):
        return text
    if other := re.search(r"(?m)^[^,\n]*([;\t])[^,\n]*\1[^,\n]*\1", text[:4096]):
        text = re.sub(r"(?<=\d),(?=\d)", ".", text).replace(other[1], ",")
    return text.replace(", ", ",")


def decoded(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", errors="replace")
    try:
        return codecs.getincrementaldecoder("utf-8-sig")().decode(content)
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")


def fields(line: str) -> list[str]:
    """A line's cells, without the empty ones that a spreadsheet pads it with."""
    try:
        cells = next(csv.reader([line])) if '"' in line else line.split(",")
    except csv.Error:
        cells = [line]
    while cells and not cells[-1].strip():
        cells.pop()
    return cells


def table_at(lines: Sequence[str], header: int, end: int | None = None) -> pd.DataFrame:
    """The cells below a header, by line number. A row of the wrong width keeps none."""
    names = [name.strip() for name in fields(lines[header])]
    rows = {}
    for number, line in enumerate(lines[header + 1 : end], header + 2):
        if cells := fields(line):
            # A short row may have lost a cell anywhere, unless its commas are all there.
            is_whole = len(cells) <= len(names) <= line.count(",") + 1
            kept = cells if is_whole else []
            rows[number] = kept + [""] * (len(names) - len(kept))
    if len(set(names)) < len(names):
        raise ValueError("a repeated column")
    return pd.DataFrame(list(rows.values()), list(rows), names, dtype=object)


def times_from_parts(table: pd.DataFrame, **parts: str) -> pd.Series:
    numbers = pd.DataFrame({unit: _numbers(table[name]) for unit, name in parts.items()})
    limits = pd.Series({"year": _YEARS[1], "month": 12, "day": 31, "hour": 23, "minute": 59})
    is_valid = ((numbers >= 0) & (numbers <= limits[numbers.columns])).all(axis="columns")
    return pd.to_datetime(numbers[is_valid].astype(int), errors="coerce").reindex(table.index)


def values_at(
    times: pd.Series, table: pd.DataFrame, columns: Mapping[str, Column], missing: float = np.nan
) -> tuple[pd.DataFrame, pd.DataFrame, float]:
    """The rows in order, with `stamp` in seconds; what was set aside; and the usual interval."""
    columns = {name: each for name, each in columns.items() if each.name in table}
    if not columns.keys() - {"snowfall"}:
        raise UserError(
            "It has no irradiance, air temperature or wind. Download it again with the global "
            "horizontal (shortwave) irradiance and the air temperature."
        )
    is_dated = times.dt.year.between(*_YEARS)
    if is_dated.sum() < max(2, len(times) / 2):
        raise ValueError("too few rows")
    set_aside: list[tuple[Any, ...]] = [
        (line, None, None, "the row is incomplete, or its time cannot be read")
        for line in table.index[~is_dated]
    ]
    times, table = times[is_dated], table[is_dated]
    _refuse_typical_year(times)

    seconds = times.to_numpy().astype("datetime64[s]").astype(np.float64)
    rows = pd.DataFrame({"stamp": seconds, "line": table.index}, table.index)
    for quantity, (name, scale, offset) in columns.items():
        written = _numbers(table[name])
        values = written.mask(written == missing) * scale + offset
        rows[quantity] = values.where(values.between(*WEATHER_CHANNELS[quantity].limits))
        set_aside += [
            (line, name, str(cell)[:200], "not a possible value")
            for line, cell in table[name][rows[quantity].isna() & (written != missing)].items()
            if str(cell).strip().lower() not in _NO_VALUE
        ]
    if rows[list(columns)].isna().all(axis=None):
        raise UserError("It has times but no values. Download it again, for days that are past.")
    is_repeated = rows.duplicated("stamp", keep="last")
    overruled = rows[is_repeated & ~rows.duplicated(["stamp", *columns], keep="last")]
    if len(overruled) > len(rows) / 4:
        raise UserError("It holds several places or versions. Give each a file of its own.")
    set_aside += [(n, None, None, "a later line has the same time") for n in overruled["line"]]
    rows = rows[~is_repeated].sort_values("stamp").reset_index(drop=True)
    interval_s = float(rows["stamp"].diff().mode().iloc[0])
    if interval_s > 3 * 3600:
        raise UserError(NOT_HOURLY)
    return rows, pd.DataFrame(set_aside, columns=["line", "column", "value", "reason"]), interval_s


def starting(rows: pd.DataFrame, start: pd.Series, interval_s: float) -> pd.DataFrame:
    """The rows as a Download holds them, given each interval's start in seconds."""
    ts = pd.DatetimeIndex(start.to_numpy().astype("datetime64[s]"), tz="UTC").as_unit("us")
    kept = rows.drop(columns=["stamp", "start"], errors="ignore")
    return kept.assign(ts=ts, interval_s=interval_s)


def _numbers(cells: pd.Series) -> pd.Series:
    return pd.to_numeric(cells, errors="coerce").astype(np.float64)


def _refuse_typical_year(times: pd.Series) -> None:
    """From one month to the next, a typical year jumps to another year."""
    to_next_month = times.dt.month.diff().eq(1) & times.dt.year.diff().ne(0)
    if to_next_month.sum() >= 2:
        raise UserError(TYPICAL_YEAR)
