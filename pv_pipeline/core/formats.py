"""Numbers, money and dates as people write them, the same on the pages and in alerts."""

import math
import re
from datetime import date

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
# A date that is a word of a sentence. One in quotes, a path or `key = value` is the user's text.
_DATE_IN_PROSE = re.compile(r'"[^"]*"|(?<=[a-z,] )(\d{4}-\d\d-\d\d)(?=[.,;:)]?(?:\s|$))')


def number(value: float | None, digits: int = 0) -> str:
    if value is None or not math.isfinite(value):
        return "–"
    return f"{value:z,.{digits}f}".replace("-", "−")


def amount(value: float | None) -> str:
    """Whole numbers, but a small one keeps a decimal."""
    return number(value, 1 if value and abs(value) < 9.95 else 0)


def money(value: float, currency: str | None) -> str:
    """Whole units, but a small sum keeps its cents."""
    figure = number(value, 2 if abs(value) < 20 else 0)
    return f"{figure} {currency}" if currency else figure


def day(when: date) -> str:
    return f"{when.day} {_MONTHS[when.month - 1]} {when.year}"


def with_written_dates(message: str) -> str:
    """A finding's message, with "23 Dec 2023" for 2023-12-23."""

    def written(match: re.Match[str]) -> str:
        try:
            return day(date.fromisoformat(match[1])) if match[1] else match[0]
        except ValueError:
            return match[0]

    return _DATE_IN_PROSE.sub(written, message)
