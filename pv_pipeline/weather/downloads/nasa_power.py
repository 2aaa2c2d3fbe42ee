"""NASA POWER's hourly CSV: means stamped at their start, in UTC or in local solar time."""

import re

from pv_pipeline.core.errors import UserError
from pv_pipeline.weather.downloads import tables
from pv_pipeline.weather.downloads.tables import Column, Download

NAME = "NASA POWER"

# Where two give one quantity, the later one wins.
_PARAMETERS = {
    "ALLSKY_SFC_SW_DWN": "ghi",
    "ALLSKY_SFC_SW_DNI": "dni",
    "ALLSKY_SFC_SW_DIFF": "dhi",
    "T2M": "temp_air",
    "WS2M": "wind_speed",
    "WS10M": "wind_speed",
}
# The unit of irradiance depends on the "community" that was chosen for the download.
_SCALES = {"C": 1, "m/s": 1, "Wh/m^2": 1, "W/m^2": 1, "kW-hr/m^2": 1e3, "kWh/m^2": 1e3}
_SCALES |= dict.fromkeys(("MJ/hr", "MJ/m^2", "MJ/m^2/hr", "MJ/m^2/hour"), 1e6 / 3600)
# Its snow is given as water. Fresh snow is about seven times as deep, as Open-Meteo has it.
_SNOW_CM = {"mm/hour": 0.7, "mm/day": 0.7 / 24}
_NUMBER = r"(-?\d+(?:\.\d+)?)"


def made(head: str) -> bool:
    return head.lstrip('"').startswith("-BEGIN HEADER-")


def read(text: str) -> Download:
    header = text[: text.index("-END HEADER-")]
    lines = text.splitlines()
    first = next((n for n, line in enumerate(lines) if "YEAR" in tables.fields(line)), len(lines))
    if "Hourly" not in header:
        raise UserError(tables.NOT_HOURLY)
    table = tables.table_at(lines, first)
    [place] = re.findall(rf"(?i)latitude\s+{_NUMBER}\s+longitude\s+{_NUMBER}", header)
    latitude, longitude = map(float, place)
    missing = re.findall(rf"missing.*:\s*{_NUMBER}", header) or ["-999"]

    columns = {}
    for name, quantity in _PARAMETERS.items():
        if name in table:
            [unit] = re.findall(rf'(?m)^"?{name}\s.*\((.*)\)', header)
            if unit not in _SCALES:
                raise UserError(
                    f'It gives {name} in "{unit[:20]}", which is no known unit. Download it for '
                    "the Renewable Energy community, in metric units."
                )
            columns[quantity] = Column(name, _SCALES[unit])
    for unit in re.findall(r'(?m)^"?PRECSNO(?:LAND)?\s.*\((mm/hour|mm/day)\)', header):
        name = "PRECSNOLAND" if "PRECSNOLAND" in table else "PRECSNO"
        columns["snowfall"] = Column(name, _SNOW_CM[unit])
    times = tables.times_from_parts(table, year="YEAR", month="MO", day="DY", hour="HR")
    rows, set_aside, _ = tables.values_at(times, table, columns, float(missing[0]))
    # Local solar time, the default, goes by bands of 15° and knows no borders or summer time.
    offset_h = 0 if re.search(r"Dates.*\bUTC\b", header) else round(longitude / 15)
    rows = tables.starting(rows, rows["stamp"] - 3600 * offset_h, 3600.0)
    return Download(NAME, latitude, longitude, rows, set_aside)
