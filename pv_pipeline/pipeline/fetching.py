"""Fetch the weather that the systems' records lack. A failure is a finding, and stops nothing.

This runs for the whole fleet at once, so that neighbours share requests and one quota counts all.
"""

import os
import time
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import NamedTuple

import numpy as np

from pv_pipeline.config.systems import System
from pv_pipeline.core.clocks import DAY_S, parse_zone
from pv_pipeline.core.findings import Finding, Severity
from pv_pipeline.lake.incremental.derived import Derived
from pv_pipeline.lake.paths import Lake
from pv_pipeline.lake.stores.fetched import FetchedWeather
from pv_pipeline.lake.stores.satellite import record_spans
from pv_pipeline.lake.stores.snapshot import SystemSnapshot
from pv_pipeline.lake.stores.source_store import stores_of
from pv_pipeline.pipeline.task import Progress, Work
from pv_pipeline.weather.client import KEY_VARIABLE, Client, ServiceError
from pv_pipeline.weather.open_meteo import Columns, Model, Place, models_of
from pv_pipeline.weather.planning import (
    FIRST_DAY,
    Days,
    Request,
    days_lacking,
    days_to_fetch,
    plan,
)

RETRY_WAITS_S = (1, 4)  # Before the second and the third try.
_MOST_FAILURES = 20  # In a row. By then it is the server that fails, and not some places.
_LATEST_RELEASE_DAYS = 7  # ERA5 is five days behind.


class _Need(NamedTuple):
    system_id: str
    place: Place
    days: Days


def fetch_weather(
    lake: Lake,
    systems: dict[str, SystemSnapshot],
    progress: Progress = lambda *_: None,
    budget_s: float = 600,
    timeout_s: float = 30,
) -> Work:
    """`systems` are those that fetch weather. What does not fit the budget waits for a run."""
    now, deadline = time.time(), time.monotonic() + budget_s
    key = os.environ.get(KEY_VARIABLE, "").strip()
    needs: dict[Client, list[_Need]] = defaultdict(list)
    for system_id, accepted in systems.items():
        system = accepted.system
        assert system.weather
        days = _utc_days(record_spans(stores_of(lake, system_id, accepted)), system, now)
        for model in models_of(system):
            need = _Need(system_id, Place.of(system), days)
            needs[Client(system.weather.url, key, timeout_s, model)].append(need)

    work = Work()
    findings: dict[str, list[Finding]] = {system_id: [] for system_id in systems}
    for client in sorted(needs, key=lambda each: each.model.is_satellite):
        store, needed = FetchedWeather(lake, client.model), dict[Place, Days]()
        for _, place, days in needs[client]:
            needed[place] = np.union1d(needed.get(place, days), days)
        quantities = _essential(client.model)
        wanted = {p: days_to_fetch(store.hours(p), quantities, d, now) for p, d in needed.items()}
        troubles = _Session(client, store, deadline, work).send(plan(wanted), progress)
        for need in needs[client]:
            stored, trouble = store.hours(need.place), troubles.get(need.place)
            findings[need.system_id] += _findings(need, stored, client, trouble, now)
    for system_id, own in findings.items():
        Derived(lake, system_id).write_findings("weather", own[:1])
    return work


def _essential(model: Model) -> list[str]:
    """A day without these is asked for again. Snowfall is a hint, which not every model has."""
    return [name for name in model.variables.values() if name != "snowfall"]


def _utc_days(spans: Iterable[tuple[date, date]], system: System, now: float) -> Days:
    """The days whose stamps cover these local days, as far as the archive reaches."""

    def midnight(day: date) -> float:
        return datetime.combine(day, datetime.min.time(), parse_zone(system.timezone)).timestamp()

    days = np.array([], np.int64)
    for first, last in spans:
        end = min(midnight(last) + timedelta(hours=25).total_seconds(), now)
        start = max(int(midnight(first) // DAY_S), FIRST_DAY)
        days = np.union1d(days, np.arange(start, int(end // DAY_S) + 1))
    return days


class _GiveUpError(Exception):
    """No further request of this run would be answered. Its message reads on from the server's."""


@dataclass
class _Session:
    """A run's requests to one server, one at a time."""

    client: Client
    store: FetchedWeather
    deadline: float
    work: Work
    n_failures: int = 0  # Since the last answer.

    def send(self, requests: list[Request], progress: Progress) -> dict[Place, str]:
        """Returns why places got no answer, with the cure."""
        queue, troubles, n_done = deque(requests), dict[Place, str](), 0
        while queue:
            progress("Fetching weather", n_done, n_done + len(queue))
            request, n_done = queue.popleft(), n_done + 1
            if not (places := [each for each in request.places if each not in troubles]):
                continue
            request = request._replace(places=places)
            try:
                answers = self._fetch(request)
            except _GiveUpError as error:
                waiting = (place for each in (request, *queue) for place in each.places)
                troubles = dict.fromkeys(waiting, str(error)) | troubles
                break
            except ServiceError as error:
                if len(places) > 1:  # The fault may be one place's.
                    queue += request.halves()
                else:
                    troubles[places[0]] = _explained(error, self.client)
            else:
                for place, hours in zip(places, answers, strict=True):
                    self.work["hours"] += self.store.add(place, hours, time.time())
        if requests:
            progress("Fetching weather", n_done, n_done)
        return troubles

    def _fetch(self, request: Request) -> list[Columns]:
        # After a failure, a try each is enough to find the places that do get an answer.
        waits, wait_s = [] if self.n_failures else list(RETRY_WAITS_S), 0.0
        while True:
            self._wait_for_turn(request, wait_s)
            self.work["requests"] += 1
            try:
                answers = self.client.fetch(*request)
            except ServiceError as error:
                if error.may_pass and waits:
                    wait_s = waits.pop(0)
                    continue
                self.n_failures += 1
                if error.may_be_one_places and self.n_failures < _MOST_FAILURES:
                    raise
                raise _GiveUpError(_explained(error, self.client)) from None
            self.n_failures = 0
            return answers

    def _wait_for_turn(self, request: Request, least_s: float) -> None:
        quota = self.store.quota() if self.client.has_free_limits else None
        wait_s = max(least_s, quota.wait_s(request.cost, time.time()) if quota else 0)
        if time.monotonic() + wait_s > self.deadline:
            raise _GiveUpError(
                f"allows no more free requests for now. A key in ${KEY_VARIABLE} lifts the limit."
                if wait_s > least_s
                else "could not send it all in the time that a run allows."
            )
        time.sleep(wait_s)
        if quota:  # Counted first: a request that is cut short has still been made.
            quota.spend(request.cost, time.time())
            self.store.save_quota(quota)


def _explained(error: ServiceError, client: Client) -> str:
    if error.status == 400 and client.model.name:
        return f"{error}. Check the model in [weather]."
    if error.status in (400, 401, 403) and client.key:
        return (
            f"{error}. Check the key in ${KEY_VARIABLE}: the archive needs the Professional plan."
        )
    if error.status == 429 or (error.status or 0) >= 500:
        return f"{error}."
    url = " and the url in [weather]" * bool(client.url)
    return f"{error}. If this lasts, check the connection{url}."


def _findings(
    need: _Need, stored: Columns, client: Client, trouble: str | None, now: float
) -> Iterator[Finding]:
    """The gravest first. Wind and the split of the irradiance can be done without."""
    due = need.days if trouble else need.days[need.days < now // DAY_S - _LATEST_RELEASE_DAYS]
    has_fallback, subjects = client.model.is_satellite, {"ghi": "satellite irradiance"}
    if not has_fallback:
        subjects = {"ghi": "weather", "temp_air": "air temperature"}
    for quantity, subject in subjects.items():
        if not len(missing := days_lacking(stored, [quantity], due)):
            continue
        first, last = missing[[0, -1]].astype("datetime64[D]").tolist()
        days = f"{first}" if first == last else f"{len(missing):,} days from {first} to {last}"
        cause = trouble or "has no values for then, or only zeros in daylight."
        effect = (
            "The reanalysis stands in for it, and later runs ask again."
            if has_fallback
            else "Later runs ask again, and fill in the figures that rest on it."
        )
        message = f"The {subject} for {days} is missing: {client.host} {cause} {effect}"
        severity: Severity = "info" if has_fallback else "warning"
        yield Finding("weather_unavailable", severity, message, first, last, ongoing=True)
