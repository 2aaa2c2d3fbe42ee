from dataclasses import fields, replace

import numpy as np
import pandas as pd
import pvlib
import pytest

from pv_pipeline.config.systems import Losses, System
from pv_pipeline.core.channels import CHANNELS
from pv_pipeline.demo.simulator import FIELD, IDEAL, Effects, Truth, simulate, specific_yield
from pv_pipeline.demo.weather import SITES


def sun_at(readings, truth, minutes):
    site = SITES[truth.climate]
    middles = pd.DatetimeIndex(readings["local_time"] + pd.Timedelta(minutes=minutes / 2))
    utc = (middles - pd.Timedelta(hours=site.utc_offset_hours)).tz_localize("UTC")
    return pvlib.solarposition.get_solarposition(utc, site.latitude, site.longitude)


def expected_ac_power(readings, truth):
    dc_power = pvlib.pvsystem.pvwatts_dc(
        readings["poa_global"],
        readings["temp_module"],
        1000 * truth.pdc0_kw,
        truth.gamma_pct_per_c / 100,
    )
    return dc_power * Losses().product


def test_an_ideal_array_follows_ross_and_pvwatts():
    truth = Truth(k=0.031, f_m=0.95, gamma_pct_per_c=-0.35, effects=IDEAL)
    readings = simulate(truth, days=30, minutes=30, seed=1)

    assert list(readings) == [
        "local_time",
        *(c for c in CHANNELS if c not in ("ghi", "dni", "dhi", "poa_rear", "power_limit")),
    ]
    delta_t = readings["temp_module"] - readings["temp_air"]
    np.testing.assert_allclose(delta_t, 0.031 * readings["poa_global"], atol=0.02)
    expected = 0.95 * expected_ac_power(readings, truth)
    np.testing.assert_allclose(readings["ac_power"], expected, atol=0.5)
    product = readings["dc_voltage"] * readings["dc_current"]
    np.testing.assert_allclose(readings["dc_power"], product, atol=1.5)
    assert specific_yield(readings, truth) == pytest.approx(expected.sum() / 2 / 5000 / 30, 1e-4)


@pytest.mark.parametrize("climate", SITES)
def test_k_and_f_m_hold_in_the_long_run_with_every_effect(climate):
    truth = Truth(climate=climate, k=0.034, f_m=0.97, effects=replace(FIELD, dirt=0.08))
    readings = simulate(truth, days=8 * 365, minutes=60, seed=2)

    lit = readings[readings["poa_global"] > 0]
    mornings = lit[sun_at(lit, truth, 60)["azimuth"].to_numpy() < 180]
    k, _ = np.polyfit(mornings["poa_global"], mornings["temp_module"] - mornings["temp_air"], 1)
    assert k == pytest.approx(0.034, rel=0.02)
    f_m = lit["ac_power"].sum() / expected_ac_power(lit, truth).sum()
    assert f_m == pytest.approx(0.97, abs=0.002)


@pytest.mark.parametrize("climate", SITES)
def test_there_is_light_while_the_sun_is_up_by_the_clock(climate):
    truth = Truth(climate=climate, effects=IDEAL)
    readings = simulate(truth, start="2024-01-01", days=366, minutes=30, seed=3)

    elevation = sun_at(readings, truth, 30)["apparent_elevation"].to_numpy()
    assert (readings["poa_global"][elevation < -1] == 0).all()
    assert (readings["poa_global"][elevation > 5] > 0).all()


def test_a_level_plane_gets_the_typical_years_light():
    path = f"{pvlib.__path__[0]}/data/{SITES['greensboro'].file}"
    typical_year, _ = pvlib.iotools.read_tmy3(path)
    readings = simulate(Truth(tilt_deg=0), days=4 * 365, minutes=60, seed=4)

    assert readings["poa_global"].mean() == pytest.approx(typical_year["ghi"].mean(), rel=0.03)
    assert readings["temp_air"].mean() == pytest.approx(typical_year["temp_air"].mean(), abs=0.5)


def test_the_seed_sets_the_weather_and_the_effects_do_not():
    def week(seed, effects):
        return simulate(Truth(effects=effects), days=7, minutes=60, seed=seed)

    assert week(1, FIELD).equals(week(1, FIELD))
    assert week(1, FIELD)["wind_speed"].equals(week(1, IDEAL)["wind_speed"])
    assert not week(1, FIELD)["wind_speed"].equals(week(2, FIELD)["wind_speed"])


@pytest.mark.parametrize("effect", [field.name for field in fields(Effects)])
def test_each_effect_changes_the_readings(effect):
    def week(effects):
        return simulate(Truth(effects=effects), start="2023-06-01", days=7, minutes=30, seed=5)

    doubled = replace(FIELD, **{effect: 2 * getattr(FIELD, effect) or 0.1})
    assert not week(doubled).equals(week(FIELD))


def test_the_inverter_clips_by_raising_the_voltage():
    free, clipped = (
        simulate(Truth(pac0_kw=limit, effects=IDEAL), days=60, minutes=30, seed=6)
        for limit in (None, 3.0)
    )
    np.testing.assert_allclose(clipped["ac_power"], free["ac_power"].clip(upper=3000))
    assert (clipped["dc_voltage"] > free["dc_voltage"])[free["ac_power"] > 3010].mean() == 1


def test_its_keys_make_a_system_file():
    source = {"files": "raw/*.csv", "channels": {"poa_global": "poa_global"}}
    system = System(**Truth(climate="sand_point", pac0_kw=4).system_keys(), sources=[source])
    assert (system.simulated, system.timezone, system.pac0_kw) == (True, "UTC-09:00", 4)


@pytest.mark.parametrize("length", [{"days": 0}, {"minutes": 7}])
def test_a_record_that_cannot_be_is_refused(length):
    with pytest.raises(ValueError, match="divide a day"):
        simulate(Truth(), seed=1, **length)
