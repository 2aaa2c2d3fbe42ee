"""Measured records. The rates to agree with are RdTools' 95 % intervals."""

from datetime import date

import pytest

from tests.lakes import LakeDriver
from tests.performance import accounts
from tests.records import INCIDENTS, measured_systems, with_only

BONANZA = ("bonanza_silfab", "bonanza_keeton", "bonanza_trina")
OF_THE_ARRAY = (
    "('outage', 'underperforming', 'soiled', 'shading', 'output_step', 'tracker_stalled')"
)


@pytest.fixture(scope="module")
def measured(tmp_path_factory, real_data):
    lake, systems = LakeDriver(tmp_path_factory.mktemp("measured")), measured_systems(real_data)
    for name in ("henderson", "pvdaq_34", "amolf", "india", "brazil", "home_days", "r15", *BONANZA):
        lake.describe(name, **systems[name])
    lake.describe("devon", **with_only(systems["devon"], sensors=True))
    lake.describe("devon_meter", **with_only(systems["devon"], satellite=True))
    accounts.run(lake)
    return lake


def whole_record(lake, system_id):
    query = """from loss_summary join energy_losses using (system_id)
        where period = 'all' and system_id = ?"""
    return lake.frame(query, system_id).iloc[0]


def test_a_well_kept_array_leaves_little_unexplained(measured):
    row = whole_record(measured, "henderson")
    assert abs(row.other_kwh) < 0.01 * row.rated_kwh
    assert -0.74 < row.degradation_pct_per_year < -0.38
    assert row.soiling_loss_pct < 1


def test_a_sinking_sensor_does_not_hide_the_ageing_nor_its_seasons_pass_for_dirt(measured):
    row = whole_record(measured, "pvdaq_34")
    assert -0.23 < row.by_sensor_pct_per_year < 0.28
    assert -1.45 < row.degradation_pct_per_year < -0.88
    assert row.soiling_loss_pct < 3


def test_a_summer_of_dirt_and_its_cleaning(measured):
    row = whole_record(measured, "amolf")
    assert row.soiling_loss_low < 14 < row.soiling_loss_high
    assert row.outage_kwh < 0.01 * row.rated_kwh
    [(day, gain_pct)] = measured.rows(
        "select date, gain_pct from cleanings where system_id = 'amolf' and gain_pct > 20"
    )
    assert day in (date(2016, 10, 13), date(2016, 10, 14))
    assert 1 / (1 + gain_pct / 100) == pytest.approx(0.61, abs=0.04)


def warnings(lake, system_id):
    query = f"from findings where system_id = ? and code in {OF_THE_ARRAY} and severity != 'info'"
    return lake.frame(query, system_id)


def test_devon_has_its_outages_once_winter_shade_and_a_step_that_is_no_ageing(measured):
    found, row = warnings(measured, "devon"), whole_record(measured, "devon")
    outages = found.query("code == 'outage'").set_index("first_date")["lost_kwh"]

    for first, _, true_kwh in INCIDENTS["devon"]:
        assert outages[first] == pytest.approx(true_kwh or outages[first], rel=0.15)
    [step] = found.query("code != 'outage'").itertuples()
    assert (step.code, f"{step.first_date:%Y-%m}") == ("output_step", "2019-10")
    assert {"shading", "limit_lowered", "snow"} < set(measured.findings("devon")["code"])
    assert row.availability_pct == pytest.approx(98.5, abs=0.5)
    assert row.degradation_low < 0 < row.degradation_high
    assert not measured.mart("devon").gamma_pct_per_c >= 0


def test_a_reanalysis_does_not_make_faults_of_its_errors(measured):
    assert set(warnings(measured, "devon_meter")["code"]) == {"outage"}
    assert whole_record(measured, "devon_meter").availability_pct > 98
    assert sum(len(warnings(measured, each)) for each in BONANZA) <= 1


def test_indias_inverters_stop_and_two_are_weak(measured):
    found = warnings(measured, "india")

    assert whole_record(measured, "india").availability_pct == pytest.approx(81.5, abs=1)
    assert found["part"].notna().all()
    weak = found.query("code == 'underperforming'")["part"]
    assert sorted(weak.str[:6].str.lower()) == ["et9kgg", "quc1tz"]


def test_brazil_is_clean_and_the_home_declines(measured):
    assert whole_record(measured, "brazil").soiling_loss_pct == 0
    home = whole_record(measured, "home_days")
    assert (home.degradation_basis, home.degradation_high < 0) == ("clear_days", True)
    [outage] = warnings(measured, "home_days").itertuples()
    assert (outage.first_date.date(), outage.last_date.date()) == (
        date(2023, 9, 8),
        date(2023, 10, 10),
    )
    years = (
        "select clear_day_vs_first_pct from yearly_performance where system_id = ? and period = ?"
    )
    assert measured.value(years, "home_days", "2024") == pytest.approx(91, abs=2)


def test_the_winter_loss_at_r15_spares_dull_hours_and_is_shade(measured):
    assert warnings(measured, "r15").empty
    row = whole_record(measured, "r15")
    assert row.shading_kwh > 0.05 * row.energy_kwh


def test_the_dirt_at_amolf_is_named_until_its_cleaning(measured):
    [finding] = warnings(measured, "amolf").itertuples()
    assert (finding.code, finding.ongoing) == ("soiled", False)
    assert date(2016, 10, 9) <= finding.last_date.date() <= date(2016, 10, 13)


def test_a_well_kept_array_has_no_warning(measured):
    found = measured.findings("henderson")
    assert found.query("severity != 'info' and code != 'no_new_data'").empty
