import json

import numpy as np
import pandas as pd
import pvlib
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pv_pipeline.core.constants import OPEN_RACK_K
from pv_pipeline.lake.sql import catalog
from pv_pipeline.thermal.energy_balance import Installation, energy_balance
from pv_pipeline.thermal.materials import ROOFS
from pv_pipeline.thermal.tables import thermal_tables
from tests.thermal.simulated import a_system, as_readings, simulated_weather

TABLES = ["thermal_models", "held_out_temperatures", "gap_advice"]
WEATHER = simulated_weather(30)
NOISE = np.random.default_rng(0).normal(0, 0.5, len(WEATHER))
FAIMAN = as_readings(WEATHER, temp_module=pvlib.temperature.faiman(**WEATHER, u0=27, u1=5) + NOISE)
ON_STEEL = a_system(roof_material="steel", gap_cm=4)


def parameters(tables, model):
    return json.loads(tables.thermal_models.set_index("model").loc[model, "parameters"])


def messages(tables):
    return " ".join(f"{finding.code}: {finding.message}" for finding in tables.findings)


def test_a_faiman_system_gives_back_its_u0_and_u1():
    tables = thermal_tables(FAIMAN, a_system())
    assert parameters(tables, "faiman") == pytest.approx({"u0": 27, "u1": 5}, rel=0.01)
    assert tables.findings == []


def test_a_lagged_system_gives_back_its_time_constant_and_sky_loss():
    weather = simulated_weather(15, "1min")
    steady = weather["temp_air"] + (weather["poa_global"] - 70) / (24 + 4 * weather["wind_speed"])
    lagged = steady.ewm(alpha=1 / (1 + 420 / 60), adjust=False).mean()
    tables = thermal_tables(as_readings(weather, temp_module=lagged), a_system())
    expected = {"u0": 24, "u1": 4, "sky_loss_wm2": 70, "time_constant_s": 420}
    assert parameters(tables, "faiman_lagged") == pytest.approx(expected, rel=0.03)
    assert set(tables.held_out_temperatures["model"]) == {"faiman_lagged", "energy_balance"}


def test_the_energy_balance_gives_back_its_calibration_despite_outages():
    site = {"wind_coefficient": 0.3, "sky_clearness": 1.5, "mass_factor": 1.6, "heating_factor": 1}
    truth = Installation(20, ROOFS["steel"], 4, **site)
    running = WEATHER.index.day % 3 > 0
    result = energy_balance(WEATHER.assign(load=running * 1.0), truth)
    readings = as_readings(
        WEATHER, temp_module=result["temp_module"] + NOISE, dc_power=result["power_wm2"]
    ).assign(ok_mounting_factor=running)
    tables = thermal_tables(readings, ON_STEEL)
    fitted = parameters(tables, "energy_balance")
    assert {name: fitted[name] for name in site} == pytest.approx(site, rel=0.05)
    assert tables.thermal_models.query("is_best")["model"].item() == "energy_balance"


@pytest.mark.parametrize("wind", [WEATHER["wind_speed"].to_numpy(), np.nan], ids=["wind", "none"])
@pytest.mark.parametrize(
    ("model", "function"),
    [("ross", "ross"), ("faiman", "faiman"), ("sapm", "sapm_module"), ("pvsyst", "pvsyst_cell")],
)
def test_parameters_paste_into_pvlib_and_give_the_reported_errors(model, function, wind):
    tables = thermal_tables(FAIMAN.assign(wind_speed=wind), a_system())
    rows = FAIMAN[(FAIMAN["local_time"].dt.day_of_year % 5 == 0) & (FAIMAN["poa_global"] >= 100)]
    inputs = ["poa_global", "temp_air"] + ([] if model == "ross" else ["wind_speed"])
    pasted = getattr(pvlib.temperature, function)(**rows[inputs], **parameters(tables, model))
    errors = pasted - rows["temp_module"]
    row = tables.thermal_models.set_index("model").loc[model]
    assert row["n"] == len(rows)
    assert row["rmse_c"] == pytest.approx(np.sqrt((errors**2).mean()))
    assert row["bias_c"] == pytest.approx(errors.mean())
    assert row["error_pct"] == pytest.approx(100 * errors.abs().mean() / rows["temp_module"].mean())
    assert ("wind_speed channel" in messages(tables)) == np.isscalar(wind)


def test_held_out_and_flagged_readings_do_not_touch_the_fit():
    # On this clock a day's sunlight straddles midnight in UTC.
    readings = FAIMAN.assign(ts=FAIMAN["ts"] + pd.Timedelta(hours=11))
    day = readings["local_time"].dt.day_of_year
    readings["ok_thermal_models"] = day != 161
    spoiled = readings.assign(
        temp_module=readings["temp_module"] + 20 * ((day % 5 == 0) | (day == 161))
    )
    clean, dirty = (thermal_tables(frame, ON_STEEL) for frame in (readings, spoiled))
    assert dirty.thermal_models["parameters"].equals(clean.thermal_models["parameters"])
    assert np.allclose(dirty.thermal_models["bias_c"], -20, atol=1)
    scored = readings["ts"][(day % 5 == 0) & (readings["poa_global"] >= 100)]
    assert set(clean.held_out_temperatures["ts"]) == set(scored)


def test_the_advice_holds_the_systems_own_gap():
    advice = thermal_tables(FAIMAN, ON_STEEL).gap_advice
    current = advice[advice["is_current"]]
    assert current[["gap_cm", "energy_vs_current_pct"]].to_numpy().tolist() == [[4, 0]]
    assert advice["energy_vs_current_pct"][advice["is_best"]].item() > 0
    measured = FAIMAN["temp_module"][FAIMAN["poa_global"] >= 20].mean()
    assert current["temp_mean_c"].item() == pytest.approx(measured, abs=1.5)


def test_what_is_assumed_is_said():
    tables = thermal_tables(as_readings(WEATHER), a_system(roof_material="steel", tilt_deg=None))
    assert tables.thermal_models.empty
    assert not tables.gap_advice["is_calibrated"].any()
    assert tables.gap_advice["energy_vs_current_pct"].isna().all()
    for cure in ("Add tilt_deg", "Add gap_cm", "not calibrated", "rests on 30 days"):
        assert cure in messages(tables)


def test_one_day_cannot_score_models_but_can_calibrate_advice():
    tables = thermal_tables(FAIMAN[:144], ON_STEEL)
    assert tables.thermal_models.empty
    assert "too_little_data: The temperature models need" in messages(tables)
    assert tables.gap_advice["is_calibrated"].all()


@pytest.mark.parametrize("rows", [0, len(FAIMAN)])
def test_each_frame_has_the_columns_of_its_table(rows):
    tables = thermal_tables(FAIMAN[:rows], ON_STEEL)
    for name in TABLES:
        frame = getattr(tables, name)
        assert list(catalog.tables()[name].columns) == ["system_id", *frame.columns]
        assert frame.empty == (rows == 0)


odd_values = st.sampled_from([np.nan, np.inf, 0.0, -40.0, 3.0, 110.0, 1400.0])


@settings(max_examples=30)
@given(
    rows=st.sampled_from([0, 1, 2, 80, 1500, 1500, 1500]),
    every=st.sampled_from([1, 1, 6, 50, -1]),
    constants=st.dictionaries(
        st.sampled_from(["poa_global", "temp_air", "temp_module", "wind_speed", "ac_power"]),
        odd_values,
        max_size=2,
    ),
    mounting=st.sampled_from([None, "free_standing", "bipv", "facade"]),
    usable=st.booleans(),
)
def test_odd_data_gives_sound_tables_or_none(rows, every, constants, mounting, usable):
    readings = FAIMAN[:rows:every] if every > 0 else pd.concat([FAIMAN[:rows]] * 2)
    readings = readings.assign(**constants, ok_thermal_models=usable, ok_mounting_factor=False)
    system = a_system(roof_material="aluminium", mounting=mounting, pdc0_kw=5)
    tables = thermal_tables(readings, system)
    for frame, figure in ((tables.thermal_models, "rmse_c"), (tables.gap_advice, "temp_peak_c")):
        assert frame["is_best"].sum() == min(len(frame), 1)
        assert np.isfinite(frame[figure]).all()
    assert tables.gap_advice.equals(thermal_tables(readings, system).gap_advice)


def as_satellite(readings, *channels):
    estimates = {
        "poa_global": "poa_modelled",
        "temp_air": "sat_temp_air",
        "wind_speed": "sat_wind_speed",
    }
    moved = {estimates[name]: readings[name] for name in channels}
    return readings.assign(**moved, **dict.fromkeys(channels, np.nan))


def test_no_model_is_fitted_to_satellite_light():
    readings = as_satellite(FAIMAN, "poa_global").assign(irradiance_basis="satellite")
    tables = thermal_tables(readings, ON_STEEL)
    assert tables.thermal_models.empty
    assert set(tables.gap_advice["is_calibrated"]) == {False}
    assert "rests on satellite weather" in messages(tables)


def test_satellite_weather_that_fills_a_sensors_gap_is_not_fitted_to():
    is_out = FAIMAN["local_time"].dt.day < 10
    wrong = {"poa_modelled": FAIMAN["poa_global"] / 2, "sat_temp_air": 0.0, "sat_wind_speed": 9.0}
    for channel in ("poa_global", "temp_air", "wind_speed"):
        readings = FAIMAN.assign(**wrong, **{channel: FAIMAN[channel].mask(is_out)})
        fitted = parameters(thermal_tables(readings, a_system()), "faiman")
        assert fitted == pytest.approx({"u0": 27, "u1": 5}, rel=0.01)


def test_a_horizontal_sensor_and_satellite_air_give_models_and_say_so():
    readings = as_satellite(FAIMAN, "poa_global", "temp_air", "wind_speed")
    tables = thermal_tables(readings.assign(irradiance_basis="horizontal"), a_system())
    assert parameters(tables, "faiman") == pytest.approx({"u0": 27, "u1": 5}, rel=0.01)
    assert "take temp_air and wind_speed from satellite data" in messages(tables)


def test_a_hot_roofs_loss_against_an_open_rack_is_what_its_temperatures_show():
    light, air = WEATHER["poa_global"], WEATHER["temp_air"]
    advice = thermal_tables(
        as_readings(WEATHER, temp_module=air + 0.05 * light), ON_STEEL
    ).gap_advice
    as_built, on_rack = (
        (light * (1 - 0.0045 * (air + k * light - 25))).sum() for k in (0.05, OPEN_RACK_K)
    )
    found = advice["energy_vs_open_rack_pct"][advice["is_current"]].item()
    # The modelled rack feels the wind, so it is not quite the one with a fixed k.
    assert found == pytest.approx(100 * (as_built / on_rack - 1), rel=0.2)
