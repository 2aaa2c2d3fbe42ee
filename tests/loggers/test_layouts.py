"""Separators, headers, and the rows that are not readings."""

import csv

import pytest

from pv_pipeline.loggers.formats.cells import CUT_OFF, NO_TIME, TOO_WIDE
from tests.loggers.reading import workbook

BOTH = {"poa_global": "G", "temp_module": "T"}
TIMES = ["2023-05-21 10:00", "2023-05-21 10:05"]
ROWS = "2023-05-21 10:00,500.5,30\n2023-05-21 10:05,510,31\n"
PLAIN = f"Time,G,T\n{ROWS}"

LAYOUTS = {
    "semicolons": PLAIN.replace(",", ";"),
    "tabs": PLAIN.replace(",", "\t"),
    "bars": PLAIN.replace(",", "|"),
    "spaces": PLAIN.replace(",", " "),
    "spaces and decimal commas": "# Date Time G [W/m2] T\n"
    + ROWS.replace(",", " ").replace(".", ","),
    "aligned": "Roof report\n\nTime of reading    G      T [deg C]  Wind speed\n"
    + ROWS.replace(",", "   ").replace("\n", "     2\n"),
    "sep line": "sep=;\n" + PLAIN.replace(",", ";"),
    "titles": f"Roof report, May\n\nExported,2023-06-01 08:00\nInterval,5\n\n{PLAIN}",
    "title with no gap": f"Roof report\n{PLAIN}",
    "summary above": f"Meter,From,To,Kind\n4711,2023-05-01,2023-05-31,Index\n{PLAIN}",
    "daily summary above": f"Date,G,T\n2023-05-21,4.1,28\n\n{PLAIN}",
    "summary without dates": f"Total,Consumption,Peak\nMay,812.5,4.2 kW\n{PLAIN}",
    "summary of words and dates": f"Site,Rear,Saved\nRoof,no,2023-06-01 08:00\n{PLAIN}",
    "comments": f"# logger 7\n# firmware 2.1\n#{PLAIN}",
    "unnamed time": f",G,T\n{ROWS}",
    "case and spaces": f" TIME , g ,t \n{ROWS.replace(',', ' , ')}",
    "trailing separators": PLAIN.replace("\n", ",\n"),
    "trailing separators in rows only": "Time,G,T\n" + ROWS.replace("\n", ",\n"),
    "units row": f"Time,G,T\n,W/m²,°C\n{ROWS}",
    "time last": "G,T,Time\n500.5,30,2023-05-21 10:00\n510,31,2023-05-21 10:05\n",
    "newest first": "Time,G,T\n2023-05-21 10:05,510,31\n2023-05-21 10:00,500.5,30\n",
    "blank rows": PLAIN.replace("30\n", "30\n\n,,\n  \n"),
    "repeated header": PLAIN.replace("30\n", "30\nTime,G,T\n"),
    "reordered mid-file": "Time,G,T\n2023-05-21 10:00,500.5,30\n"
    "Time,T,Wind,G\n2023-05-21 10:05,31,2,510\n",
    "repeated rows": PLAIN + ROWS,
    "line break in a cell": 'Time,Note,G,T\n2023-05-21 10:00,"washed,\ndried",500.5,30\n'
    "2023-05-21 10:05,,510,31\n",
    "campbell toa5": '"TOA5","Roof","CR1000","1234","CR1000.Std.32","CPU:roof.CR1","99","Min5"\n'
    '"TIMESTAMP","RECORD","G","T"\n"TS","RN","kW/m^2","Deg F"\n"","","Avg","Avg"\n'
    '"2023-05-21 10:00:00",1,0.5005,86\n"2023-05-21 10:05:00",2,0.51,87.8\n',
    "sunny explorer": "sep=;\nVersion CSV1|Tool SE|Linebreaks CR/LF|Delimiter semicolon|"
    "Decimalpoint comma|Precision 3\n\n;SN: 100;SN: 100\n;Sensorbox;Sensorbox\n;100;100\n"
    ";G;T\n;Analog;Analog\ndd.MM.yyyy HH:mm:ss;W/m^2;°C\n"
    "21.05.2023 10:00:00;500,500;30,000\n21.05.2023 10:05:00;510,000;31,000\n",
    "webbox": "CSV-Export;Version: 1.01;Separator: Semicolon\n\n;SENS0700;SENS0700\n;77;77\n"
    "TimeStamp;G;T\nhh:mm;W/m^2;°C\n10:00;500,5;30\n10:05;510;31\n",
    "portal": f",Library,Library\n,Station 1,Station 1\nTimestamp,G,T\n,W/m^2,°C\n{ROWS}",
}


@pytest.mark.parametrize("form", LAYOUTS)
def test_each_layout_gives_the_same_readings(read, form):
    found = read({"2023-05-21.csv": LAYOUTS[form]}, BOTH)
    assert (found.times, found["G"], found["T"]) == (TIMES, [500.5, 510], [30, 31])
    assert found.rejected == []


def test_ratings_above_repeated_names_are_no_summary(read):
    found = read(f",East,West\n,5.2,3.1\nTime,P,P\n{ROWS}", {"ac_power": "3.1 / P"})
    assert found["3.1 / P"] == [30, 31]


def test_columns_without_a_header_go_by_number(read):
    assert read(ROWS, {"temp_module": "column 3"})["column 3"] == [30, 31]


def test_a_file_without_a_header_may_count_seconds_and_open_with_an_empty_cell(read):
    found = read("1684663200,500,\n1684663500,510,31\n", {"temp_module": "column 3"})
    assert (found.times, found["column 3"]) == (TIMES, [None, 31])


@pytest.mark.parametrize("store", [str, lambda text: workbook(log=csv.reader(text.splitlines()))])
def test_header_row_says_where_the_names_are(read, store):
    content = store(f"Time,G,T\n2023-05-20 10:00,1,2\n\nTime,1,2\nno,Sun,Heat\n{ROWS}")
    found = read(content, {"poa_global": "1"}, header_row=4)
    assert (found.times, found["1"]) == (TIMES, [500.5, 510])
    assert "holds no headings" in read(content, header_row=2).refusal
    assert read(store(PLAIN), {"poa_global": "column 2"}, header_row=0).times == TIMES


@pytest.mark.parametrize(
    "devices", [",East,East,West,West", ",East,,West,"], ids=["full", "merged"]
)
def test_a_name_under_several_devices_is_told_apart_by_its_device(read, devices):
    text = f"{devices}\nTime,Pac,Udc,Pac,Udc\n,kW,V,W,V\n2023-05-21 10:00,1.5,300,700,310\n"
    found = read(text, {"ac_power": ["East / Pac", "West / Pac"], "dc_voltage": "West / Udc"})
    assert (found["East / Pac"], found["West / Pac"], found["West / Udc"]) == ([1500], [700], [310])
    assert '"East / Pac", "West / Pac"' in read(text, {"ac_power": "Pac"}).refusal


def test_a_name_that_nothing_tells_apart_is_numbered(read):
    assert read(f"Time,T,T\n{ROWS}", {"temp_air": "T #2"})["T #2"] == [30, 31]


def test_stray_and_total_rows_are_set_aside_with_their_lines(read):
    found = read(PLAIN.replace("30\n", "30\nLogger restarted\n") + "Total,1010.5,61\n", BOTH)
    assert found["G"] == [500.5, 510]
    assert found.rejected == [(3, None, NO_TIME), (5, None, NO_TIME)]


def test_rows_with_no_values_are_not_taken_for_the_header(read):
    found = read(f"Time,G,T\n2023-05-21 03:00,NAN,NAN\nLogger restarted\n{ROWS}", BOTH)
    assert found["G"] == [None, 500.5, 510]


def test_two_lines_run_together_are_set_aside(read):
    found = read(PLAIN + "2023-05-21 10:10,52023-05-21 10:15,530,33\n", BOTH)
    assert (found["G"], found.rejected) == ([500.5, 510], [(4, None, TOO_WIDE)])


@pytest.mark.parametrize("last", ["2023-05-2", "2023-05-21 10:20,5", "2023-05-21 10:20,540.0,3"])
def test_a_line_that_is_still_being_written_is_not_read(read, last):
    rows = "".join(f"2023-05-21 10:{5 * n:02},5{n}0.0,3{n}.0\n" for n in range(4))
    found = read(f"Time,G,T\n{rows}{last}", BOTH)
    assert (found["T"], found.rejected) == ([30, 31, 32, 33], [(6, None, CUT_OFF)])


def test_columns_may_be_added_and_reordered_over_the_years(read):
    files = {
        "1.csv": "Time,G\n2021-05-21 10:00,400\n",
        "2.csv": "T;Time;G\n30;2022-05-21 10:00;500\n",
    }
    found = read(files, BOTH)
    assert (found["G"], found["T"]) == ([400, 500], [None, 30])
    assert [list(outcome.absent) for outcome in found.outcomes] == [["T"], []]


def test_a_header_with_no_rows_yet_is_no_fault(read):
    found = read("Time,G,T\n", BOTH)
    assert (found.refusal, found.outcomes[0].rows_loaded) == (None, 0)


def test_a_file_with_none_of_the_columns_says_which_it_has(read):
    assert '"Time", "Sun", "Heat"' in read(f"Time,Sun,Heat\n{ROWS}", BOTH).refusal


def test_a_decimal_comma_among_commas_is_refused_not_shifted(read):
    text = "Time,G,T\n2023-05-21 10:00,500,5,30,1\n2023-05-21 10:05,510,2,31,4\n"
    assert "semicolons" in read(text, BOTH).refusal
