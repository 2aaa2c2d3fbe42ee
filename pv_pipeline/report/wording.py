"""Codes, numbers and dates as people write them."""

import math
from collections.abc import Sequence
from datetime import date

from pv_pipeline.core.channels import CHANNELS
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

_KEYS = {
    "pdc0_kw": "the array's rating",
    "area_m2": "the modules' area",
    "mounting": "the type of mounting",
    "roof_material": "the kind of roof",
}


def label(code: str | None) -> str:
    return "–" if code is None else LABELS.get(code, code.replace("_", " "))


def upper_first(text: str) -> str:
    return text[:1].upper() + text[1:]


def number(value: float | None, digits: int = 0) -> str:
    if value is None or not math.isfinite(value):
        return "–"
    return f"{value:z,.{digits}f}".replace("-", "−")


def listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def day(when: date) -> str:
    return f"{when.day}\N{NO-BREAK SPACE}{when:%b}\N{NO-BREAK SPACE}{when.year}"


def days(first: date | None, last: date | None) -> str:
    return " to ".join(day(each) for each in dict.fromkeys([first, last]) if each)


def lacking(system: Row, needs: str) -> str:
    """Which of these channels and keys the system lacks; `a|b` means that either will do."""

    def has(need: str) -> bool:
        if need in CHANNELS:
            return need in (system["channels"] or [])
        return system[need] is not None

    def describe(need: str) -> str:
        if need in CHANNELS:
            return f"{CHANNELS[need].label} (channel {need})"
        return f"{_KEYS[need]} ({need} in the system file)"

    choices = (need.split("|") for need in needs.split())
    return listed(
        [
            "either " * (len(each) > 1) + " or ".join(map(describe, each))
            for each in choices
            if not any(map(has, each))
        ]
    )
