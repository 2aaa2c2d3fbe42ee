from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.constants import Stefan_Boltzmann
from scipy.integrate import solve_ivp
from scipy.optimize import fsolve

from pv_pipeline.core.errors import UserError
from pv_pipeline.thermal.energy_balance import Installation, energy_balance, setup_of
from pv_pipeline.thermal.materials import ROOFS, Layer, Module, Roof
from pv_pipeline.thermal.physics.balance import Nodes, Weather, heat_balance
from pv_pipeline.thermal.physics.convection import convection_coefficient
from pv_pipeline.thermal.physics.radiation import sky_temperature
from tests.thermal.simulated import simulated_weather, steady_weather

K = 273.15
BODIES = ["temp_module", "temp_roof_shaded", "temp_roof_sunlit"]
MOUNTS = {
    "open rack": Installation(30),
    "steel, no gap": Installation(10, ROOFS["steel"], 0),
    "tile, 10 cm": Installation(30, ROOFS["clay_tile"], 10),
}
each_mount = pytest.mark.parametrize("installation", MOUNTS.values(), ids=MOUNTS)


def test_the_heat_capacity_sums_the_published_layers():
    assert Module().heat_capacity == pytest.approx(4500 + 1003.2 + 394.35 + 750, abs=0.01)


@each_mount
@pytest.mark.parametrize(("step", "tolerance"), [("1min", 0.05), ("10min", 0.3), ("1h", 0.5)])
def test_it_agrees_with_scipy_on_the_same_equation(installation, step, tolerance):
    weather = simulated_weather(1, step).between_time("08:00", "13:00")
    ours = energy_balance(weather, installation)[BODIES].fillna(0).to_numpy() + K
    setup, seconds = setup_of(installation), (weather.index - weather.index[0]).total_seconds()
    capacities = np.array([setup.heat_capacity, *[setup.roof_heat_capacity] * 2])
    columns = weather.to_numpy().T

    def warming(time, temps):
        light, air, wind = (np.interp(time, seconds, values) for values in columns)
        balance = heat_balance(Nodes(*temps), Weather(light, air + K, wind, 1.0), setup)
        return np.array(balance.gains) / capacities

    span = (0, seconds[-1])
    theirs = solve_ivp(warming, span, ours[0], t_eval=seconds, rtol=1e-7, max_step=60).y.T
    assert np.ptp(ours[:, 0]) > 10
    assert np.abs(ours - theirs).max() < tolerance


def test_the_error_falls_with_the_square_of_the_step():
    weather = simulated_weather(1).between_time("09:00", "15:00")
    exact, fine, coarse = (
        energy_balance(weather, MOUNTS["tile, 10 cm"], step)["temp_module"] for step in (1, 15, 30)
    )
    assert (coarse - exact).abs().mean() / (fine - exact).abs().mean() == pytest.approx(4, abs=0.5)


def test_light_in_equals_power_and_losses_out_plus_heat_stored():
    """The ledger is kept here from the temperatures alone, without the model's own sums."""
    weather = simulated_weather(1, "10s").between_time("05:00", "11:00")
    rack = MOUNTS["open rack"]
    result = energy_balance(weather, rack)
    front, back, air = result["temp_front"] + K, result["temp_module"] + K, weather["temp_air"] + K
    wind, plate = weather["wind_speed"] * rack.wind_coefficient, setup_of(rack).plate
    up = (1 + np.cos(np.radians(30))) / 2
    losses = 0
    for face, looks_up, sky_view in ((front, True, up), (back, False, 1 - up)):
        rows = zip(face, air, wind, strict=True)
        h = [convection_coefficient(*row, looks_up, plate) for row in rows]
        around = sky_view * air.map(sky_temperature) ** 4 + (1 - sky_view) * air**4
        losses += h * (face - air) + 0.88 * Stefan_Boltzmann * (face**4 - around)

    kept = np.trapezoid(0.9 * weather["poa_global"] - result["power_wm2"] - losses, dx=10)
    stored = Module().heat_capacity * (back.iloc[-1] - back.iloc[0])
    assert stored > 100_000
    assert kept == pytest.approx(stored, rel=1e-3)


def test_with_no_gap_all_that_the_back_loses_passes_through_the_roof():
    mount = MOUNTS["steel, no gap"]
    state = energy_balance(steady_weather(), mount).iloc[-1]
    front, air = state["temp_front"] + K, 25 + K
    up = (1 + np.cos(np.radians(10))) / 2
    h = convection_coefficient(front, air, 2 * mount.wind_coefficient, True, setup_of(mount).plate)
    around = up * sky_temperature(air) ** 4 + (1 - up) * air**4
    front_loss = h * (front - air) + 0.88 * Stefan_Boltzmann * (front**4 - around)
    through_roof = (state["temp_roof_shaded"] - 25) / 0.17
    assert through_roof > 30
    assert state["power_wm2"] + front_loss + through_roof == pytest.approx(0.9 * 900, abs=0.1)


@each_mount
def test_it_reaches_the_steady_state_after_the_sun_comes_out(installation):
    weather = steady_weather(periods=600, step="1min")
    weather.iloc[0, 0] = 0
    module = energy_balance(weather, installation)["temp_module"]
    setup, sunny = setup_of(installation), Weather(900, 25 + K, 2, 1)
    bodies = 3 if installation.roof else 1

    def gains(temps):
        return heat_balance(Nodes(*np.resize(temps, 3)), sunny, setup).gains[:bodies]

    steady = fsolve(gains, [320.0] * bodies)[0] - K
    assert module.iloc[2] < steady - 10
    assert module.iloc[-1] == pytest.approx(steady, abs=1e-3)
    started_in_sun = energy_balance(steady_weather(), installation)["temp_module"]
    assert started_in_sun.iloc[0] == pytest.approx(steady, abs=0.01)


@pytest.mark.parametrize(("mount", "excess"), [("open rack", 3), ("steel, no gap", 1)])
def test_the_front_is_warmer_than_the_back(mount, excess):
    state = energy_balance(steady_weather(poa_global=1000), MOUNTS[mount]).iloc[-1]
    assert state["temp_front"] - state["temp_module"] == pytest.approx(excess)


def test_wind_cools_and_undrawn_power_warms():
    def module(weather):
        return energy_balance(weather, MOUNTS["tile, 10 cm"])["temp_module"].iloc[-1]

    assert module(steady_weather(wind_speed=8)) < module(steady_weather()) - 3
    assert module(steady_weather().assign(load=0)) > module(steady_weather()) + 3


@given(
    step_s=st.sampled_from([1, 7, 60, 900, 3600, 7200, 86400]),
    tilt=st.sampled_from([0, 90]) | st.floats(0, 90),
    gap=st.sampled_from([0, 1e-9]) | st.floats(0, 500),
    roof=st.sampled_from([None, *ROOFS.values(), Roof("odd", 1, 0, Layer(0.1, 2400, 900), 20)]),
    wind=st.sampled_from([0, 0.01, 5, 60]),
    air=st.floats(-50, 55),
)
def test_it_is_stable_in_any_weather_on_any_mount(step_s, tilt, gap, roof, wind, air):
    weather = steady_weather(np.tile([0, 0, 1500, 1500, 0, 1500], 5), air, wind, 30, f"{step_s}s")
    installation = Installation(tilt, roof, gap)
    module = energy_balance(weather, installation)["temp_module"]
    assert module.between(air - 30, air + 160).all()
    finer = energy_balance(weather, installation, max_step_s=20)["temp_module"]
    assert (module - finer).abs().max() < 3


def test_a_break_starts_afresh_and_a_missing_value_spoils_only_its_row():
    weather = simulated_weather(2).between_time("08:00", "15:00").copy()
    weather.iloc[5, 2] = np.nan
    rack = MOUNTS["open rack"]
    module = energy_balance(weather, rack)["temp_module"]
    assert list(np.flatnonzero(module.isna())) == [5]
    alone = energy_balance(weather.loc["2023-06-02"], rack)["temp_module"]
    assert np.allclose(module.loc["2023-06-02"], alone, atol=0.01)
    assert energy_balance(weather[:0], rack).empty


@pytest.mark.parametrize(
    ("weather", "message"),
    [
        (steady_weather(temp_air=298), "temp_air is 298"),
        (steady_weather(poa_global=-9999), "poa_global is -9999"),
        (steady_weather().drop(columns="wind_speed"), "no column wind_speed"),
        (steady_weather()[::-1], "time order"),
        (steady_weather().reset_index(drop=True), "DatetimeIndex"),
    ],
)
def test_bad_weather_is_refused_with_its_cause(weather, message):
    with pytest.raises(UserError, match=message):
        energy_balance(weather, MOUNTS["open rack"])


def test_impossible_materials_are_refused():
    with pytest.raises(UserError, match="absorptivity must be between 0 and 1, not 75"):
        replace(ROOFS["steel"], absorptivity=75)
    with pytest.raises(UserError, match="efficiency"):
        Module(efficiency=18)


def test_the_index_unit_and_zone_do_not_matter():
    weather, rack = simulated_weather(1), MOUNTS["open rack"]
    other = weather.set_axis(pd.DatetimeIndex(weather.index).as_unit("s").tz_convert("Asia/Tokyo"))
    assert np.array_equal(
        energy_balance(weather, rack)["temp_module"], energy_balance(other, rack)["temp_module"]
    )
