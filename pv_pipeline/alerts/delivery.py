"""Sending to all targets at once. Their URLs are secrets, so they go by their numbers."""

import json
import os
import pickle
import subprocess
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from hashlib import pbkdf2_hmac

from pv_pipeline.alerts.news import News
from pv_pipeline.pipeline.workers import child_environment

ALERTS_VARIABLE = "PV_PIPELINE_ALERTS"
PATIENCE_S = 20


@dataclass(frozen=True)
class Target:
    number: int
    url: str = field(repr=False)

    def fingerprint(self, salt: str) -> str:
        """Salted and slow, since the secret in a URL may be a short password."""
        return pbkdf2_hmac("sha256", os.fsencode(self.url), salt.encode(), 200_000).hex()[:16]


def targets() -> list[Target]:
    urls = [each.strip(",") for each in os.environ.get(ALERTS_VARIABLE, "").split()]
    urls = list(filter(None, urls))
    return [Target(urls.index(url) + 1, url) for url in dict.fromkeys(urls)]


def deliver(parcels: Mapping[Target, list[News]]) -> Iterator[tuple[Target, str | None]]:
    """Yield each target as soon as it has answered, with what went wrong or None."""
    if not parcels:
        return
    unanswered = {target.number: target for target in parcels}
    orders = [(target.number, target.url, news) for target, news in parcels.items()]
    problem = f"it did not answer within {PATIENCE_S} s"
    with (
        suppress(OSError),
        subprocess.Popen(
            [sys.executable, "-m", "pv_pipeline.alerts.courier"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=child_environment(),
        ) as courier,
    ):
        assert courier.stdin is not None
        assert courier.stdout is not None
        pickle.dump((orders, PATIENCE_S), courier.stdin)
        courier.stdin.flush()
        for line in courier.stdout:
            number, answer = json.loads(line)
            yield unanswered.pop(number), answer
        if courier.wait():
            problem = "Apprise could not be run"
    for target in unanswered.values():
        yield target, problem
