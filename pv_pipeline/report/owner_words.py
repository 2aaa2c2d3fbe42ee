"""What a finding means to an owner, and who should do what about it.

A finding's own message and advice are for the installer. An owner is never sent to the wiring.
"""

from typing import NamedTuple

from pv_pipeline.core.findings import Family
from pv_pipeline.report import wording

_YOU, _OPERATOR = "You", "Whoever runs the monitoring"
IDLE = (
    _YOU,
    "Call your installer, unless snow covers the panels: they are making nothing.",
)
UNEXPLAINED = (_YOU, "If the next statement is short too, ask your installer to check the system.")


class _Words(NamedTuple):
    meaning: str
    who: str
    action: str  # `{what}` is the parts at fault, or the whole system.
    meaning_for_part: str = ""


_BY_CODE = {
    "outage": _Words(
        "The panels gave no power although the sun was up.",
        _YOU,
        "Call your installer today, and ask them to check {what}.",
        "It gave no power although the sun was up.",
    ),
    "underperforming": _Words(
        "The panels gave clearly less power than they usually do in such weather.",
        _YOU,
        "Call your installer, and ask them to check {what}.",
        "It gave clearly less power than the other parts.",
    ),
    "tracker_stalled": _Words(
        "The panels stopped turning to follow the sun.",
        _YOU,
        "Call your installer, and ask them to get the panels turning again.",
    ),
    "soiled": _Words(
        "Dirt on the solar panels kept some of the sunshine out.",
        _YOU,
        "Have the panels washed, unless rain is due.",
    ),
    "output_step": _Words(
        "The output dropped by a few percent, and has stayed there.",
        _YOU,
        "Ask your installer to look for the cause of the drop. It is not urgent.",
    ),
    "shading": _Words(
        "A shadow falls on the panels that was not there in earlier years.",
        _YOU,
        "Look on a sunny day for a tree or a new building that shades the panels.",
    ),
    "runs_hot": _Words(
        "The solar panels get hotter than they should, and hot panels make less power. "
        "The expected figure already allows for that.",
        _YOU,
        "Ask your installer whether enough air can flow behind the panels. It is not urgent.",
    ),
    "no_new_data": _Words(
        "The box that records the output has stopped sending. The panels may still be working.",
        _YOU,
        "Check that the monitoring box has power and internet. If it has, call your installer.",
    ),
    "power_missing": _Words(
        "The output was not recorded. The panels may still have been working.",
        _YOU,
        "Call your installer, and ask why the output of {what} is not being recorded.",
    ),
    "data_gap": _Words(
        "Some of the output was not recorded, so the total here is too low.",
        _OPERATOR,
        "Fetch the missing readings.",
    ),
}
_BY_FAMILY = {
    Family.SENSORS_SOUND: _Words(
        "This concerns a measuring instrument, and costs no electricity.",
        _YOU,
        "Ask your installer to check the measuring instruments at the next visit.",
    ),
    Family.ARRAYS_PRODUCING: _BY_CODE["underperforming"],
}
# Files, settings and clocks are all one thing to an owner.
_MONITORING = "monitoring"
_MONITORING_WORDS = _Words(
    "This concerns how the readings are recorded, not the panels.",
    _OPERATOR,
    "Correct the set-up of the monitoring, and then send this statement again.",
)


def topic(code: str) -> str:
    """Findings with one topic are told as one problem."""
    return _MONITORING if _words(code) is _MONITORING_WORDS else code


def headline(code: str, ongoing: bool, part: str | None) -> str:
    """The headline of the other pages, wherever that speaks of something an owner has."""
    if topic(code) == _MONITORING:
        return f"The monitoring {'needs' if ongoing else 'needed'} attention"
    return wording.headline(code, ongoing, part)


def meaning(code: str, part: str | None) -> str:
    words = _words(code)
    return words.meaning_for_part if part and words.meaning_for_part else words.meaning


def action(code: str, parts: str) -> tuple[str, str]:
    """Who, and what."""
    words = _words(code)
    return words.who, words.action.format(what=parts or "the system")


def _words(code: str) -> _Words:
    return _BY_CODE.get(code) or _BY_FAMILY.get(wording.kind_of(code).family, _MONITORING_WORDS)
