"""PVGIS's hourly series, as CSV or JSON: irradiance in a chosen plane, at moments in UTC."""

import json
import re
from typing import Any

import pandas as pd

from pv_pipeline.core.errors import UserError
from pv_pipeline.weather.downloads import tables
from pv_pipeline.weather.downloads.tables import Column, Download

NAME = "PVGIS"

_PARTS = ["Gb(i)", "Gd(i)", "Gr(i)"]
_FACTS = ("Latitude (decimal degrees)", "Longitude (decimal degrees)", "Slope", "Azimuth")
_AIR = {"temp_air": Column("T2m"), "wind_speed": Column("WS10m")}


def made(head: str) -> bool:
    is_json = head.startswith("{") and re.search(r'"radiation_db"|"G[bd]?\(i\)"\s*:', head)
    return bool(is_json) or head.lstrip('"').startswith(_FACTS[0])


def fact(text: str, label: str) -> float | None:
    """The number after a label in the header of one of its files."""
    found = re.search(rf"{re.escape(label)}:[\s,]*(-?\d+(?:\.\d+)?)", text[:4096])
    return float(found[1]) if found else None


def read(text: str) -> Download:
    table, facts = _from_json(json.loads(text)) if text.lstrip()[0] == "{" else _from_csv(text)
    latitude, longitude, slope, aspect = facts
    if slope is None or (slope and aspect is None):
        raise UserError(
            "It is for a tracker, or does not say for which plane. Download it for a fixed "
            "mounting with a slope of 0, which suits any array."
        )
    if "G(i)" not in table and set(_PARTS) <= set(table):
        parts = table[_PARTS].apply(pd.to_numeric, errors="coerce")
        table["G(i)"] = parts.sum(axis="columns", skipna=False)
    irradiance = (
        {"poa_global": Column("G(i)")} if slope else {"ghi": Column("G(i)"), "dhi": Column("Gd(i)")}
    )
    times = pd.to_datetime(table["time"], format="%Y%m%d:%H%M", errors="coerce")
    rows, set_aside, interval_s = tables.values_at(times, table, irradiance | _AIR)
    rows = tables.starting(rows, rows["stamp"] - interval_s / 2, interval_s)
    plane = (float(slope), (aspect + 180.0) % 360) if slope else None  # Its azimuth 0 is south.
    return Download(NAME, float(latitude), float(longitude), rows, set_aside, plane)


def _from_csv(text: str) -> tuple[pd.DataFrame, list[Any]]:
    lines = text.splitlines()
    starts = [line.lstrip('"')[:9] for line in lines]
    if "time(UTC)" in starts:
        raise UserError(tables.TYPICAL_YEAR)
    header = next((n for n, start in enumerate(starts) if start.startswith("time")), None)
    if header is None:
        raise UserError(tables.NOT_HOURLY)
    legend = max(n for n, start in enumerate(starts) if start[:8].isdigit()) + 1
    return tables.table_at(lines, header, legend), [fact(text, label) for label in _FACTS]


def _from_json(content: dict[str, Any]) -> tuple[pd.DataFrame, list[Any]]:
    if "hourly" not in (outputs := content["outputs"]):
        raise UserError(tables.TYPICAL_YEAR if "tmy_hourly" in outputs else tables.NOT_HOURLY)
    place, fixed = content["inputs"]["location"], content["inputs"]["mounting_system"].get("fixed")
    plane = [fixed and float(fixed[name]["value"]) for name in ("slope", "azimuth")]
    table = pd.DataFrame(outputs["hourly"], range(1, len(outputs["hourly"]) + 1), dtype=object)
    return table, [place["latitude"], place["longitude"], *plane]
