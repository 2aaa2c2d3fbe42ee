"""The capacity test: the regression on a plant of known capacity, and the command on a real one."""

import json

import numpy as np
import pytest

import pv_pipeline as pv
from pv_pipeline.performance.capacity import Conditions, Criteria, capacity_test
from tests.contract.plants import COEFFICIENTS, plant, power_kw, pvsyst
from tests.lakes import LakeDriver
from tests.quality.real_systems import field_systems

CONDITIONS = Conditions(800, 22, 2)
MODEL = plant().set_index("local_time").assign(hours=1.0, is_shaded=False, is_limited=False)


def readings(start="2024-06-01", days=7, minutes=15, **keys):
    rows = plant(start, days, minutes, **{"scale": 0.96, "seed": 1} | keys)
    sound = dict.fromkeys(("ok_irradiance", "ok_air", "ok_energy"), True)
    return rows.assign(interval_s=60 * minutes, flags=[[]] * len(rows), **sound)


def test_it_recovers_the_coefficients_and_the_ratio():
    result = capacity_test(readings(), MODEL, CONDITIONS)
    assert result.modelled.coefficients == pytest.approx(COEFFICIENTS, rel=1e-3)
    assert result.measured_kw == pytest.approx(0.96 * power_kw(*CONDITIONS), rel=1e-5)
    assert result.capacity_ratio == pytest.approx(0.96, abs=1e-5)
    assert result.passed
    strict = Criteria(pass_ratio=0.97, sensor_uncertainty_pct=2)
    assert capacity_test(readings(), MODEL, CONDITIONS, strict).verdict == (
        "Fail: the capacity ratio is 0.9600 ± 0.0192, and the pass mark is 0.97. The mark lies "
        "within the uncertainty."
    )


def test_the_conditions_come_from_the_bright_readings():
    rows = readings()
    result = capacity_test(rows, criteria=Criteria(min_irradiance=500, outlier_sigma=0))
    bright = rows[rows.poa_global >= 500]
    assert result.conditions == pytest.approx(
        (bright.poa_global.quantile(0.6), bright.temp_air.mean(), bright.wind_speed.mean())
    )
    assert result.capacity_ratio is result.passed is None


@pytest.mark.parametrize("flag", ["outage", "snow", "clipping", "curtailed", "wind_stuck"])
def test_flagged_readings_are_left_out(flag):
    rows = readings()
    spoiled = rows.local_time.dt.day <= 3
    rows["ac_power"] *= 1 - 0.2 * spoiled
    rows["flags"] = [[flag] * each for each in spoiled]
    assert capacity_test(rows, MODEL).capacity_ratio == pytest.approx(0.96, abs=1e-5)


def test_the_model_is_cut_to_clear_hours_of_the_season_across_new_year():
    hour, is_far = MODEL.index.hour, ~MODEL.index.month.isin([12, 1, 2])
    model = MODEL.assign(is_shaded=hour < 10, is_limited=hour == 12)
    model["ac_power"] *= 1 - 0.2 * (model.is_shaded | model.is_limited | is_far)
    result = capacity_test(readings("2024-01-01"), model)
    assert result.capacity_ratio == pytest.approx(0.96, abs=1e-5)
    assert result.modelled.filters["in the 60 days around the test"] == 60 * 24


def test_a_model_without_wind_is_fitted_without_it():
    kw = power_kw(MODEL.poa_global, MODEL.temp_air, 1)
    result = capacity_test(readings(), MODEL.assign(wind_speed=1.0, ac_power=1000 * kw), CONDITIONS)
    assert result.modelled_kw == pytest.approx(power_kw(800, 22, 1))
    assert "wind never changes" in result.notes[0]


def test_the_interval_holds_the_truth_when_whole_days_are_off():
    random, hits = np.random.default_rng(0), []
    rows = readings()
    for _ in range(40):
        errors = np.repeat(random.normal(1, 0.01, 7), 96) + random.normal(0, 0.005, len(rows))
        side = capacity_test(
            rows.assign(ac_power=rows.ac_power * errors), None, CONDITIONS
        ).measured
        hits.append(abs(side.power_kw - 0.96 * power_kw(*CONDITIONS)) < side.uncertainty_kw)
        assert side.uncertainty_kw < 0.025 * side.power_kw
    assert np.mean(hits) >= 0.85


@pytest.mark.parametrize(
    ("rows", "conditions", "message"),
    [
        (readings(days=2), None, "too few measured points.* on 2"),
        (readings().assign(wind_speed=np.nan), None, "0  no missing value"),
        (readings().assign(wind_speed=0.0), None, "wind speed is 0 m/s in every reading"),
        (readings(), Conditions(1100, 22, 2), "irradiance of 1100 W/m² is outside the measured"),
        (readings(), Conditions(800, 5, 2), "air temperature of 5 °C is outside the measured"),
        (readings().eval("temp_air = temp_air + 20"), None, "outside the model points"),
        (readings(scale=1000), None, "Check that the model is of this plant"),
    ],
)
def test_no_verdict(rows, conditions, message):
    with pytest.raises(pv.UserError, match=f"(?s)^No verdict: .*{message}"):
        capacity_test(rows, MODEL, conditions)


@pytest.fixture(scope="module")
def lake(tmp_path_factory):
    lake = LakeDriver(tmp_path_factory.mktemp("capacity"))
    rows = plant("2024-06-01", days=7, minutes=15, scale=0.96)
    rows.loc[rows.local_time.dt.day == 3, "ac_power"] = 0
    lake.add("plant", rows, name="A <b>plant</b>")
    ordered = rows.local_time.dt.day.isin([5, 6])
    held = rows.assign(ac_power=rows.ac_power.mask(ordered, rows.ac_power.clip(upper=70_000)))
    order = {"kind": "curtailment", "since": "2024-06-05", "until": "2024-06-06", "limit_kw": 70}
    lake.add("held", held, events=[order])
    lake.add("calm", rows.drop(columns="wind_speed"))
    lake.write("model.csv", pvsyst(plant()))
    lake.build()
    return lake


def command(lake, *more, system="plant", since="2024-06-01", status=0):
    period = ["--since", since, "--until", "2024-06-07"]
    return lake.invoke("capacity-test", "--system", system, *period, *more, status=status)


def test_the_command_prints_and_writes_the_result(lake):
    model = ["--model", lake.root / "model.csv", "--conditions", "800,22,2"]
    result = json.loads(command(lake, *model, "--format", "json").stdout)
    assert result["capacity_ratio"] == pytest.approx(0.96, abs=1e-4)
    assert (result["irradiance_wm2"], result["temp_air_c"], result["wind_speed_ms"]) == CONDITIONS
    assert result["notes"][-1].startswith("Findings in the test period: outage.")
    left = {each["filter"]: each["n_points"] for each in result["filters"]}
    assert left["no outage or snow"] == pytest.approx(left["no sensor fault"] * 6 / 7, abs=3)

    assert "Fail: the capacity ratio is 0.96" in command(lake, *model, "--pass-ratio", 1).stdout
    page = (lake.root / "report/capacity/2024-06-01_2024-06-07/plant.html").read_text()
    assert "A &lt;b&gt;plant" in page
    assert "Fail: the capacity ratio" in page
    assert page.count("<svg") == 4


def test_curtailed_readings_need_no_filter_by_hand(lake):
    test = ("held", "2024-06-01", "2024-06-07", lake.root / "model.csv")
    result = pv.open_lake(lake.root).capacity_test(*test, report=False, outlier_sigma=0)
    assert result.capacity_ratio == pytest.approx(0.96, abs=1e-4)


def test_without_a_model_there_is_a_capacity_but_no_ratio(lake):
    result = json.loads(command(lake, "--format", "json").stdout)
    assert result["measured_kw"] > 0
    assert result["modelled_kw"] is result["capacity_ratio"] is None


def test_the_command_says_what_is_wrong(lake):
    assert "needs wind_speed" in command(lake, system="calm", status=2).stderr
    assert 'Did you mean "plant"' in command(lake, system="plan", status=2).stderr
    assert "runs from 2024-06-01" in command(lake, since="2025-01-01", status=2).stderr
    assert "three numbers" in command(lake, "--conditions", "800,25", status=2).stderr
    assert "from 0.5 to 1.2" in command(lake, "--pass-ratio", 97, status=2).stderr
    assert "none.csv: It cannot be read" in command(lake, "--model", "none.csv", status=2).stderr


def test_it_agrees_with_captest_on_a_portals_export(tmp_path, real_data):
    """captest 0.17.0 gives 4,896.6 kW against 5,008.0 at these conditions, a ratio of 0.9777."""
    lake = LakeDriver(tmp_path)
    keys = field_systems(real_data)["alsoenergy"]
    channels = keys["sources"][0]["channels"]
    winds = [name.replace("TempF", "WindSpeed") for name in channels["temp_air"]["columns"]]
    channels["wind_speed"] = {"columns": winds, "unit": "m/s"}
    lake.describe("plant", **keys)
    lake.build()
    test = ("plant", "1990-10-09", "1990-10-13", real_data / "pvsyst" / "hourly.csv")
    own = pv.open_lake(tmp_path).capacity_test(*test, report=False)
    assert own.capacity_ratio == pytest.approx(0.9777, abs=0.004)
    same = pv.open_lake(tmp_path).capacity_test(*test, (807.86, 25.35, 2.28), report=False)
    assert (same.measured_kw, same.modelled_kw) == pytest.approx((4896.6, 5008.0), rel=0.005)
