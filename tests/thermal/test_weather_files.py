import csv
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest

from pv_pipeline.core.errors import UserError
from pv_pipeline.weather.typical_year import read_weather_file

TMY3 = Path(pvlib.__file__).parent / "data/723170TYA.CSV"
TMY3_LINES = TMY3.read_text().splitlines()


def as_epw(per_hour=1, zone=-5, city="Greensboro"):
    """The lines of an EPW file with Greensboro's weather."""
    lines = [f"LOCATION,{city},NC,USA,TMY3,723170,36.1,-79.95,{zone},273", *["COMMENTS 1,"] * 6]
    lines.append(f"DATA PERIODS,1,{per_hour},Data,Sunday,1/1,12/31")
    for row in csv.reader(TMY3_LINES[2:]):
        month, day, year = row[0].split("/")
        fields = [year, month, day, row[1][:2], "0", "?", *["0"] * 29]
        fields[6], fields[13:16], fields[21] = row[31], [row[4], row[7], row[10]], row[46]
        lines += [",".join(fields)] * per_hour
    return lines


def with_field(lines, rows, field, value):
    def changed(line):
        fields = line.split(",")
        return ",".join([*fields[:field], value, *fields[field + 1 :]])

    return [changed(line) if number in rows else line for number, line in enumerate(lines)]


@pytest.fixture
def read(tmp_path):
    def read_lines(lines, encoding="utf-8"):
        path = tmp_path / "weather.txt"
        path.write_text("\r\n".join(lines), encoding, newline="")
        return read_weather_file(path, 20, 180)

    return read_lines


@pytest.fixture(scope="module")
def greensboro():
    return read_weather_file(TMY3, 20, 180)


def test_a_flat_plane_gets_the_files_ghi_at_the_middle_of_each_hour():
    site = read_weather_file(TMY3, 0, 180)
    ghi = pvlib.iotools.read_tmy3(TMY3)[0]["ghi"].to_numpy()
    assert site.weather.index[0] == pd.Timestamp("2021-01-01 00:30-05:00")
    assert np.abs(site.weather["poa_global"] - ghi).mean() < 2
    assert site.notes == []


def test_an_east_wall_is_lit_in_the_morning():
    light = read_weather_file(TMY3, 90, 90).weather["poa_global"].tz_convert("Etc/GMT+5")
    assert light.groupby(light.index.hour).mean().idxmax() in (8, 9)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp1252", "utf-16"])
def test_both_formats_give_the_same_weather(read, greensboro, encoding):
    site = read([*as_epw(city='"São José, SC"'), "", ",,,"], encoding)
    pd.testing.assert_frame_equal(site.weather, greensboro.weather, check_dtype=False)
    assert site.place.startswith("São José")


def test_an_epw_file_may_have_several_rows_an_hour(read):
    index = read(as_epw(per_hour=2)).weather.index
    assert index[0] == pd.Timestamp("2021-01-01 00:15-05:00")
    assert set(index.diff()[1:]) == {pd.Timedelta("30min")}


def test_a_leap_day_and_a_second_year_keep_time_moving(read):
    lines = as_epw()
    march = 8 + 59 * 24
    leap_day = with_field(lines[march - 24 : march], range(24), 2, "29")
    index = read([*lines[:march], *leap_day, *lines[march:], *lines[8:]]).weather.index
    assert len(index) == 2 * 8760
    assert set(index.diff()[1:]) == {pd.Timedelta("1h")}


def test_a_header_in_the_wrong_zone_is_mended_and_said(read, greensboro):
    site = read(as_epw(zone=-4))
    assert np.allclose(site.weather, greensboro.weather)
    assert "moved by +1 h" in site.notes[0]


@pytest.mark.parametrize(("field", "code"), [(6, "99.9"), (14, "9999"), (21, "999"), (13, "n/a")])
def test_codes_for_no_value_are_not_weather(read, field, code):
    site = read(with_field(as_epw(), {20, 21}, field, code))
    assert len(site.weather) == 8758
    assert "2 of 8760 rows lack a value" in site.notes[0]


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (lambda: [], "neither an EPW"),
        (lambda: ["time,G,T", "2023-01-01,0,5"], "neither an EPW"),
        (lambda: as_epw()[:1], "less than a day"),
        (lambda: as_epw()[:20], "less than a day"),
        (lambda: as_epw(zone="EST"), "do not read as one"),
        (lambda: with_field(as_epw(), {0}, 6, "361"), "not on Earth"),
        (lambda: with_field(as_epw(), {50}, 1, "13"), "do not read as one"),
        (lambda: with_field(as_epw(), range(8, 9000), 21, "999"), "wind_speed is missing"),
        (lambda: with_field(as_epw(), range(8, 9000), 13, "0"), "no sunlight"),
        (lambda: TMY3_LINES[:2], "do not read as one"),
        (lambda: TMY3_LINES[:50] + TMY3_LINES[40:], "day 2, hour 15 is repeated"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(read, lines, message):
    with pytest.raises(UserError, match=message):
        read(lines())
