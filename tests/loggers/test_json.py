"""Portals' answers and loggers' JSON lines."""

import json

import pytest

from pv_pipeline.loggers import limits
from pv_pipeline.loggers.formats import json_records
from pv_pipeline.loggers.formats.cells import NO_TIME

TIMES = ["2023-05-21 10:00", "2023-05-21 10:05", "2023-05-21 10:10"]
POWERS = [1.234, None, 2]
EPOCHS = [1684663200 + 300 * n for n in range(3)]


def records(name="value", time="date", times=TIMES, powers=POWERS):
    return [{time: at, name: power} for at, power in zip(times, powers, strict=True)]


def lines(items):
    return "".join(json.dumps(each) + "\r\n" for each in items)


SHAPES = {
    "list": json.dumps(records("power [kW]")),
    "lines": lines(records("power [kW]")),
    "lines with blanks between": lines(records("power [kW]")).replace("\n", "\n  \n"),
    "with a mark": "\ufeff" + json.dumps(records("power [kW]"), indent=1),
    "unit around": json.dumps({"power": {"unit": "kW", "count": 3, "values": records()}}),
    "beside other lists": json.dumps(
        {"errors": [{"code": 7}], "unit": "kW", "power": records(time="end_at", times=EPOCHS)}
    ),
    "a list for each meter": json.dumps(
        {
            "unit": "kW",
            "meters": [
                {"type": "Consumption", "values": records(powers=[9, 9, 9])},
                {"type": "Power", "values": records()},
            ],
        }
    ),
    "date around": json.dumps(
        {"day": "2023-05-21", "data": records("power [kW]", "time", [at[11:] for at in TIMES])}
    ),
    "pairs": json.dumps({"unit": "kW", "power": list(zip(EPOCHS, POWERS, strict=True))}),
    "a list for each column": json.dumps({"site": 7, "time": TIMES, "power [kW]": POWERS}),
    "a key for each time": json.dumps({"power [kW]": dict(zip(TIMES, POWERS, strict=True))}),
    "an object for each time": json.dumps(
        {at: {"power [kW]": power} for at, power in zip(EPOCHS, POWERS, strict=True)}
    ),
    "a row for each quantity": lines(each | {"name": "power", "unit": "kW"} for each in records()),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_each_shape_gives_the_same_readings(read, shape):
    found = read(SHAPES[shape], {"ac_power": "power"})
    assert (found.times, found["power"], found.rejected) == (TIMES, [1234, None, 2000], [])


def test_nested_values_are_named_by_their_path(read):
    text = lines({"ts": at, "inv": [{"pac": 1}, {"pac": 2}], "met": {"g": 3}} for at in TIMES)
    found = read(text, {"ac_power": "inv.2.pac", "poa_global": "met.g"})
    assert (found["inv.2.pac"], found["met.g"]) == ([2] * 3, [3] * 3)


def test_a_list_for_each_inverter_adds_up(read):
    inverters = [{"sn": f"A{n}", "data": records("P", powers=[n] * 3)} for n in (1, 2)]
    assert read(json.dumps({"inverters": inverters}), {"ac_power": "P"})["P"] == [3] * 3


def test_lines_may_gain_a_key_and_end_unfinished(read, monkeypatch):
    monkeypatch.setattr(json_records, "_RECORDS_AT_ONCE", 2)
    first, second, third = records("G")
    text = lines([first, second, third | {"T": 30}]) + '{"date": "2023-05-21 10:15", "G": 5'
    found = read(text, {"poa_global": "G", "temp_module": "T"})
    assert (found["T"], found.rejected) == ([None, None, 30], [(4, None, NO_TIME)])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (SHAPES["list"][:-9], "damaged or unfinished at line 1"),
        ('{"error": "no such site"}', "no list of records"),
        ('{"a":' * 5000 + "1" + "}" * 5000, "nested too deep"),
    ],
    ids=["cut off", "no records", "deep"],
)
def test_other_json_is_refused(read, text, cause):
    assert cause in read(text).refusal


def test_a_document_has_a_limit_and_lines_have_none(read, monkeypatch, small_blocks):
    monkeypatch.setattr(limits, "JSON_BYTES", 30_000)
    many = [{"ts": EPOCHS[0] + 60 * n, "G": n} for n in range(2000)]
    assert "JSON lines" in read(json.dumps(many)).refusal
    assert read(lines(many))["G"] == list(range(2000))
