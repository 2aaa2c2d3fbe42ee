"""What is news, given what the user has been told.

Findings are computed afresh each night, so one fault may move its start (and so its id), change
its code, split, merge or miss a night. An `Incident` is the fault as it was told: on each run it
claims the finding that is most like it, and only what no incident accounts for is new.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta

from pv_pipeline.alerts.findings import RECENT_DAYS, FindingRow, SystemFindings
from pv_pipeline.alerts.news import RUN_FAILED, Change, News
from pv_pipeline.alerts.state import Failure, Incident, State, SystemState
from pv_pipeline.core.findings import KINDS, Family

PAUSE = timedelta(3)  # A shorter break does not end a fault, and closer starts are the same start.
WITHDRAWN_AFTER = timedelta(7)  # A finding near its threshold can miss several nights.
HINDSIGHT = timedelta(14)  # How late the analysis may recognise a fault that is over.
HISTORY = timedelta(60)  # What ended this long before a system's last reading is never news.
MIN_WORSENING = 0.15  # Of the expected energy: well beyond the scatter of three days.

SILENT = "no_new_data"
# While one of these holds, the system's other findings are stale or missing.
BLOCKING = {"system_refused", "step_failed"}
# One shortfall can go by any of these as more days come in.
SHORTFALLS = {"outage", "underperforming", "output_step", "tracker_stalled", "soiled", "shading"}
SHORTFALLS |= {"power_missing"}

_SENTENCE_END = re.compile(r'(?<=\.) (?=[A-Z])(?=(?:[^"]*"[^"]*")*[^"]*$)')  # Outside quotes.
_INSTRUCTION = re.compile(
    r"(^|[:,] )(add|check|clean|correct|export|fix|look|mend|remove|rule out|set|wash)\b", re.I
)


def system_news(system: SystemFindings, told: SystemState) -> list[News]:
    """`told` is updated, as if the news had been sent."""
    is_blocked = any(each.code in BLOCKING for each in system.findings)
    news = list(_refusals(system, told, is_blocked))
    if not is_blocked and system.last_reading:
        news += [*_silence(system, told), *_incidents(system, told, system.last_reading)]
    return news


def is_acknowledged(system: SystemFindings, news: News) -> bool:
    """Whether the user has acknowledged it since it was found."""
    ongoing = [each for each in system.findings if each.code == news.code and each.ongoing]
    return bool(ongoing) and not news.is_over and all(each.acknowledged for each in ongoing)


def failure_news(state: State, detail: str, systems: list[str]) -> list[News]:
    """Once for each cause. Its opening words tell it, less the numbers and paths, which vary."""
    cause = " ".join(re.sub(r"^[\w.]+Error: |\S*[\d/]\S*", "", detail).split()[:3])
    causes = state.failure.causes if state.failure else []
    state.failure = Failure(sorted({*causes, cause}), detail, systems)
    return [] if cause in causes else [News("began", RUN_FAILED, detail, RUN_FAILED)]


def recovery_news(state: State, left_out: set[str]) -> list[News]:
    """A run that left systems out says nothing of a failure that they may have caused."""
    failure = state.failure
    if not failure or (left_out.intersection(failure.systems) if failure.systems else left_out):
        return []
    state.failure = None
    detail = f"Runs go through again. The failure was: {failure.detail}"
    return [News("ended", RUN_FAILED, detail, RUN_FAILED)]


def _refusals(system: SystemFindings, told: SystemState, is_blocked: bool) -> Iterator[News]:
    """Findings without dates, which hold or do not."""
    # A second mistake in a system file only comes to light as the first is mended.
    holding = {
        (each.code, "" if each.code in BLOCKING else ", ".join(each.subjects)): each
        for each in system.findings
        if not (each.is_dated or each.is_note)
    }
    known = set(told.conditions)
    for key, finding in holding.items():
        if finding.is_urgent and key not in known:
            known.add(key)
            yield _news(system, "began", finding.code, finding.message, key)
    for code, subject in sorted(known - holding.keys()):
        if code in BLOCKING or not is_blocked:
            known.remove((code, subject))
            what = f"This no longer holds for {subject}." if subject else "The figures are current."
            yield _news(system, "ended", code, what, (code, subject))
    told.conditions = sorted(known)


def _silence(system: SystemFindings, told: SystemState) -> Iterator[News]:
    """Only new readings end it: not retirement, nor the finding's fading to a note."""
    finding = next((each for each in system.findings if each.code == SILENT), None)
    since, last = told.silent_after, system.last_reading
    if not since and finding and finding.is_urgent:
        told.silent_after = last
        yield _news(system, "began", SILENT, finding.message, SILENT)
    elif since and finding:
        told.silent_after = last  # Part of a backlog is no return.
    elif since and last and last > since:
        told.silent_after = None
        detail = f"It sends again. Its readings had stopped on {since}, and now reach {last}."
        yield _news(system, "ended", SILENT, detail, SILENT)


def _incidents(system: SystemFindings, told: SystemState, today: date) -> Iterator[News]:
    history_until = max(min(told.history_until or today, today), today - HISTORY)
    told.history_until = max(history_until, today - HINDSIGHT)
    dated = [each for each in system.findings if each.is_dated and each.code != SILENT]
    warnings = [each for each in dated if not each.is_note]
    open_ = [each for each in told.incidents if each.is_open]
    closed = [each for each in told.incidents if not each.is_open]
    # Two incidents that have merged are over only once.
    unsettled = [
        each
        for each in warnings
        if each.ongoing or not any(_accounts_for(it, each) for it in closed)
    ]
    claims = _claims(open_, unsettled)
    before = [replace(each) for each in told.incidents]

    for incident in open_:
        if finding := claims.get(incident.key):
            yield from _follow(system, incident, finding, today)
        else:
            yield from _withdraw(system, incident, dated, today)

    for finding in warnings:
        if not finding.is_urgent or finding in claims.values():
            continue
        is_history = not finding.ongoing and finding.last <= history_until
        if is_history or any(_accounts_for(each, finding) for each in before):
            continue
        incident = Incident(finding.code, [], finding.first, finding.first, finding.last, today)
        _update(incident, finding)
        incident.is_open = not _is_over(finding, today)
        told.incidents.append(incident)
        if not any(_was_told_before_ids(each, finding) for each in before):
            yield _report(system, "began" if incident.is_open else "passed", incident, finding)
    told.incidents = [it for it in told.incidents if it.is_open or it.last > today - HISTORY]


def _is_over(finding: FindingRow, today: date) -> bool:
    return not finding.ongoing and today - finding.last >= PAUSE


def _overlaps(incident: Incident, finding: FindingRow) -> bool:
    """Whether they are of one kind, or both shortfalls, and share days or nearly so."""
    is_related = incident.code == finding.code or {incident.code, finding.code} <= SHORTFALLS
    pause = PAUSE if incident.code == finding.code else timedelta(0)
    return (
        is_related
        and finding.first <= incident.last + pause
        and finding.last >= incident.since - pause
    )


def _starts_alike(incident: Incident, finding: FindingRow) -> bool:
    return abs(incident.first - finding.first) <= PAUSE


def _is_same_fault(incident: Incident, finding: FindingRow) -> bool:
    if not _overlaps(incident, finding):
        return False
    if bool(incident.subjects) != bool(finding.subjects):  # It has been traced to a part, say.
        return _starts_alike(incident, finding)
    if incident.subjects and set(incident.subjects).isdisjoint(finding.subjects):
        return False
    if finding.code == incident.code:
        return True
    if finding.code in ("outage", "power_missing") and finding.first > incident.told_on:
        return False  # A weak array that stops, or whose readings stop, has a new fault.
    # A much older shortfall is another one. Only soiling is traced back for months.
    is_gradual = {incident.code, finding.code} == {"underperforming", "soiled"}
    return is_gradual or finding.first >= incident.since - HINDSIGHT


def _claims(incidents: list[Incident], findings: list[FindingRow]) -> dict[str, FindingRow]:
    """One finding for each incident, by its key. The closest pairs go first."""

    def distance(pair: tuple[Incident, FindingRow]) -> tuple[object, ...]:
        incident, finding = pair
        is_other_part = bool(incident.subjects) != bool(finding.subjects)
        shifts = abs(incident.last - finding.last), abs(incident.first - finding.first)
        return is_other_part, incident.code != finding.code, not finding.ongoing, shifts

    pairs = [(it, each) for it in incidents for each in findings if _is_same_fault(it, each)]
    claims: dict[str, FindingRow] = {}
    for incident, finding in sorted(pairs, key=distance):
        if incident.key not in claims and finding not in claims.values():
            claims[incident.key] = finding
    return claims


def _accounts_for(incident: Incident, finding: FindingRow) -> bool:
    """Whether a finding that no incident claimed is a piece of one that was told."""
    if not _is_same_fault(incident, finding):
        return False
    if not incident.is_open:  # A relapse after "Over" is news.
        return finding.last <= max(incident.told_on, incident.last + PAUSE)
    is_same_part = bool(incident.subjects) == bool(finding.subjects)
    return is_same_part and not finding.ongoing and finding.first <= incident.last


def _was_told_before_ids(incident: Incident, finding: FindingRow) -> bool:
    """Releases without `finding_id` cut faults differently, and told several parts as one."""
    names_other_part = (
        finding.part and incident.subjects and set(incident.subjects).isdisjoint(finding.subjects)
    )
    return (
        incident.finding_id is None
        and _overlaps(incident, finding)
        and finding.first <= incident.last
        and (incident.is_open or finding.last <= incident.last + PAUSE)
        and not names_other_part
    )


def _update(incident: Incident, finding: FindingRow) -> None:
    if incident.finding_id is None or incident.told_share is None:
        shares = finding.recent_shares
        incident.told_share = max(shares) if len(shares) == RECENT_DAYS else None
    incident.finding_id, incident.code = finding.finding_id, finding.code
    incident.subjects, incident.since = finding.subjects, min(incident.since, finding.first)
    incident.first, incident.last = finding.first, finding.last
    incident.acknowledged, incident.lost_kwh = finding.acknowledged, finding.lost_kwh
    incident.part = finding.subjects[0] if finding.part else None


def _follow(
    system: SystemFindings, incident: Incident, finding: FindingRow, today: date
) -> Iterator[News]:
    _update(incident, finding)
    shares, told = finding.recent_shares, incident.told_share
    share = min(shares) if len(shares) == RECENT_DAYS else 0
    if _is_over(finding, today):
        incident.is_open, incident.told_on = False, today
        if not finding.acknowledged:
            yield _report(system, "ended", incident, finding)
    elif finding.ongoing and told and _is_much_worse(share, told) and not finding.acknowledged:
        incident.told_share, incident.told_on = max(shares), today
        news = _report(system, "worsened", incident, finding)
        rise = f"It now loses about {min(share, 1):.0%} of the output, up from {told:.0%}."
        yield replace(news, detail=f"{rise} {news.detail}")


def _is_much_worse(share: float, told: float) -> bool:
    """The loss has doubled or the remaining output has halved, and by enough to matter."""
    return min(share, 1) >= max(told + MIN_WORSENING, min(2 * told, (1 + told) / 2))


def _withdraw(
    system: SystemFindings, incident: Incident, findings: list[FindingRow], today: date
) -> Iterator[News]:
    """Its finding has merged into another, shrunk to a note, or gone."""
    heirs = [
        each
        for each in findings
        if (each.code == incident.code or not each.is_note)
        and (_is_same_fault(incident, each) or _was_told_before_ids(incident, each))
    ]
    notes = [each for each in heirs if each.is_note]
    if any(each.ongoing for each in heirs):  # It may split off again, or come out of the snow.
        incident.last = today
    if today - incident.last < (PAUSE if heirs else WITHDRAWN_AFTER):
        return
    incident.is_open = False
    if incident.acknowledged or len(heirs) > len(notes):
        return
    if notes:
        detail = f"It lasted from {incident.since} to {incident.last}."
        news = _news(system, "ended", incident.code, detail, incident.key, incident.lost_kwh)
    else:
        detail = f"It was reported from {incident.since}, but the figures no longer show it."
        news = _news(system, "withdrawn", incident.code, detail, incident.key)
    yield replace(news, part=incident.part)


def _report(
    system: SystemFindings, change: Change, incident: Incident, finding: FindingRow
) -> News:
    news = _news(system, change, finding.code, finding.message, incident.key, finding.lost_kwh)
    return replace(news, part=incident.part, has_stopped=not finding.ongoing)


def _news(
    system: SystemFindings,
    change: Change,
    code: str,
    message: str,
    key: object,
    lost_kwh: float | None = None,
) -> News:
    detail, advice = _split_advice(message)
    if system.doubt and KINDS[code].family is Family.ARRAYS_PRODUCING:
        doubt = KINDS[system.doubt]
        detail, advice = f"{detail} This is not sure. {doubt.title}.", doubt.advice
    return News(
        change,
        code,
        detail,
        incident=f"{system.system_id}/{key}",
        system_id=system.system_id,
        name=system.name,
        lost_kwh=lost_kwh,
        lost_money=lost_kwh * system.price_per_kwh if lost_kwh and system.price_per_kwh else None,
        currency=system.currency,
        advice=advice,
    )


def _split_advice(message: str) -> tuple[str, str]:
    """What happened, and the finding's own advice: all from its first sentence that instructs."""
    sentences = _SENTENCE_END.split(message)
    instructing = (n for n, each in enumerate(sentences) if n and _INSTRUCTION.search(each))
    n = next(instructing, len(sentences))
    return " ".join(sentences[:n]), " ".join(sentences[n:])
