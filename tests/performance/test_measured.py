"""The ledger of measured records. The rates to agree with are RdTools' 95 % intervals."""

from datetime import date

import pytest

from tests.lakes import LakeDriver
from tests.performance import accounts
from tests.quality.real_systems import long_systems


@pytest.fixture(scope="module")
def measured(tmp_path_factory, real_data):
    lake, systems = LakeDriver(tmp_path_factory.mktemp("measured")), long_systems(real_data)
    for name in ("henderson", "pvdaq_34", "amolf"):
        lake.describe(name, **systems[name])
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
        "select date, gain_pct from cleanings where system_id = 'amolf'"
    )
    assert day in (date(2016, 10, 13), date(2016, 10, 14))
    assert 1 / (1 + gain_pct / 100) == pytest.approx(0.61, abs=0.04)


def test_a_well_kept_array_has_no_warning_and_soiling_is_no_outage(measured):
    assert measured.findings("henderson").query("severity != 'info'").empty
    assert measured.findings("amolf").query("severity != 'info' and code == 'outage'").empty
