import gzip
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest

from pv_pipeline.core.errors import UserError
from pv_pipeline.weather.downloads import recognise
from pv_pipeline.weather.typical_year import read_weather_file
from tests.weather.homes import PLACE, nasa_power, nsrdb, open_meteo, pvgis
from tests.weather.service import weather_at

DAYS = "2024-05-01", "2024-05-03"


@pytest.fixture
def read(tmp_path):
    def read_content(content):
        path = tmp_path / "download"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return recognise(path)

    return read_content


def with_unix_times():
    content = json.loads(open_meteo(*DAYS, offset_s=0, as_json=True))
    times = pd.to_datetime(content["hourly"]["time"]).as_unit("s")
    content["hourly"]["time"] = times.astype("int64").tolist()
    return json.dumps(content | {"utc_offset_seconds": 7200})


FORMATS = {
    "nsrdb": lambda: nsrdb(*DAYS),
    "nsrdb in UTC": lambda: nsrdb(*DAYS, zone=0),
    "power in solar time": lambda: nasa_power(*DAYS),
    "power in UTC and MJ": lambda: nasa_power(*DAYS, clock="UTC", unit="MJ/hr"),
    "pvgis": lambda: pvgis(*DAYS),
    "pvgis json": lambda: pvgis(*DAYS, as_json=True),
    "open-meteo": lambda: open_meteo(*DAYS),
    "open-meteo json": lambda: open_meteo(*DAYS, as_json=True),
    "open-meteo in India's zone": lambda: open_meteo(*DAYS, offset_s=19800),
    "open-meteo in Newfoundland's": lambda: open_meteo(*DAYS, offset_s=-9000),
    "open-meteo with unix times": with_unix_times,
    "with decimal commas": lambda: pvgis(*DAYS).replace(",", ";").replace(".", ","),
    "with tabs and CR": lambda: nasa_power(*DAYS).replace(",", "\t").replace("\n", "\r"),
    "with a sep line": lambda: "sep=,\n" + nsrdb(*DAYS),
    "pvgis json with sorted keys": lambda: json.dumps(
        dict(reversed(json.loads(pvgis(*DAYS, as_json=True)).items()))
    ),
    "gzipped": lambda: gzip.compress(nsrdb(*DAYS).encode()),
    "from Windows": lambda: open_meteo(*DAYS).replace("\n", ",,\r\n").encode("cp1252"),
}


@pytest.mark.parametrize("name", FORMATS)
def test_each_format_gives_the_weather_of_its_own_moments_in_stored_units(read, name):
    download = read(FORMATS[name]())
    rows = download.rows[1:]
    truth = weather_at(pd.DatetimeIndex(rows["ts"]) + pd.Timedelta("30min"), *PLACE)
    assert (download.latitude, download.longitude, len(download.rows)) == (*PLACE, 72)
    # Ten minutes early or late would be 10 W/m².
    for quantity, tolerance in {"ghi": 3, "temp_air": 0.1, "wind_speed": 0.1}.items():
        assert np.abs(rows[quantity].to_numpy() - truth[quantity].to_numpy()).mean() < tolerance
    assert download.set_aside.empty


def test_a_download_under_a_title_does_not_pass_for_a_loggers_file(read):
    with pytest.raises(UserError, match="keep it as it comes"):
        read("Weather for the barn\n\n" + nsrdb(*DAYS))


def test_snowfall_is_read_as_centimetres_of_snow(read):
    content = json.loads(open_meteo(*DAYS, as_json=True))
    content["hourly"]["snowfall"][30], content["hourly_units"]["snowfall"] = 2, "inch"
    assert read(json.dumps(content)).rows["snowfall"].sum() == pytest.approx(5.08)
    power = re.sub(r"WS10M +Simulated.*", "PRECSNOLAND  Snow (mm/hour)", nasa_power(*DAYS))
    water_mm = read(nasa_power(*DAYS)).rows["wind_speed"].sum()
    snow_cm = read(power.replace("WS10M", "PRECSNOLAND")).rows["snowfall"].sum()
    assert snow_cm == pytest.approx(0.7 * water_mm)


def test_pvgis_counts_its_azimuth_from_south(read):
    download = read(pvgis(*DAYS, slope=30, aspect=-90))
    assert download.plane == (30, 90)
    assert "poa_global" in download.rows
    assert "ghi" not in download.rows


def test_codes_for_no_value_are_no_weather_and_damage_is_listed(read):
    lines = nasa_power(*DAYS).splitlines()
    lines[22:25] = ["2024,5,1,12,-999,10,2", "2024,5,1,13,5000,oops,2", "2024,5,1,14,3"]
    download = read("\n".join(lines))
    rows = download.rows.set_index("line")
    assert rows.loc[[23, 24], "ghi"].isna().all()
    assert 25 not in rows.index
    assert sorted(download.set_aside["line"]) == [24, 24, 25]


def mixed_years():
    first, *others = (nsrdb(day, day, zone=0) for day in ("2011-01-31", "2005-02-01", "2019-03-01"))
    return first + "".join(text.split("\n", 3)[3] for text in others)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (mixed_years, "typical year.*gap"),
        (lambda: (Path(pvlib.__file__).parent / "data/723170TYA.CSV").read_bytes(), "typical year"),
        (lambda: nasa_power(*DAYS).replace("Hourly", "Daily"), "Download the hourly"),
        (lambda: nasa_power(*DAYS, unit="langley"), '"langley", which is no known unit'),
        (lambda: open_meteo(*DAYS).replace("(km/h)", "(bft)"), 'wind in "bft"'),
        (lambda: open_meteo(*DAYS, as_json=True)[:-200], "cut short"),
        (lambda: f"[{open_meteo(*DAYS, as_json=True)}, {{}}]", "several places"),
        (lambda: nsrdb(*DAYS).replace("Hour", "Stunde"), "spreadsheet"),
        (lambda: re.sub("Temperature.*", "A,B,C,D,E", nsrdb(*DAYS)), "no irradiance"),
        (lambda: pvgis(*DAYS, 30).replace("Azimuth: 0", "Azimuth: -"), "tracker"),
    ],
)
def test_what_cannot_serve_is_refused_with_the_cure(read, content, message):
    with pytest.raises(UserError, match=message):
        read(content())


@pytest.mark.parametrize("content", ["", "time,GHI\n2024-05-01 12:00,500\n", b"PAR1\0\0"])
def test_other_files_are_not_weather(read, content):
    assert read(content) is None


@pytest.mark.parametrize(("name", "n_rows"), [("nsrdb_psm4.csv", 17520), ("nasa_power.csv", 12384)])
def test_the_light_of_real_downloads_centres_on_solar_noon(real_data, name, n_rows):
    download = recognise(real_data / "weather" / name)
    rows = download.rows
    middles = pd.DatetimeIndex(rows["ts"] + pd.to_timedelta(rows["interval_s"] / 2, unit="s"))
    sun = pvlib.solarposition.ephemeris(middles, download.latitude, download.longitude)
    assert len(rows) == n_rows
    assert np.average(sun["solar_time"], weights=rows["ghi"].fillna(0)) == pytest.approx(
        12, abs=0.1
    )


def test_an_nsrdb_file_serves_gap_at_its_own_moments(tmp_path):
    (path := tmp_path / "year.csv").write_text(nsrdb("2021-05-01", "2021-05-09", zone=1))
    site = read_weather_file(path, 0, 180)
    truth = weather_at(site.weather.index, *PLACE)
    assert (site.weather.index[0], site.notes) == (pd.Timestamp("2021-05-01 00:30Z"), [])
    assert np.abs(site.weather["poa_global"] - truth["ghi"]).mean() < 3


def test_both_forms_of_a_pvgis_typical_year_serve_gap_alone(real_data):
    paths = [real_data / "weather" / f"pvgis_tmy.{form}" for form in ("csv", "epw")]
    csv, epw = (read_weather_file(path, 90, 90).weather for path in paths)
    assert csv.index[0].round("min") == pd.Timestamp("2021-01-01 00:11Z")
    pd.testing.assert_series_equal(csv["poa_global"], epw["poa_global"])
    for path in paths:
        with pytest.raises(UserError, match="typical year"):
            recognise(path)
