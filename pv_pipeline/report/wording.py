"""Codes, numbers and dates as people write them."""

import math
import re
from collections.abc import Iterable
from datetime import date

from pv_pipeline.core.findings import KINDS, Family, FindingKind
from pv_pipeline.report.facts import Row

# Any other code reads well enough with spaces for its underscores.
LABELS = {
    "mono_si": "mono-Si",
    "poly_si": "poly-Si",
    "hjt": "heterojunction",
    "a_si": "a-Si",
    "cdte": "CdTe",
    "cigs": "CIGS",
    "bipv": "building-integrated",
    "sloped_well_cooled": "sloped roof, well cooled",
    "sloped_not_so_well_cooled": "sloped roof, not so well cooled",
    "sloped_poorly_ventilated": "sloped roof, poorly ventilated",
    "facade_transparent": "facade, transparent",
    "facade_opaque": "facade, opaque",
    "ross": "Ross",
    "faiman": "Faiman",
    "faiman_lagged": "Faiman with lag",
    "sapm": "Sandia (SAPM)",
    "pvsyst": "PVsyst",
    "module_stuck": "module sensor stuck",
    "air_stuck": "air sensor stuck",
    "module_detached": "module sensor detached",
    "air_suspect": "air sensor suspect",
}


def label(code: str | None) -> str:
    return "–" if code is None else LABELS.get(code, code.replace("_", " "))


def kind_of(code: str) -> FindingKind:
    """A rule that a user added to findings.sql has no entry of its own."""
    title, advice = upper_first(label(code)), f"Follow up the finding “{label(code)}”."
    return KINDS.get(code) or FindingKind(Family.NOTHING_ELSE_FOUND, "soon", title, advice)


def headline(code: str, ongoing: bool = True) -> str:
    return kind_of(code).headline(ongoing)


def upper_first(text: str) -> str:
    return text[:1].upper() + text[1:]


def lower_first(text: str) -> str:
    return text[:1].lower() + text[1:]


def prose(sentences: Iterable[str]) -> str:
    """A paragraph, in which each figure stays on one line with its unit."""
    text = re.sub(r" (?=°C|%|cm\b|W/m²)", "\N{NO-BREAK SPACE}", " ".join(sentences))
    return text.replace("%/°C", "%/\N{WORD JOINER}°C")


def number(value: float | None, digits: int = 0) -> str:
    if value is None or not math.isfinite(value):
        return "–"
    return f"{value:z,.{digits}f}".replace("-", "−")


def amount(value: float | None) -> str:
    """Whole numbers, but a small one keeps a decimal."""
    return number(value, 1 if value and abs(value) < 9.95 else 0)


def share(pct: float | None) -> str:
    """A percentage of what was expected. Near 100, a whole number would hide a loss."""
    return number(pct, 1 if pct and 99 < pct < 99.95 else 0)


def energy(kwh: float) -> str:
    return f"{amount(kwh)}\N{NO-BREAK SPACE}kWh"


def money(value: float, currency: str | None) -> str:
    figure = number(value, 2 if abs(value) < 20 else 0)
    return f"{figure}\N{NO-BREAK SPACE}{currency}" if currency else figure


def priced(kwh: float, system: Row) -> str:
    """Energy, and what it is worth where there is a price."""
    price = system["price_per_kwh"]
    return energy(kwh) + (f" ({money(price * kwh, system['currency'])})" if price else "")


def day(when: date) -> str:
    return f"{when.day}\N{NO-BREAK SPACE}{when:%b}\N{NO-BREAK SPACE}{when.year}"


def days(first: date | None, last: date | None) -> str:
    return " to ".join(day(each) for each in dict.fromkeys([first, last]) if each)
