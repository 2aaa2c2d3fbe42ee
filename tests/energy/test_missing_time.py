"""Each kWh is measured, estimated or missing, and a disagreement is a finding."""

import re
from datetime import date

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.conftest import SHARED_DATA
from tests.energy.test_meters_and_inverters import (
    COUNTER,
    DAYS,
    HOUR,
    KWH,
    TIMES,
    WATTS,
    add,
    daily,
    during,
    energy,
    log,
)
from tests.lakes import LakeDriver

RANDOM = np.random.default_rng(3)
POWER, BOTH = {"ac_power": "P"}, {"ac_power": "P", "ac_energy": KWH}
SENSED, TWO = POWER | {"poa_global": "G"}, {"ac_power": ["A", "B"]}
G = WATTS / 5
MIDDAY, SPELL = during("2024-04-30 11:00", "2024-04-30 14:00"), during("2024-04-29", "2024-05-02")
CLOUD, LAST_DAYS = during("2024-05-02 11:00", "2024-05-02 11:45"), during("2024-05-03", "2025")
CLOUDY = np.where(CLOUD, 0.2, 1)
STOPPED = np.where(SPELL, 0, WATTS)


def blank(values, rows):
    return np.where(rows, np.nan, values)


def polled(seconds):
    """Samples of the curve whose means are WATTS."""
    watts = np.interp(seconds, 900 * np.arange(len(TIMES)) + 450, WATTS)
    times = TIMES[0] + pd.to_timedelta(np.round(seconds), "s")
    return pd.DataFrame({"time": times, "P": watts})[times <= TIMES[-1]].drop_duplicates("time")


SYSTEMS = {
    "missed_polls": [(log(P=WATTS, G=G)[RANDOM.random(len(TIMES)) > 0.2], SENSED)],
    "uneven_polls": [(polled(RANDOM.exponential(240, 3500).cumsum()), POWER)],
    "bursts": [(polled((600 * np.arange(1296)[:, None] + [0, 10, 20]).ravel()), POWER)],
    "no_night_rows": [(log(P=WATTS)[WATTS > 0], POWER)],
    "cloud_in_the_hole": [(log(P=blank(WATTS, CLOUD), G=G * CLOUDY), SENSED)],
    "long_hole": [(log(P=WATTS, G=G)[~MIDDAY], SENSED)],
    "long_hole_counted": [(log(P=WATTS, E=COUNTER)[~MIDDAY], BOTH)],
    "days_without_rows": [(log(P=WATTS)[~SPELL], POWER)],
    "power_stops": [(log(P=blank(WATTS, LAST_DAYS), G=G), SENSED)],
    "power_file_stops": [(log(P=WATTS)[~LAST_DAYS], POWER), (log(G=G), {"poa_global": "G"})],
    "inverter_silent": [
        (log(A=WATTS / 2, B=blank(WATTS / 2, SPELL), G=G), TWO | {"poa_global": "G"})
    ],
    "counter_stood_still": [(log(P=WATTS, E=9000 + STOPPED.cumsum() / 4000)[~SPELL], BOTH)],
    "totals_a_day_off": [
        (log(P=WATTS), POWER),
        (daily(E=np.r_[DAYS[:4], DAYS[5:], DAYS[:1]]), {"ac_energy": KWH}),
    ],
    "dc_as_ac": [(log(P=WATTS, D=WATTS), POWER | {"dc_power": "D"})],
    "dc_beside_counter": [(log(P=WATTS / 0.94, E=COUNTER), BOTH)],
    "total_among_parts": [
        (log(A=WATTS * HOUR / 24, B=WATTS * (1 - HOUR / 24), C=WATTS), {"ac_power": [*"ABC"]})
    ],
}


@pytest.fixture(scope="module")
def fleet(tmp_path_factory):
    lake = LakeDriver(tmp_path_factory.mktemp("lake"))
    for system_id, sources in SYSTEMS.items():
        add(lake, system_id, *sources, pdc0_kw=5.5)
    lake.build()
    return lake


def days_of(lake, system_id):
    sql = "from daily_performance where system_id = ? order by date"
    return lake.frame(sql, system_id).set_index("date")


def found(lake, system_id, code):
    sql = """select severity, first_date, last_date, ongoing from findings
        where system_id = ? and code = ?"""
    return lake.rows(sql, system_id, code)


@pytest.mark.parametrize(
    ("system_id", "estimated_share"),
    [("missed_polls", 0.2), ("uneven_polls", 0), ("bursts", 0), ("no_night_rows", 0)],
)
def test_polls_give_the_whole_energy_however_they_come(fleet, system_id, estimated_share):
    mart = fleet.mart(system_id)
    assert mart.energy_kwh == pytest.approx(DAYS.sum(), rel=0.005)
    assert mart.estimated_kwh / mart.energy_kwh == pytest.approx(estimated_share, abs=0.03)
    assert mart.n_incomplete_days == 0
    assert "warning" not in [each[0] for each in found(fleet, system_id, "data_gap")]


def test_insolation_is_bridged_too_and_pr_keeps_to_what_was_measured(fleet):
    days = days_of(fleet, "missed_polls")
    assert_allclose(days.insolation_kwh_m2, DAYS / 5, rtol=0.01)
    assert_allclose(days.estimated_kwh_m2, days.estimated_kwh / 5)
    assert_allclose(days.pr, 5 / 5.5)


def test_a_short_hole_follows_the_irradiance(fleet):
    estimated = fleet.mart("cloud_in_the_hole").estimated_kwh
    assert estimated == pytest.approx(0.2 * WATTS[CLOUD].sum() / 4000)


def test_a_long_hole_is_missing_and_not_guessed(fleet):
    days, lost = days_of(fleet, "long_hole"), WATTS[MIDDAY].sum() / 4000
    day = days.loc["2024-04-30"]
    assert day.energy_kwh == pytest.approx(DAYS["2024-04-30"] - lost)
    assert day.missing_pct == pytest.approx(100 * lost / DAYS["2024-04-30"], abs=4)
    assert (
        list(days.is_complete) == list(days.is_insolation_complete) == list(days.index != day.name)
    )
    assert len(found(fleet, "long_hole", "data_gap")) == 1


def test_a_counter_fills_a_long_hole_as_an_estimate(fleet):
    days = days_of(fleet, "long_hole_counted")
    assert_allclose(days.energy_kwh, DAYS)
    assert days.estimated_kwh.sum() == pytest.approx(WATTS[MIDDAY].sum() / 4000)
    assert days.is_complete.all()


def test_days_without_rows_are_incomplete_days_of_their_months(fleet):
    sql = "select n_incomplete_days from monthly_performance where system_id = ? order by period"
    assert fleet.rows(sql, "days_without_rows") == [(2,), (1,)]


@pytest.mark.parametrize("system_id", ["power_stops", "power_file_stops"])
def test_power_that_stops_while_the_sensors_go_on_is_missing_and_not_zero(fleet, system_id):
    expected = ("warning", date(2024, 5, 3), date(2024, 5, 5), True)
    assert found(fleet, system_id, "power_missing") == [expected]
    assert found(fleet, system_id, "data_gap") == []
    assert energy(fleet, system_id)["2024-05-03":].isna().all()


def test_a_silent_inverter_is_named_and_bends_no_pr(fleet):
    expected = ("warning", date(2024, 4, 29), date(2024, 5, 1), False)
    assert found(fleet, "inverter_silent", "power_missing") == [expected]
    days = days_of(fleet, "inverter_silent")
    assert_allclose(days.missing_pct[~days.is_complete], [50] * 3, atol=1)
    assert fleet.mart("inverter_silent").pr == pytest.approx(5 / 5.5)


def test_a_counter_that_stood_still_shows_that_nothing_was_made(fleet):
    days = days_of(fleet, "counter_stood_still")["2024-04-29":"2024-05-01"]
    assert days[["energy_kwh", "is_complete", "is_estimated"]].values.tolist() == [[0, 1, 0]] * 3


def test_totals_that_disagree_with_whole_power_are_named_and_not_used(fleet):
    assert_allclose(energy(fleet, "totals_a_day_off"), DAYS)
    assert found(fleet, "totals_a_day_off", "energy_suspect")[0][0] == "warning"


def test_only_columns_that_disagree_make_the_energy_suspect(fleet):
    suspects = fleet.rows("select system_id from findings where code = 'energy_suspect' order by 1")
    expected = ["dc_as_ac", "dc_beside_counter", "total_among_parts", "totals_a_day_off"]
    assert [each for (each,) in suspects] == expected


@pytest.mark.skipif(not SHARED_DATA.is_dir(), reason="the real files are not at ../shared/data")
def test_the_counters_of_four_silent_inverters_in_india_keep_their_energy(lake):
    channels = {
        "ac_power": {"column": "AC_POWER", "unit": "kW"},
        "ac_energy": {"column": "TOTAL_YIELD", "unit": "kWh"},
    }
    source = {"files": str(SHARED_DATA / "india" / "inverters.csv.zip"), "channels": channels}
    lake.describe("india", timezone="Asia/Kolkata", pdc0_kw=30_000, sources=[source])
    lake.build()
    [message] = lake.findings("india").query("code == 'data_gap' and severity == 'warning'").message
    assert "from 2020-05-21 to 2020-05-29" in message
    assert re.search("281,60[67] kWh", message)
    mart = lake.mart("india")
    assert mart.energy_kwh - mart.estimated_kwh == pytest.approx(4_083_507, rel=1e-3)
    assert mart.n_incomplete_days == 0
