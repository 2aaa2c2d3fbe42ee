"""The end of a run: judge what is news, write it down, send it, and write down who has it."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from functools import partial

from filelock import FileLock

from pv_pipeline.alerts import delivery, judging, state
from pv_pipeline.alerts.delivery import ALERTS_VARIABLE, Target
from pv_pipeline.alerts.facts import read_facts
from pv_pipeline.alerts.news import News, worst_first
from pv_pipeline.alerts.state import Memory, Posting, State
from pv_pipeline.lake.paths import Lake

KEPT = timedelta(30)  # How long news waits for a target, and is listed once sent.


@dataclass
class Announcement:
    news: list[News] = field(default_factory=list)
    n_messages: int = 0
    notes: list[str] = field(default_factory=list)  # Of what could not be sent or recorded.


def announce(
    lake: Lake, system_ids: Sequence[str], *, published: bool, failure: str | None = None
) -> Announcement:
    """`system_ids` are those that the run was for; empty for all.

    The findings are read unless the run failed before it published them.
    """
    targets, told = delivery.targets(), Announcement()
    has_findings = published or not failure
    if not (targets or has_findings):
        return told
    with ExitStack() as lock:
        known = State()
        # A full disk or a lost mount is when a message matters most, so it goes without a record.
        if is_lake := lake.systems.is_dir():
            with suppress(OSError):
                lock.enter_context(FileLock(state.path_of(lake).with_name("lock")))
            with suppress(OSError):
                known = state.load(lake, told.notes.append)
        if has_findings:
            told.news += _judge(lake, known, system_ids or lake.system_ids(), bool(targets))
        if targets and failure:
            told.news += judging.failure_news(known, failure, list(system_ids))
        elif targets and published:
            left_out = set(lake.system_ids()) - set(system_ids) if system_ids else set()
            told.news += judging.recovery_news(known, left_out)
        told.news.sort(key=worst_first)
        if targets:
            _post(known, told.news)
        save = partial(_save, lake, known, told) if is_lake else lambda: None
        save()
        _send(known, targets, told, save)
    return told


def _judge(lake: Lake, known: State, system_ids: Sequence[str], is_sending: bool) -> list[News]:
    memories = [*known.printed.items(), *known.posted.items()]
    watched = {each for each, memory in memories if any(it.is_open for it in memory.incidents)}
    systems = {each.system_id: each for each in read_facts(lake, system_ids, watched)}
    news = []
    for system_id, system in systems.items():
        printed = judging.news_of(system, known.printed.setdefault(system_id, Memory()))
        if is_sending:
            news += judging.news_of(system, known.posted.setdefault(system_id, Memory()))
        else:
            news += printed
            if memory := known.posted.get(system_id):
                memory.history_until = system.last_reading
    known.postings = [
        each
        for each in known.postings
        if not (each.is_waiting and each.news.system_id in systems)
        or not judging.acknowledged(systems[each.news.system_id or ""], each.news)
    ]
    return news


def _post(known: State, news: list[News]) -> None:
    """Later news of a fault takes the place of what still waits: it says all that is still true."""
    now, renewed = datetime.now(UTC), {each.incident for each in news}
    for each in known.waiting:
        each.is_waiting = each.news.incident not in renewed
    known.postings = [
        *(it for it in known.postings if now - it.at < KEPT and (it.is_waiting or it.taken_by)),
        *(Posting(each, now) for each in news),
    ]


def _send(
    known: State, targets: list[Target], told: Announcement, save: Callable[[], None]
) -> None:
    if not (targets and (waiting := known.waiting)):
        return
    marks = {target: target.fingerprint(known.salt) for target in targets}
    owed = {to: [each for each in waiting if marks[to] not in each.taken_by] for to in targets}
    parcels = {target: [each.news for each in owed[target]] for target in targets if owed[target]}
    for target, problem in delivery.deliver(parcels):
        if problem:
            told.notes.append(
                f"Target {target.number} of ${ALERTS_VARIABLE} did not take the alert: {problem}. "
                "The next run tries again, and `pv-pipeline alerts --test` checks the targets."
            )
            continue
        told.n_messages += 1
        for each in owed[target]:
            each.taken_by.append(marks[target])
            each.is_waiting = not set(marks.values()) <= set(each.taken_by)
        save()
    # What waited only for a target that has since been taken out.
    if settled := [it for it in known.waiting if set(marks.values()) <= set(it.taken_by)]:
        for each in settled:
            each.is_waiting = False
        save()


def _save(lake: Lake, known: State, told: Announcement) -> None:
    try:
        state.save(lake, known)
    except OSError as error:
        note = f"{state.path_of(lake)} cannot be written ({error.strerror}), so news may repeat."
        told.notes += [] if note in told.notes else [note]
