"""The end of a run: find what is news, write it down, send it, and write down who has it."""

from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from functools import partial

from filelock import FileLock

from pv_pipeline.alerts import delivery, state, tracking
from pv_pipeline.alerts.findings import read_findings
from pv_pipeline.alerts.news import News, worst_first
from pv_pipeline.alerts.state import Alert, State, SystemState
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
            told.news += _news(lake, known, system_ids or lake.system_ids(), bool(targets))
        if targets and failure:
            told.news += tracking.failure_news(known, failure, list(system_ids))
        elif targets and published:
            left_out = set(lake.system_ids()) - set(system_ids) if system_ids else set()
            told.news += tracking.recovery_news(known, left_out)
        told.news.sort(key=worst_first)
        if targets:
            _queue(known, told.news)
        save = partial(_save, lake, known, told) if is_lake else lambda: None
        save()
        told.n_messages = delivery.AlertSender(known, targets).send(save, told.notes.append)
    return told


def _news(lake: Lake, known: State, system_ids: Sequence[str], is_sending: bool) -> list[News]:
    systems = read_findings(lake, system_ids)
    news = []
    for system_id, system in systems.items():
        printed = tracking.system_news(system, known.printed.setdefault(system_id, SystemState()))
        if is_sending:
            news += tracking.system_news(system, known.posted.setdefault(system_id, SystemState()))
        else:
            news += printed
            if posted := known.posted.get(system_id):
                posted.history_until = system.last_reading
    known.postings = [
        each
        for each in known.postings
        if not (each.is_waiting and each.news.system_id in systems)
        or not tracking.is_acknowledged(systems[each.news.system_id or ""], each.news)
    ]
    return news


def _queue(known: State, news: list[News]) -> None:
    """Later news of a fault takes the place of what still waits: it says all that is still true."""
    now, renewed = datetime.now(UTC), {each.incident for each in news}
    for each in known.waiting:
        each.is_waiting = each.news.incident not in renewed
    known.postings = [
        *(it for it in known.postings if now - it.at < KEPT and (it.is_waiting or it.taken_by)),
        *(Alert(each, now) for each in news),
    ]


def _save(lake: Lake, known: State, told: Announcement) -> None:
    try:
        state.save(lake, known)
    except OSError as error:
        note = f"{state.path_of(lake)} cannot be written ({error.strerror}), so news may repeat."
        told.notes += [] if note in told.notes else [note]
