"""What `inspect` makes of simulated files that it has never seen."""

import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from pv_pipeline.cli import main
from tests.lakes import sunny_days

DAYS = sunny_days(days=3)
G, MODULE, AIR = DAYS["poa_global"], DAYS["temp_module"], DAYS["temp_air"]
WIND = pd.Series(np.random.default_rng(0).uniform(0, 6, len(DAYS)).round(1))
VOLTS = (400 - 1.5 * MODULE).where(G > 0, 0).round(1)
AMPS = (G / 70).round(2)
DC = (VOLTS * AMPS).round()
AC = (0.96 * DC).round()
# Electronics: warm in the dark, or silent then.
CABINET = (AIR + 12 + 0.02 * G).round(1)
HEAT_SINK = (AIR + 0.03 * G).where(G > 0, 0).round(1)


def logger_file(columns):
    return pd.DataFrame({"Time": DAYS["local_time"], **columns}).to_csv(index=False)


@pytest.fixture
def inspect(tmp_path):
    def run(content, *options, status=0):
        content = logger_file(content) if isinstance(content, dict) else content
        (path := tmp_path / "log.csv").write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        done = CliRunner().invoke(main, ["inspect", str(path), "--format", "json", *options])
        assert done.exit_code == status, done.output
        return json.loads(done.stdout) if done.stdout else done.stderr

    return run


def doubts(found):
    return " ".join(found["doubts"])


def test_it_says_how_the_file_reads(inspect, tmp_path):
    rows = "".join(f"21.05.2023;10:{m}0;{500 + m},5;NAN\n" for m in range(3))
    found = inspect(f"Datum;Zeit;POA;Modul\n;;W/m²;°F\n{rows}".encode("utf-16"), "--timezone=CET")
    assert found | {"file": "", "doubts": []} == {
        **{"file": "", "kind": "text", "encoding": "utf-16", "delimiter": ";", "header_rows": 2},
        **{"timestamp": ["Datum", "Zeit"], "date_order": "dmy", "decimal": ","},
        **{"first": "2023-05-21T10:00:00+02:00", "last": "2023-05-21T10:20:00+02:00"},
        **{"rows": 3, "readings": 3, "interval_s": 600, "columns": ["POA", "Modul"]},
        "set_aside": {"the logger's code for no value": 3},
        "channels": {"poa_global": ["POA"], "temp_module": ["Modul"]},
        "units": {"poa_global": "W/m2", "temp_module": "F"},
        **{"where": {}, "doubts": [], "refusal": None},
    }
    text = CliRunner().invoke(main, ["inspect", str(tmp_path / "log.csv")]).stdout
    assert all(part in text for part in ("utf-16", "semicolons", "10 min", "poa_global"))


@pytest.mark.parametrize(
    ("names", "encoding"),
    [
        ("POA Irradiance|Module Temperature|Ambient Temperature|Wind Speed|AC Power", "utf-8"),
        ("G|Tm|Ta|WS|Pac", "utf-8"),
        ("Gpoa|Tmod|Tamb|Vwind|P_AC", "utf-8"),
        ("IntSolIrr|TmpMdul C|TmpAmb C|WindVel m/s|Pac", "utf-8"),
        ("SlrW_Avg|BOM_Temp_Avg|AirTC_Avg|WS_ms_Avg|Wac_Avg", "utf-8"),
        ("Einstrahlung|Modultemperatur|Außentemperatur|Windgeschwindigkeit|Leistung AC", "cp1252"),
        ("Irradiancia|Temperatura módulo|Temperatura ambiente|Vel. viento|Potencia CA", "cp1252"),
        ("Ensoleillement|Température panneau|Température extérieure|Vent|Puissance", "cp1252"),
        ("Irraggiamento|Temperatura moduli|Temperatura aria|Velocità vento|Potenza", "utf-8"),
        ("Irradiância|Temperatura do painel|Temperatura do ar|Vento|Potência ativa", "utf-8"),
        ("Instraling|Paneeltemperatuur|Buitentemperatuur|Windsnelheid|Vermogen", "utf-8"),
        ("Sinaran|Suhu modul|Suhu persekitaran|Kelajuan angin|Kuasa", "utf-8"),
        ("Радиация|Температура модуля|Температура воздуха|Скорость ветра|Мощность", "cp1251"),
        ("辐照度|组件温度|环境温度|风速|有功功率", "gbk"),
        ("日射強度|モジュール温度|気温|風速|交流電力", "cp932"),
        ("경사일사량|모듈온도|외기온도|풍속|출력", "cp949"),
        ("a [W/m2]|Module [°C]|Outside [°C]|b [m/s]|c [W]", "utf-8"),
    ],
)
def test_it_knows_vendors_names_and_the_common_languages(inspect, names, encoding):
    names = names.split("|")
    text = logger_file(dict(zip(names, (G, MODULE, AIR, WIND, AC), strict=True)))
    channels = ("poa_global", "temp_module", "temp_air", "wind_speed", "ac_power")
    assert inspect(text.encode(encoding))["channels"] == {
        channel: [name] for channel, name in zip(channels, names, strict=True)
    }


def test_lookalikes_are_left_out(inspect):
    wanted = {"POA": G, "Wind": WIND, "Pac": AC, "Udc": VOLTS, "Idc": AMPS}
    others = {
        **dict.fromkeys(["POA_Max", "POA reflected", "POA diffuse", "Clearsky POA"], 0.8 * G),
        **dict.fromkeys(["Direct horizontal irradiance", "Wind u", "Wind v"], WIND),
        **dict.fromkeys(["Wind direction", "Wind gust", "WS_Std", "Dew point temp"], WIND),
        **dict.fromkeys(
            ["Reactive power", "Load power", "Power used", "Power factor", "Battery power"], AC
        ),
        **dict.fromkeys(
            ["Uac", "Grid voltage", "Voc", "Upv-Soll", "Battery_V", "Iac", "Isc"], VOLTS
        ),
    }
    taken = inspect(others | wanted)["channels"].values()
    assert sorted(name for names in taken for name in names) == sorted(wanted)


@pytest.mark.parametrize(
    "names",
    [
        "GHI|DNI|DHI",
        "Global_Wm2|Direct_Wm2|Diffuse_Wm2",
        "Globalstrahlung|Direktstrahlung|Diffusstrahlung",
    ],
)
def test_horizontal_light_is_never_the_planes(inspect, names):
    found = inspect(dict(zip(names.split("|"), (G, 0.9 * G, 0.1 * G), strict=True)))
    assert found["channels"] == dict(
        zip(("ghi", "dni", "dhi"), ([name] for name in names.split("|")), strict=True)
    )


@pytest.mark.parametrize(
    "name",
    ["Inverter temperature", "Temp WR", "PTemp_C_Avg", "Logger temp", "IGBT module temperature",
     "Heat sink [°C]", "RefCell temp", "Temperature", "逆变器温度"],
)  # fmt: skip
def test_equipment_is_never_the_module_however_it_behaves(inspect, name):
    assert "temp_module" not in inspect({"G": G, "Tamb": AIR, "Pac": AC, name: MODULE})["channels"]


@pytest.mark.parametrize("name", ["Panel temp", "Inverter 1 module temp", "T2"])
def test_a_doubtful_name_is_the_module_only_if_it_behaves_like_one(inspect, name):
    known = {"G": G, "Tamb": AIR, "Pac": AC}
    for electronics in (CABINET, HEAT_SINK):
        assert "temp_module" not in inspect(known | {name: electronics})["channels"]
    found = inspect(known | {name: MODULE})
    assert found["channels"]["temp_module"] == [name]
    assert "not an inverter's or the logger's" in doubts(found)


def test_a_campbell_loggers_panel_is_its_wiring_panel(inspect):
    found = inspect({"RECORD": DAYS.index, "G": G, "AirTC": AIR, "Panel_Temp": MODULE})
    assert "temp_module" not in found["channels"]
    assert "wiring panel" in doubts(found)


def test_a_module_that_is_warm_in_the_dark_is_questioned(inspect):
    found = inspect({"POA": G, "Tamb": AIR, "Module temp": CABINET})
    assert "temp_module: In the dark it is 12 °C above the air" in doubts(found)


def test_an_inverters_own_module_temperature_is_left_out(inspect):
    found = inspect({"Pac": AC, "Udc": VOLTS, "Module temperature": HEAT_SINK})
    assert "temp_module" not in found["channels"]
    assert "power module" in doubts(found)


def test_nameless_columns_are_told_by_their_values(inspect):
    found = inspect({"CH1": AIR, "CH2": CABINET, "CH3": G, "CH4": WIND, "CH5": MODULE})
    assert found["channels"] == {"poa_global": ["CH3"], "temp_module": ["CH5"], "temp_air": ["CH1"]}
    assert "by its values alone" in doubts(found)


def test_units_that_the_header_leaves_out_are_told_by_the_values(inspect):
    fahrenheit = {"Tmod": MODULE * 1.8 + 32, "Tamb": AIR * 1.8 + 32}
    found = inspect({"POA": G / 1000, "Pac": AC / 1000, **fahrenheit})
    assert list(found["units"].values()) == ["kW/m2", "F", "F", "kW"]
    assert "kW is a guess" in doubts(found)
    assert inspect({"Tamb": AIR + 273.15})["units"] == {"temp_air": "K"}


def test_voltage_and_current_tell_the_unit_of_a_large_plants_power(inspect):
    assert inspect({"Pac": AC / 10, "Udc": VOLTS, "Idc": 100 * AMPS})["units"]["ac_power"] == "kW"


@pytest.mark.parametrize(
    "columns",
    [
        {"POA [kW/m2]": G},
        {"Ambient [°C]": AIR * 1.8 + 32},
        {"POA": G, "Ambient [°F]": AIR, "Module [°F]": MODULE},
        {"Pac [kW]": AC, "Udc": VOLTS, "Idc": AMPS},
    ],
)
def test_a_header_that_the_values_belie_raises_unit_suspect(inspect, columns):
    assert "unit_suspect" in doubts(inspect(columns))


def test_a_plainly_labelled_file_leaves_no_doubt(inspect):
    assert (
        inspect({"POA": G, "Module [°C]": MODULE, "Air [°C]": AIR, "Pac [W]": AC})["doubts"] == []
    )


@pytest.mark.parametrize("total", ["Meter [W]", "Inverter total [W]", "Inverter [W]"])
def test_inverters_add_up_but_never_with_their_total(inspect, total):
    parts = {"Inverter 1 [W]": AC, "Inverter 2 [W]": AC, "Inverter 3 [W]": 2 * AC}
    assert inspect(parts)["channels"] == {"ac_power": list(parts)}
    assert inspect(parts | {total: 4 * AC})["channels"] == {"ac_power": list(parts)}
    # A meter that reads less, or more, knows something that the inverters do not.
    for times in (3.85, 5):
        assert inspect(parts | {total: times * AC})["channels"] == {"ac_power": [total]}


def test_equal_inverters_under_their_own_names_add_up(inspect):
    text = ",Barn,House\n" + logger_file({"a": AC, "b": AC}).replace("a,b", "Pac,Pac")
    assert inspect(text)["channels"] == {"ac_power": ["Barn / Pac", "House / Pac"]}


def test_a_total_is_not_added_to_its_only_string(inspect):
    assert inspect({"Ppv1": DC, "Ppv": DC})["channels"] == {"dc_power": ["Ppv"]}


def test_columns_named_only_after_inverters_are_power_if_they_follow_the_light(inspect):
    found = inspect({"POA 5 min": G, "Inverter 1": AC, "Inverter 2": AC, "Inverter 3": 0})
    assert found["channels"]["ac_power"] == ["Inverter 1", "Inverter 2", "Inverter 3"]


def test_a_power_that_equals_voltage_times_current_is_dc(inspect):
    assert "dc_power" in inspect({"Voltage": VOLTS, "Current": AMPS, "Power": DC})["channels"]
    assert "ac_power" in inspect({"Voltage": VOLTS, "Current": AMPS, "Power": AC})["channels"]


def test_an_energy_counter_gives_the_power_only_where_there_is_none(inspect):
    counter = {"Total yield [kWh]": (AC / 2000).cumsum().round(3)}
    assert inspect(counter)["channels"] == {"ac_power": list(counter)}
    assert inspect(counter | {"Pac": AC})["channels"] == {
        "ac_power": ["Pac"],
        "ac_energy": list(counter),
    }


def test_a_column_of_words_is_no_channel(inspect):
    assert inspect({"Module temp": "PT1000", "POA": G})["channels"] == {"poa_global": ["POA"]}


def test_an_open_date_order_is_reported_with_all_that_is_known(inspect):
    text = "Time,POA\n01/05/2023 10:00,500\n"
    found = inspect(text, status=1)
    assert (found["rows"], found["channels"]) == (1, {"poa_global": ["POA"]})
    assert "date_order" in found["refusal"]
    assert inspect(text, "--date-order", "dmy")["first"].startswith("2023-05-01")


def test_a_file_that_is_no_table_is_refused(inspect):
    found = inspect(bytes(range(256)), status=2)
    assert (found["rows"], found["channels"]) == (0, {})
    assert "It is a binary file" in found["refusal"]


def test_a_file_past_a_limit_still_gives_json(inspect):
    found = inspect("Time" + ",G" * 20_000 + "\n2024-05-13 10:00" + ",1" * 20_000, status=2)
    assert "columns" in found["refusal"]
    assert found.keys() == inspect({"POA": G}).keys()
