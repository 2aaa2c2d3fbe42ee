"""Sending to all targets at once. Their URLs are secrets, so they go by their numbers."""

import json
import os
import pickle
import re
import subprocess
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from hashlib import pbkdf2_hmac

from pv_pipeline.alerts.news import News
from pv_pipeline.alerts.state import State
from pv_pipeline.pipeline.workers import child_environment

ALERTS_VARIABLE = "PV_PIPELINE_ALERTS"
TIMEOUT_S = 20
NO_ANSWER = "it did not answer in time"
# A comma inside a URL, as in a list of recipients, is followed by no scheme.
_SEPARATOR = re.compile(r"[,;]*\s[\s,;]*|[,;]+(?=[a-zA-Z0-9]+://)")


@dataclass(frozen=True)
class Target:
    number: int
    url: str = field(repr=False)

    def fingerprint(self, salt: str) -> str:
        """Salted and slow, since the secret in a URL may be a short password."""
        return pbkdf2_hmac("sha256", os.fsencode(self.url), salt.encode(), 200_000).hex()[:16]


def targets() -> list[Target]:
    urls = _SEPARATOR.split(os.environ.get(ALERTS_VARIABLE, "").strip(","))
    urls = list(filter(None, urls))
    return [Target(urls.index(url) + 1, url) for url in dict.fromkeys(urls)]


class AlertSender:
    """Sends each target what it has not had, and notes in `state` who has what."""

    def __init__(self, state: State, targets: list[Target]) -> None:
        self.state = state
        self.fingerprints = {to: to.fingerprint(state.salt) for to in targets if state.waiting}

    def pending_messages(self) -> dict[Target, list[News]]:
        pending = {
            target: [each.news for each in self.state.waiting if mark not in each.taken_by]
            for target, mark in self.fingerprints.items()
        }
        return {target: news for target, news in pending.items() if news}

    def send(self, save: Callable[[], None], warn: Callable[[str], None]) -> int:
        """Returns how many targets took a message. Each answer is saved as it arrives."""
        n_sent = 0
        for target, problem in deliver(self.pending_messages()):
            mark = self.fingerprints[target]
            owed = [each for each in self.state.waiting if mark not in each.taken_by]
            for each in owed:
                # A slow target may well have the message, so it is repeated only once.
                if not problem or (problem == NO_ANSWER and mark in each.unanswered_by):
                    each.taken_by.append(mark)
                elif problem == NO_ANSWER:
                    each.unanswered_by.append(mark)
            if problem:
                will_retry = any(mark not in each.taken_by for each in owed)
                then = "The next run tries again" if will_retry else "It is not sent a third time"
                warn(
                    f"Target {target.number} of ${ALERTS_VARIABLE} did not take the alert: "
                    f"{problem}. {then}, and `pv-pipeline alerts --test` checks the targets."
                )
            n_sent += not problem
            save()
        # This also settles what waited only for a target that has since been taken out.
        if marks := set(self.fingerprints.values()):
            for each in self.state.waiting:
                each.is_waiting = not marks <= set(each.taken_by)
            save()
        return n_sent


def deliver(messages: Mapping[Target, list[News]]) -> Iterator[tuple[Target, str | None]]:
    """Yield each target as soon as it has answered, with what went wrong or None."""
    if not messages:
        return
    unanswered = {target.number: target for target in messages}
    requests = [(target.number, target.url, news) for target, news in messages.items()]
    problem = "Apprise could not be run"
    with (
        suppress(OSError),
        subprocess.Popen(
            [sys.executable, "-m", "pv_pipeline.alerts.apprise_worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=child_environment(),
        ) as worker,
    ):
        assert worker.stdin is not None
        assert worker.stdout is not None
        pickle.dump((requests, TIMEOUT_S), worker.stdin)
        worker.stdin.flush()
        for line in worker.stdout:
            number, answer = json.loads(line)
            yield unanswered.pop(number), answer
        if not worker.wait():
            problem = NO_ANSWER
    for target in unanswered.values():
        yield target, problem
