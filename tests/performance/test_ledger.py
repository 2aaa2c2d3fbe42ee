"""The ledger of simulated arrays whose losses are known, from raw files to the warehouse."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

from pv_pipeline.demo.losses import EVERY_LOSS, Losses, Spell, simulate_losses
from pv_pipeline.demo.simulator import FIELD, Truth
from tests.lakes import LakeDriver
from tests.performance import accounts

STEPS = ["heat", "design", "ageing", "soiling", "snow", "outage", "clipping", "other"]
PLAIN = Truth(effects=FIELD)
CLIPPED = replace(PLAIN, pac0_kw=3.5)
AGEING = Losses(ageing_pct_per_year=-0.8)
STRING_DOWN = Spell(500, 60, 0.2)
WASH = date(2020, 7, 19)


@pytest.fixture(scope="module")
def truths():
    def years(count, losses, truth=PLAIN):
        return simulate_losses(truth, losses, days=round(365.25 * count), seed=7)

    return {
        "everything": years(4, EVERY_LOSS, CLIPPED),
        "drifting": years(3, replace(AGEING, sensor_drift_pct_per_year=-2)),
        "string_down": years(3, replace(AGEING, outages=(STRING_DOWN,))),
        "home": years(3, replace(AGEING, outages=(Spell(200, 10),), gaps=(Spell(500, 10),))),
        "washed": years(1, Losses(soiling_pct_per_day=0.03, days_between_rains=1e9, washes=(200,))),
    }


@pytest.fixture(scope="module")
def fleet(tmp_path_factory, truths):
    lake = LakeDriver(tmp_path_factory.mktemp("ledger"))
    everything, drifting, string_down, home, washed = truths.values()
    accounts.add(
        lake, "everything", CLIPPED, everything.readings, price_per_kwh=0.25, currency="EUR"
    )
    accounts.add(lake, "drifting", PLAIN, drifting.readings, drifting.satellite)
    accounts.add(lake, "string_down", PLAIN, string_down.readings)
    accounts.add(lake, "meter", PLAIN, accounts.meter_only(home.readings), home.satellite)
    accounts.add(lake, "totals", PLAIN, accounts.daily_totals(home.readings), home.satellite)

    # Logged as DC, and doubled with modules that fall 6 % further short of their rating.
    resized = home.readings.rename(columns={"ac_power": "dc_power"})
    resized.loc[resized["local_time"] >= "2020-09-01", "dc_power"] *= 2 * 0.94
    before = {"kind": "resize", "until": "2020-08-31", "pdc0_kw": 5}
    accounts.add(lake, "resized", PLAIN, resized, pdc0_kw=10, events=[before])

    wash = {"kind": "cleaning", "date": str(WASH)}
    accounts.add(lake, "washed", PLAIN, washed.readings, events=[wash], price_per_kwh=0.25)
    accounts.add(lake, "unrated", PLAIN, washed.readings, events=[wash], pdc0_kw=None)
    holed = washed.readings.set_index("local_time")
    holed.loc["2020-03-01":"2020-03-10", "poa_global"] = np.nan
    holed.loc["2020-04-01":"2020-04-10", "ac_power"] = np.nan
    accounts.add(lake, "holed", PLAIN, holed.reset_index())
    accounts.add(lake, "underrated", PLAIN, washed.readings[:480], pdc0_kw=2)
    accounts.add(lake, "two_days", PLAIN, washed.readings[:48])
    accounts.add(lake, "never_ran", PLAIN, washed.readings[4320:4800].assign(ac_power=0.0))
    accounts.add(lake, "no_light", PLAIN, accounts.meter_only(washed.readings[:480]))
    accounts.add(lake, "no_power", PLAIN, washed.readings[:480].drop(columns="ac_power"))
    accounts.run(lake)
    return lake


def losses(fleet, system_id, period="all"):
    query = "from energy_losses where system_id = ? and period = ?"
    return fleet.frame(query, system_id, period).iloc[0]


def summary(fleet, system_id):
    return fleet.frame("from loss_summary where system_id = ?", system_id).iloc[0]


def days(fleet, system_id, table="daily_losses"):
    return (
        fleet.frame(f"from {table} where system_id = ?", system_id).set_index("date").sort_index()
    )


def test_each_row_adds_up_and_so_do_the_periods(fleet):
    rows = fleet.frame(
        "from energy_losses where system_id not in ('unrated', 'no_light', 'underrated')"
    )
    lost = rows[[f"{step}_kwh" for step in STEPS]].sum(axis=1, skipna=False)
    np.testing.assert_allclose(
        rows["rated_kwh"] - lost, rows["energy_kwh"], atol=1e-6, equal_nan=False
    )

    sums = rows.filter(like="_kwh").groupby([rows["period"].str.len(), rows["system_id"]]).sum()
    for length in (len("2020"), len("2020-01")):
        pd.testing.assert_frame_equal(sums.loc[length], sums.loc[len("all")])


def test_energy_is_that_of_daily_performance(fleet):
    apart = """select max(abs(coalesce(mine.energy_kwh, 0) - losses.energy_kwh))
        from daily_losses as losses left join daily_performance as mine using (system_id, date)"""
    assert fleet.value(apart) < 1e-6


@pytest.mark.parametrize(
    ("step", "tolerance"),
    [
        ("heat", 0.05),
        ("outage", 0.08),
        ("design", 0.15),
        ("snow", 0.15),
        ("clipping", 0.25),
        ("soiling", 0.25),
        ("ageing", 0.35),
        ("unmeasured", 0.2),
    ],
)
def test_every_loss_at_once_is_told_apart(fleet, truths, step, tolerance):
    true = truths["everything"].ledger[f"{step}_kwh"].sum()
    assert losses(fleet, "everything")[f"{step}_kwh"] == pytest.approx(true, rel=tolerance)


def test_the_soiling_ratio_follows_the_dirt_and_its_cleanings(fleet, truths):
    true = truths["everything"].soiling_ratio
    found = days(fleet, "everything", "daily_performance")["soiling_ratio"]
    assert (found - true).abs().mean() < 0.01
    rates = summary(fleet, "everything")
    assert rates.soiling_loss_low < truths["everything"].soiling_loss_pct < rates.soiling_loss_high
    assert rates.degradation_low < -0.8 < rates.degradation_high

    rains, listed = true.diff(), days(fleet, "everything", "cleanings").index
    assert all(abs(listed - day).min().days <= 3 for day in rains.index[rains > 0.05])
    assert all(abs(rains.index[rains > 0] - day).min().days <= 4 for day in listed)


def test_losses_have_a_price_and_the_mounting_its_share(fleet):
    row = losses(fleet, "everything")
    assert (row.outage_cost, row.currency) == (pytest.approx(0.25 * row.outage_kwh), "EUR")
    assert row.availability_pct == pytest.approx(
        100 * row.energy_kwh / (row.energy_kwh + row.outage_kwh)
    )
    share = 100 * row.mounting_kwh / (row.rated_kwh - row.heat_kwh + row.mounting_kwh)
    assert share == pytest.approx(fleet.mart("everything").mounting_loss_pct, abs=0.1)
    assert np.isnan(losses(fleet, "string_down").outage_cost)


def test_the_weather_corrected_ratio_has_no_seasons_of_heat(fleet):
    months = fleet.frame("from monthly_performance where system_id = 'string_down' limit 12")
    assert months["pr_weather"].std() < months["pr"].std() / 2
    assert months["pr_weather"].mean() == pytest.approx(months["pr"].mean(), abs=0.01)


@pytest.mark.parametrize("system_id", ["drifting", "string_down", "meter", "totals", "resized"])
def test_a_clean_array_comes_out_clean_and_its_ageing_is_found(fleet, system_id):
    rates = summary(fleet, system_id)
    assert rates.soiling_loss_pct == 0 < rates.soiling_loss_high
    assert days(fleet, system_id, "cleanings").empty
    assert rates.degradation_low < -0.8 < rates.degradation_high
    by_sensor = np.isnan(rates.by_satellite_pct_per_year)
    assert rates.degradation_high - rates.degradation_low < (1 if by_sensor else 4)


def test_a_satellite_keeps_a_drifting_sensor_from_showing_growth(fleet):
    rates, row = summary(fleet, "drifting"), losses(fleet, "drifting")
    assert rates.by_sensor_pct_per_year > 1 > 0 > rates.degradation_pct_per_year
    assert row.other_kwh < -0.015 * row.rated_kwh
    last_month = days(fleet, "drifting")[-30:].sum(numeric_only=True)
    assert last_month.expected_kwh == pytest.approx(last_month.energy_kwh, rel=0.015)
    unchecked = fleet.rows("select system_id from findings where code = 'ageing_unchecked'")
    assert sorted(unchecked) == [("everything",), ("resized",), ("string_down",)]


@pytest.mark.parametrize("system_id", ["meter", "totals", "resized"])
def test_a_silent_logger_is_no_outage(fleet, truths, system_id):
    true, found = truths["home"].ledger, days(fleet, system_id)
    # With no weather for the gap, the season's usual day has to do, and these days were dull.
    size, tolerance = (2 * 0.94, 0.5) if system_id == "resized" else (1, 0.15)
    assert found["outage_kwh"].sum() == pytest.approx(true["outage_kwh"].sum(), rel=0.1)
    assert found["unmeasured_kwh"].sum() == pytest.approx(
        size * true["unmeasured_kwh"].sum(), rel=tolerance
    )
    assert abs(found["other_kwh"].sum()) < 0.01 * found["rated_kwh"].sum()


def test_each_day_says_what_it_rests_on(fleet):
    bases = (
        "select distinct irradiance_basis, energy_basis from daily_performance where system_id = ?"
    )
    assert fleet.rows(bases, "totals") == [("satellite", "ac")]
    assert fleet.rows(bases, "resized") == [("sensor", "dc")]


def test_a_lasting_loss_is_not_the_new_normal(fleet, truths):
    true = truths["string_down"].ledger
    lost, down = true["outage_kwh"].sum(), (true["outage_kwh"] > 0).to_numpy()
    found = days(fleet, "string_down")[down].sum(numeric_only=True)
    assert found.expected_kwh - found.energy_kwh == pytest.approx(lost, rel=0.08)
    assert found.outage_kwh == pytest.approx(lost, rel=0.05)
    assert abs(found.other_kwh) < 0.01 * found.rated_kwh
    assert days(fleet, "string_down")[down].performance_index.median() == pytest.approx(
        0.79, abs=0.015
    )


def test_a_declared_wash_shows_what_the_dirt_costs_now(fleet, truths):
    [(day, is_declared, gain_pct)] = fleet.rows(
        "select date, is_declared, gain_pct from cleanings where system_id = 'washed'"
    )
    true = truths["washed"]
    assert (day, is_declared) == (WASH, True)
    assert gain_pct == pytest.approx(100 * true.soiling_ratio.pct_change().max(), abs=2)
    rates = summary(fleet, "washed")
    assert rates.soiling_kwh_per_week == pytest.approx(
        true.ledger["soiling_kwh"][-28:].sum() / 4, rel=0.6
    )
    assert rates.soiling_cost_per_week == pytest.approx(0.25 * rates.soiling_kwh_per_week)
    assert (rates.dirt_factor, rates.measured_dirt_factor) == pytest.approx(
        (0.98, 1 - true.soiling_loss_pct / 100), abs=0.02
    )


def test_under_two_years_give_no_rate(fleet):
    assert np.isnan(summary(fleet, "washed").degradation_pct_per_year)
    assert losses(fleet, "washed").ageing_kwh == 0
    assert np.isnan(summary(fleet, "two_days").soiling_loss_pct)


def test_energy_without_light_is_kept_and_light_without_power_is_outside(fleet, truths):
    true, found = truths["washed"].ledger, days(fleet, "holed")
    unlit, unpowered = slice("2020-03-01", "2020-03-10"), slice("2020-04-01", "2020-04-10")
    assert found["inferred_kwh"].sum() == pytest.approx(true["energy_kwh"][unlit].sum(), rel=0.001)
    assert found["rated_kwh"][unlit].sum() == pytest.approx(
        true["rated_kwh"][unlit].sum(), rel=0.07
    )
    assert found["expected_kwh"][unlit].isna().all()
    assert found["unmeasured_kwh"].sum() == pytest.approx(
        true["energy_kwh"][unpowered].sum(), rel=0.03
    )
    assert found["rated_kwh"][unpowered].sum() == found["outage_kwh"].sum() == 0


def test_what_lacks_its_input_is_null(fleet):
    unrated = losses(fleet, "unrated")
    assert unrated[["rated_kwh", "heat_kwh", "design_kwh"]].isna().all()
    assert unrated.soiling_kwh == pytest.approx(losses(fleet, "washed").soiling_kwh, rel=0.01)
    assert not fleet.rows("from energy_losses where system_id = 'no_power'")
    bare = losses(fleet, "no_light")
    assert (np.isnan(bare.rated_kwh), bare.availability_pct) == (True, 100)
    [(energy_kwh, expected_kwh)] = fleet.rows(
        "select energy_kwh, expected_kwh from monthly_performance where system_id = 'no_light'"
    )
    assert energy_kwh > 0
    assert expected_kwh is None


def test_an_array_that_never_ran_is_down_and_not_badly_designed(fleet):
    row = losses(fleet, "never_ran")
    assert row.availability_pct == 0
    assert row.outage_kwh > 0.75 * row.rated_kwh


def test_only_a_system_that_changed_is_accounted_again(fleet):
    assert not +accounts.do_step(fleet, "account")
    system_file = fleet.root / "systems" / "two_days.toml"
    system_file.write_text(
        system_file.read_text() + 'events = [{kind = "cleaning", date = 2020-01-02}]\n'
    )
    work = [accounts.do_step(fleet, step) for step in accounts.STEPS]
    assert work[accounts.STEPS.index("account")] == {"systems": 1}


def test_figures_that_physics_rules_out_are_withheld(fleet):
    [finding] = fleet.findings("underrated").query("code == 'figure_withheld'").itertuples()

    assert "pdc0_kw" in finding.message
    assert np.isnan([fleet.mart("underrated").pr, losses(fleet, "underrated").design_kwh]).all()
    assert fleet.rows(
        "select count(pr) from monthly_performance where system_id = 'underrated'"
    ) == [(0,)]
    assert losses(fleet, "underrated").energy_kwh > 0
