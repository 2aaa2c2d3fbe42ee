import logging
import time
from datetime import date

import numpy as np
import pandas as pd
import pytest

from pv_pipeline.lake.incremental.derived import Derived
from pv_pipeline.lake.paths import Lake
from pv_pipeline.lake.stores.fetched import FetchedWeather
from pv_pipeline.lake.stores.snapshot import SystemSnapshot
from pv_pipeline.pipeline.fetching import fetch_weather
from pv_pipeline.weather.client import KEY_VARIABLE, Client
from pv_pipeline.weather.open_meteo import Place
from pv_pipeline.weather.planning import Quota, plan
from tests.weather.homes import HOME, PLACE, perform_steps
from tests.weather.service import WeatherService

KEY = "s3cret+/key"


@pytest.fixture
def service(monkeypatch):
    monkeypatch.delenv(KEY_VARIABLE, raising=False)
    with WeatherService() as service:
        yield service


@pytest.fixture
def add(lake, service):
    def add_home(name="home", days=("2024-05-02", "2024-05-04"), **keys):
        noons = pd.to_datetime(list(days)) + pd.Timedelta("12h")
        frame = pd.DataFrame({"local_time": noons, "ac_power": 1000})
        lake.add(name, frame, **HOME | keys, weather={"provider": "open-meteo", "url": service.url})

    return add_home


@pytest.fixture
def fetch(lake, service):
    def fetch_for_all(**limits):
        """The days asked for, and the findings."""
        perform_steps(lake, "ingest")
        own, _ = Lake(lake.root), service.queries.clear()
        snapshots = {each: SystemSnapshot.load(own, each) for each in own.system_ids()}
        fetch_weather(own, snapshots, **limits)
        paths = (Derived(own, each).path("step_findings", "weather") for each in snapshots)
        findings = [pd.read_parquet(path).iloc[0] for path in paths if path.exists()]
        return [(query["start_date"], query["end_date"]) for query in service.queries], findings

    return fetch_for_all


def test_neighbours_share_a_request_for_only_what_is_missing(add, fetch, service, lake):
    add("a", latitude=48.1234, longitude=11.5876)
    add("b", latitude=48.0876, longitude=11.6123, days=("2024-05-03", "2024-05-06"))
    assert fetch() == ([("2024-05-01", "2024-05-06")], [])
    assert (service.queries[0]["latitude"], service.queries[0]["longitude"]) == ("48.1", "11.6")
    assert service.queries[0].keys().isdisjoint({"timezone", "apikey"})
    perform_steps(lake, "ingest", "refine", rebuild=True)
    assert fetch() == ([], [])
    add("a", days=("2024-04-29", "2024-05-08"))
    assert fetch() == ([("2024-05-07", "2024-05-08"), ("2024-04-28", "2024-04-30")], [])


def test_many_places_go_in_one_request_and_each_gets_its_own_weather(add, fetch, lake):
    for number in range(11):
        add(f"home{number}", latitude=6 * number)
    assert len(fetch()[0]) == 6
    store = FetchedWeather(Lake(lake.root))
    light = [store.hours(Place(6 * number, PLACE[1]))["ghi"].max() for number in range(3, 11)]
    assert light == sorted(set(light), reverse=True)


def test_a_wrong_clock_costs_no_decades_of_weather(add, fetch):
    add(days=("2000-01-02", "2024-05-02", "2024-05-03", "2099-01-01"))
    assert fetch()[0] == [("2024-05-01", "2024-05-03"), ("2000-01-01", "2000-01-03")]


def test_recent_days_are_fetched_again_and_forecasts_never_kept(add, fetch, lake, monkeypatch):
    now = pd.Timestamp("2024-05-10 09:30Z").timestamp()
    monkeypatch.setattr(time, "time", lambda: now)
    add(days=("2024-05-02", "2024-05-10"))
    assert fetch() == ([("2024-05-01", "2024-05-10")], [])
    assert FetchedWeather(Lake(lake.root)).hours(Place(*PLACE))["stamp"].max() == now - 1800
    assert fetch() == ([], [])
    now += 4 * 86400
    assert fetch() == ([("2024-05-08", "2024-05-10")], [])
    now += 86400
    assert fetch() == ([], [])


def trickle(handler):
    handler.send(200, "{")
    while not handler.server.service.closing.wait(0.05):
        handler.wfile.write(b" ")


FAULTS = {
    "answered 429": lambda handler: handler.refuse(429, "Daily API request limit exceeded"),
    "answered 503": lambda handler: handler.send(503, "<html>"),
    "Check the key": lambda handler: handler.refuse(400, f"Bad key {KEY} in {handler.path}"),
    "answered 302": lambda handler: handler.send(302, "", Location="/elsewhere"),
    "cut short": lambda handler: handler.send(200, '{"hourly": {"time": [Unexpected error'),
    "not hourly weather": lambda handler: handler.send(200, '{"hourly": 3}'),
    "could not be reached": lambda handler: None,
    "did not answer within": trickle,
}


@pytest.mark.parametrize("cause", FAULTS)
def test_a_failure_is_a_finding_without_the_key_and_the_next_run_catches_up(
    add, fetch, service, lake, cause, monkeypatch, caplog, capfd
):
    monkeypatch.setenv(KEY_VARIABLE, KEY)
    caplog.set_level(logging.DEBUG)
    add()
    service.fault = FAULTS[cause]
    asked, [finding] = fetch(timeout_s=0.5 if "within" in cause else 30)
    assert (len(asked), service.queries[0]["apikey"]) == (1, KEY)
    assert (finding["code"], finding["first_date"]) == ("weather_unavailable", date(2024, 5, 1))
    assert cause in finding["message"]
    service.fault = None
    assert fetch() == (asked, [])
    stored = b"".join(path.read_bytes() for path in lake.root.rglob("*") if path.is_file())
    assert "s3cret" not in f"{finding['message']}{caplog.text}{capfd.readouterr()}{stored}"


def test_hours_that_the_service_lacks_are_asked_for_again(add, fetch, service):
    add()
    service.edit = lambda answer: answer["hourly"]["shortwave_radiation"].__setitem__(60, None)
    _, [finding] = fetch()
    assert "2024-05-03 is missing" in finding["message"]
    service.edit = None
    assert fetch() == ([("2024-05-03", "2024-05-03")], [])


def test_the_quota_outlasts_a_run_and_a_key_lifts_it(add, fetch, service, lake, monkeypatch):
    add()
    store, host = FetchedWeather(Lake(lake.root)), Client(service.url).host
    store.save_quota(host, Quota([(time.time() - 7200, 9_999)]))
    assert len(fetch()[0]) == 1
    add(days=("2024-05-02", "2024-05-06"))
    asked, [finding] = fetch()
    assert (asked, KEY_VARIABLE in finding["message"]) == ([], True)
    monkeypatch.setenv(KEY_VARIABLE, KEY)
    assert fetch(budget_s=0)[0] == []
    assert fetch() == ([("2024-05-05", "2024-05-06")], [])


def test_a_key_chooses_the_commercial_server_unless_one_is_named():
    assert Client().host == "archive-api.open-meteo.com"
    assert Client(key=KEY).host == "customer-archive-api.open-meteo.com"
    assert Client("http://me:password@weather.lan:8080", KEY).host == "weather.lan:8080"


def test_a_thousand_homes_catch_up_within_every_limit_and_latest_first():
    places = [Place(number / 10, 0) for number in range(-500, 500)]
    assert len(plan(dict.fromkeys(places, np.arange(19_800, 19_803)))) == 20
    requests = plan(dict.fromkeys(places, np.arange(19_000, 20_096)))
    assert sum(request.cost for request in requests) == pytest.approx(40_000, rel=0.02)
    assert requests[0].last > requests[-1].last
    quota, now = Quota([]), 0.0
    for request in requests:
        now += quota.wait_s(request.cost, now)
        quota.spend(request.cost, now)
    moments, costs = np.transpose(quota.calls)
    for window, limit in {60: 600, 3600: 5000, 86_400: 10_000}.items():
        busiest = max(costs[(moments >= t) & (moments < t + window)].sum() for t in moments)
        assert 0.85 * limit < busiest <= limit
