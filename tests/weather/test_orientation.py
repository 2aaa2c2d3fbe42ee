"""The orientation that the power shows, and what is made of a system file that disagrees."""

import tomllib
from functools import cache

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from pv_pipeline.config.systems import System
from pv_pipeline.demo.simulator import FIELD, Truth, simulate
from pv_pipeline.demo.weather import Tracker
from pv_pipeline.pipeline.steps.orientation import thinned
from pv_pipeline.weather.orientation import Surface, angle_between
from pv_pipeline.weather.orientation_check import check_orientation
from pv_pipeline.weather.orientation_fit import fit_orientation
from tests.lakes import LakeDriver, assert_same_tables
from tests.quality.real_systems import long_systems
from tests.weather import homes

GREENSBORO = {"timezone": "UTC-05:00", "latitude": 36.1, "longitude": -79.95, "pdc0_kw": 5}


@cache
def record(tilt_deg=30, azimuth_deg=180, tracker=None):
    truth = Truth(tilt_deg=tilt_deg, azimuth_deg=azimuth_deg, tracker=tracker, effects=FIELD)
    rows = simulate(truth, minutes=60, seed=5)
    ts = rows["local_time"] + pd.Timedelta("5h")
    return rows.assign(ts=ts, interval_s=3600.0, power=rows["ac_power"])


def check(readings, tilt_deg=None, azimuth_deg=None, **keys):
    keys = GREENSBORO | {"tilt_deg": tilt_deg, "azimuth_deg": azimuth_deg} | keys
    system = System.model_validate(keys | {"sources": [{"files": "*"}]})
    records, findings = check_orientation(fit_orientation(readings, system), system)
    return (records or [{}])[0], findings


def error_deg(row, tilt_deg, azimuth_deg):
    fitted = Surface(row["fitted_tilt_deg"], row["fitted_azimuth_deg"])
    return angle_between(fitted, Surface(tilt_deg, azimuth_deg))


def pasted(finding):
    return tomllib.loads(finding.message.split("\n", 1)[1])


@pytest.mark.parametrize("plane", [(30, 180), (30, 235), (0, 180), (90, 180)])
def test_a_plane_is_recovered_and_its_file_is_left_alone(plane):
    row, findings = check(record(*plane), *plane)
    assert error_deg(row, *plane) < (7 if plane[0] == 90 else 5)
    assert (row["is_used"], findings) == (False, [])


@pytest.mark.parametrize("given", [(30, 135), (30, 0), (0, None), (65, 180)])
def test_a_plainly_wrong_plane_is_replaced_with_lines_to_paste(given):
    row, [finding] = check(record(), *given)
    assert (finding.code, finding.severity) == ("orientation_suspect", "warning")
    assert pasted(finding) == pytest.approx({"tilt_deg": 30, "azimuth_deg": 180}, abs=5)
    assert ("PVGIS" in finding.message) == (given == (30, 0))
    assert row["is_used"]
    assert check(record(), **pasted(finding))[1] == []


def test_the_file_stands_once_the_finding_is_acknowledged():
    events = [{"kind": "acknowledge", "code": "orientation_suspect"}]
    assert not check(record(), 30, 135, events=events)[0]["is_used"]


def test_a_key_that_is_given_is_kept_beside_the_estimate():
    row, [note] = check(record(), tilt_deg=33)
    assert (row["tilt_used_deg"], row["azimuth_used_deg"]) == (33, pytest.approx(180, abs=3))
    assert "estimate" in note.message


def spoiled(how):
    rows = record()
    hour, power = rows["local_time"].dt.hour, rows["power"]
    summer = rows["local_time"].between("2023-03-12", "2023-11-05")
    load = 2200 * np.random.default_rng(0).lognormal(0, 0.15, len(rows))
    return rows.assign(
        **{
            "shade": {"power": power.mask(hour >= 13, 0.7 * power)},
            "export limit": {"power": np.minimum(power, load)},
            "battery": {"power": power.mask(hour < 12, 0.4 * power)},
            "clock": {"ts": rows["ts"] + pd.Timedelta("2h")},
            "summer time": {"ts": rows["ts"] + summer.astype(int) * pd.Timedelta("1h")},
        }[how]
    )


@pytest.mark.parametrize("how", ["shade", "export limit", "battery", "clock", "summer time"])
def test_other_faults_are_not_blamed_on_the_orientation(how):
    row, findings = check(spoiled(how), 30, 180)
    assert findings == []
    assert row["layout"] is None or row["is_rough"] or error_deg(row, 30, 180) < 5


@pytest.mark.parametrize("month", range(1, 13))
def test_one_hazy_month_does_not_overrule_a_right_file(month):
    rows = homes.readings(f"2024-{month:02}-01", f"2024-{month:02}-28", timezone="UTC")
    rows = rows.assign(ts=rows["local_time"], interval_s=900.0, power=rows["ac_power"])
    assert check(rows, **homes.HOME)[1] == []


def test_an_east_west_roof_is_told_from_a_plane():
    roof = record(35, 90).assign(power=0.4 * record(35, 90).power + 0.6 * record(35, 270).power)
    row, [finding] = check(roof)
    assert (row["layout"], row["fitted_tilt_deg"], row["is_used"]) == ("two_planes", None, False)
    assert "No single plane fits" in finding.message
    planes = sorted(pasted(finding)["planes"], key=lambda plane: plane["azimuth_deg"])
    assert [plane["azimuth_deg"] for plane in planes] == pytest.approx([90, 270], abs=6)
    assert [plane["pdc0_kw"] for plane in planes] == pytest.approx([2, 3], abs=0.25)
    assert check(roof, 35, 90)[1][0].severity == "warning"


def test_a_tracker_is_told_from_a_plane():
    assert pasted(check(record(tracker=Tracker()), 0)[1][0]) == {"tracker": "single_axis"}


@pytest.mark.parametrize("rows", [record()[:48], record().assign(power=0.0), record()[:0]])
def test_too_few_clear_days_give_no_estimate_and_say_so(rows):
    row, [note] = check(rows)
    assert row == {}
    assert "Add tilt_deg and azimuth_deg" in note.message


@pytest.mark.parametrize("latitude", [-70, -34, 0, 78])
@pytest.mark.parametrize("kind", ["constant", "noise", "night", "daily", "negative", "one hour"])
def test_power_that_no_array_makes_gives_no_orientation(kind, latitude):
    rows = record()[: 24 * 40]
    changes = {
        "constant": {"power": 1000.0},
        "noise": {"power": np.random.default_rng(1).uniform(900, 1000, len(rows))},
        "night": {"ts": rows["ts"] + pd.Timedelta("12h")},
        "daily": {"interval_s": 86400.0},
        "negative": {"power": -rows["power"]},
        "one hour": {"power": rows["power"].where(rows["local_time"].dt.hour == 12)},
    }
    row, findings = check(rows.assign(**changes[kind]), 30, 180, latitude=latitude)
    assert (row.get("fitted_tilt_deg"), findings) == (None, [])


def test_a_meter_and_a_place_are_enough_in_one_run_or_many(tmp_path):
    span = "2024-02-01", "2024-05-03"
    rows = homes.readings(*span)[["local_time", "ac_power"]]
    sources = [
        {"files": "raw/meter.csv", "channels": {"ac_power": "ac_power"}},
        {"files": "raw/weather.csv"},
    ]
    whole, growing = LakeDriver(tmp_path / "whole"), LakeDriver(tmp_path / "growing")
    for lake, ends in ((whole, [len(rows)]), (growing, [len(rows) // 3, len(rows)])):
        lake.write("raw/weather.csv", homes.nsrdb(*span))
        for name, azimuth in {"unsaid": None, "from_south": 300}.items():
            angles = {"tilt_deg": azimuth and 30, "azimuth_deg": azimuth}
            lake.describe(name, **homes.HOME | angles, sources=sources)
        for end in ends:
            lake.write("raw/meter.csv", rows[:end])
            lake.build()
    assert_same_tables(growing.tables(), whole.tables(), but=["ingested_files"])
    for name, warnings in {"unsaid": [], "from_south": ["orientation_suspect"]}.items():
        mart = whole.mart(name)
        assert mart.is_orientation_estimated
        assert error_deg(mart, 30, 120) < 6
        assert mart.pr_25c == pytest.approx(homes.PR_25C, abs=0.03)
        assert whole.findings(name).query("severity != 'info'")["code"].tolist() == warnings


def test_measured_records_give_their_known_orientation(lake, real_data):
    known = {name: long_systems(real_data)[name] for name in ("albuquerque", "henderson")}
    for name, keys in known.items():
        lake.describe(name, **keys)
    lake.build()
    for name, keys in known.items():
        mart = lake.mart(name)
        assert mart.fitted_tilt_deg == pytest.approx(keys["tilt_deg"], abs=5)
        assert mart.fitted_azimuth_deg == pytest.approx(keys["azimuth_deg"], abs=5)
        assert not mart.is_orientation_estimated


@pytest.mark.parametrize(("interval_s", "n_rows"), [(1, 60), (10, 60), (60, 60), (300, 12)])
def test_the_fit_reads_at_most_a_row_a_minute_and_still_covers_the_hour(interval_s, n_rows):
    ts = pd.date_range("2023-06-01 12:00:07", periods=3600 // interval_s, freq=f"{interval_s}s")
    month = pa.table({"ts": ts.as_unit("us"), "interval_s": [float(interval_s)] * len(ts)})
    rows = thinned([month])
    assert (len(rows), rows["interval_s"].sum()) == (n_rows, 3600)
