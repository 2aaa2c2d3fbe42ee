"""Fetch the weather that the systems' records lack. A failure is a finding, and stops nothing.

This runs for the whole fleet at once, so that neighbours share requests and one quota counts all.
"""

import os
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date, datetime, timedelta
from typing import NamedTuple

import numpy as np

from pv_pipeline.config.systems import System
from pv_pipeline.core.clocks import parse_zone
from pv_pipeline.core.findings import Finding
from pv_pipeline.lake.incremental.derived import Derived
from pv_pipeline.lake.paths import Lake
from pv_pipeline.lake.stores.fetched import FetchedWeather
from pv_pipeline.lake.stores.satellite import record_spans
from pv_pipeline.lake.stores.snapshot import SystemSnapshot
from pv_pipeline.lake.stores.source_store import stores_of
from pv_pipeline.pipeline.night import Progress
from pv_pipeline.pipeline.task import Work
from pv_pipeline.weather.client import KEY_VARIABLE, Client, ServiceError
from pv_pipeline.weather.open_meteo import Place
from pv_pipeline.weather.planning import DAY_S, FIRST_DAY, Days, Request, day_states, plan

_MOST_BAD_REQUESTS = 3
_LATEST_RELEASE_DAYS = 7  # A server with only the ERA5 model is five days behind.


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
    by_url: dict[str | None, list[_Need]] = defaultdict(list)
    for system_id, accepted in systems.items():
        system = accepted.system
        assert system.weather
        days = _utc_days(record_spans(stores_of(lake, system_id, accepted)), system, now)
        by_url[system.weather.url].append(_Need(system_id, Place.of(system), days))

    store, work = FetchedWeather(lake), Work()
    for url, needs in by_url.items():
        client = Client(url, os.environ.get(KEY_VARIABLE, "").strip(), timeout_s)
        needed: dict[Place, Days] = {}
        for _, place, days in needs:
            needed[place] = np.union1d(needed.get(place, days), days)
        states = {place: day_states(store.hours(place), needed[place], now) for place in needed}
        requests = plan({place: np.union1d(*state) for place, state in states.items()})
        trouble = _ask(client, _shown(requests, progress), store, deadline, work)
        missing = {
            place: day_states(store.hours(place), days, now)[0] if len(days) else days
            for place, (days, _) in states.items()
        }
        for system_id, place, days in needs:
            findings = _findings(np.intersect1d(days, missing[place]), client, trouble, now)
            Derived(lake, system_id).write_findings("weather", findings)
    return work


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


def _shown(requests: list[Request], progress: Progress) -> Iterator[Request]:
    for done, request in enumerate(requests):
        progress("Fetching weather", done, len(requests))
        yield request
    if requests:
        progress("Fetching weather", len(requests), len(requests))


def _ask(
    client: Client, requests: Iterable[Request], store: FetchedWeather, deadline: float, work: Work
) -> str | None:
    """One request at a time. Returns what kept any from being answered, and its cure."""
    quota, trouble, n_bad = store.quota(client.host), None, 0
    for request in requests:
        wait_s = 0 if client.key else quota.wait_s(request.cost, time.time())
        if time.monotonic() + wait_s > deadline:
            if not wait_s:
                return "could not send it all in the time that a run allows."
            return (
                f"allows no more free requests for now. A key in ${KEY_VARIABLE} lifts the limit."
            )
        time.sleep(wait_s)
        if not client.key:  # Counted first: a request that is cut short has still been made.
            quota.spend(request.cost, time.time())
            store.save_quota(client.host, quota)
        work["requests"] += 1
        try:
            answers = client.fetch(*request)
        except ServiceError as error:
            trouble = f"{error}.{_cure(error, client)}"
            # A bad request may be one place's fault. Anything else would only happen again.
            if error.status != 400 or (n_bad := n_bad + 1) == _MOST_BAD_REQUESTS:
                break
        else:
            for place, hours in zip(request.places, answers, strict=True):
                work["hours"] += store.add(place, hours, time.time())
    return trouble


def _cure(error: ServiceError, client: Client) -> str:
    if error.status in (400, 401, 403) and client.key:
        return f" Check the key in ${KEY_VARIABLE}: the archive needs the Professional plan."
    if error.status == 429 or (error.status or 0) >= 500:
        return ""
    return " If this lasts, check the connection" + (
        " and the url in [weather]." if client.url else "."
    )


def _findings(missing: Days, client: Client, trouble: str | None, now: float) -> list[Finding]:
    if not trouble:
        missing = missing[missing < now // DAY_S - _LATEST_RELEASE_DAYS]
    if not len(missing):
        return []
    first, last = missing[[0, -1]].astype("datetime64[D]").tolist()
    days = f"{first}" if first == last else f"{len(missing):,} days from {first} to {last}"
    message = (
        f"The weather for {days} is missing: {client.host} {trouble or 'has no values for then.'} "
        "The next run asks again, and fills in the figures that rest on it."
    )
    return [Finding("weather_unavailable", "warning", message, first, last, ongoing=True)]
