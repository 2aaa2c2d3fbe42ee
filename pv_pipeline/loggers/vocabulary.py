"""What loggers call their times, devices and sites, in the common languages."""

import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import takewhile

from pv_pipeline.loggers.names import words

_TIME = re.compile(
    r"\b(time|timestamp|date|datetime|stamp|ts|epoch|unix|unixtime|utc|measured on|hour|zeit"
    r"|uhrzeit|zeitstempel|zeitpunkt|datum|fecha|hora|heure|horodat(ag)?e|ora|orario|tijd|tijdstip"
    r"|last (changed|updated)|(statistical )?period|(start|end|created) at"
    r"|czas|cas|tarikh|masa|tarih|saat"
    r"|дата|время|време|час|(yy)?yy mm dd|dd mm (yy)?yy|hh mm)\b"
    r"|^data$|时间|時間|日期|日時|時刻|日付|시간|일시"
)
_ID = r"(id|name|no|nr|number|sn|s n|serial|serial (no|number)|key|code|address|番号|번호)"
_DEVICE = (
    r"(inv|inverter|device|wr|wechselrichter|gerat|inversor|onduleur|omvormer"
    r"|dispositivo|equipment|equipement|equipo|equipamento|appareil|apparaat|urzadzenie|falownik"
    r"|pcs|инвертор|逆变器|인버터)"
)
_DEVICE_ID = re.compile(
    rf"({_DEVICE}|source) ?{_ID}|(id|sn|numero|nome|nombre|nom)( d[eiu]l?)? {_DEVICE}|sn|s n"
    r"|serial( no| number)?|serien? ?(nummer|nr)|(numero|num|no?) (d[ei] )?seri(e|ale)|matricola"
    r"|numer seryjny|gerate?(name|nummer)|序列号"
    r"|manage ?object|设备名称"
)
_SITE = re.compile(
    rf"(site|plant|system|station|array|anlage|standort|planta|usina|impianto)( ?{_ID})?"
)
_CLOCK = re.compile(r"(local )?time|(uhr)?zeit|hh ?mm|hour minute|utc|[ecmp]st")
_CALENDAR = (
    {"year", "yyyy", "jahr", "ano", "annee", "anno"},
    {"month", "monat", "mes", "mois", "mese"},
    {"day", "tag", "dia", "jour", "giorno"},
    {"hour", "hr", "stunde", "hora", "heure", "ora"},
    {"minute", "min", "minuto"},
    {"second", "sec", "sekunde"},
)


@lru_cache(maxsize=4096)
def phrase(name: str) -> str:
    """A name as plain words between single spaces, for the patterns to search."""
    return " ".join(words(name[:200]))


def is_time_name(name: str) -> bool:
    return bool(_TIME.search(phrase(name)))


def is_device_id(name: str) -> bool:
    """Whether the name can only be that of a column which says whose row it is."""
    return bool(_DEVICE_ID.fullmatch(phrase(name)))


def is_device_word(name: str) -> bool:
    """A column called "Inverter" may hold its name, or its power."""
    return bool(re.fullmatch(_DEVICE, phrase(name)))


def is_site_id(name: str) -> bool:
    return bool(_SITE.fullmatch(phrase(name)))


def is_day_of_year(name: str) -> bool:
    return phrase(name) in ("doy", "day of year", "julian day", "jday", "yday")


def is_half_of_day(name: str) -> bool:
    return phrase(name) in ("am pm", "ampm", "meridiem")


def calendar_columns(names: Sequence[str]) -> tuple[int, ...]:
    """The columns of year, month and day, or of year and day of the year, and then the time's."""
    date = _in_order(names, _CALENDAR[:3])
    if len(date) < 3:
        date = (*date[:1], *[n for n, name in enumerate(names) if is_day_of_year(name)][:1])
        if len(date) < 2:
            return ()
    clock = hour_columns(names) or tuple(
        n for n, name in enumerate(names) if n == date[-1] + 1 and _CLOCK.fullmatch(phrase(name))
    )
    return (*date, *clock) if clock or len(date) == 3 else ()


def hour_columns(names: Sequence[str]) -> tuple[int, ...]:
    """The columns of the hour, and of the minute and the second where they are there."""
    return _in_order(names, _CALENDAR[3:])


def _in_order(names: Sequence[str], wanted: Sequence[set[str]]) -> tuple[int, ...]:
    phrases = [phrase(name) for name in names]
    present = takewhile(lambda known: not known.isdisjoint(phrases), wanted)
    return tuple(next(n for n, name in enumerate(phrases) if name in known) for known in present)
