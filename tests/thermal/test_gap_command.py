import json
from functools import cache
from pathlib import Path

import numpy as np
import pvlib
import pytest
from click.testing import CliRunner

from pv_pipeline.cli import main
from pv_pipeline.thermal.energy_balance import Installation, energy_balance
from pv_pipeline.thermal.gaps import MARGIN_PCT
from pv_pipeline.thermal.materials import ROOFS
from tests.lakes import LakeDriver
from tests.thermal.simulated import simulated_weather

TMY3 = str(Path(pvlib.__file__).parent / "data/723170TYA.CSV")
SITE = ["--weather", TMY3, "--tilt", "20", "--azimuth", "180"]


def command(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


@cache
def gap_rows(*arguments):
    result = command("gap", *arguments, "--format", "json")
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def test_the_table_marks_the_best_gap_and_says_what_it_means():
    (best,) = (row for row in gap_rows("--roof", "steel", *SITE) if row["is_best"])
    printed = command("gap", "--roof", "steel", *SITE).stdout
    (marked,) = (line for line in printed.splitlines() if line.endswith("best"))
    assert marked.startswith(f"{best['gap_cm']:g} cm")
    for words in ("The optimum is flat", "T98 under 70 °C", "T98 under 80 °C", "open rack"):
        assert words in printed


def test_json_is_alone_on_standard_output():
    result = command("gap", "--roof", "clay_tile", *SITE, "--format", "json")
    rows = json.loads(result.stdout)
    assert [rows[0]["gap_cm"], rows[-2]["gap_cm"], rows[-1]["gap_cm"]] == [0, 50, None]
    assert rows[0]["t98_under_80c"] is True
    assert "The best gap is" in result.stderr


@pytest.mark.parametrize(
    ("option", "sign"),
    [(["--emissivity", 0.9], -1), (["--insulation", 4], 1), (["--array", 1, 1], -1)],
)
def test_the_roof_and_the_array_can_be_changed(option, sign):
    usual, changed = (gap_rows("--roof", "steel", *SITE, *extra)[2] for extra in ([], option))
    assert sign * (changed["t98_c"] - usual["t98_c"]) > 0.3


def test_steel_with_tiles_surface_behaves_like_tile():
    steel = gap_rows("--roof", "steel", *SITE, "--absorptivity", 0.775, "--emissivity", 0.9)
    tile = gap_rows("--roof", "clay_tile", *SITE)
    assert [row["t98_c"] for row in steel] == pytest.approx([row["t98_c"] for row in tile], abs=0.6)


def test_an_azimuth_counted_from_south_draws_a_note():
    assert "faces away" in command("gap", "--roof", "steel", *SITE[:-1], 0).stderr


def test_the_help_gives_the_true_defaults():
    words = " ".join(command("gap", "--help").stdout.split())
    assert f"Default: {Installation.rows} {Installation.columns}." in words
    assert f"Default: {MARGIN_PCT}." in words


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--roof", "steel"], "Give --roof with"),
        (SITE, "Give --roof with"),
        (["--roof", "steel", *SITE, "--system", "a"], "Give --roof with"),
        (["--roof", "thatch", *SITE], "clay_tile"),
        (["--roof", "steel", *SITE, "--emissivity", "nan"], "between 0 and 1"),
        (["--roof", "steel", "--weather", "absent.epw", *SITE[2:]], "absent.epw cannot be read"),
    ],
)
def test_a_bad_request_does_nothing(arguments, message):
    result = command("gap", *arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


def add_meters(lake, weather):
    """Homes under the same weather, which they know only from a satellite."""
    weather = weather.tz_localize(None).rename_axis("time")
    power = 4 * weather["poa_global"]
    lake.write("raw/sky.csv", weather.reset_index())
    lake.write("raw/meter.csv", power.rename("P").reset_index())
    lake.write("raw/totals.csv", (power.resample("D").sum() / 6000).rename("E").reset_index())
    sky = {"files": "raw/sky.csv", "origin": "satellite", "channels": {c: c for c in weather}}
    site = {"timezone": "UTC", "latitude": 10, "longitude": 0, "tilt_deg": 20, "azimuth_deg": 180}
    roof = {"pdc0_kw": 5, "roof_material": "steel", "gap_cm": 4}
    for name, channel in {"meter": "P", "totals": {"column": "E", "unit": "kWh"}}.items():
        meter = {"files": f"raw/{name}.csv", "channels": {"ac_power": channel}}
        lake.describe(name, **site, **roof, sources=[meter, sky])


@pytest.fixture(scope="module")
def lake(tmp_path_factory):
    """A simulated array 4 cm over steel, one whose file names no roof, and two meters."""
    folder = tmp_path_factory.mktemp("lake")
    weather = simulated_weather(12)
    built = Installation(20, ROOFS["steel"], 4, wind_coefficient=0.3)
    readings = weather.assign(temp_module=energy_balance(weather, built)["temp_module"])
    (folder / "raw").mkdir()
    readings.tz_localize(None).round(2).to_csv(folder / "raw/roof.csv", index_label="time")
    source = '[[sources]]\nfiles = "raw/roof.csv"\n[sources.channels]\n'
    source += "".join(f'{channel} = "{channel}"\n' for channel in readings)
    (folder / "systems").mkdir()
    for name, facts in {"roof": 'roof_material = "steel"\ngap_cm = 4\n', "bare": ""}.items():
        text = f'timezone = "UTC"\ntilt_deg = 20\n{facts}{source}'
        (folder / f"systems/{name}.toml").write_text(text)
    add_meters(LakeDriver(folder), weather)
    LakeDriver(folder).build()
    return folder


@pytest.mark.parametrize("name", ["roof", "meter", "totals"])
def test_a_system_gets_the_advice_that_the_warehouse_holds(lake, name):
    query = (
        f"select * exclude (system_id) from gap_advice where system_id = '{name}' order by gap_cm"
    )
    stored = json.loads(command("query", query, "--format", "json", "--lake", lake).stdout)
    rows = gap_rows("--system", name, "--lake", lake)
    assert rows == [pytest.approx(row) for row in stored]
    (current,) = (row for row in rows if row["is_current"])
    assert (current["gap_cm"], current["is_calibrated"]) == (4, name == "roof")
    assert -5 < current["energy_vs_open_rack_pct"] < -2


@pytest.mark.parametrize("name", ["meter", "totals"])
def test_a_meter_gets_estimates_of_heat_and_nothing_that_passes_for_measured(lake, name):
    lake = LakeDriver(lake)
    heat = lake.frame("from module_temperatures where system_id = ?", name).iloc[0]
    weather = simulated_weather(12)
    modelled = weather["temp_air"] + 0.034 * weather["poa_global"]
    assert heat.temp_module_basis == "modelled"
    assert heat.temp_weighted_c == pytest.approx(
        np.average(modelled, weights=weather["poa_global"]), abs=0.5
    )
    assert heat.thermal_loss_pct > heat.mounting_loss_pct > 0
    measured = ["temp_module_mean_c", "ross_k", "gamma_pct_per_c", "f_m"]
    assert lake.mart(name)[measured].isna().all()


def test_another_roof_keeps_the_calibration_made_on_the_systems_own(lake):
    steel, tile = (
        gap_rows("--system", "roof", "--roof", roof, "--lake", lake)
        for roof in ("steel", "clay_tile")
    )
    assert tile[-1] == steel[-1] | {"roof_material": "clay_tile"}
    assert tile[0]["temp_mean_c"] < steel[0]["temp_mean_c"]


def test_a_system_without_a_roof_material_needs_one(lake):
    assert "Give --roof" in command("gap", "--system", "bare", "--lake", lake).stderr
    rows = gap_rows("--system", "bare", "--roof", "steel", "--lake", lake)
    assert {row["energy_vs_current_pct"] for row in rows} == {None}
