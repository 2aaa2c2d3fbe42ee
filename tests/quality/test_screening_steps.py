"""What the lake relies on: days stand alone, old verdicts hold, and odd data raises nothing."""

import re
import subprocess
import sys
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pv_pipeline.core.flags import SPOILED_BY, Flag
from pv_pipeline.demo import faults
from pv_pipeline.lake.parquet import stack
from pv_pipeline.quality.days import as_features
from pv_pipeline.quality.screening import flag_readings, measure_days, screen_days
from tests.quality.frames import as_readings, screen, system_of, with_satellite, with_sensors, year

SYSTEM = system_of()


@pytest.fixture(scope="module")
def readings():
    frame = faults.shade_sensor(faults.clip(year()), "2023-09-01", 60)
    frame = faults.cut_power(with_sensors(frame, "temp_module", 3), "2023-06-20 11:00", 21)
    frame = faults.stick(frame, "temp_module:S1", "2023-02-20 15:00", 21)
    frame = faults.detach(frame, "2023-04-10", 49, column="temp_module:S3")
    frame = faults.interpolate(frame, "poa_global", "2023-07-30 12:00", 3)
    frame.loc[frame["local_time"].dt.month == 11, ["temp_module:S2", "ac_power"]] = np.nan
    return as_readings(frame.drop(frame.sample(frac=0.02, random_state=0).index), SYSTEM)


def parts(readings, frequency):
    for _, part in readings.groupby(readings["local_time"].dt.to_period(frequency)):
        empty = [c for c in part.filter(like=":") if part[c].isna().all()]
        yield part.drop(columns=empty).reset_index(drop=True)


@pytest.mark.parametrize("frequency", ["W", "M"])
def test_a_days_row_depends_on_that_day_alone(readings, frequency):
    pieces = stack(measure_days(p, SYSTEM) for p in parts(readings, frequency))

    np.testing.assert_equal(as_features(pieces), as_features(measure_days(readings, SYSTEM)))


def test_months_flagged_apart_equal_the_year_flagged_whole(readings):
    judgement = screen_days(measure_days(readings, SYSTEM), SYSTEM)
    whole = flag_readings(readings, judgement, SYSTEM)
    pieces = pd.concat(
        [flag_readings(p, judgement, SYSTEM) for p in parts(readings, "M")], ignore_index=True
    )

    assert whole["flag_bits"].nunique() >= 4
    assert {each.dtype.kind for each in judgement.verdicts.values()} <= {"i", "b"}
    pd.testing.assert_frame_equal(pieces, whole, check_exact=True)


def test_the_order_of_the_days_and_of_their_features_does_not_matter(readings):
    days = measure_days(readings, SYSTEM)
    forward = screen_days(days, SYSTEM)
    backward = screen_days(days.select(days.column_names[::-1])[::-1], SYSTEM)

    np.testing.assert_equal(forward.verdicts, backward.verdicts)
    assert forward.findings == backward.findings


def test_one_more_day_rarely_changes_an_old_verdict(readings):
    days = measure_days(readings, SYSTEM)
    judgements = (screen_days(days[:count], SYSTEM) for count in range(325, 366))
    old = [pd.DataFrame(each.verdicts)[:290] for each in judgements]

    assert sum(not a.equals(b) for a, b in pairwise(old)) <= 4


def test_summer_time_that_ends_across_midnight_keeps_one_row_per_day():
    system = system_of(timezone="America/St_Johns")
    readings = as_readings(year(minutes=5)[:864], SYSTEM)
    ts = pd.Series(pd.date_range("2006-10-28 02:30", periods=864, freq="5min", tz="UTC"))
    readings = readings.assign(
        ts=ts, local_time=ts.dt.tz_convert(system.timezone).dt.tz_localize(None)
    )
    assert not readings["local_time"].dt.date.is_monotonic_increasing

    days = measure_days(readings, system)

    assert days["logged_hours"].to_numpy() == pytest.approx(
        ts.groupby(readings["local_time"].dt.date).size() / 12
    )
    assert flag_readings(readings, screen_days(days, system), system)["ts"].equals(ts)


def test_no_readings():
    readings = as_readings(year()[:0], SYSTEM)
    result = screen_days(measure_days(readings, SYSTEM), SYSTEM)

    assert result.findings == []
    assert flag_readings(readings, result, SYSTEM)["flag_bits"].empty


HOURLY = year(minutes=60)
COLUMNS = [
    *year().columns.drop("local_time"),
    *(f"{channel}:S{n}" for channel in ("poa_global", "temp_module", "temp_air") for n in (1, 2)),
]


@pytest.mark.filterwarnings("error")
@settings(max_examples=80)
@given(
    rows=st.sampled_from([1, 2, 5, 100, 1000, 4000]),
    seconds=st.sampled_from([1, 60, 900, 3600, 86400]),
    damage=st.dictionaries(
        st.sampled_from(COLUMNS),
        st.sampled_from(
            ["absent", "zero", "negative", "constant", "noise", "holes", "step", "rare"]
        ),
    ),
    has_satellite=st.booleans(),
    unknown=st.sets(
        st.sampled_from(["latitude", "longitude", "tilt_deg", "azimuth_deg", "pdc0_kw"])
    ),
)
def test_odd_data_is_screened_without_an_error_or_a_broken_message(
    rows, seconds, damage, has_satellite, unknown
):
    rng = np.random.default_rng(rows)
    frame = HOURLY[:rows].assign(local_time=pd.date_range("2023", periods=rows, freq=f"{seconds}s"))
    if has_satellite:
        frame = with_satellite(frame).assign(ghi=frame["poa_global"], sat_ghi=frame["poa_global"])
    for column, kind in damage.items():
        values = frame[column.partition(":")[0]]
        frame[column] = {
            "absent": np.nan,
            "zero": 0.0,
            "negative": -values,
            "constant": 700.0,
            "noise": rng.uniform(-5, 900, rows),
            "holes": values.mask(rng.random(rows) < 0.5),
            "step": values.mask(np.arange(rows) > rows / 2, 0.3 * values),
            "rare": values.mask(rng.random(rows) < 0.98),
        }[kind]

    result = screen(frame, system_of(**dict.fromkeys(unknown)))

    assert len(result.readings) == rows
    assert len(result.findings) < max(40, rows * seconds / 86400 / 20)
    for finding in result.findings:
        assert not re.search(r"\b(nan|inf)\b|  ", finding.message), finding.message
        assert finding.first_date <= finding.last_date


def test_the_manual_says_what_each_flag_spoils():
    page = (Path(__file__).parents[2] / "docs/methods/screening.md").read_text(encoding="utf-8")
    table = page.split("## What each flag removes")[1].split("\n## ")[0]
    said = {
        name: re.findall(r"\w+", figures)
        for names, figures in re.findall(r"(?m)^\| (`.*`) \|(.*)\|$", table)
        for name in re.findall(r"\w+", names)
    }
    assert said == {
        flag.name.lower(): [figure for figure, spoilers in SPOILED_BY.items() if flag in spoilers]
        for flag in Flag
    }


def test_screening_imports_nothing_slow():
    code = "import sys, pv_pipeline.quality.screening; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )

    assert not {"pvlib", "pvanalytics", "scipy", "numba"} & set(loaded.stdout.split())
