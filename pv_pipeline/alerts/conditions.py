"""Faults without a course of days, which hold or do not: refusals, and a silent logger."""

from collections.abc import Iterator

from pv_pipeline.alerts.facts import Fact, SystemFacts
from pv_pipeline.alerts.news import News
from pv_pipeline.alerts.state import Memory

SILENT = "no_new_data"
# While one of these holds, the system's other findings are stale or missing.
BLINDING = ("system_refused", "step_failed")


def refusals(system: SystemFacts, memory: Memory, is_blind: bool) -> Iterator[News]:
    facts = [each for each in system.facts if each.first.year == 1 and not each.is_note]
    holding = {(each.code, _subject(each)): each for each in facts}
    told = set(memory.conditions)
    for key, fact in holding.items():
        if key not in told and not fact.acknowledged:
            told.add(key)
            yield system.news("began", fact.code, fact.message, key)
    for key in sorted(told - holding.keys()):
        code, subject = key
        if code in BLINDING or not is_blind:
            told.remove(key)
            detail = (
                f"This no longer holds for {subject}." if subject else "The figures are current."
            )
            yield system.news("ended", code, detail, key)
    memory.conditions = sorted(told)


def silence(system: SystemFacts, memory: Memory) -> Iterator[News]:
    """Only new readings end it: not retirement, nor the finding's fading to a note."""
    fact = next((each for each in system.facts if each.code == SILENT), None)
    since, last = memory.silent_after, system.last_reading
    if not since and fact and not (fact.is_note or fact.acknowledged):
        memory.silent_after = last
        yield system.news("began", SILENT, fact.message, SILENT)
    elif since and fact:
        memory.silent_after = last  # Part of a backlog is no return.
    elif since and last and last > since:
        memory.silent_after = None
        detail = f"It sends again. Its readings had stopped on {since}, and now reach {last}."
        yield system.news("ended", SILENT, detail, SILENT)


def _subject(fact: Fact) -> str:
    # A second mistake in a system file only comes to light as the first is mended.
    return "" if fact.code in BLINDING else ", ".join(fact.subjects)
