"""What the lines above a table say of all its rows: their date, and whose they are.

Each becomes a further column, so that the rest of the reader sees plain rows.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

from pv_pipeline.loggers.formats.layout import Column, Layout, Row, filled_width
from pv_pipeline.loggers.names import name_key, tidy, words
from pv_pipeline.loggers.timestamps.dates import NO_DAY, parse_date
from pv_pipeline.loggers.vocabulary import is_device_id, is_device_word, is_time_name

DATE, DEVICE = "Date", "Inverter"

# Not "Exported" or "Commissioned": those dates are not the rows'.
_DATE_LINE = re.compile(
    r"(?i)\W*(?:(?:.* (?:for|vom) "
    r"|(?:report |log )?(?:date|datum|day|tag|dag|fecha|d[ií]a|data|giorno|jour|дата|日期|日付)"
    r"|(?:daily|day) (?:report|log|data|values)|tages(?:bericht|werte|daten))\W*?(=?)\s*)?"
    r"(\w[\w.,/ -]{5,24})\W*"
)


def with_titles(layout: Layout, date: str | None, device: str | None) -> Layout:
    """The layout with a column for the rows' date, and one for their device."""
    taken = set(map(name_key, layout.names))
    found = {DATE: date, DEVICE: device}
    cells = {name: text for name, text in found.items() if text and name_key(name) not in taken}
    if not cells:
        return layout
    time = (layout.width, *layout.time) if DATE in cells else layout.time
    columns = (*layout.columns, *(Column(name, name, None, ()) for name in cells))
    return replace(layout, columns=columns, time=time, titles=cells)


def retitled(layout: Layout, between: Sequence[Row], *, under_header: bool) -> Layout:
    """The layout of the next block, given the rows between it and the last."""
    cells = dict(layout.titles)
    if DATE in cells:
        cells[DATE] = date_in(between) or cells[DATE]
    is_plain = under_header and not device_in([[cells.get(DEVICE, "")]], layout.width)
    device = device_in(between, layout.width) or (plain_title(between) if is_plain else None)
    if DEVICE in cells and device:
        # With no header under it, "Inverter 2" starts a block, and "Inverter 2 restarted" does not.
        is_title = under_header or _letters(device) == _letters(cells[DEVICE])
        cells[DEVICE] = device if is_title else cells[DEVICE]
    if cells == layout.titles:
        return layout
    titles = [tuple(row) for row in between if _is_title(row, layout.width, device)]
    return replace(layout, titles=cells, header=(*layout.header, *titles))


def date_in(titles: Sequence[Row]) -> str | None:
    for row in reversed(titles):
        if filled_width(row) > 3 or not (found := _DATE_LINE.fullmatch(_text(row)[:200])):
            continue
        date = found[2]
        if len(date) == 6 and date.isdecimal():
            if found.start(1) < 0:  # Six digits alone are more often a serial number.
                continue
            # In a logger's own "Datum=240513", the year comes first.
            date = f"{'20' if found[1] else ''}{date[:2]}-{date[2:4]}-{date[4:]}"
        if max(parse_date(date).days) != NO_DAY:
            return date
    return None


def device_in(titles: Sequence[Row], width: int) -> str | None:
    named = [_text(row).lstrip("#[ ").rstrip("]") for row in titles if _names_device(row, width)]
    return " ".join(named) or None


def plain_title(titles: Sequence[Row]) -> str | None:
    """The last line with one cell. It names a device only where the source says so."""
    lines = (_text(row) for row in reversed(titles) if filled_width(row) == 1)
    return next((line.strip("#[] ") for line in lines if not date_in([[line]])), None)


def _is_title(row: Row, width: int, device: str | None) -> bool:
    return bool(date_in([row]) or device_in([row], width) or plain_title([row]) == (device or ""))


@lru_cache(maxsize=256)
def is_numbered(title: str) -> bool:
    """Whether the title is like "INV1", which implies others."""
    first, second, *_ = [*words(title), "", ""]
    return is_device_word(first) and second.isdecimal() and len(second) < 4


def _names_device(row: Row, width: int) -> bool:
    if not 0 < filled_width(row) <= max(2, width / 2) or any(map(is_time_name, row)):
        return False
    key = re.split("[:=]", row[0])[0]
    first, *rest = words(key) or [""]
    # "Inverter 2 (roof)" or "Inverter East", but not "Inverter report for May".
    return is_device_id(key) or (is_device_word(first) and (len(rest) < 2 or rest[0].isdecimal()))


def _text(row: Row) -> str:
    return tidy(" ".join(row))


def _letters(text: str) -> list[str]:
    return [word for word in words(text) if not word.isdecimal()][:2]
