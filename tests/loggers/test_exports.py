"""Layouts in which a row does not say everything: blocks, scripts, long tables and the like."""

import io
from datetime import date

import numpy as np
import openpyxl
import pandas as pd
import pytest

from pv_pipeline.core.encoding import decode_text
from pv_pipeline.loggers.formats.cells import CUT_OFF, NO_TIME, Request, Wanted
from pv_pipeline.loggers.formats.tables import read_cells
from pv_pipeline.loggers.values.conversion import NO_VALUE
from pv_pipeline.loggers.values.units import split_unit
from tests.loggers.reading import workbook, write_files

POWER = {"ac_power": "P"}


def rows(*values, day="2023-05-21 "):
    return "".join(f"{day}10:{5 * n:02};{value}\n" for n, value in enumerate(values))


@pytest.mark.parametrize(
    "text",
    [
        f"#Logger 7\n#INV1 ESN:1\n#Time;P\n{rows(1, 2, 3)}#INV2 ESN:2\n#Time;P\n{rows(10, 20, 30)}",
        f"Device;East\n\nTime;P\n{rows(1, 2, 3)}\nDevice;West\n\nTime;P\n{rows(10, 20, 30)}",
        f"Time;P\nWR 1\n{rows(1, 2, 3)}WR 2\n{rows(10, 20, 30)}",
        f"SN: 11\nTime;P\n{rows(1, 2, 3)}SN: 12\nTime;U;P\n{rows('5;10', '5;20', '5;30')}",
        f"Date: 2023-05-21\nINV1\nTime;P\n{rows(1, 2, 3, day='')}"
        f"INV2\nTime;U;P\n{rows('5;10', '5;20', '5;30', day='')}",
    ],
    ids=["comments", "keys", "one header", "other columns", "one date above"],
)
def test_the_blocks_of_inverters_add_up(read, text):
    found = read(text, POWER)
    assert (found["P"], found.times[0], found.rejected) == ([11, 22, 33], "2023-05-21 10:00", [])


def test_a_block_can_be_chosen_by_its_title(read):
    text = f"INV1\nTime;P\n{rows(1, 2)}INV2\nTime;P\n{rows(10, 20)}"
    assert read(text, POWER, where={"Inverter": "INV2"})["P"] == [10, 20]


def test_a_lone_serial_number_makes_no_inverter_of_a_logger(read):
    assert list(read(f"SN: 7\nTime;P\n{rows(1, 2)}", POWER).frame)[3:] == ["P"]
    assert list(read(f"INV1\nTime;P\n{rows(1, 2)}", POWER).frame)[3:] == ["P", "P @ inv1"]


def test_a_remark_about_an_inverter_starts_no_block(read):
    text = f"Inverter 1\nTime;P\n{rows(1, 2)}Inverter 1 restarted\n2023-05-21 10:10;3\n"
    found = read(text, POWER)
    assert (found["P"], found.rejected) == ([1, 2, 3], [(5, None, NO_TIME)])


def test_sheets_named_after_inverters_add_up(read):
    def sheet(scale):
        return [["Time", "P"], *([f"2023-05-21 10:0{n}", n * scale] for n in (1, 2, 3))]

    assert read(workbook(INV1=sheet(1), INV2=sheet(10)), POWER)["P"] == [11, 22, 33]


@pytest.mark.parametrize(
    "title",
    ["[info]\nDatum=230521\n", "Date:;21/05/2023", "Day: May 21, 2023", "Data for 2023-05-21"],
)
@pytest.mark.parametrize("timestamp", [None, "Time", ("Date", "Time")])
def test_the_date_may_stand_above_the_header(read, title, timestamp):
    text = f"{title}\nTime;P\n23:50;1\n23:55;2\n00:00;3\n"
    found = read(text, POWER, timestamp=timestamp)
    assert found.times == ["2023-05-21 23:50", "2023-05-21 23:55", "2023-05-22 00:00"]


@pytest.mark.parametrize("joined", [False, True])
def test_each_day_has_the_date_above_it(read, joined):
    days = {f"{n}.txt": f"Datum=23052{n}\nTime;P\n{rows(n, n, day='')}" for n in (1, 2)}
    found = read("".join(days.values()) if joined else days, POWER)
    assert (found.times[::2], found.rejected) == (["2023-05-21 10:00", "2023-05-22 10:00"], [])


def test_the_day_of_the_export_is_not_the_rows_date(read):
    text = f"Exported: 2023-06-01\nTime;P\n{rows(1, 2, day='')}"
    assert read({"2023-05-21.csv": text}, POWER).times[0] == "2023-05-21 10:00"
    assert "no date" in read(text, POWER).refusal


@pytest.mark.parametrize("name", ["P Unit", "Einheit", ""])
def test_each_value_may_have_its_unit_beside_it(read, name):
    found = read(f"Time;P;{name};Q\n{rows(';;1', '0.9;kW;1', '1.5;kW;1', '800;W;1')}", POWER)
    assert (found["P"], found.rejected) == ([None, 900, 1500, 800], [])


@pytest.mark.parametrize(
    ("name", "unit"),
    [
        *(("kWh.last", "kWh"), ("W.mean", "W"), ("°C.max", "C"), ("kW Solar", "kW")),
        *(("kWh", "kWh"), ("Wh_today", "Wh"), ("kWh per kWp", None), ("kWp", None)),
        *(("W roof", None), ("A phase", None), ("Whole plant", None), ("MA_power", None)),
    ],
)
def test_the_unit_may_come_first(name, unit):
    assert split_unit(name)[1] == unit


def test_a_script_may_leave_out_voltages_and_have_a_damaged_line(read):
    lines = [f'm[mi++]="01.02.03 1{n}:00:00|900;500;450;{900 * n}"\n' for n in range(4)]
    lines.insert(2, 'm[mi++]="01.02.03 11:30:00|900;5\n')
    found = read("".join(lines), {"ac_energy": "DaySum", "dc_power": "Pdc2"})
    assert (found["DaySum"], found["Pdc2"]) == ([0, 900, 1800, 2700], [450] * 4)
    assert (found.times[0], found.rejected) == ("2003-02-01 10:00", [(3, None, NO_TIME)])


def test_a_months_total_is_not_taken_for_a_days(read):
    assert "totals of months" in read('mo[mx++]="01.05.23|584376"\n', POWER).refusal


def history(**entities):
    lines = (
        f"sensor.{name},{state},2023-05-21T{clock}.250Z\n"
        for name, changes in entities.items()
        for clock, state in changes.items()
    )
    return "entity_id,state,last_changed\n" + "".join(lines)


def test_a_state_holds_until_it_changes(read):
    power = {"10:00:00": 100, "10:01:00": 600, "10:02:00": 1100, "10:15:00": "unavailable"}
    text = history(load={"10:00:30": 9}, pv=power | {"10:20:00": 50}, air={"10:00:00": 20})
    found = read(text, {"ac_power": "sensor.pv", "temp_air": "sensor.air"})
    assert found.times == [f"2023-05-21 10:{5 * n:02}" for n in range(5)]
    assert (found["sensor.pv"], found["sensor.air"]) == ([800, 1100, 1100, None, 50], [20] * 5)


def test_power_is_not_held_while_the_recorder_is_down(read):
    changes = {"06:00:00": 900, "06:05:00": 950, "06:10:00": 1000, "18:00:00": 0}
    found = read(history(pv=changes), {"ac_power": "sensor.pv"})
    assert found.times[-2:] == ["2023-05-21 09:05", "2023-05-21 18:00"]


def test_a_counter_keeps_its_first_and_last_state(read):
    text = history(kwh={"10:03:00": 7.5, "10:07:00": 7.6, "10:11:00": 7.9})
    found = read(text, {"ac_power": {"column": "sensor.kwh", "unit": "kWh"}})
    assert found["sensor.kwh"] == [7500, 7500, 7600, 7900]


def test_a_history_stays_long_for_a_source_that_picks_its_rows(read):
    text = history(load={"10:00:30": 9}, pv={"10:00:00": 1, "10:01:00": 2})
    assert read(text, {"ac_power": "state"}, where={"entity_id": "sensor.pv"})["state"] == [1, 2]


def test_a_table_may_have_a_row_for_each_quantity(read):
    text = f"Time;Parameter;Value;Unit\n{rows('P;0.5;kW', 'P;600;W')}{rows('T;86;°F', 'T;95;°F')}"
    found = read(text, POWER | {"temp_module": "T"})
    assert (found["P"], found["T"], found.rejected) == ([500, 600], [30, 35], [])


def test_a_zone_under_the_heading_is_the_files_clock(read):
    text = "timestamp,P\nEurope/Berlin (+02:00),kW\n2023-01-21 10:00,1\n2023-05-21 10:00,2\n"
    assert read(text, POWER).times == ["2023-01-21 09:00", "2023-05-21 08:00"]


def by_minute(**columns):
    stamps = pd.date_range("2023-05-21 10:00", periods=90, freq="20s").floor("min")
    return pd.DataFrame({"Time": stamps, **columns})


@pytest.mark.parametrize("step", [1, -1], ids=["oldest first", "newest first"])
def test_rows_that_lost_their_seconds_are_one_minutes_readings(read, step):
    power = np.random.default_rng(0).integers(2500, 3500, 90)
    frame = by_minute(P=power, Counter=power.cumsum(), Each=power)[::step]
    meters = {"columns": ["Counter", "Each"], "unit": "Wh"}
    found = read(frame.to_csv(index=False), POWER | {"ac_energy": meters})
    assert found["P"] == pytest.approx(power.reshape(30, 3).mean(axis=1))
    assert found["Counter"] == list(power.cumsum()[2::3])
    assert (sum(found["Each"]), found.rejected) == (power.sum(), [])


@pytest.mark.parametrize("sizes", [[1, 2, 3], [1, 1.001, 0.999]])
def test_unnamed_inverters_logged_each_minute_are_not_averaged(read, sizes):
    power = np.outer(np.random.default_rng(0).integers(2500, 3500, 30), sizes).ravel()
    assert "more than once" in read(by_minute(P=power).to_csv(index=False), POWER).refusal


def test_a_registers_code_is_no_value_where_it_cannot_be_one(read):
    text = f"Time;T;P\n{rows('3276.7;3276.7', '-3276.8;9999', '6553.5;1', '99.99;2')}"
    found = read(text, POWER | {"temp_module": "T"})
    assert (found["T"], found["P"]) == ([None, None, None, 99.99], [3276.7, 9999, 1, 2])
    assert found.rejected == [(line, "T", NO_VALUE) for line in (2, 3, 4)]


def test_between_spaces_a_missing_value_shifts_no_other(read):
    lines = [f"2023-05-21 10:0{n}  {'500' if n < 4 else '   '}  30\n" for n in range(7)]
    found = read("Date Time  G  T\n" + "".join(lines))
    assert (found["G"], found.rejected) == ([500] * 4, [(n, None, CUT_OFF) for n in (6, 7, 8)])


@pytest.mark.parametrize("units", ["- - kW C", "                 kW  C"])
def test_between_spaces_the_time_needs_no_unit(read, units):
    text = f"Date Time P T\n{units}\n21.05.2023 10:00 5,5 1\n21.05.2023 10:05 6,5 1\n"
    assert read(text, POWER)["P"] == [5500, 6500]


def test_names_with_spaces_between_single_spaces_are_refused(read):
    text = "Time Module temp G\n2023-05-21 10:00 30 500\n2023-05-21 10:05 31 510\n"
    assert "separated by spaces" in read(text).refusal


@pytest.mark.parametrize(("statistic", "at_end"), [("Avg", True), ("Smp", False)])
def test_a_campbell_table_of_averages_says_that_it_is_stamped_at_the_end(
    tmp_path, statistic, at_end
):
    text = (
        f"TOA5,Roof,CR1000\nTIMESTAMP,RECORD,G\nTS,RN,W/m^2\n,,{statistic}\n2023-05-21 10:00,1,5\n"
    )
    (path,) = write_files(tmp_path, text)
    cells = next(read_cells(0, str(path), Request(lambda _: Wanted((), ()))))
    assert cells.layout.stamps_mark_end == at_end


@pytest.mark.parametrize(
    ("names", "code_page"),
    [
        ("측정시각,금일발전량,온도(℃)", "cp949"),
        ("采集时刻,当日发电量", "gbk"),
        ("計測時刻,パワコン発電量", "cp932"),
        ("時間,今日發電量", "cp950"),
        ("Время,Выработка за день", "cp1251"),
        ("Größe,Außen °C,W/m²,Énergie générée", "cp1252"),
    ],
)
def test_a_header_is_readable_with_no_word_to_go_by(names, code_page):
    assert decode_text(names.encode(code_page)) == names


def saved(book):
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def test_a_workbooks_24_00_is_the_end_of_the_day(read):
    book = openpyxl.Workbook()
    for row in (["Date", "Time", "G"], [date(2023, 5, 21), 23 / 24, 1], [date(2023, 5, 21), 1, 2]):
        book.active.append(row)
        book.active.cell(book.active.max_row, 2).number_format = "h:mm"
    assert read(saved(book)).times == ["2023-05-21 23:00", "2023-05-22 00:00"]


def test_a_stray_cell_in_a_sheets_last_row_is_only_a_stray(read):
    book = openpyxl.Workbook()
    book.active.append(["Time", "G"])
    book.active.append(["2023-05-21 10:00", 500])
    book.active["A5000"], book.active["B5000"] = "2023-05-21 10:05", "broken"
    book.active["CZ1048576"] = "x"  # A hundred million cells, if the empty ones were held.
    found = read(saved(book))
    assert (found["G"], [line for line, *_ in found.rejected]) == ([500, None], [5000, 1_048_576])
