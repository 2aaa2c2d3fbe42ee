"""Simulated homes with few sensors or none, in one lake and through the real job."""

import shutil

import numpy as np
import pandas as pd
import pytest

from tests.lakes import LakeDriver, assert_same_tables
from tests.weather import homes
from tests.weather.homes import HOME, PR_25C, perform_steps, publish_tables
from tests.weather.service import WeatherService

DAYS, WIDER = ("2024-04-24", "2024-05-07"), ("2024-04-20", "2024-05-10")
EAST_WEST = [(25, 90, 0.7), (25, 270, 0.3)]
SENSORS = ["poa_global", "temp_module", "temp_air", "ac_power"]


@pytest.fixture(scope="module")
def truth():
    return homes.readings(*DAYS)


def daily(frame, column="poa_global"):
    return frame.groupby(frame["local_time"].dt.normalize())[column].sum() / 4000


def add(lake, name, frame, columns=("ac_power",), weather=None, more=(), **keys):
    lake.write(f"raw/{name}/data.csv", frame[["local_time", *columns]])
    sources = [{"files": f"raw/{name}/data.csv", "channels": {each: each for each in columns}}]
    if isinstance(weather, str):
        lake.write(f"raw/{name}/weather.txt", weather)
        sources, weather = [*sources, {"files": f"raw/{name}/weather*.txt"}], None
    lake.describe(name, **HOME | keys, sources=[*more, *sources], weather=weather)


@pytest.fixture(scope="module")
def fleet(tmp_path_factory, truth):
    lake, nsrdb = LakeDriver(tmp_path_factory.mktemp("homes")), homes.nsrdb(*WIDER)
    day = truth["local_time"].dt.day
    add(lake, "bare", truth, latitude=None, tilt_deg=None)
    add(lake, "nsrdb", truth, weather=nsrdb)
    add(lake, "power", truth, weather=homes.nasa_power(*WIDER))
    add(lake, "pvgis", truth, weather=homes.pvgis(*WIDER, 30, -60))
    add(lake, "other_plane", truth, weather=homes.pvgis(*WIDER, 35, 0))
    add(lake, "far", truth, weather=homes.nsrdb(*WIDER, place=(50.1, 11.6)))
    add(lake, "short", truth, weather=homes.nsrdb("2024-04-20", "2024-04-26"))
    add(lake, "sleepy", truth[(truth["ac_power"] > 0) & ~day.isin([28, 29])], weather=nsrdb)
    add(lake, "horizontal", truth, ["ghi", "temp_air", "ac_power"])
    holed = truth.assign(poa_global=truth["poa_global"].mask(day == 26).mask(day == 2, 3.0))
    ignore = {"kind": "ignore", "channel": "poa_global", "since": "2024-05-02"}
    add(lake, "holed", holed, SENSORS, nsrdb, events=[ignore | {"until": "2024-05-02"}])
    unfixed = {"weather": nsrdb, "tilt_deg": None, "azimuth_deg": None}
    planes = [{"tilt_deg": t, "azimuth_deg": a, "pdc0_kw": 5 * share} for t, a, share in EAST_WEST]
    add(lake, "east_west", homes.readings(*DAYS, EAST_WEST), planes=planes, **unfixed)
    add(lake, "tracker", homes.readings(*DAYS, ()), tracker="single_axis", **unfixed)

    totals = daily(truth, "ac_power").round(3).rename("kWh").reset_index()
    lake.write("raw/totals.csv", totals.assign(local_time=totals["local_time"].dt.date))
    meter = {"files": "raw/totals.csv", "channels": {"ac_power": {"column": "kWh", "unit": "kWh"}}}
    download = {"files": "raw/nsrdb/weather.txt"}
    lake.describe("totals", **HOME, sources=[meter, download])
    add(lake, "totals_and_sensors", truth, SENSORS[:3], more=[meter])
    lake.describe("weather_only", **HOME, sources=[download])
    with WeatherService() as service, WeatherService() as dead:
        dead.fault = lambda handler: handler.refuse(503, "overloaded")
        add(
            lake,
            "unserved",
            truth,
            weather={"provider": "open-meteo", "url": dead.url},
            latitude=49,
        )
        add(lake, "fetched", truth, weather={"provider": "open-meteo", "url": service.url})
        nowhere = {"provider": "open-meteo", "url": dead.url}
        add(lake, "unplaced", truth, weather=nowhere, latitude=None, longitude=None)
        lake.run("--workers", 1)
    return lake


def days_of(lake, system_id):
    days = lake.frame("from daily_performance where system_id = ? order by date", system_id)
    return days.set_index("date")


@pytest.mark.parametrize(
    ("system_id", "basis", "tolerance"),
    [
        ("nsrdb", "satellite", 0.01),
        ("fetched", "satellite", 0.01),
        ("pvgis", "satellite", 0.01),
        ("sleepy", "satellite", 0.01),
        ("totals", "satellite", 0.01),
        ("east_west", "satellite", 0.01),
        ("tracker", "satellite", 0.01),
        # These must guess the share of the light that is diffuse.
        ("power", "satellite", 0.03),
        ("other_plane", "satellite", 0.05),
        ("horizontal", "horizontal", 0.03),
        ("holed", "sensor", 0.01),
        ("totals_and_sensors", "sensor", 0.01),
    ],
)
def test_the_planted_performance_is_found_and_labelled(fleet, system_id, basis, tolerance):
    mart = fleet.mart(system_id)
    assert mart["pr_25c"] == pytest.approx(PR_25C, rel=tolerance)
    assert mart["irradiance_basis"] == basis
    assert mart["thermal_loss_pct"] == pytest.approx(
        100 - 100 * mart["pr"] / mart["pr_25c"], abs=0.5
    )


@pytest.mark.parametrize("system_id", ["sleepy", "totals", "holed"])
def test_days_have_all_their_light_whatever_rows_there_are(fleet, truth, system_id):
    insolation = days_of(fleet, system_id)["insolation_kwh_m2"].dropna()
    assert len(insolation) >= 12
    assert insolation.to_numpy() == pytest.approx(daily(truth)[insolation.index], rel=0.02)
    summary = fleet.frame(
        "from irradiance_summary where system_id = ? and period = 'all'", system_id
    )
    assert summary["n_days"].item() == 14


def test_a_day_without_a_sound_sensor_is_filled_and_says_so(fleet):
    basis = days_of(fleet, "holed")["irradiance_basis"]
    assert basis[basis != "sensor"].to_dict() == {
        pd.Timestamp("2024-04-26"): "satellite",
        pd.Timestamp("2024-05-02"): "satellite",
    }
    ignored = (
        "select distinct poa_global from readings where system_id = 'holed' and 2 = day(local_time)"
    )
    assert fleet.value(ignored) == 3


def test_an_estimate_never_passes_for_a_measurement(fleet):
    measured = "count(coalesce(poa_global, ghi, dni, dhi, temp_air, temp_module, wind_speed))"
    sql = (
        f"select {measured}, count(sat_ghi), count(poa_modelled) from readings where system_id = ?"
    )
    assert fleet.rows(sql, "nsrdb") == [(0, 14 * 96, 14 * 96)]
    assert fleet.mart("nsrdb")[["ross_k", "gamma_pct_per_c", "f_m"]].isna().all()
    sources = fleet.frame("from light_sources").set_index("system_id")
    assert sources.loc[["nsrdb", "holed"], "temp_module_basis"].tolist() == ["modelled", "measured"]
    assert sources.loc[["fetched", "power"], "weather_services"].tolist() == [
        "Open-Meteo",
        "NASA POWER",
    ]
    assert sources.loc["bare", ["irradiance_basis", "temp_module_basis"]].isna().all()


def test_weather_alone_gives_light(fleet):
    assert fleet.mart("weather_only")["peak_sun_hours"] > 3


def test_weather_for_another_place_plane_or_time_is_pointed_out(fleet):
    found = dict(
        fleet.rows(
            "select system_id, message from findings where severity <> 'info' "
            "and code in ('weather_mismatch', 'missing_input', 'weather_unavailable')"
        )
    )
    assert found.keys() == {"far", "other_plane", "short", "unserved"}
    assert days_of(fleet, "unserved")["energy_kwh"].count() == 14
    assert "222 km from the array" in found["far"]
    assert "tilted 35° and facing 180°" in found["other_plane"]
    assert "11 of the record's 14 days" in found["short"]
    assert days_of(fleet, "short")["insolation_kwh_m2"].count() == 3


def test_a_meter_alone_gets_one_note_on_what_to_add_first(fleet):
    [note] = fleet.findings("bare").query("code == 'missing_input'")["message"]
    assert note.startswith("Add latitude and satellite weather")
    assert "sensor" not in " ".join(fleet.findings("bare")["message"])
    assert fleet.findings("nsrdb")["code"].isin(["missing_input", "no_new_data"]).all()


def test_weather_without_a_position_fetches_nothing_and_names_the_keys(fleet):
    [note] = fleet.findings("unplaced").query("code == 'missing_input'")["message"]
    assert note.startswith("Add latitude and longitude to get the light")
    assert "No weather is fetched" in note
    days = days_of(fleet, "unplaced")
    assert (days["energy_kwh"].count(), days["pr"].count()) == (14, 0)
    assert "Open-Meteo" not in (fleet.root / "report/systems/unplaced.html").read_text()


def test_new_weather_redoes_only_its_month_and_ends_as_one_run_would(tmp_path, truth):
    nightly, at_once = LakeDriver(tmp_path / "nightly"), LakeDriver(tmp_path / "at_once")
    add(nightly, "home", truth[:-300], weather=homes.nsrdb("2024-04-20", "2024-05-02"))
    perform_steps(nightly, "ingest", "refine", "summarise")
    assert perform_steps(nightly, "ingest", "refine")["home"]["rows"] == 0
    nightly.write("raw/home/weather2.txt", homes.nsrdb("2024-05-03", "2024-05-10"))
    assert perform_steps(nightly, "ingest", "refine")["home"]["rows"] == 7 * 96 - 300
    nightly.write("raw/home/data.csv", truth[["local_time", "ac_power"]])
    for folder in ("raw", "systems"):
        shutil.copytree(nightly.root / folder, at_once.root / folder)
    for lake in (nightly, at_once):
        perform_steps(lake, "ingest", "refine", "summarise", "account")
        publish_tables(lake)
    assert_same_tables(nightly.tables(), at_once.tables())
    assert np.isfinite(days_of(nightly, "home")["pr"]).sum() == 14
