"""Years of measured data, and what their owners can tell the product, in one lake."""

from datetime import date

import pytest

from pv_pipeline.demo import faults
from tests.lakes import LakeDriver
from tests.quality.frames import TRUTH, build_without_fits, year
from tests.quality.real_systems import long_systems
from tests.quality.test_units import pasted
from tests.records import measured_systems


@pytest.fixture(scope="module")
def measured(tmp_path_factory, real_data):
    lake, systems = LakeDriver(tmp_path_factory.mktemp("measured")), measured_systems(real_data)
    for system_id in ("albuquerque", "pvdaq_33", "pvdaq_34_as_logged", "brazil", "india"):
        lake.describe(system_id, **systems[system_id], retired=True)
    build_without_fits(lake)
    return lake


@pytest.fixture(scope="module")
def told(tmp_path_factory):
    """Simulated systems with faults."""
    lake, keys = (
        LakeDriver(tmp_path_factory.mktemp("told")),
        TRUTH.system_keys() | {"retired": True},
    )
    healthy = year(minutes=60)[faults.during(year(minutes=60), "2023-04-01", 90)]
    broken = faults.cut_power(faults.cut_power(healthy, "2023-04-20", 3), "2023-06-25", 9)
    broken = broken.drop(columns=["dc_power", "dc_current", "dc_voltage"])
    june = {"since": "2023-06-01", "until": "2023-06-30"}
    lake.add("broken", broken, **keys)
    lake.add("known", broken, **keys, events=[{"kind": "acknowledge", "code": "outage"} | june])
    lake.add("ignored", broken, **keys, events=[{"kind": "ignore", "channel": "ac_power"} | june])
    lake.build()
    return lake


def warnings(lake, system_id, code=None):
    found = lake.findings(system_id).query("severity != 'info'")
    return found[found["code"] == code] if code else found


def test_a_past_outage_needs_nothing_and_a_known_one_is_listed_as_known(told):
    state = """select first_date, is_past, ongoing, acknowledged, needs_action, lost_kwh > 10
        from findings where system_id = ? and code = 'outage' order by first_date"""
    past = (date(2023, 4, 20), True, False, False, False, True)
    assert told.rows(state, "broken") == [past, (date(2023, 6, 25), False, True, False, True, True)]
    assert told.rows(state, "known") == [past, (date(2023, 6, 25), False, True, True, False, True)]


def test_ignored_power_leaves_the_energy_and_nothing_else(told):
    june = """select count(energy_kwh), sum(insolation_kwh_m2) from daily_performance
        where system_id = ? and date >= '2023-06-01'"""
    [(_, insolation)] = told.rows(june, "broken")
    assert told.rows(june, "ignored") == [(0, pytest.approx(insolation))]
    assert told.mart("ignored")["ross_k"] == pytest.approx(told.mart("broken")["ross_k"])
    assert len(warnings(told, "ignored")) == 1  # The outage in April.


def test_inverters_that_stop_at_noon_do_not_blame_the_sensor(measured):
    assert not measured.findings("india")["code"].str.contains("sensor|clock|unit").any()


def test_irradiance_that_is_out_of_step_with_the_power_is_one_finding(measured):
    found = warnings(measured, "brazil").query("last_date >= '2023-04-05'")
    assert found[["code", "first_date", "last_date"]].astype(str).to_numpy().tolist() == [
        ["irradiance_sensor_suspect", "2023-03-31", "2023-05-09"]
    ]
    assert "figure_withheld" not in set(measured.findings("brazil")["code"])


def test_zeros_for_no_value_stay_out_of_the_temperatures(measured):
    assert set(warnings(measured, "albuquerque")["code"]) == {"outage", "sensor_stuck"}
    zeros = """select count(*) filter (ok_temperature), count(*) from readings
        where system_id = 'albuquerque' and temp_module = 0 and poa_global = 0"""
    [(counted, written)] = measured.rows(zeros)
    assert written > 4000
    assert counted == 0
    days = "select count(energy_kwh) from daily_performance where system_id = 'albuquerque'"
    assert measured.value(days) > 360


def test_twelve_snowy_winters_are_no_drift_and_no_unit(measured):
    assert list(measured.findings("pvdaq_33")["code"]).count("snow") == 1
    assert warnings(measured, "pvdaq_33", "unit_suspect").empty
    assert warnings(measured, "pvdaq_33", "irradiance_drift").empty
    assert len(warnings(measured, "pvdaq_33", "irradiance_sensor_suspect")) == 2  # Lit nights.


def test_the_sensor_in_las_vegas_sinks_and_then_fails(measured):
    ongoing = warnings(measured, "pvdaq_34_as_logged").query("ongoing").set_index("code")
    assert "sank by 1." in ongoing["message"]["irradiance_drift"]
    failed = ongoing["first_date"]["irradiance_sensor_suspect"].date()
    assert abs((failed - date(2020, 2, 1)).days) < 14


def test_las_vegas_as_logged_is_told_the_events_that_it_needs(measured, real_data):
    messages = warnings(measured, "pvdaq_34_as_logged", "unit_suspect")["message"]
    events = sorted((e for m in messages for e in pasted(m)), key=lambda e: e["channel"])
    for found, true in zip(events, long_systems(real_data)["pvdaq_34"]["events"], strict=True):
        assert (found["channel"], found["until"]) == (true["channel"], "2018-08-04 12:00:00")
        for key in true.keys() & {"scale", "offset"}:
            assert found[key] == pytest.approx(true[key], rel=1e-5)
    outages = warnings(measured, "pvdaq_34_as_logged", "outage")
    assert outages["first_date"].min().year == 2019
