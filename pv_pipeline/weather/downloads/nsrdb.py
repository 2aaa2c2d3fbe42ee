"""NSRDB's PSM files: two lines of facts, then values at moments on a clock with a fixed offset."""

from pv_pipeline.core.errors import UserError
from pv_pipeline.weather.downloads import tables
from pv_pipeline.weather.downloads.tables import Column, Download

NAME = "NSRDB"

COLUMNS = {
    "ghi": Column("GHI"),
    "dni": Column("DNI"),
    "dhi": Column("DHI"),
    "temp_air": Column("Temperature"),
    "wind_speed": Column("Wind Speed"),
}


def made(head: str) -> bool:
    return head.replace('"', "").startswith("Source,Location ID,")


def read(text: str) -> Download:
    lines = text.splitlines()
    names, values, header, *_ = (n for n, line in enumerate(lines[:20]) if tables.fields(line))
    facts = dict(zip(tables.fields(lines[names]), tables.fields(lines[values]), strict=False))
    if any(kind in lines[values].lower() for kind in ("tmy", "tgy", "tdy")):
        raise UserError(tables.TYPICAL_YEAR)
    table = tables.table_at(lines, header)
    parts = {unit.lower(): unit for unit in ("Year", "Month", "Day", "Hour", "Minute")}
    times = tables.times_from_parts(table, **parts)
    # "Local Time Zone" is the site's. The rows are in this one, which may be UTC.
    if not abs(offset_h := float(facts["Time Zone"])) <= 14:
        raise ValueError("no such zone")
    rows, set_aside, interval_s = tables.values_at(times, table, COLUMNS)
    start = rows["stamp"] - 3600 * offset_h - interval_s / 2
    place = float(facts["Latitude"]), float(facts["Longitude"])
    return Download(NAME, *place, tables.starting(rows, start, interval_s), set_aside)
