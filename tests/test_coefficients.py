from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benchmarks.intervals import run_sql
from pv_pipeline.demo.simulator import FIELD, Effects, Truth, simulate, specific_yield
from tests.conftest import SHARED_DATA
from tests.lakes import LakeDriver

HEAT = Effects(wind=0.2, lag_minutes=7, sky_cooling_c=2.5)
SIMULATED = {
    "rack": (Truth(k=0.021, f_m=1.04, effects=HEAT), "free_standing", "free_standing"),
    "roof": (
        Truth(climate="miami", k=0.034, f_m=0.96, gamma_pct_per_c=-0.45, effects=HEAT),
        "retrofitted",
        "sloped_not_so_well_cooled",
    ),
    "dull": (
        Truth(climate="sand_point", k=0.055, gamma_pct_per_c=-0.2, beta_pct_per_c=-0.3),
        "bipv",
        "sloped_poorly_ventilated",
    ),
}

# The Gabrovo study's tables 1 and 2, for bins 100 to 1000: shares in %, and power slopes in W/°C.
SHARES = [24.5, 13.7, 9.9, 8.3, 7.0, 7.0, 7.3, 8.0, 8.2, 6.2]
SLOPES = {
    "poly_si": [2.3442, 0.2216, -1.3758, -2.5727, -3.2868, -4.6739,
                -6.2914, -7.3251, -10.72, -16.487],
    "a_si": [3.4187, 3.6307, 4.2784, 4.8018, 5.9713, 5.66,
             4.7536, 4.1034, 1.8509, -1.6581],
}  # fmt: skip
RATINGS_KW = {"poly_si": 3.42, "a_si": 3.22}

NISE_FILE = SHARED_DATA / "nise_hit" / "hit_2010.csv"
NISE_COLUMNS = {
    "poa_global": "Gt",
    "temp_module": "Temp_Mid_avg",
    "temp_air": "Tamb",
    "dc_power": "Pmax",
    "dc_voltage": "Vpmax",
    "dc_current": "Ipmax",
}


def study_readings(technology):
    counts = np.round(10 * np.array(SHARES)).astype(int)
    light = np.repeat(np.arange(100, 1001, 100), counts)
    warming = np.resize([-10, -5, 0, 5, 10, 15, 20], len(light))
    power = RATINGS_KW[technology] * light + np.repeat(SLOPES[technology], counts) * warming
    times = pd.date_range("2023-06-01", periods=len(light), freq="10min")
    return pd.DataFrame(
        {"local_time": times, "poa_global": light, "temp_module": 25 + warming, "dc_power": power}
    )


def year_of(truth):
    return simulate(truth, minutes=15, seed=7)


@pytest.fixture(scope="module")
def lake(tmp_path_factory):
    lake = LakeDriver(tmp_path_factory.mktemp("lake"))
    plain = {"screening": False}
    for name, (truth, mounting, _) in SIMULATED.items():
        lake.add(name, year_of(truth), mounting=mounting, **truth.system_keys())
    ac_only = year_of(Truth())[["local_time", "poa_global", "temp_module", "ac_power"]]
    lake.add("ac_only", ac_only, **Truth().system_keys())
    lake.add("no_power", ac_only.drop(columns="ac_power")[:960], **Truth().system_keys())
    smaller = {"kind": "resize", "until": "2023-07-03", "pdc0_kw": 2.5}
    grown = ac_only.copy()
    grown.loc[grown["local_time"] < "2023-07-04", "ac_power"] /= 2
    lake.add("grown", grown, events=[smaller], **Truth().system_keys())
    for technology, rating in RATINGS_KW.items():
        lake.add(technology, study_readings(technology), pdc0_kw=rating, analysis=plain)
    if NISE_FILE.exists():
        source = {"files": str(NISE_FILE), "channels": NISE_COLUMNS}
        nise = {"timezone": "Asia/Kolkata", "pdc0_kw": 0.21, "sources": [source]}
        lake.describe("nise_plain", analysis=plain, **nise)
    lake.build()
    return lake


def coefficients(lake, system_id, quantity):
    query = "from temperature_coefficients where system_id = ? and quantity = ?"
    return lake.frame(query, system_id, quantity).set_index("bin_wm2")


@pytest.mark.parametrize("name", SIMULATED)
def test_a_simulated_system_gives_back_its_true_figures(lake, name):
    truth, _, ventilation_class = SIMULATED[name]
    mart = lake.mart(name)
    assert mart.ross_k == pytest.approx(truth.k, rel=0.04)
    assert mart.f_m == pytest.approx(truth.f_m, abs=0.002)
    assert mart.gamma_pct_per_c == pytest.approx(truth.gamma_pct_per_c, abs=0.02)
    assert mart.ventilation_class == ventilation_class
    assert mart.specific_yield_kwh_kwp == pytest.approx(specific_yield(year_of(truth), truth), 1e-3)
    assert "coefficient_confounded" not in set(lake.findings(name)["code"])


@pytest.mark.parametrize("quantity", ["current", "voltage", "power"])
def test_corrected_coefficients_match_the_datasheet_in_every_bin(lake, quantity):
    bins = coefficients(lake, "rack", quantity).loc[100:1000]
    assert len(bins) == 10
    np.testing.assert_allclose(bins["corrected_pct_per_c"], bins["datasheet_pct_per_c"], atol=0.02)


def test_ac_power_and_module_temperature_alone_give_gamma_and_say_so(lake):
    assert set(coefficients(lake, "ac_only", "power")["measured_on"]) == {"ac"}
    assert set(coefficients(lake, "rack", "power")["measured_on"]) == {"dc"}
    assert coefficients(lake, "ac_only", "voltage").empty
    query = "select anchor, gamma_pct_per_c from gamma_estimates where system_id = 'ac_only'"
    assert lake.rows(query) == [("same_hour_module", pytest.approx(-0.4, abs=0.02))]


def test_an_array_that_was_enlarged_has_the_coefficients_of_one_that_never_was(lake):
    grown, steady = (
        coefficients(lake, name, "power").loc[300:900] for name in ("grown", "ac_only")
    )
    for column in ("slope_per_c", "corrected_pct_per_c"):
        np.testing.assert_allclose(grown[column], steady[column], rtol=0.01)
    for figure in ("gamma_pct_per_c", "f_m"):
        assert lake.mart("grown")[figure] == pytest.approx(lake.mart("ac_only")[figure], abs=0.002)


def test_a_system_without_power_has_no_gamma(lake):
    assert lake.mart("no_power")[["gamma_pct_per_c", "negative_gamma_share_pct"]].isna().all()


@pytest.mark.parametrize(
    ("technology", "share_pct", "brightest_pct"), [("poly_si", 62, -0.482), ("a_si", 6, -0.0515)]
)
def test_the_studys_slopes_give_its_results(lake, technology, share_pct, brightest_pct):
    bins = coefficients(lake, technology, "power")
    np.testing.assert_allclose(bins["slope_per_c"], SLOPES[technology])
    assert bins.loc[1000, "pct_of_stc_per_c"] == pytest.approx(brightest_pct, abs=1e-4)
    assert round(lake.mart(technology).negative_gamma_share_pct) == share_pct


@pytest.mark.usefixtures("real_data")
@pytest.mark.parametrize("quantity", ["current", "voltage", "power"])
def test_a_real_years_coefficients_equal_those_from_pandas(lake, quantity):
    columns = [NISE_COLUMNS[name] for name in ("poa_global", "temp_module", f"dc_{quantity}")]
    readings = pd.read_csv(NISE_FILE)[columns].dropna().set_axis(["g", "t", "y"], axis=1)
    readings = readings[readings["g"] >= 50]
    found = coefficients(lake, "nise_plain", quantity)
    by_bin = readings.groupby((readings["g"] + 50) // 100 * 100)

    assert found["n"].to_dict() == by_bin.size().to_dict()
    for centre, rows in by_bin:
        if len(rows) < 4:
            continue
        assert found.loc[centre, "slope_per_c"] == pytest.approx(rows.t.cov(rows.y) / rows.t.var())
        scaled = rows.y if quantity == "voltage" else rows.y * centre / rows.g
        terms = np.column_stack([np.ones(len(rows)), rows.t - 25, rows.g - centre])
        at_25c, per_c, _ = np.linalg.lstsq(terms, scaled)[0]
        assert found.loc[centre, "corrected_pct_per_c"] == pytest.approx(100 * per_c / at_25c)


def clockwork_year(dirt):
    """Hourly readings with no weather but clouds: the air follows two sine waves."""
    rng = np.random.default_rng(8)
    day, hour = np.divmod(np.arange(8760), 24)
    light = 950 * np.sin(np.pi * (hour - 6) / 12).clip(0) * rng.uniform(0.3, 1, 365)[day]
    air = 15 - 10 * np.cos(2 * np.pi * (day - 15) / 365) + 4 * np.cos(np.pi * (hour - 15) / 12)
    module = air + 0.026 * light
    power = 5 * light * (1 - 0.004 * (module - 25)) * (1 - dirt(day)) * rng.normal(1, 0.003, 8760)
    times = pd.date_range("2023", periods=8760, freq="h")
    channels = {"poa_global": light, "temp_air": air, "temp_module": module, "ac_power": power}
    return pd.DataFrame({"local_time": times} | channels)


@pytest.fixture(scope="module")
def gammas():
    records = {
        "dirty": year_of(Truth(effects=replace(HEAT, dirt=0.08))),
        "leaning": year_of(Truth(effects=Effects(sensor_lean_deg=2))),
        "ramp": clockwork_year(lambda day: 0.08 * np.minimum(day, 365 - day) / 182),
        "sawtooth": clockwork_year(lambda day: 0.08 * (day % 45) / 45),
        "fortnight": simulate(Truth(), start="2023-04-01", days=14, seed=7),
        "dead": year_of(Truth()).assign(ac_power=0.0, dc_power=0.0),
        "one_temperature": year_of(Truth()).assign(temp_module=31.3),
    }
    tables = run_sql((name, Truth(), readings) for name, readings in records.items())
    return tables["gamma_estimates"].set_index("system_id")


@pytest.mark.parametrize("record", ["dirty", "ramp", "sawtooth", "fortnight"])
def test_gamma_survives_dirt_and_a_short_record(gammas, record):
    assert gammas.loc[record, "gamma_pct_per_c"] == pytest.approx(-0.4, abs=0.03)


def test_the_air_frees_gamma_from_the_errors_of_the_module_sensor():
    truth = Truth(effects=Effects(module_wander_c=5))
    years = ((str(seed), truth, simulate(truth, minutes=60, seed=seed)) for seed in range(40))
    estimates = run_sql(years)["gamma_estimates"]
    assert estimates["same_hour_air"].mean() == pytest.approx(-0.4, abs=0.01)
    assert estimates["same_hour_module"].mean() > -0.25
    assert estimates["is_confounded"].mean() > 0.5


def test_gamma_is_close_on_average_with_every_effect_and_heavy_dirt():
    truth = Truth(effects=replace(FIELD, dirt=0.08))
    years = ((str(seed), truth, simulate(truth, minutes=15, seed=seed)) for seed in range(12))
    errors = run_sql(years)["gamma_estimates"]["gamma_pct_per_c"] + 0.4
    assert np.sqrt(np.mean(errors**2)) < 0.02


@pytest.mark.parametrize(
    ("record", "misled"),
    [("ramp", "whole_record"), ("leaning", "same_light_air")],
)
def test_a_misled_estimate_is_outvoted_and_reported(gammas, record, misled):
    row = gammas.loc[record]
    assert abs(row[misled] + 0.4) > 0.15
    assert row.is_confounded
    assert row.gamma_low < -0.4 < row.gamma_high
    assert row.gamma_pct_per_c == pytest.approx(-0.4, abs=0.03)


@pytest.mark.parametrize("record", ["dead", "one_temperature"])
def test_readings_that_cannot_show_gamma_give_none(gammas, record):
    assert gammas.loc[record, ["gamma_pct_per_c", "gamma_low", "gamma_high"]].isna().all()
