"""Following faults from run to run.

Findings are computed afresh each night, so an episode may move its start, change its code, split,
merge or miss a night. An incident therefore claims the finding that continues its days, and ends
only on the evidence of clear days.
"""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta

from pv_pipeline.alerts import worsening
from pv_pipeline.alerts.conditions import SILENT
from pv_pipeline.alerts.facts import HISTORY_DAYS, OUTPUT, Fact, SystemFacts
from pv_pipeline.alerts.news import Change, News
from pv_pipeline.alerts.state import Incident, Memory

CLEAR_DAYS = 3  # The rules join spells that are closer than this.
WITHDRAWN_DAYS = 7  # Clear days, for an incident whose finding has vanished.
HINDSIGHT_DAYS = 14  # How late a rule may recognise a fault that is over.
_SHIFT = timedelta(3)  # Starts that lie closer are the same start.
_GRAVITY = {"soiled": 1, "underperforming": 2, "outage": 3}


def follow(system: SystemFacts, memory: Memory) -> Iterator[News]:
    if not (today := system.last_reading):
        return
    history_until = min(memory.history_until or today, today)
    history_until = max(history_until, today - timedelta(HISTORY_DAYS))
    memory.history_until = max(history_until, today - timedelta(HINDSIGHT_DAYS))
    dated = [each for each in system.facts if each.first.year > 1 and each.code != SILENT]
    episodes = [each for each in dated if not each.is_note]
    past = [each for each in episodes if not each.ongoing]
    open_ = [each for each in memory.incidents if each.is_open]

    # First the days since the last run: a past episode may lead on to an ongoing one.
    endings = {each.key: _ending(system, each, past) for each in open_}
    claims = _claims(system, open_, [each for each in episodes if each.ongoing])
    untold = [
        fact
        for fact in episodes
        if (fact.ongoing or fact.last > history_until)
        and not (fact.acknowledged or fact in claims.values())
        and not any(_accounts_for(each, fact) for each in memory.incidents)
    ]
    for incident in open_:
        if fact := claims.get(incident.key):
            yield from _continue(system, incident, fact, today)
        else:
            yield from _close(system, incident, endings[incident.key], dated)
    for fact in untold:
        memory.incidents.append(incident := _begin(system, fact, today))
        change: Change = "began" if incident.is_open else "passed"
        news = system.news(change, fact.code, fact.message, incident.key, fact.lost_kwh)
        yield replace(news, has_stopped=not fact.ongoing)
    forgotten = today - timedelta(HISTORY_DAYS)
    memory.incidents = [each for each in memory.incidents if each.is_open or each.last > forgotten]


def _is_alike(incident: Incident, fact: Fact) -> bool:
    """Of one kind, or both losses of output, and not about different devices."""
    is_kin = incident.code == fact.code or {incident.code, fact.code} <= set(OUTPUT)
    named = set(incident.subjects), set(fact.subjects)
    return is_kin and not (all(named) and named[0].isdisjoint(named[1]))


def _overlaps(incident: Incident, fact: Fact) -> bool:
    return _is_alike(incident, fact) and fact.first <= incident.last and fact.last >= incident.since


def _continues(system: SystemFacts, incident: Incident, fact: Fact) -> bool:
    return (
        _is_alike(incident, fact)
        and (fact.ongoing or fact.last >= incident.first - _SHIFT)
        and system.clear_days(incident.code, incident.last, fact.first) < CLEAR_DAYS
    )


def _distance(incident: Incident, fact: Fact) -> tuple[bool, timedelta]:
    return incident.code != fact.code, abs(incident.first - fact.first)


def _ending(system: SystemFacts, incident: Incident, past: list[Fact]) -> Fact | None:
    """The past episode that is most like it. Its days are added to the incident's."""
    its_own = []
    for fact in sorted(past, key=lambda each: each.first):
        if _continues(system, incident, fact):
            its_own.append(fact)
            if not _is_graver(incident, fact):
                incident.last = max(incident.last, fact.last)
    return min(its_own, key=lambda each: _distance(incident, each), default=None)


def _claims(system: SystemFacts, open_: list[Incident], ongoing: list[Fact]) -> dict[str, Fact]:
    """One ongoing episode for each incident, the closest pairs first."""
    pairs = [(each, fact) for each in open_ for fact in ongoing if _continues(system, each, fact)]
    claims: dict[str, Fact] = {}
    for incident, fact in sorted(pairs, key=lambda pair: _distance(*pair)):
        if incident.key not in claims and fact not in claims.values():
            claims[incident.key] = fact
    return claims


def _is_graver(incident: Incident, fact: Fact) -> bool:
    """A worse kind of fault that set in later, and not the same days under another name."""
    is_later = fact.first > max(incident.told_on, incident.first + _SHIFT)
    return is_later and _GRAVITY.get(fact.code, 0) > _GRAVITY.get(incident.code, 0)


def _accounts_for(incident: Incident, fact: Fact) -> bool:
    """Whether an episode that no incident claimed has been told all the same."""
    if not fact.ongoing:
        return _overlaps(incident, fact) and not _is_graver(incident, fact)
    if not incident.is_open:
        return _overlaps(incident, fact) and fact.last <= incident.last
    is_twin = incident.code != fact.code and abs(incident.first - fact.first) <= _SHIFT
    return is_twin and _is_alike(incident, fact)


def _begin(system: SystemFacts, fact: Fact, today: date) -> Incident:
    incident = Incident(fact.code, fact.subjects, fact.first, fact.first, fact.first, told_on=today)
    incident.is_open = fact.ongoing or system.clear_days(fact.code, fact.last) < CLEAR_DAYS
    incident.told_share = worsening.whole_share(system, fact)
    _take_over(system, incident, fact)
    return incident


def _continue(system: SystemFacts, incident: Incident, fact: Fact, today: date) -> Iterator[News]:
    share, told = worsening.recent_share(system, incident, fact), incident.told_share
    detail = None
    if _is_graver(incident, fact):
        detail, incident.told_share = fact.message, worsening.whole_share(system, fact)
    elif incident.code == "outage" != fact.code and fact.first > incident.first + _SHIFT:
        incident.told_share = share  # Partly mended, so it can get worse again.
    elif told is None:
        incident.told_share = share if worsening.whole_share(system, fact) else None
    elif share and worsening.is_much_worse(
        min(share, worsening.least_daily_share(system, fact)), told
    ):
        detail = f"It now loses about {share:.0%} of its output, up from {told:.0%}. {fact.message}"
        incident.told_share = share
    _take_over(system, incident, fact)
    if detail is not None and not fact.acknowledged:
        incident.told_on = today
        yield system.news("worsened", fact.code, detail, incident.key, fact.lost_kwh)


def _take_over(system: SystemFacts, incident: Incident, fact: Fact) -> None:
    incident.code, incident.subjects = fact.code, fact.subjects
    incident.since, incident.first = min(incident.since, fact.first), fact.first
    incident.last = max(incident.last, system.last_seen(fact))
    incident.acknowledged, incident.lost_kwh = fact.acknowledged, fact.lost_kwh
    if fact.lost_kwh is not None:
        others = [mark for mark in incident.trail if mark[1] != fact.last]
        incident.trail = [*others[-13:], (fact.first, fact.last, fact.lost_kwh)]


def _close(
    system: SystemFacts, incident: Incident, ending: Fact | None, dated: list[Fact]
) -> Iterator[News]:
    # A brief fault, once over, may have been folded into a note.
    is_noted = any(each.is_note and _overlaps(incident, each) for each in dated)
    needed = CLEAR_DAYS if ending or is_noted else WITHDRAWN_DAYS
    if system.clear_days(incident.code, incident.last) < needed:
        return
    incident.is_open, incident.trail = False, []
    if ending.acknowledged if ending else incident.acknowledged:
        return
    if ending:
        yield system.news("ended", ending.code, ending.message, incident.key, ending.lost_kwh)
    elif is_noted:
        detail = f"It lasted from {incident.since} to {incident.last}."
        yield system.news("ended", incident.code, detail, incident.key, incident.lost_kwh)
    elif not any(each.ongoing and _overlaps(incident, each) for each in dated):  # Else it merged.
        detail = f"It was reported from {incident.since}, but the figures no longer show it."
        yield system.news("withdrawn", incident.code, detail, incident.key)
