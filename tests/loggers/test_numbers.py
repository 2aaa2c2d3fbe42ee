"""Numbers, codes for no value, and units."""

import pytest

from pv_pipeline.loggers.values.conversion import NO_VALUE, NOT_A_NUMBER

POWER = {"ac_power": "P"}


def table(*cells, heading="P", separator=";", day=21):
    rows = (f"2023-05-{day} 10:{n:02}{separator}{cell}\n" for n, cell in enumerate(cells))
    return f"Time{separator}{heading}\n{''.join(rows)}"


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["12,5", "1234,5"], [12.5, 1234.5]),
        (["1.234,5", "1.234", "1.234.567"], [1234.5, 1234, 1234567]),
        (["1,234.5", "1,234", "12,34,567"], [1234.5, 1234, 1234567]),
        (["1 234,5", "1\u00a0234", "1'234"], [1234.5, 1234, 1234]),
        (["1,234", "0,5"], [1.234, 0.5]),
        (["1.5E+03", "+7", ".5", "5."], [1500, 7, 0.5, 5]),
        (["−5", "5-", "(5)", "１２"], [-5, -5, -5, 12]),
        (["900 W", "1.5 kW"], [900, 1500]),
    ],
)
def test_numbers_as_people_write_them(read, cells, values):
    assert read(table(*cells), POWER)["P"] == values


@pytest.mark.parametrize("separator", ",;")
@pytest.mark.parametrize(
    "code", ["NAN", '"NAN"', "---", "#N/A", "INF", "-999", "-6999", "-7999", "-9999.0", "-273.17"]
)
def test_a_code_for_no_value_empties_only_its_cell(read, code, separator):
    found = read(table("1.5", code, "", "-2", heading="P [kW]", separator=separator), POWER)
    assert found["P"] == [1500, None, None, -2000]
    assert found.rejected == [(3, "P", NO_VALUE)]


@pytest.mark.parametrize("cell", ["about 5", "1.2.3", "5 V", "0x10"])
def test_what_is_not_a_number_is_never_read_as_one(read, cell):
    found = read(table("1", cell), POWER)
    assert (found["P"], found.rejected) == ([1, None], [(3, "P", NOT_A_NUMBER)])


def test_a_mark_that_could_be_either_is_refused_until_it_is_set(read):
    text = table("1,234", "987")
    assert 'Set decimal = "." or ","' in read(text, POWER).refusal
    assert read(text, POWER, decimal=",")["P"] == [1.234, 987]
    assert read(text, POWER, decimal=".")["P"] == [1234, 987]


def test_another_column_or_file_can_settle_the_mark(read):
    assert read(table("1.234;20,5", heading="P;T"), POWER)["P"] == [1234]
    files = {"1.csv": table("1,234"), "2.csv": table("0,5", day=22)}
    assert read(files, POWER)["P"] == [1.234, 0.5]


@pytest.mark.parametrize(
    ("channel", "heading", "written", "stored"),
    [
        ("ac_power", "Pac [kW]", 1.5, 1500),
        ("ac_power", "Pac (MW)", 0.5, 500_000),
        ("ac_power", "pac_kw_avg", 1.5, 1500),
        ("poa_global", "G in kW/m²", 0.8, 800),
        ("temp_air", "Air / °F", 50, 10),
        ("temp_air", "Temp, °F (S/N: 1234)", 50, 10),
        ("temp_air", "Air [K]", 300, 26.85),
        ("wind_speed", "Wind (km/h)", 18, 5),
        ("wind_speed", "Wind mph", 10, 4.4704),
        ("dc_current", "I [mA]", 250, 0.25),
        ("dc_current", "Current A", 8, 8),
    ],
)
def test_a_unit_in_the_header_is_converted(read, channel, heading, written, stored):
    assert read(table(written, heading=heading), {channel: heading})[heading] == [stored]


def test_the_system_files_unit_beats_the_headers(read):
    found = read(table(900, heading="P [kW]"), {"ac_power": {"column": "P", "unit": "W"}})
    assert (found["P"], found.outcomes[0].header_units) == ([900], {})


def test_a_unit_of_another_quantity_is_refused(read):
    refusal = read(table(5, heading="G [kWh/m²]")).refusal
    assert "kWh/m2, which is not a unit of poa_global" in refusal
