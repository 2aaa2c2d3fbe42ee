"""What `add` settles by physics, what it says where it cannot, and the patterns that it writes."""

import json
from fnmatch import fnmatchcase

import pandas as pd
import pytest
from click.testing import CliRunner

from pv_pipeline.cli import main
from pv_pipeline.config.system_files import load_system
from pv_pipeline.inference.adding import add_system
from pv_pipeline.inference.patterns import telling_pattern
from pv_pipeline.inference.reading import read_logger
from tests.inference.sites import HYBRID, by_device, charging, days, lifetime_kwh, log
from tests.loggers.makers import EAST, HOURS, LOAD, TIMES, WEST, daily_wh, text
from tests.loggers.reading import write_files


@pytest.fixture
def propose(add):
    """The sources that are written for these files or paths, and all that is said of them."""

    def run(files, timezone="UTC", **keys):
        paths = files if isinstance(files, list) else write_files(add.inbox, files)
        added = add_system(add.lake, "roof", paths, timezone, keys)
        said = [*added.doubts, *added.notes, *added.refusals.values()]
        return load_system(added.system_file).sources, " ".join(said)

    return run


def columns(source):
    return {channel: list(mapped.columns) for channel, mapped in source.channels.items()}


@pytest.mark.parametrize(
    ("column", "rating", "unit"),
    [
        ({"Yield": 1000 * lifetime_kwh(EAST)}, 6, "Wh"),
        ({"Yield": 1000 * lifetime_kwh(EAST)}, 6000, "kWh"),
        ({"Yield": 1000 * lifetime_kwh(EAST / 50)}, 0.12, "Wh"),
        ({"Pac": EAST / 10}, 600, "kW"),
    ],
)
def test_the_rating_settles_a_unit_that_the_header_leaves_out(propose, column, rating, unit):
    [source], said = propose(log(column), pdc0_kw=rating)
    assert (source.channels["ac_power"].unit, said) == (unit, "")


FORTNIGHT = pd.date_range("2024-06-01", periods=14)


@pytest.mark.parametrize(
    ("content", "keys", "doubt"),
    [
        (log({"Yield": lifetime_kwh(EAST)}), {}, "kWh is a guess, by which a good day gives 34"),
        (log({"Pac [kW]": EAST}), {"pdc0_kw": 6}, "where an array of 6 kW gives about"),
        (log({"Pac [W]": EAST, "Eac [Wh]": lifetime_kwh(EAST)}), {}, "has another unit"),
        (log({"Pac [W]": EAST, "Eac [kWh]": lifetime_kwh(EAST + WEST)}), {}, "gives 1.6 times"),
        (log({"Generation": EAST * HOURS}), {"pdc0_kw": 6}, 'set its unit to "Wh"'),
        (log({"Direct use": EAST / 2, "Export": EAST / 2, "Battery": LOAD}), {}, "may be missing"),
        (log({"Pac [W]": HYBRID}), {}, "output around midnight"),
        (log({"Energy [kWh]": lifetime_kwh(LOAD)}), {}, "output around midnight"),
        (days({"Yield [Wh]": daily_wh(HYBRID), "Charge [Wh]": 900}), {}, "has a battery"),
        (
            text({"PV [kWh]": [20, 31] * 6 + [25, 331]}, ("Date", "%F"), times=FORTNIGHT),
            {},
            "2024-06-14 gives 331 kWh, and no other day more than 31",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 70 else "",
)
def test_what_physics_does_not_allow_is_named(propose, content, keys, doubt):
    assert doubt in propose(content, **keys)[1]


def test_the_light_shows_a_battery_that_is_empty_before_midnight(propose):
    battery = charging(EAST).where((TIMES.hour > 3) & (TIMES.hour < 23), 0)
    content = log({"POA": EAST / 6, "Pac [W]": EAST - battery, "Battery [W]": -battery})
    assert propose(content)[0][0].channels["ac_power"].signs == (1, -1)


def test_a_sound_export_raises_no_doubt(propose):
    content = log({"Pac [W]": EAST, "E-Total [kWh]": lifetime_kwh(EAST), "Load [W]": LOAD})
    assert propose(content, pdc0_kw=6)[1] == ""


def test_what_was_fed_in_is_not_the_production_of_a_site_with_a_load(add):
    content = log({"Feed-in [W]": (EAST - LOAD).clip(lower=0), "Consumption [W]": LOAD})
    assert "lacks what the site uses itself" in add(content, status=2).stderr


@pytest.mark.parametrize(
    "powers",
    [
        {"PV now [W]": EAST, "PV mean [W]": 0.9 * EAST.rolling(2).mean()},
        {"Solar [W]": EAST, "Solar+ [W]": EAST},
        {"Total power [W]": 2 * EAST + WEST, "Inverter 1 [W]": EAST, "Inverter 2 [W]": WEST},
        {"Total AC [W]": EAST + WEST, "Array 1 AC [W]": EAST, "Array 2 AC [W]": WEST},
    ],
)
def test_the_whole_output_is_taken_once(propose, powers):
    [source], said = propose(log(powers))
    assert (columns(source), "2 arrays" in said) == ({"ac_power": list(powers)[:1]}, False)


def test_a_counter_that_the_user_names_is_read_as_one(propose):
    [source], _ = propose(log({"Value": lifetime_kwh(EAST)}), ac_power="Value")
    assert (source.channels["ac_power"].unit, source.stamps) == ("kWh", "end")


@pytest.mark.parametrize(
    ("content", "stamps"),
    [
        (log({"Yield [kWh]": lifetime_kwh(EAST)}), "end"),
        (log({"Yield [Wh]": EAST * HOURS}), "start"),
        (days({"Yield [kWh]": 900 + daily_wh(EAST).cumsum() / 1000}), "start"),
        (text({"Pac": EAST}, ("Time", "%F %R"), times=TIMES + pd.Timedelta("15min")), "end"),
    ],
    ids=["counter", "intervals", "dates", "to midnight"],
)
def test_the_files_show_which_end_of_its_interval_a_time_marks(propose, content, stamps):
    assert propose(content)[0][0].stamps == stamps


@pytest.mark.parametrize(
    ("devices", "where", "where_not"),
    [
        (["WR 1", "WR 2", "Total"], {"Device": "Total"}, {}),
        (["Meter", "Symo"], {}, {"Device": ("Meter",)}),
        (["WR 1", "WR 2", "Weather station"], {}, {}),
    ],
)
def test_a_total_or_a_meter_among_the_devices_is_not_added(propose, devices, where, where_not):
    [source], _ = propose(by_device(dict.fromkeys(devices, EAST)))
    assert (source.where, source.where_not) == (where, where_not)


def test_the_user_can_leave_a_device_out(propose):
    [source], _ = propose(by_device({"A": EAST, "B": WEST}), **{"where_not.Device": "b"})
    assert source.where_not == {"Device": ("b",)}


def test_a_broken_probes_number_does_not_change_the_unit(propose):
    module = (15 + EAST / 200).mask(TIMES.hour == 3, 850)
    [source], _ = propose(log({"Module temp": module, "Außentemperatur": 15 + LOAD / 900}))
    assert columns(source) == {"temp_module": ["Module temp"], "temp_air": ["Außentemperatur"]}
    assert [each.unit for each in source.channels.values()] == [None, None]


def test_each_inverters_month_files_are_kept_beside_its_day_files(propose):
    files = {}
    for name, power in (("east", EAST), ("west", WEST)):
        files[f"{name}-20240613.csv"] = log({"Pac [W]": power})
        files[f"{name}-202406.csv"] = days({"Yield [Wh]": daily_wh(power)})
    sources, _ = propose(files)
    assert [next(iter(each.channels)) for each in sources] == ["ac_power"] * 2 + ["ac_energy"] * 2


@pytest.mark.parametrize(
    ("ours", "theirs", "later"),
    [
        ("inv1_06-2024.csv", "inv2_06-2024.csv", "inv1_11-2025.csv"),
        ("2024-06-13 wr 1.csv", "2024-06-13 wr 2.csv", "2025-01-02 wr 1.csv"),
        ("pv east June 2024.csv", "pv west June 2024.csv", "pv east Dezember 2025.csv"),
        ("log_2001123456_240613.csv", "log_2001123457_240613.csv", "log_2001123456_250101.csv"),
        ("inv1_1.6.2024.csv", "inv2_1.6.2024.csv", "inv1_24.12.2025.csv"),
        ("a1_0613.txt", "a2_0613.txt", "a1_1224.txt"),
        ("Dach-202406.csv", "Dach-20240613.csv", "Dach-202501.csv"),
        ("inverter.csv", "weather.csv", "inverter (2).csv"),
        ("dane pv grudzień 2024.csv", "dane meteo grudzień 2024.csv", "dane pv luty 2025.csv"),
    ],
)
def test_a_pattern_finds_later_files_and_not_the_other_loggers(ours, theirs, later):
    pattern = telling_pattern([ours], [[theirs]])
    assert [fnmatchcase(name, pattern) for name in (ours, later, theirs)] == [True, True, False]


def test_an_event_list_is_left_out_on_purpose_now_and_later(add):
    events = "Time,EventCode,Text\n2024-06-13 06:10,301,Start\n2024-06-14 06:11,301,Start\n"
    done = add({"log-202406.csv": log({"Pac": EAST}), "log-events-202406.csv": events})
    assert "lists events" in done.stderr
    ignored = load_system(add.lake.system_file("roof")).ignore_files
    assert ignored == ("raw/roof/**/log-events-*.csv",)


def test_read_logger_gives_a_frame_with_no_lake(tmp_path):
    files = {
        "a.csv": log({"Yield": lifetime_kwh(EAST)}),
        "b.csv": days({"PV (Wh)": daily_wh(EAST)}),
    }
    counter, totals = (read_logger(path, "CET") for path in write_files(tmp_path, files))
    assert list(counter) == ["ts", "local_time", "ac_power"]
    assert list(counter["ac_power"]) == pytest.approx(list(EAST[1:]), abs=5)
    assert "kWh is a guess" in counter.attrs["doubts"][0]
    assert list(totals["energy_kwh"]) == pytest.approx(list(daily_wh(EAST) / 1000))


def test_albuquerques_module_sensor_and_horizontal_light_are_found(propose, real_data):
    (array, weather), _ = propose([real_data / "albuquerque"], "UTC-07:00")
    assert columns(array) == {"poa_global": ["gpoa"], "temp_module": ["t_mod"], "dc_power": ["pdc"]}
    assert list(weather.channels) == ["temp_air", "wind_speed", "ghi", "dni", "dhi"]
    assert array.stamps == weather.stamps == "end"


def test_a_rating_settles_todays_unit_where_the_early_years_have_another(propose, real_data):
    (site, _), _ = propose([real_data / "pvdaq/system_34.parquet"], "UTC-08:00", pdc0_kw=146.64)
    assert site.channels["dc_power"].unit in (None, "W")


def test_pvdaqs_satellite_columns_are_a_source_of_their_own(propose, real_data):
    (site, satellite), _ = propose([real_data / "pvdaq" / "system_34.parquet"], "UTC-08:00")
    assert list(site.channels) == ["poa_global", "temp_module", "dc_power"]
    assert site.channels["temp_module"].unit is None  # It was °F until 2018.
    assert (satellite.origin, satellite.stamps) == ("satellite", "middle")
    assert list(satellite.channels) == ["temp_air", "wind_speed", "ghi", "dni", "dhi"]


@pytest.mark.parametrize(("keys", "array"), [({}, 1), ({"ac_power": "Sys2Wac_Avg"}, 2)])
def test_sandias_two_arrays_are_pointed_out_and_not_merged(propose, real_data, keys, array):
    (source, _), said = propose([real_data / "sandia_rtc"], "UTC-07:00", **keys)
    found = columns(source)
    assert (found["ac_power"], found["dc_voltage"]) == (
        [f"Sys{array}Wac_Avg"],
        [f"Sys{array}Vdc_Avg"],
    )
    assert found["temp_module"] == [f"ModTemp{8 * array - 7 + n}_Avg" for n in range(8)]
    assert "holds 2 arrays" in said


def test_weather_downloads_follow_the_sites_sources_and_need_only_files(propose, add, real_data):
    weather = [real_data / "weather" / name for name in ("nasa_power.csv", "pvgis_tmy.csv")]
    [meter] = write_files(add.inbox, {"export.csv": log({"Pac [W]": EAST})})
    (site, satellite), said = propose([*weather, meter], latitude=-33.9, longitude=18.4)
    assert (site.files, list(site.channels)) == ("raw/roof/**/export*.csv", ["ac_power"])
    assert satellite.model_dump(exclude_unset=True) == {"files": "raw/roof/**/nasa*.csv"}
    assert all(part in said for part in ("set tilt_deg, azimuth_deg", "km from the site", "gap"))


def test_inspect_knows_a_weather_download(real_data):
    path = real_data / "weather" / "open_meteo.json"
    found = json.loads(CliRunner().invoke(main, ["inspect", str(path), "--format=json"]).stdout)
    assert (found["kind"], found["interval_s"]) == ("Open-Meteo download", 3600)
    assert "ghi" in found["channels"]
    assert "Satellite weather" in CliRunner().invoke(main, ["inspect", str(path)]).stdout
