"""The process that runs Apprise: `delivery` starts it, and reads a line for each target.

Apprise changes `logging` as it is imported, logs parts of URLs, and cannot be stopped in a call.
Here none of that matters: the log goes nowhere, and only our own words are passed back.
"""

import json
import os
import pickle
import re
import sys
import threading
from time import monotonic

import apprise
from apprise.conversion import convert_between

from pv_pipeline.alerts import wording
from pv_pipeline.alerts.news import News, worst_first

_TEST = "pv-pipeline: test", "This is a test from pv-pipeline. Alerts will arrive here."


def _send(url: str, news: list[News], timeout_s: float) -> str | None:
    """What went wrong, if anything did. With no news it sends a test."""
    services = apprise.Apprise()
    if not services.add(url):
        return "it is not a URL that Apprise can use"
    for service in services:
        # Outlast our own deadline, by which a slow target is told from one that refuses.
        service.socket_read_timeout = 2 * timeout_s
    title, body, kind = *_TEST, "info"
    if news:
        title = wording.title(news)
        body = wording.body(news, fits=lambda text: _fits(services, f"{title}\n\n{text}"))
        kind = "success" if min(news, key=worst_first).is_over else "warning"
    result = services.notify(body, title, kind, body_format="text")
    if result:
        return None
    status = re.search(r"\berror=([45]\d\d)\b", " ".join(map(str, result.logs())))
    return (
        f"it answered with status {status[1]}" if status else "it could not be reached, or refused"
    )


def _fits(services: apprise.Apprise, text: str) -> bool:
    """Escaping makes it longer, and a service would refuse it every night."""
    return all(
        len(convert_between("text", each.resolve_format("text"), text).encode()) <= each.body_maxlen
        for each in services
    )


def _serve() -> None:
    answers = os.dup(1)
    os.dup2(2, 1)
    requests, seconds = pickle.load(sys.stdin.buffer)

    def deliver(number: int, url: str, news: list[News]) -> None:
        try:
            problem = _send(url, news, seconds)
        except Exception as error:
            problem = f"Apprise raised {type(error).__name__}"
        os.write(answers, f"{json.dumps([number, problem])}\n".encode())

    def die_with_parent() -> None:
        sys.stdin.buffer.read()
        os._exit(1)  # Nobody is left to record a delivery.

    threading.Thread(target=die_with_parent, daemon=True).start()
    threads = [threading.Thread(target=deliver, args=each, daemon=True) for each in requests]
    deadline = monotonic() + seconds
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join(max(0, deadline - monotonic()))
    os._exit(0)


if __name__ == "__main__":
    _serve()
