import json

import pytest

from tests.lakes import LakeDriver
from tests.thermal.records import LABORATORY_GAMMA, measured_records

WITH_AIR_SENSORS = ["albuquerque", "albuquerque_horizontal", "henderson", "nise_hit"]


@pytest.fixture(scope="module")
def lake(tmp_path_factory, real_data):
    lake = LakeDriver(tmp_path_factory.mktemp("measured"))
    for name in [*WITH_AIR_SENSORS, "pvdaq_34"]:
        lake.describe(name, **measured_records(real_data)[name])
    lake.build()
    return lake


def row(lake, table, name):
    return lake.frame(f"from {table} and system_id = ?", name).iloc[0]


@pytest.mark.parametrize(("name", "laboratory"), LABORATORY_GAMMA.items())
def test_gammas_interval_holds_the_laboratorys_value(lake, name, laboratory):
    gamma = lake.frame("from gamma_estimates where system_id = ?", name).iloc[0]
    assert gamma.gamma_low < laboratory < gamma.gamma_high
    assert gamma.gamma_low < gamma.gamma_scatter_low < gamma.gamma_scatter_high < gamma.gamma_high
    assert gamma.gamma_high - gamma.gamma_low < (0.4 if name == "nise_hit" else 0.25)


def test_a_year_with_seasonal_dirt_is_called_confounded(lake):
    assert "coefficient_confounded" in set(lake.findings("nise_hit")["code"])


def test_nine_in_ten_of_the_bins_hold_the_laboratorys_value(lake):
    bins = lake.frame(
        "from temperature_coefficients"
        " where quantity = 'power' and bin_wm2 between 300 and 1100 and corrected_low is not null"
    )
    laboratory = bins["system_id"].map(LABORATORY_GAMMA)
    assert laboratory.between(bins["corrected_low"], bins["corrected_high"]).mean() >= 0.9


def test_under_a_cold_sky_the_rise_in_full_sun_is_well_below_what_k_suggests(lake):
    ross = row(lake, "ross_coefficients where period = 'all'", "albuquerque")
    assert ross.delta_t_1000_c == pytest.approx(25.5, abs=0.5)
    assert 1000 * ross.k > 30


def test_a_horizontal_sensor_gives_k_and_the_bins_but_no_gamma(lake):
    names = ("albuquerque", "albuquerque_horizontal")
    in_plane, horizontal = map(lake.mart, names)
    assert horizontal.ross_k == pytest.approx(in_plane.ross_k, abs=0.003)
    assert horizontal[["gamma_pct_per_c", "negative_gamma_share_pct"]].isna().all()
    bright = [row(lake, "delta_t_bins where period = 'all' and bin_wm2 = 900", n) for n in names]
    assert bright[1].delta_t_mean_c == pytest.approx(bright[0].delta_t_mean_c, abs=1)


@pytest.mark.parametrize("name", [*WITH_AIR_SENSORS, "pvdaq_34"])
def test_the_energy_balance_is_within_15_percent_of_the_best_model(lake, name):
    balance = row(lake, "thermal_models where model = 'energy_balance'", name)
    assert balance.rmse_c < 1.15 * row(lake, "thermal_models where is_best", name).rmse_c
    if name in WITH_AIR_SENSORS:
        assert json.loads(balance.parameters)["heating_factor"] == pytest.approx(1, abs=0.15)


def test_the_best_model_beats_pvlibs_best_default(lake):
    fuentes_rmse_c = 3.39
    assert row(lake, "thermal_models where is_best", "nise_hit").rmse_c < fuentes_rmse_c
