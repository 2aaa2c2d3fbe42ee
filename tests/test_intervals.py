from dataclasses import replace

import pandas as pd
import pytest
from scipy import stats

from benchmarks.intervals import SCENARIOS, coverage, run_scenario, run_sql
from pv_pipeline.demo.simulator import Truth, simulate
from pv_pipeline.lake.sql.database import connect

INTERVALS = {
    "ross_coefficients": "k",
    "mounting_factors": "f_m",
    "gamma_estimates": "gamma_scatter",
    "temperature_coefficients": "corrected_scatter",
}


def widths(tables, name, system_id):
    rows = tables[name].query("system_id == @system_id")
    rows = rows.query("period == 'all'") if "period" in rows else rows
    return (rows[f"{INTERVALS[name]}_high"] - rows[f"{INTERVALS[name]}_low"]).to_numpy(float)


@pytest.fixture(scope="module")
def tables():
    truth = Truth()
    year = simulate(truth, start="2023-06-01", minutes=30, seed=1)
    records = {
        "year": year,
        "repeated": pd.concat([year] * 5),
        "month": year[: 30 * 48],
        "ten_days": year[: 10 * 48],
        "five_days": year[: 5 * 48],
    }
    return run_sql((name, truth, readings) for name, readings in records.items())


def test_intervals_hold_the_truth_when_weather_and_cooling_come_in_spells():
    scenario = replace(SCENARIOS["month_of_spells"], days=120)
    held_pct = coverage(run_scenario(scenario, n_systems=150))
    with_allowance = [held_pct.pop(name) for name in ("γ", "power bins", "voltage bins")]
    assert all(90 <= share <= 99 for share in held_pct.values()), held_pct
    assert min(with_allowance) >= 95


def test_only_the_allowance_covers_what_sensors_and_spectrum_add():
    held_pct = coverage(run_scenario(SCENARIOS["desert"], n_systems=12))
    assert min(held_pct["γ"], held_pct["power bins"], held_pct["voltage bins"]) >= 95
    assert max(held_pct["γ, scatter"], held_pct["power, scatter"]) < 70


@pytest.mark.parametrize("name", INTERVALS)
def test_logging_the_same_readings_more_often_narrows_nothing(tables, name):
    expected = pytest.approx(widths(tables, name, "year"), nan_ok=True)
    assert widths(tables, name, "repeated") == expected


@pytest.mark.parametrize("name", ["ross_coefficients", "mounting_factors", "gamma_estimates"])
def test_a_longer_record_narrows_the_interval(tables, name):
    assert 0 < widths(tables, name, "year") < widths(tables, name, "month")


@pytest.mark.parametrize("name", INTERVALS)
def test_too_few_days_give_no_interval(tables, name):
    assert set(pd.isna(widths(tables, name, "five_days"))) == {True}


def test_k_and_f_m_need_fewer_days_than_gamma(tables):
    assert widths(tables, "ross_coefficients", "ten_days") > 0
    assert widths(tables, "mounting_factors", "ten_days") > 0
    assert pd.isna(widths(tables, "gamma_estimates", "ten_days"))


@pytest.mark.parametrize("df", [2, 3.5, 10, 100])
def test_students_t_agrees_with_scipy(df):
    [(quantile,)] = connect().execute("select t_975(?::double)", [df]).fetchall()
    assert quantile == pytest.approx(stats.t.ppf(0.975, df), rel=0.01)
