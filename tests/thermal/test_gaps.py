from dataclasses import replace
from pathlib import Path

import numpy as np
import pvlib
import pytest

from pv_pipeline.thermal.energy_balance import Installation, energy_balance
from pv_pipeline.thermal.gaps import compare_gaps, verdict
from pv_pipeline.thermal.materials import ROOFS
from pv_pipeline.weather.typical_year import read_weather_file
from tests.thermal.simulated import simulated_weather

STUDIED = ["steel", "clay_tile", "fibre_cement"]
STEEL = Installation(20, ROOFS["steel"])


@pytest.fixture(scope="module")
def greensboro():
    return read_weather_file(Path(pvlib.__file__).parent / "data/723170TYA.CSV", 20, 180).weather


@pytest.fixture(scope="module", params=[(2, 6), (1, 1)], ids=["house array", "one module"])
def by_roof(greensboro, request):
    rows, columns = request.param
    return {
        name: compare_gaps(greensboro, Installation(20, roof, rows=rows, columns=columns))
        for name, roof in ROOFS.items()
    }


def best_gap(advice):
    return advice["gap_cm"][advice["is_best"]].item()


def test_no_gap_is_the_hottest_and_costs_2_to_15_percent(by_roof):
    for advice in by_roof.values():
        assert list(advice[["temp_peak_c", "temp_mean_c", "t98_c"]].idxmax()) == [0, 0, 0]
        assert -15 < advice["energy_vs_open_rack_pct"][0] < -2


def test_a_roof_costs_more_in_full_sun_than_over_the_year(by_roof):
    for advice in by_roof.values():
        gaps = advice[:-1]
        assert (gaps["peak_power_vs_open_rack_pct"] < 1.2 * gaps["energy_vs_open_rack_pct"]).all()


def test_every_roof_is_hotter_than_an_open_rack(by_roof):
    for advice in by_roof.values():
        temps = advice[["temp_peak_c", "temp_mean_c", "t98_c"]]
        assert (temps[:-1] > temps.iloc[-1]).all(axis=None)


def test_steel_is_the_hottest_studied_roof_up_to_20_cm(by_roof):
    steel, *others = (by_roof[name].query("gap_cm <= 20")["t98_c"] for name in STUDIED)
    assert all((steel > other).all() for other in others)


def test_the_best_gaps_are_where_the_study_found_them(by_roof):
    assert 5 <= best_gap(by_roof["clay_tile"]) <= 20
    assert 5 <= best_gap(by_roof["fibre_cement"]) <= 20
    assert 10 <= best_gap(by_roof["steel"]) <= 30


def test_the_best_gap_is_the_smallest_within_the_margin(greensboro):
    wide, none = (compare_gaps(greensboro, STEEL, margin_pct=margin) for margin in (1, 0))
    energy = 100 + wide["energy_vs_open_rack_pct"][:-1]
    assert best_gap(wide) == wide["gap_cm"][:-1][energy >= 0.99 * energy.max()].min()
    assert best_gap(none) == none["gap_cm"][energy.idxmax()]
    assert "The optimum is flat" in " ".join(verdict(wide))
    assert "flat" not in " ".join(verdict(none))


def test_the_quick_sweep_matches_a_full_run_on_five_minute_weather():
    weather = simulated_weather(365, "5min")
    row = compare_gaps(weather, STEEL).set_index("gap_cm").loc[10]
    roof, rack = (energy_balance(weather, mount) for mount in (STEEL, Installation(20)))
    module = roof["temp_module"]
    # Averaging the weather takes the edge off passing cloud, and so off the extremes.
    assert row["t98_c"] == pytest.approx(module.quantile(0.98), abs=1)
    assert row["temp_peak_c"] == pytest.approx(module.max(), abs=1)
    assert row["temp_mean_c"] == pytest.approx(module[weather["poa_global"] >= 20].mean(), abs=0.5)
    gain = 100 * (roof["power_wm2"].sum() / rack["power_wm2"].sum() - 1)
    assert row["energy_vs_open_rack_pct"] == pytest.approx(gain, abs=0.03)
    light = weather["poa_global"]
    full_sun = light >= light[light >= 20].quantile(0.95)
    peak = 100 * (roof["power_wm2"][full_sun].sum() / rack["power_wm2"][full_sun].sum() - 1)
    assert row["peak_power_vs_open_rack_pct"] == pytest.approx(peak, abs=0.1)


@pytest.mark.parametrize("logged", ["lit", "fixed hours", "with lost days"])
def test_t98_allows_for_a_logger_that_skips_the_night(greensboro, logged):
    weather = {
        "lit": greensboro[greensboro["poa_global"] > 50],
        "fixed hours": greensboro.between_time("11:00", "22:00"),  # UTC
        "with lost days": greensboro[
            (greensboro["poa_global"] == 0) | (greensboro.index.day_of_year % 9 > 0)
        ],
    }[logged]
    whole = compare_gaps(greensboro, STEEL)["t98_c"]
    assert np.allclose(compare_gaps(weather, STEEL)["t98_c"], whole, atol=0.5)


def test_t98_needs_most_of_a_year(greensboro):
    advice = compare_gaps(greensboro[~greensboro.index.month.isin([6, 7, 8])], STEEL)
    assert advice[["t98_c", "t98_under_70c"]].isna().all(axis=None)
    assert "T98" not in " ".join(verdict(advice))


def test_it_names_the_smallest_gap_under_each_t98_limit(greensboro):
    desert = greensboro.assign(temp_air=greensboro["temp_air"] + 12)
    advice = compare_gaps(desert, STEEL)
    smallest = advice["gap_cm"][advice["t98_c"] < 70].min()
    assert 0 < smallest < 50
    assert advice["gap_cm"][advice["t98_under_70c"]].min() == smallest
    assert f"under 70 °C is {smallest:g} cm." in " ".join(verdict(advice))
    hotter = compare_gaps(desert.assign(temp_air=desert["temp_air"] + 8), STEEL)
    assert "No gap keeps T98 under 70 °C" in " ".join(verdict(hotter))


def test_another_roof_is_compared_with_what_is_built():
    weather, built = simulated_weather(5), replace(STEEL, gap_cm=3)
    own = compare_gaps(weather, STEEL, built).set_index("gap_cm")
    tile = compare_gaps(weather, replace(STEEL, roof=ROOFS["clay_tile"]), built)
    assert list(own.index[own["is_current"]]) == [3]
    assert not tile["is_current"].any()
    assert tile["energy_vs_current_pct"].iloc[-1] == own["energy_vs_current_pct"].iloc[-1]


@pytest.mark.parametrize(("gap_cm", "words"), [(3, "more energy than the system"), (50, "no need")])
def test_a_change_is_advised_only_where_it_wins(gap_cm, words):
    advice = compare_gaps(simulated_weather(5), STEEL, replace(STEEL, gap_cm=gap_cm))
    assert words in " ".join(verdict(advice))
