"""The text of one timestamp, read under each date order."""

import re
import unicodedata
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from pv_pipeline.core.clocks import DAY_S
from pv_pipeline.loggers.names import tidy, words

ORDERS = ("dmy", "mdy", "ymd")
SECOND = 1_000_000  # Times are counted in microseconds.
DAY = DAY_S * SECOND
NO_DAY = -1
EPOCH = date(1970, 1, 1)

_CLOCK = re.compile(r"\d{1,2}:\d\d(?!\d)(?::\d\d(?:[.,]\d+)?)?(?: ?[AaPp]\.? ?[Mm]\b\.?)?")
_HOUR_ALONE = re.compile(r"(?:(?<= \d)|(?<= \d\d))(?= ?[AaPp][Mm]\b)")
_MONTH_NAMES = (
    "january januar janvier enero gennaio janeiro januari janner",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz mrz maerz mars marzo marco maart mrt mac",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho julai",
    "august aout agosto augustus ogos",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro disember",
)
MONTH_NAMES = " ".join(_MONTH_NAMES).split()
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
# Arrow runs this one too, so it keeps to what RE2 and Python read alike.
MAY_BE_STAMP = (
    r"^\W*\d|\d:\d\d|^\W*[A-Za-z]+\W+\d+\w*\W+\d\d|^\W*([A-Za-z]+\W+)?(\d\d?\W+)?"
    rf"(?i:{'|'.join(sorted({name[:3] for name in _MONTHS}))}|mär|fév|aoû|déc)"
    r"[a-zé]*\W+(\d\d?\w*\W+)?20\d\d$"
)
_WEEKDAY_NAMES = (
    "monday montag lundi lunes lunedi maandag mo",
    "tuesday dienstag mardi martes martedi dinsdag di",
    "wednesday mittwoch mercredi miercoles mercoledi woensdag mi wo",
    "thursday donnerstag jeudi jueves giovedi donderdag do",
    "friday freitag vendredi viernes venerdi vrijdag fr vr",
    "saturday samstag samedi sabado sabato zaterdag sa za",
    "sunday sonntag dimanche domingo domenica zondag so zo",
)
_WEEKDAYS = {
    name[:length]: weekday
    for weekday, names in enumerate(_WEEKDAY_NAMES)
    for name in names.split()
    for length in range(min(3, len(name)), len(name) + 1)
}
_FILLER = re.compile(r"t|at|de|st|nd|rd|th|uhr|h|г|[年月日년월일]")
_ZONE_HOURS = {
    **{"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "MEZ": 1, "CEST": 2, "MESZ": 2},
    **{"EET": 2, "EEST": 3, "EDT": -4, "EST": -5, "CDT": -5, "MDT": -6, "MST": -7, "PDT": -7},
    **{"PST": -8, "JST": 9, "AEST": 10, "AEDT": 11},
}
_OFFSET = re.compile(
    r"^\s*(?:[(\[]?(?:UTC|GMT)|[A-Z]{1,3}T(?=[+-]\d\d:?\d\d))?\s*([+-])(\d\d?)(?::?(\d\d))?(?![\d/.-])"
    r"(\s*[\[(].*[\])]| [A-Z]{2,4}$|[)\]])?"
)
# Between a span's start and its end. A bare hyphen is one only where it starts no offset from UTC.
_UNTIL = re.compile(
    r"(?: - | ?[–—~] ?| (?:to|bis) |/(?=\d{4}-\d\d-\d\dT)|(?<=[Mm])-"
    r"|(?<=:\d\d)-(?!(?:0?\d|1[0-2]):00$|0?[239]:30$)"
    r"(?=\d?\d:\d\d))(?=.*\d)"
)
_ZONE_NAME = re.compile(r"^\s*\(?(Z|UTC|[A-Z]{1,3}T|MES?Z)\b\)?")
# Clocks without a colon: 20230501T1030, 1.5.2023 10.30.00, 2023-05-01_10-30, 1/5/2023 10h30.
_BARE_CLOCK = re.compile(
    r"(\d{8}(?=\d{4})|\d{8}[T_ :-]|\d+[./-]\w+[./-]\d+[T_ ]+)"
    r"(\d\d?)(?:[.h-]?(\d\d)(?:[.-]?(\d\d))?)?( ?[AaPp][Mm])?(Z|[+-]\d\d:?\d\d)?"
)
_MONTH_ALONE = re.compile(r"(20\d\d)[-/](\d\d)|(\d\d?(?=[-/])|[^\W\d]{3,})\.?[-/ ](20\d\d)")
_DATE_IN_NAME = re.compile(
    r"(?<!\d)(?:(?:19|20)\d\d([-_./]?)\d\d\1\d\d(?:(?!\d)|(?=\d{4}(?:\d\d)?(?!\d)))"
    r"|(?:\d\d?([-_.])\d\d?\2(?:19|20)?\d\d|\d\d?[-_ ]?[A-Za-z]{3,9}[-_ ]?20\d\d"
    r"|\d{8}|\d{6})(?!\d))"
)


class Date(NamedTuple):
    days: tuple[int, ...]  # Since 1970, under each of ORDERS; NO_DAY where it is no date.
    separator: str = ""


class Stamp(NamedTuple):
    date: Date | None
    clock: int | None  # Since midnight.
    offset: int | None  # From UTC.


UNREADABLE = Stamp(Date((NO_DAY,) * 3), None, None)


@lru_cache(maxsize=100_000)  # Every second of the day.
def parse_stamp(text: str) -> Stamp:
    """A date, a time of day, or both."""
    text = tidy(unicodedata.normalize("NFKC", text[:200])).strip("='\"#").replace("−", "-")
    text = _HOUR_ALONE.sub(":00", _start_of_span(text))
    if found := _CLOCK.search(text):
        before, clock, after = text[: found.start()], found[0], text[found.end() :]
    elif found := _BARE_CLOCK.fullmatch(text):
        before, hour, minute, second, half, after = found.groups("")
        clock = f"{hour}:{minute or '00'}:{second or '00'}{half}"
    else:
        return Stamp(_parse_month(text) or parse_date(text), None, None)
    offset, after = _split_offset(after)
    rest = f"{before} {after}".strip()
    if (since_midnight := _parse_clock(clock)) is None:
        return UNREADABLE
    return Stamp(parse_date(rest) if rest else None, since_midnight, offset)


def is_span(text: str) -> bool:
    return _start_of_span(text) != text


def _start_of_span(text: str) -> str:
    """A dash may also stand between a date and its time: "Mon, 6/3/2024 - 1:00am - 2:00am"."""
    for until in _UNTIL.finditer(text):
        start, end = text[: until.start()], text[until.end() :]
        if _CLOCK.search(_HOUR_ALONE.sub(":00", start)):
            if _CLOCK.search(_HOUR_ALONE.sub(":00", f" {end}")):
                return start
        elif all(max(parse_date(each).days) != NO_DAY for each in (start, end)):
            return start
    return text


def _parse_month(text: str) -> Date | None:
    """A month's total is dated on its first day: 2023-05, 05/2023 or May 2023."""
    if not (found := _MONTH_ALONE.fullmatch(text)):
        return None
    year, month = found[1] or found[4], found[2] or found[3]
    day = _day(year, str(_MONTHS.get("".join(words(month)), month)), "1")
    return None if day == NO_DAY else Date((day,) * 3)


def _parse_clock(text: str) -> int | None:
    """Microseconds since midnight. 24:00 is the end of the day."""
    hour, minute, second, fraction = [*re.findall(r"\d+", text), "0", "0"][:4]
    hours = int(hour)
    if half := re.search("[ap]", text.lower()):
        if hours > 12 and half[0] == "a":
            return None
        hours = hours % 12 + (12 if half[0] == "p" else 0)
    seconds = hours * 3600 + int(minute) * 60 + int(second)
    clock = seconds * SECOND + int(fraction[:6].ljust(6, "0"))
    return clock if int(minute) < 60 and int(second) <= 60 and clock <= DAY else None


@lru_cache(maxsize=4096)
def parse_date(text: str) -> Date:
    """A weekday rules out the orders that it does not fit, unless it fits none."""
    found = [word for word in words(text[:80]) if not _FILLER.fullmatch(word)]
    separator = next(iter(re.findall(r"\d([./-])", text)), "")
    # "Mar" is March in "Mar 5, 2024", and Tuesday in "mar 05/03/2024".
    names = [word for word in found if word in _WEEKDAYS]
    if not names or (len(found) == 3 and names[0] in _MONTHS):
        return _date_of(found, separator)
    found.remove(names[0])
    date = _date_of(found, separator)
    weekday = _WEEKDAYS[names[0]]
    days = [day if (day + EPOCH.weekday()) % 7 == weekday else NO_DAY for day in date.days]
    fitting = set(days) - {NO_DAY}
    return Date((fitting.pop(),) * 3) if len(fitting) == 1 else date


def _date_of(found: list[str], separator: str) -> Date:
    numbers = [word for word in found if word.isdecimal()]
    names = [word for word in found if not word.isdecimal()]
    if len(names) == 1 and names[0] in _MONTHS and len(numbers) == 2:
        month, (first, last) = str(_MONTHS[names[0]]), numbers
        day = _day(first, month, last) if len(first) == 4 else _day(last, month, first)
        return Date((day,) * 3)
    if len(numbers) == 1 and len(digits := numbers[0]) == 8:
        numbers = [digits[:4], digits[4:6], digits[6:]]
        if _day(*numbers) == NO_DAY:
            numbers = [digits[:2], digits[2:4], digits[4:]]
    if names or len(numbers) != 3:
        return Date((NO_DAY,) * 3)
    first, middle, last = numbers
    if len(first) == 4:
        return Date((_day(first, middle, last),) * 3)
    # Whoever puts a short year first also pads the month and the day.
    year_first = _day(first, middle, last) if len(middle) == len(last) == 2 else NO_DAY
    return Date((_day(last, middle, first), _day(last, first, middle), year_first), separator)


def date_in_name(path: str) -> Date | None:
    """The date in a file's name, else in its folders: 2023-05-01.csv, 2023/05/01.csv."""
    path = path.replace("\\", "/")
    for text in (path.rpartition("/")[2], "/".join(path.split("/")[-4:])):
        dates = set()
        for found in _DATE_IN_NAME.finditer(text):
            digits = found[0]
            if len(digits) == 6 and digits.isdecimal():
                digits = f"{digits[:2]}-{digits[2:4]}-{digits[4:]}"
            if max((named := parse_date(digits)).days) != NO_DAY:
                dates.add(named._replace(separator="in names"))
        # A full date beats six digits, which may be a serial number or a time.
        certain = {named for named in dates if len(set(named.days)) == 1}
        if dates:
            return next(iter(certain or dates)) if len(certain or dates) == 1 else None
    return None


def _split_offset(after: str) -> tuple[int | None, str]:
    if (found := _OFFSET.match(after)) and int(found[2]) <= 14:
        seconds = int(found[2]) * 3600 + int(found[3] or 0) * 60
        return (seconds if found[1] == "+" else -seconds) * SECOND, after[found.end() :]
    if (found := _ZONE_NAME.match(after)) and found[1] != "OCT":
        # Names that several zones share, such as IST and CST, leave it to the system's clock.
        hours = _ZONE_HOURS.get(found[1])
        return None if hours is None else hours * 3600 * SECOND, after[found.end() :]
    return None, after


def _day(year: str, month: str, day: str) -> int:
    if len(year) not in (2, 4) or len(month) > 2 or len(day) > 2:
        return NO_DAY
    if year == "1969":  # The start of 1970, on a clock in the Americas.
        return 0
    century = 0 if len(year) == 4 else 1900 if int(year) >= 70 else 2000
    try:
        return max(NO_DAY, (date(century + int(year), int(month), int(day)) - EPOCH).days)
    except ValueError:
        return NO_DAY
