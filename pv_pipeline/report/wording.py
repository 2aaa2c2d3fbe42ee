"""Codes, findings and figures in the words that every page uses for them."""

import re
from collections.abc import Iterable
from datetime import date

from pv_pipeline.core import formats
from pv_pipeline.core.findings import KINDS, Family, FindingKind
from pv_pipeline.core.formats import amount, number
from pv_pipeline.report.facts import Row

NOT_SEEN = "Not seen"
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


def headline(code: str, ongoing: bool = True, part: str | None = None) -> str:
    return kind_of(code).headline(ongoing, part)


def upper_first(text: str) -> str:
    return text[:1].upper() + text[1:]


def lower_first(text: str) -> str:
    return text[:1].lower() + text[1:]


def prose(sentences: Iterable[str]) -> str:
    """A paragraph, in which each figure stays on one line with its unit."""
    text = re.sub(r" (?=°C|%|cm\b|W/m²)", "\N{NO-BREAK SPACE}", " ".join(filter(None, sentences)))
    return text.replace("%/°C", "%/\N{WORD JOINER}°C")


def share(pct: float | None) -> str:
    """A percentage of what was expected. Just under 100, a whole number would hide a loss."""
    return number(pct, 1 if pct and 99 < pct < 99.95 else 0)


def energy(kwh: float) -> str:
    return _unbroken(f"{amount(kwh)} kWh")


def money(value: float, currency: str | None) -> str:
    return _unbroken(formats.money(value, currency))


def price(per_kwh: float) -> str:
    """With its cents, and any further digits that it was given."""
    return f"{per_kwh:.2f}" if round(per_kwh, 2) == per_kwh else f"{per_kwh:g}"


def priced(kwh: float, system: Row) -> str:
    """Energy, and what it is worth where there is a price."""
    if not (per_kwh := system["price_per_kwh"]):
        return energy(kwh)
    worth = money(per_kwh * kwh, system["currency"])
    return f"{energy(kwh)} ({worth if system['currency'] else f'worth {worth}'})"


def day(when: date) -> str:
    return _unbroken(formats.day(when))


def days(first: date | None, last: date | None) -> str:
    return " to ".join(day(each) for each in dict.fromkeys([first, last]) if each)


def month_name(period: str) -> str:
    """'December 2023' for '2023-12'. A year is its own name."""
    return period if len(period) == 4 else f"{date.fromisoformat(f'{period}-01'):%B %Y}"


def ageing(system: Row) -> tuple[str, str]:
    """The degradation rate and its interval. A rate whose interval holds zero is not claimed."""
    rate, low, high = (system[f"degradation_{each}"] for each in ("pct_per_year", "low", "high"))
    if rate is None:
        return "", ""
    if low is None or high is None:
        return signed(rate, 2), ""
    return NOT_SEEN if low < 0 < high else signed(rate, 2), f"{signed(low, 2)} to {signed(high, 2)}"


def signed(value: float, digits: int) -> str:
    return f"{'+' if round(value, digits) > 0 else ''}{number(value, digits)}"


def _unbroken(text: str) -> str:
    return text.replace(" ", "\N{NO-BREAK SPACE}")
