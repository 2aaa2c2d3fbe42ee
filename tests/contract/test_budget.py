"""Budgets: how they are given, and the steps from them to the energy of a made-up plant."""

import pytest

from pv_pipeline import UserError
from pv_pipeline.config.system_files import parse_system
from pv_pipeline.lake.paths import Lake
from pv_pipeline.pipeline.steps.budget import budget_months
from tests.contract.plants import plant, pvsyst
from tests.lakes import LakeDriver

YEAR = plant()
MONTHS = YEAR.groupby(YEAR.local_time.dt.month)[["ac_power", "poa_global"]].sum() / 1000
MONTHLY = {
    "monthly_kwh": MONTHS.ac_power.tolist(),
    "monthly_insolation_kwh_m2": MONTHS.poa_global.tolist(),
}
STEPS = ["weather_kwh", "outage_kwh", "curtailment_kwh", "soiling_kwh", "other_kwh"]


def months_of(folder, **budget):
    source = {"files": "*.csv", "channels": {"ac_power": "P"}}
    keys = {"timezone": "UTC", "pdc0_kw": 110, "sources": [source], "budget": budget}
    return budget_months(Lake(folder), parse_system(keys, "roof.toml"), "roof.toml")


def test_a_pvsyst_year_gives_its_months_without_the_nights_draw(tmp_path):
    drawing = YEAR.assign(ac_power=YEAR.ac_power.mask(YEAR.poa_global == 0, -500))
    (tmp_path / "year.csv").write_text(pvsyst(drawing, T_Amb=None, WindVel=None))
    months = months_of(tmp_path, file="year.csv")
    assert [each["budget_kwh"] for each in months] == pytest.approx(MONTHLY["monthly_kwh"])
    assert months[5]["budget_insolation_kwh_m2"] == pytest.approx(MONTHS.poa_global[6])

    (tmp_path / "year.csv").write_text(pvsyst(YEAR[:-30]))
    with pytest.raises(UserError, match="hours of December are missing"):
        months_of(tmp_path, file="year.csv")


@pytest.mark.parametrize(
    ("budget", "message"),
    [
        ({}, "give a PVsyst hourly file"),
        ({"file": "a.csv", **MONTHLY}, "not both"),
        ({"monthly_kwh": [1000] * 11}, "twelve numbers"),
        ({"monthly_kwh": [20] * 12}, "240 kWh a year, which cannot be right"),
        (MONTHLY | {"monthly_insolation_kwh_m2": [4.5] * 12}, "not a mean per day"),
        ({"monthly_kw": [1000] * 12}, "Did you mean monthly_kwh"),
    ],
)
def test_a_mistake_is_named(tmp_path, budget, message):
    with pytest.raises(UserError, match=message):
        months_of(tmp_path, **budget)


@pytest.fixture(scope="module")
def lake(tmp_path_factory):
    """The budget's own weather, but: March is dull, April has holes, and May has two stops."""
    lake = LakeDriver(tmp_path_factory.mktemp("budget"))
    rows = plant("2023-01-01", days=151)
    time = rows.local_time.dt
    rows.loc[time.month == 3, ["poa_global", "ac_power"]] *= 0.9
    rows.loc[(time.month == 5) & time.day.isin([8, 9, 10, 20, 21]), "ac_power"] = 0
    rows = rows[
        ~((time.month == 4) & (time.day.between(11, 20) | (time.day > 24) & (time.hour > 11)))
    ]
    order = {"kind": "curtailment", "since": "2023-05-20", "until": "2023-05-21"}
    site = {"pdc0_kw": 110, "latitude": 0, "longitude": 0, "tilt_deg": 0, "azimuth_deg": 180}
    lake.write("budgets/plant.csv", pvsyst(YEAR))
    lake.add("plant", rows, budget={"file": "budgets/plant.csv"}, events=[order], **site)
    aged = MONTHLY | {"degradation_pct_per_year": 1, "since": "2020-03-01"}
    lake.add("meter", rows[["local_time", "ac_power"]], budget=aged, **site)
    lake.build()
    return lake


def periods(lake, system_id):
    return lake.frame("from budget_performance where system_id = ?", system_id).set_index("period")


def test_a_dull_month_misses_the_budget_but_not_the_adjusted_one(lake):
    march = periods(lake, "plant").loc["2023-03"]
    assert march.budget_kwh == pytest.approx(MONTHS.ac_power[3])
    assert march.energy_vs_budget_pct == pytest.approx(90, abs=0.1)
    assert march.energy_vs_weather_adjusted_pct == pytest.approx(100, abs=0.1)
    assert march.weather_kwh == pytest.approx(0.1 * march.budget_kwh, rel=0.01)


def test_a_month_with_holes_is_compared_over_what_was_measured(lake):
    april = periods(lake, "plant").loc["2023-04"]
    assert april.measured_pct == pytest.approx(100 * 17 / 30, abs=1)
    assert april.full_budget_kwh == pytest.approx(MONTHS.ac_power[4])
    assert april.energy_vs_budget_pct == pytest.approx(100, abs=2)
    assert april.energy_vs_weather_adjusted_pct == pytest.approx(100, abs=0.5)


def test_an_outage_and_a_curtailment_are_steps_of_their_own(lake):
    may = periods(lake, "plant").loc["2023-05"]
    day_kwh = MONTHS.ac_power[5] / 31
    assert may.outage_kwh == pytest.approx(3 * day_kwh, rel=0.03)
    assert may.curtailment_kwh == pytest.approx(2 * day_kwh, rel=0.03)
    assert abs(may.other_kwh) < 0.005 * may.budget_kwh


def test_the_months_add_up_to_the_year_and_the_steps_to_the_energy(lake):
    table = periods(lake, "plant")
    year, months = table.loc["2023"], table.drop("2023")
    sums = ["budget_kwh", "energy_kwh", "weather_kwh", "outage_kwh", "other_kwh"]
    assert year[sums].tolist() == pytest.approx(months[sums].sum().tolist())
    assert year.full_budget_kwh == pytest.approx(MONTHS.ac_power.sum())
    assert year.budget_kwh - year[STEPS].sum() == pytest.approx(year.energy_kwh)


def test_a_meter_alone_is_compared_over_whole_days_with_a_degraded_budget(lake):
    table = periods(lake, "meter")
    assert table.budget_kwh["2023-02"] == pytest.approx(MONTHS.ac_power[2] * 0.99**2)
    assert table.budget_kwh["2023-03"] == pytest.approx(MONTHS.ac_power[3] * 0.99**3)
    assert table.measured_pct["2023-04"] == pytest.approx(100 * 14 / 30)
    assert table.weather_adjusted_kwh.isna().all()


def test_a_damaged_file_is_reported_and_the_last_budget_stays_until_it_is_mended(lake):
    before = periods(lake, "plant")
    lake.write("budgets/plant.csv", pvsyst(YEAR, E_Grid=None))
    lake.run(status=1)
    [message] = lake.findings("plant").query("code == 'budget_refused'").message
    assert message.startswith("budgets/plant.csv: It has no column E_Grid.")
    assert periods(lake, "plant").budget_kwh.tolist() == pytest.approx(before.budget_kwh.tolist())

    lake.write("budgets/plant.csv", pvsyst(YEAR.eval("ac_power = 2 * ac_power")))
    lake.build()
    assert periods(lake, "plant").budget_kwh.to_numpy() == pytest.approx(2 * before.budget_kwh)
    assert "budget_refused" not in set(lake.findings("plant").code)
