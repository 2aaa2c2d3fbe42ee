"""Open-Meteo's CSV and JSON, on a clock with one offset for the whole file."""

import json
import re
from typing import Any

import pandas as pd

from pv_pipeline.core.errors import UserError
from pv_pipeline.weather.downloads import tables
from pv_pipeline.weather.downloads.tables import Column, Download
from pv_pipeline.weather.open_meteo import NAME, VARIABLES, as_intervals, conversion

__all__ = ["NAME", "made", "read"]

_SEVERAL_PLACES = "It holds several places. Download the array's own in a file by itself."
_JSON_KEYS = ('"generationtime_ms"', '"utc_offset_seconds"', '"hourly_units"')
_OLD_NAMES = {"windspeed_10m": "wind_speed_10m"}


def made(head: str) -> bool:
    is_json = head.startswith(("{", "[")) and any(key in head for key in _JSON_KEYS)
    first_line = head.replace('"', "")[:80]
    return is_json or "latitude,longitude,elevation,utc_offset_seconds" in first_line


def read(text: str) -> Download:
    is_json = text.lstrip()[0] in "{["
    facts, table, units = _from_json(json.loads(text)) if is_json else _from_csv(text)
    rows, set_aside, interval_s, is_instant = _stamped(facts, table, units)
    if is_instant:
        rows = tables.starting(rows, rows["stamp"] - interval_s / 2, interval_s)
    else:
        rows = pd.DataFrame(as_intervals({str(n): rows[n].to_numpy() for n in rows}, interval_s))
        rows = tables.starting(rows, rows["start"], interval_s)
    return Download(NAME, float(facts["latitude"]), float(facts["longitude"]), rows, set_aside)


def _stamped(
    facts: dict[str, Any], table: pd.DataFrame, units: dict[str, str]
) -> tuple[pd.DataFrame, pd.DataFrame, float, bool]:
    """As `values_at`, with stamps in UTC; and whether the irradiance is that of the moment."""
    is_instant = "shortwave_radiation" not in table and "shortwave_radiation_instant" in table
    names = {_OLD_NAMES.get(name, name): name for name in table.columns}
    if is_instant:
        names = {plain.removesuffix("_instant"): name for plain, name in names.items()}
    variables = dict(VARIABLES)
    if "shortwave_radiation" not in names:  # Its plane is not stated, so it is the last resort.
        variables["global_tilted_irradiance"] = "poa_global"
    columns = {
        quantity: Column(name, *conversion(quantity, units[name]))
        for variable, quantity in variables.items()
        if (name := names.get(variable))
    }
    if "direct_radiation" in table and len({"ghi", "dhi"} & columns.keys()) == 1:
        direct = pd.to_numeric(table["direct_radiation"], errors="coerce")
        known, wanted, sign = ("ghi", "dhi", -1) if "ghi" in columns else ("dhi", "ghi", 1)
        other = pd.to_numeric(table[columns[known].name], errors="coerce") + sign * direct
        table, columns[wanted] = table.assign(**{wanted: other}), Column(wanted)

    if not abs(offset_s := int(facts["utc_offset_seconds"])) <= 14 * 3600:
        raise ValueError("no such zone")
    epoch = pd.to_numeric(table["time"], errors="coerce")
    if epoch.notna().mean() > 0.5:
        times, offset_s = pd.to_datetime(epoch, unit="s", errors="coerce"), 0
    else:
        times = pd.to_datetime(table["time"], format="ISO8601", errors="coerce")
    rows, set_aside, interval_s = tables.values_at(times, table, columns)
    rows["stamp"] -= offset_s
    if interval_s == 3600:
        # The model's hours are UTC's. A zone like India's labels them as if they were its own.
        rows["stamp"] += (-rows["stamp"] % 3600) if offset_s >= 0 else -(rows["stamp"] % 3600)
    return rows, set_aside, interval_s, is_instant


def _from_json(content: Any) -> tuple[dict[str, Any], pd.DataFrame, dict[str, str]]:
    if isinstance(content, list):
        if len(content) > 1:
            raise UserError(_SEVERAL_PLACES)
        content = content[0]
    blocks = [name for name in ("hourly", "minutely_15") if name in content]
    if not blocks:
        raise UserError(tables.NOT_HOURLY)
    block = max(blocks, key=lambda name: _has_irradiance(content[name]))
    table = pd.DataFrame(content[block], dtype=object)
    return content, table.set_axis(table.index + 1), content[f"{block}_units"]


def _from_csv(text: str) -> tuple[dict[str, Any], pd.DataFrame, dict[str, str]]:
    """Its blocks (current, hourly, daily) each have a header that starts with "time"."""
    lines = text.splitlines()
    names, values, third, *_ = (tables.fields(line) for line in lines[:20] if tables.fields(line))
    if names[0] == "location_id" and third[0] != "location_id":
        raise UserError(_SEVERAL_PLACES)
    headers = [n for n, line in enumerate(lines) if re.match(r'"?(location_id,)?time\b', line)]
    blocks = [
        tables.table_at(lines, header, end)
        for header, end in zip(headers, [*headers[1:], None], strict=True)
    ]
    # Downloads that were joined end to end repeat a block.
    best = max(blocks, key=lambda table: (len(table) > 1, _has_irradiance(table), len(table)))
    table = pd.concat([block for block in blocks if block.columns.equals(best.columns)])
    headings = [name.removesuffix(")").partition(" (") for name in table.columns]
    table = table.set_axis([name for name, _, _ in headings], axis="columns")
    units = {name: unit for name, _, unit in headings}
    return dict(zip(names, values, strict=False)), table, units


def _has_irradiance(names: Any) -> bool:
    return any(re.match(r"shortwave_radiation(?!_sum)|global_tilted", name) for name in names)
