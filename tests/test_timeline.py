"""How long readings last, and several loggers on one timeline."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from pv_pipeline.loggers.timeline import intervals, onto_timeline
from tests.lakes import LakeDriver, sunny_days


def every(step, count, start=0):
    return start + step * np.arange(count, dtype=float)


def test_a_reading_never_lasts_the_gap_after_it():
    times = np.r_[every(600, 20), every(600, 20, start=86400)]
    assert_array_equal(intervals(times), 600)


def test_the_interval_follows_a_logger_that_changes_it():
    times = np.r_[every(900, 20), every(60, 20, start=18000)]
    assert_array_equal(intervals(times), [900] * 20 + [60] * 20)


def test_irregular_readings_last_until_the_next():
    times = np.cumsum(np.random.default_rng(1).uniform(30, 90, 200))
    assert_allclose(intervals(times)[:-1], np.diff(times))


def test_a_finer_logger_is_averaged_over_each_reading():
    ours, theirs = every(300, 3), every(60, 10)
    aligned = onto_timeline(ours, intervals(ours), theirs, intervals(theirs), np.arange(10.0))
    assert_array_equal(aligned, [2, 7, np.nan])


def test_a_coarser_logger_is_matched_only_within_its_own_interval():
    ours, theirs = every(1800, 8), np.array([0, 3600, 10800.0])
    aligned = onto_timeline(
        ours, intervals(ours), theirs, np.full(3, 3600.0), np.array([1, 2, 4.0])
    )
    assert_array_equal(aligned, [1, 1, 2, 2, np.nan, np.nan, 4, 4])


@pytest.fixture(scope="module")
def joined(tmp_path_factory):
    lake = LakeDriver(tmp_path_factory.mktemp("lake"))
    day = sunny_days("2024-03-31", days=2)

    ends = day.assign(local_time=day.local_time + pd.Timedelta("30min"))
    lake.write("raw/ends.csv", ends)
    source = {"files": "raw/ends.csv", "stamps": "end", "channels": {"poa_global": "poa_global"}}
    lake.describe("ends", timezone="UTC", sources=[source])

    sensors = day.assign(t1=30.0, t2=34.0, p1=1.5, p2=2.0, volts=400.0, amps=2.5)
    sensors.loc[1, ["t2", "p2"]] = np.nan
    sensors.loc[2, "t1"] = 500
    channels = {
        "temp_module": ["t1", "t2"],
        "ac_power": {"columns": ["p1", "p2"], "unit": "kW"},
        "dc_voltage": "volts",
        "dc_current": "amps",
    }
    lake.add("sensors", sensors, channels)

    lake.add("in_kw", day.assign(poa_global=day.poa_global / 1000))
    lake.add("in_kelvin", day.assign(temp_air=day.temp_air + 273.15))
    lake.add("in_watts", day.assign(ac_power=day.poa_global * 5), pdc0_kw=5)
    lake.add("in_kilowatts", day.assign(ac_power=day.poa_global / 200), pdc0_kw=5)

    # For two minutes at noon the inverter restarts, and the logger writes a row a second.
    steady = sunny_days(days=2, minutes=5).eval("ac_power = 4 * poa_global")
    noon = steady.loc[[144] * 120].assign(ac_power=0.0)
    noon["local_time"] += pd.to_timedelta(np.arange(170, 290), "s")
    lake.add("steady", steady, pdc0_kw=5)
    lake.add("burst", pd.concat([steady, noon]).sort_values("local_time"), pdc0_kw=5)
    lake.run()
    return lake


def test_stamps_at_an_intervals_end_move_to_its_start(joined):
    readings = joined.frame("from readings where system_id = 'ends' order by ts")
    expected = sunny_days("2024-03-31", days=2)
    assert list(readings.local_time) == list(expected.local_time)
    assert list(readings.poa_global) == list(expected.poa_global)


def test_temperatures_average_the_valid_sensors_and_power_needs_every_meter(joined):
    rows = joined.rows(
        "select temp_module, ac_power, dc_power from readings "
        "where system_id = 'sensors' order by ts limit 3"
    )
    assert rows == [(32, 3500, 1000), (30, None, 1000), (34, 3500, 1000)]


def test_a_value_out_of_range_is_set_aside_with_its_file_and_line(joined):
    [(path, line, reason)] = joined.rows(
        "select path, line, reason from rejected_rows where system_id = 'sensors'"
    )
    assert (path, line) == ("raw/sensors/data.csv", 4)
    assert "temp_module is outside -60 to 120" in reason


def test_values_in_another_unit_are_named(joined):
    named = joined.rows("select distinct system_id from findings where code = 'unit_suspect'")
    assert sorted(named) == [("in_kelvin",), ("in_kilowatts",), ("in_kw",)]


def test_a_burst_of_rows_counts_toward_the_mounting_factor_by_its_length(joined):
    assert joined.mart("burst").f_m == pytest.approx(joined.mart("steady").f_m, rel=0.01)
