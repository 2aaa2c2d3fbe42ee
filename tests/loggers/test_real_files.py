"""Other people's files, untouched, from `add` to their known answers."""

import re
from importlib.resources import files

import pandas as pd
import pytest
from click.testing import CliRunner

from pv_pipeline.cli import main
from pv_pipeline.config.system_files import load_system
from tests.lakes import LakeDriver
from tests.loggers.reading import read_paths

NREL = files("pvanalytics") / "data"


def add(lake, system_id, path, zone, *options):
    arguments = ["add", system_id, str(path), "--timezone", zone, "--lake", str(lake.root)]
    done = CliRunner().invoke(main, [*arguments, *options])
    assert done.exit_code == 0, done.output
    return lake.root / "systems" / f"{system_id}.toml"


@pytest.fixture(scope="module")
def field(real_data, tmp_path_factory):
    lake = LakeDriver(tmp_path_factory.mktemp("field"))
    add(lake, "nise", real_data / "nise_hit", "Asia/Kolkata")
    add(lake, "portal", real_data / "alsoenergy", "UTC")
    add(lake, "r15", real_data / "two_plants", "UTC")
    add(lake, "r10", real_data / "two_plants", "UTC")
    first_array = [f"--channel=temp_module=ModTemp{n}_Avg" for n in range(1, 9)]
    add(lake, "sandia", real_data / "sandia_rtc", "UTC-07:00", *first_array)
    rsf = add(lake, "rsf", NREL / "nrel_RSF_II.csv", "UTC-05:00")
    rsf.write_text("pdc0_kw = 204.12\n" + rsf.read_text())
    lake.build()
    return lake


@pytest.mark.parametrize(
    ("system_id", "rows", "first", "last"),
    [
        ("nise", 18_581, "2010-01-01", "2010-12-31"),
        ("portal", 1440, "1990-10-09", "1990-10-13"),
        ("sandia", 1351, "2015-11-10", "2015-11-11"),  # Its first minute ends at midnight.
        ("r15", 4377, "2018-04-01", "2019-03-31"),
        ("r10", 4378, "2018-04-01", "2019-03-31"),
        ("rsf", 480, "2022-01-02", "2022-01-06"),
    ],
)
def test_every_row_loads(field, system_id, rows, first, last):
    sql = "select count(*), min(local_time)::date::text, max(local_time)::date::text from readings"
    assert field.rows(f"{sql} where system_id = ?", system_id) == [(rows, first, last)]


@pytest.mark.parametrize(
    ("system_id", "k", "digits"), [("nise", 0.026445, 6), ("sandia", 0.0199, 4), ("r15", 0.0263, 4)]
)
def test_add_and_run_give_the_known_ross_coefficient(field, system_id, k, digits):
    assert round(field.mart(system_id)["ross_k"], digits) == k


def test_the_inverter_that_matches_the_dc_side_gives_the_known_performance_ratio(field):
    assert field.mart("rsf")["pr"] == pytest.approx(0.5852, abs=0.00005)


def test_empty_electrical_values_stay_empty(field):
    sql = "select count(*) from readings where system_id = 'nise' and dc_power is null"
    assert field.value(sql) == 171


def test_the_second_logger_gives_the_wind_but_not_its_wiring_panel(field):
    station = load_system(field.root / "systems" / "sandia.toml").sources[1]
    assert list(station.channels) == ["wind_speed", "ghi", "dni", "dhi"]
    assert field.value("select count(wind_speed) from readings where system_id = 'sandia'") == 1351


def test_the_portals_wrong_units_are_suspected(field):
    findings = field.findings("portal").query("code == 'unit_suspect'")
    suspects = {re.search(r', (\w+)"', message)[1] for message in findings["message"]}
    assert suspects == {"Temp1", "TempF", "KW"}


def test_add_questions_the_plant_whose_modules_are_warm_in_the_dark(field):
    for system_id, is_questioned in {"r10": True, "r15": False}.items():
        text = (field.root / "systems" / f"{system_id}.toml").read_text()
        assert ("temp_module: In the dark" in text) == is_questioned


@pytest.mark.parametrize(
    ("name", "channel", "columns"),
    [
        ("serf_west_15min.csv", "temp_module", [f"module_temp_{n}__78{n}" for n in (1, 2, 3)]),
        ("nrel_RSF_II.csv", "temp_module", ["module_temp__1056"]),
        ("snow_data.csv", "ac_power", ["INV1 AC Power [kW]"]),
        ("system_50_ac_power_2_full_DST.parquet", "ac_power", ["ac_power_2"]),
    ],
)
def test_nrels_channels_are_found(lake, name, channel, columns):
    [source] = load_system(add(lake, "nrel", NREL / name, "UTC-07:00")).sources
    assert list(source.channels[channel].columns) == columns


@pytest.mark.parametrize(
    ("pattern", "column", "scale"),
    [
        ("nrel_RSF_II", "ac_power_kw_1137", 1000),
        ("serf_west", "ac_power__773", 1),
        ("snow_data", "INV1 AC Power [kW]", 1000),
        ("ac_power_inv_", "value_normalized", 1),
        ("system_50_ac_power_2_full_DST.parquet", "ac_power_2", 1),
        ("system_50_ac_power_2_full_DST_psm3", "ghi", 1),
    ],
)
def test_nrels_files_read_as_pandas_reads_them(pattern, column, scale):
    paths = [path for path in NREL.iterdir() if path.name.startswith(pattern)]
    assert paths
    for path in paths:
        peer = pd.read_csv(path) if path.name.endswith(".csv") else pd.read_parquet(path)
        found = read_paths([path], {"ac_power": column}).frame
        assert list(found["ts"]) == list(pd.to_datetime(peer.iloc[:, 0], utc=True))
        expected = scale * peer[column].to_numpy(float)
        assert found[column].to_numpy() == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize(
    ("record", "channels"),
    [
        (
            "devon",
            {
                "temp_module": ("panel_temp_C", None),
                "ghi": ("solar_location3", None),
                "temp_air": ("temp_location3", None),
            },
        ),
        ("india", {"ac_power": ("AC_POWER", "kW"), "ac_energy": ("TOTAL_YIELD", "kWh")}),
        ("brazil", {"poa_global": ("Q_abs_front", None), "poa_rear": ("Q_abs_rear", None)}),
    ],
)
def test_add_finds_the_channels_and_units_of_public_records(lake, real_data, record, channels):
    sources = load_system(add(lake, record, real_data / record, "UTC")).sources
    found = {name: (m.columns[0], m.unit) for each in sources for name, m in each.channels.items()}
    assert channels.items() <= found.items()


def test_a_unit_and_a_clock_are_read_from_inside_a_name(real_data):
    path = real_data / "bonanza" / "merged.csv"
    found = read_paths([path], {"wind_speed": "WindSpeedKph"}, "UTC-07:00", timestamp="DateHrGmt")
    assert (found.times[0], found["WindSpeedKph"][0]) == ("2017-08-17 08:00", round(7.3 / 3.6, 6))
