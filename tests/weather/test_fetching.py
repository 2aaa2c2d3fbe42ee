import logging
import re
import time
from datetime import date

import numpy as np
import pandas as pd
import pytest

from pv_pipeline.lake.incremental.derived import Derived
from pv_pipeline.lake.paths import Lake
from pv_pipeline.lake.stores.fetched import FetchedWeather
from pv_pipeline.lake.stores.snapshot import SystemSnapshot
from pv_pipeline.pipeline import fetching
from pv_pipeline.pipeline.fetching import fetch_weather
from pv_pipeline.weather import client
from pv_pipeline.weather.client import KEY_VARIABLE, Client
from pv_pipeline.weather.open_meteo import Model, Place
from pv_pipeline.weather.planning import Quota, plan
from tests.weather.homes import HOME, PLACE, PR_25C, perform_steps, readings
from tests.weather.service import NAMES, WeatherService

KEY = "s3cret+/key"


@pytest.fixture
def service(monkeypatch):
    monkeypatch.delenv(KEY_VARIABLE, raising=False)
    monkeypatch.setattr(fetching, "RETRY_WAITS_S", (0, 0))
    with WeatherService() as service:
        yield service


@pytest.fixture
def add(lake, service):
    def add_home(name="home", days=("2024-05-02", "2024-05-04"), model=None, **keys):
        noons = pd.to_datetime(list(days)) + pd.Timedelta("12h")
        frame = pd.DataFrame({"local_time": noons, "ac_power": 1000})
        weather = {"provider": "open-meteo", "url": service.url}
        lake.add(name, frame, **HOME | keys, weather=weather | ({"model": model} if model else {}))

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
    assert service.queries[0].keys().isdisjoint({"timezone", "apikey", "models"})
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
PASSING = ("answered 503", "cut short", "not hourly weather", "could not be reached")


@pytest.mark.parametrize("cause", FAULTS)
def test_a_failure_is_a_finding_without_the_key_and_the_next_run_catches_up(
    add, fetch, service, lake, cause, monkeypatch, caplog, capfd
):
    monkeypatch.setenv(KEY_VARIABLE, KEY)
    caplog.set_level(logging.DEBUG)
    add()
    service.fault = FAULTS[cause]
    asked, [finding] = fetch(timeout_s=0.5 if "within" in cause else 30)
    n_tries = 3 if cause in PASSING else 1
    assert (len(asked), service.queries[0]["apikey"]) == (n_tries, KEY)
    assert (finding["code"], finding["first_date"]) == ("weather_unavailable", date(2024, 5, 1))
    assert cause in finding["message"]
    service.fault = None
    assert fetch() == (asked[:1], [])
    stored = b"".join(path.read_bytes() for path in lake.root.rglob("*") if path.is_file())
    assert "s3cret" not in f"{finding['message']}{caplog.text}{capfd.readouterr()}{stored}"


def spoil(value, hours, *variables):
    def edit(answer):
        for name in set(variables) & answer["hourly"].keys():
            for n, stamp in enumerate(answer["hourly"]["time"]):
                if re.search(hours, stamp):
                    answer["hourly"][name][n] = value

    return edit


def weather_days(lake):
    perform_steps(lake, "refine")
    return Derived(Lake(lake.root), "home").read("weather_days").to_pandas()


RADIATION = ("shortwave_radiation", "direct_normal_irradiance", "diffuse_radiation")
GAPS = {
    "a null at noon": (spoil(None, "03T12", *RADIATION), "weather"),
    "a day of zeros": (spoil(0, "03T", *RADIATION), "weather"),
    "more than the sun gives": (spoil(1500, "03T06", RADIATION[0]), "weather"),
    "no temperatures": (spoil(None, "03T", "temperature_2m"), "air temperature"),
}


@pytest.mark.parametrize("gap", GAPS)
def test_what_cannot_be_believed_is_left_out_and_asked_for_again(add, fetch, service, lake, gap):
    add()
    service.edit, subject = GAPS[gap]
    _, [finding] = fetch()
    assert f"The {subject} for 2024-05-03 is missing" in finding["message"]
    assert list(weather_days(lake)["poa_25c_kwh_m2"].isna()) == [False, True, False]
    service.edit = None
    assert fetch() == ([("2024-05-03", "2024-05-03")], [])
    assert weather_days(lake)["poa_25c_kwh_m2"].notna().all()


def test_days_without_weather_get_no_pr_until_it_comes(lake, service):
    meter = readings("2024-04-30", "2024-05-03")[["local_time", "ac_power"]]
    lake.add("home", meter, **HOME, weather={"provider": "open-meteo", "url": service.url})

    def edit(answer):
        spoil(None, "-04-", *NAMES)(answer)
        spoil(0, "05-02T", *RADIATION)(answer)

    for service.edit, n_days in ((edit, 2), (None, 4)):
        lake.build()
        ratios = lake.frame("select pr_25c from daily_performance")["pr_25c"].dropna()
        assert list(ratios) == pytest.approx([PR_25C] * n_days, abs=0.04)


def test_a_null_that_costs_nothing_is_not_asked_for_again(add, fetch, service, lake):
    add()
    service.edit = spoil(None, "03T01|01T00", *NAMES)
    assert (fetch()[1], fetch()) == ([], ([], []))
    assert weather_days(lake)["poa_25c_kwh_m2"].notna().all()


def test_zeros_that_an_earlier_release_stored_are_fetched_again(add, fetch, lake):
    add()
    fetch()
    path = FetchedWeather(Lake(lake.root)).path(Place(*PLACE))
    old = pd.read_parquet(path).drop(columns=["snowfall", "first_fetched"])
    old.loc[48:71, ["ghi", "dni", "dhi"]] = 0
    old.to_parquet(path)
    assert fetch() == ([("2024-05-03", "2024-05-03")], [])


def test_a_lasting_gap_is_asked_for_weekly_and_replaces_no_value(
    add, fetch, service, lake, monkeypatch
):
    now = time.time()
    monkeypatch.setattr(time, "time", lambda: now)
    add()
    service.edit = spoil(None, "T", "wind_speed_10m")
    n_requests = []
    for days in (0, 1, 7, 1, 7):
        now += days * 86400
        asked, findings = fetch()
        n_requests.append(len(asked))
        service.edit = spoil(None, "T", *NAMES)
    assert (n_requests, findings) == ([1, 1, 1, 0, 1], [])


def test_one_overload_gets_a_second_try(add, fetch, service):
    add()

    def once(handler):
        service.fault = None
        handler.refuse(503, "Busy")

    service.fault = once
    assert fetch() == ([("2024-05-01", "2024-05-04")] * 2, [])


def test_one_places_failure_costs_no_other_its_weather(add, fetch, service):
    for number in range(11):
        add(f"home{number}", latitude=10 + number)
    service.failing_latitude = "10.0"
    _, [finding] = fetch()
    assert "answered 500" in finding["message"]
    fetch()
    assert {query["latitude"] for query in service.queries} == {"10.0"}


def test_a_satellite_model_gives_the_irradiance_and_the_reanalysis_the_rest(
    add, fetch, service, lake
):
    def edit(answer):
        spoil(0.5, "03T1", "snowfall")(answer)
        if "temperature_2m" not in answer["hourly"]:
            spoil(None, "04T", *RADIATION)(answer)

    add(model="satellite_radiation_seamless")
    service.edit = edit
    _, [finding] = fetch()
    assert [each.get("models") for each in service.queries] == [
        None,
        "satellite_radiation_seamless",
    ]
    assert (finding["severity"], finding["first_date"]) == ("info", date(2024, 5, 4))
    days = weather_days(lake)
    assert list(days["source"]) == ["Open-Meteo (satellite_radiation_seamless)"] * 2 + [
        "Open-Meteo"
    ]
    assert days["poa_25c_kwh_m2"].notna().all()
    assert list(days["snowfall_cm"]) == pytest.approx([0, 5, 0])
    add(model="era5")
    fetch()
    assert [each["models"] for each in service.queries] == ["era5"]


def test_the_quota_outlasts_a_run_and_a_key_lifts_it(add, fetch, service, lake, monkeypatch):
    FetchedWeather(Lake(lake.root)).save_quota(Quota([(time.time() - 7200, 9_999)]))
    add(days=("2024-05-02",))
    assert len(fetch()[0]) == 1  # One's own server has no limits, and is not counted.
    monkeypatch.setattr(client, "_DOMAIN", "127.0.0.1")
    add(days=("2024-05-02", "2024-05-04"))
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
    assert Client(model=Model("eumetsat_sarah3")).host == "satellite-api.open-meteo.com"
    assert (Client().has_free_limits, Client(key=KEY).has_free_limits) == (True, False)


def test_a_thousand_homes_catch_up_within_every_limit_and_latest_first():
    places = [Place(number / 10, 0) for number in range(-500, 500)]
    assert len(plan(dict.fromkeys(places, np.arange(19_800, 19_803)))) == 20
    requests = plan(dict.fromkeys(places, np.arange(19_000, 20_096)))
    assert sum(request.cost for request in requests) == pytest.approx(47_500, rel=0.02)
    assert requests[0].last > requests[-1].last
    quota, now = Quota([]), 0.0
    for request in requests:
        now += quota.wait_s(request.cost, now)
        quota.spend(request.cost, now)
    moments, costs = np.transpose(quota.calls)
    for window, limit in {60: 600, 3600: 5000, 86_400: 10_000}.items():
        busiest = max(costs[(moments >= t) & (moments < t + window)].sum() for t in moments)
        assert 0.85 * limit < busiest <= limit
