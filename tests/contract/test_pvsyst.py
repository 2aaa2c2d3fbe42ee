"""PVsyst's hourly file, in the forms that PVsyst and spreadsheets save it in."""

import csv

import openpyxl
import pandas as pd
import pytest

from pv_pipeline import UserError
from pv_pipeline.weather.pvsyst import VARIABLES, read_pvsyst
from tests.contract.plants import plant, pvsyst

ROWS = plant(days=3)


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="cp1252"):
        (tmp_path / "model.csv").write_bytes(text.encode(encoding))
        return read_pvsyst(tmp_path / "model.csv", list(VARIABLES), label="model.csv")

    return read


def assert_is_the_plant(model):
    assert model.index.tolist() == ROWS.local_time.tolist()
    for channel in VARIABLES:
        assert model[channel].to_numpy() == pytest.approx(ROWS[channel].to_numpy())


@pytest.mark.parametrize(
    "form",
    [
        {},
        {"sep": ";", "decimal": ","},
        {"decimal": ","},
        {"sep": "\t", "decimal": ",", "power": ("kW", 1e3)},
        {"power": ("MWh", 1e6)},
        {"GlobInc": ("MJ/m²", ROWS.poa_global * 0.0036)},
        {"GlobInc": ("W/mÂ²", ROWS.poa_global)},
        {"T_Amb": None, "T Amb": ("°F", ROWS.temp_air * 1.8 + 32)},
        {"stamps": "%m/%d/%Y %I:%M %p"},
        {"stamps": "%Y-%m-%d %H:%M:%S"},
        {"stamps": "%d.%m.%y %Hh%M"},
    ],
    ids=lambda form: "-".join(form),
)
def test_every_form_gives_the_same_values(read, form):
    assert_is_the_plant(read(pvsyst(ROWS, **form)))


def test_unicode_text_and_a_workbook(read, tmp_path):
    assert_is_the_plant(read(pvsyst(ROWS, sep="\t"), "utf-16"))
    workbook = openpyxl.Workbook()
    for cells in csv.reader(pvsyst(ROWS).splitlines()):
        workbook.active.append(cells)
    workbook.save(tmp_path / "model.xlsx")
    assert_is_the_plant(read_pvsyst(tmp_path / "model.xlsx", list(VARIABLES)))


def test_energy_per_quarter_hour_becomes_power(read):
    rows = plant(days=1, minutes=15)
    model = read(pvsyst(rows, power=("kWh", 4000)))
    assert model.ac_power.to_numpy() == pytest.approx(rows.ac_power.to_numpy())


def test_shade_and_limits_are_marked(read):
    hour = ROWS.local_time.dt.hour
    more = {"FShdBm": 1 - 0.2 * (hour == 7), "IL Pmax": 5 * (hour == 12), "EGrdLim": hour // 23}
    model = read(pvsyst(ROWS, **more))
    assert set(model.index[model.is_shaded].hour) == {7}
    assert set(model.index[model.is_limited].hour) == {12, 23}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (pvsyst(ROWS, WindVel=None, E_Grid=None), "no column E_Grid and WindVel"),
        (pvsyst(ROWS, power=("", 1)), "unit of E_Grid is missing"),
        (pvsyst(ROWS, power=("kWh/day", 1)), 'unit of E_Grid is "kWh/day"'),
        (pvsyst(ROWS, GlobInc=("kW/m²", ROWS.poa_global)), "Line 14: GlobInc cannot be"),
        (pvsyst(ROWS, decimal=",").replace('"', ""), "Line 8 has 9 cells"),
        (pvsyst(ROWS.assign(temp_air=ROWS.temp_air.drop(2))), 'Line 10: T_Amb is ""'),
        (pvsyst(pd.concat([ROWS, ROWS])), "Line 80 repeats"),
        (pvsyst(ROWS[::24]), "not hourly"),
        (pvsyst(ROWS) + "Total,1,2,3,4\n", 'Line 80: "Total" is not a time'),
        (ROWS.to_csv(), "not an hourly file of PVsyst"),
        ("", "not an hourly file of PVsyst"),
    ],
    ids=lambda each: each if len(each) < 50 else "",
)
def test_a_fault_is_named(read, text, message):
    with pytest.raises(UserError, match=rf"^model\.csv: .*{message}"):
        read(text)
