"""Several systems in a file, a row for each inverter, several loggers, intervals and meters."""

import numpy as np
import pandas as pd
import pytest

from pv_pipeline.loggers.loading import OVERRULED
from tests.lakes import LakeDriver

POWER = {"ac_power": "P"}


def long_table(label, values):
    """`values` maps each label to its readings; None leaves a row out."""
    rows = (
        f"2023-05-21 10:{5 * n:02},{name},{value},{value}\n"
        for name, readings in values.items()
        for n, value in enumerate(readings)
        if value is not None
    )
    return f"Time,{label},P,U\n{''.join(rows)}"


def test_several_systems_in_a_file_are_refused_until_one_is_chosen(read):
    text = long_table("Site", {"A": [1, 2, 3], "007": [4, 5, 6]})
    assert "where = {" in read(text, POWER).refusal
    assert read(text, POWER, where={"site": "a"})["P"] == [1, 2, 3]
    assert read(text, POWER, where={"Site": 7})["P"] == [4, 5, 6]


@pytest.mark.parametrize(("label", "keys"), [("Inverter ID", {}), ("Unit", {"device": "Unit"})])
def test_inverters_rows_add_up_only_when_all_are_there(read, label, keys):
    text = long_table(label, {"a": [10, 20, 30, 40], "b": [2, 4, None, 8]})
    found = read(text, POWER | {"dc_voltage": "U"}, **keys)
    assert (found["P"], found["U"]) == ([12, 24, None, 48], [6, 12, 30, 24])


@pytest.mark.parametrize("labels", [7, "7", ["7", "absent"]])
def test_where_not_leaves_a_device_out(read, labels):
    text = long_table("Inverter", {"a": [10, 20], "b": [2, 4], "7": [500, 500]})
    assert read(text, POWER, where_not={"inverter": labels})["P"] == [12, 24]


def test_inverters_that_are_polled_in_turn_share_a_time(read):
    rows = (f"2023-05-21 10:{5 * n:02}:0{i},{i},{i + n}\n" for n in range(4) for i in (1, 2))
    found = read(f"Time,Inverter,P\n{''.join(rows)}", POWER)
    assert (found.times[1], found["P"]) == ("2023-05-21 10:05", [3, 5, 7, 9])


def test_a_corrected_row_stands_and_the_first_is_recorded(read):
    found = read(long_table("Note", {"": [1, 2, 3], "again": [None, 9]}), POWER)
    assert (found["P"], found.rejected) == ([1, 9, 3], [(3, None, OVERRULED)])


def logged(minutes, **columns):
    times = pd.Timestamp("2023-05-21 10:00") + pd.to_timedelta(list(minutes), "min")
    return pd.DataFrame({"Time": times.round("s"), **columns})


def light(minutes):
    """600 W/m², with just enough flicker for a sensor that is not stuck."""
    flicker = np.random.default_rng(1).uniform(-2, 2, len(minutes))
    return [(logged(minutes, G=600 + flicker), {"poa_global": "G"}, {})]


# System -> its sources, each a frame, channels and further keys.
SYSTEMS = {
    "three_loggers": [
        (logged(range(0, 90, 10), G=500), {"poa_global": "G"}, {}),
        (logged(range(90), W=np.arange(90) / 10), {"wind_speed": "W"}, {}),
        (logged([-60, -30, 0, 60], T=[8, 9, 10, 12]), {"temp_air": "T"}, {}),
    ],
    "stamped_at_end": [(logged([15, 30, 45], G=[1, 2, 3]), {"poa_global": "G"}, {"stamps": "end"})],
    "counter": [
        (logged(range(0, 60, 15), **{"E [kWh]": [70, 70.5, 71.5, 71.75]}), {"ac_power": "E"}, {})
    ],
    "each_second": light(np.arange(3600) / 60),
    "each_hour": light(range(0, 300, 60)),
    "changing": light([*range(0, 180, 15), *range(180, 240, 5)]),
    "irregular": light(np.cumsum([3, 7, 4, 6, 5] * 12)),
}


@pytest.fixture(scope="module")
def shapes(tmp_path_factory):
    lake = LakeDriver(tmp_path_factory.mktemp("shapes"))
    for system_id, loggers in SYSTEMS.items():
        sources = []
        for number, (frame, channels, keys) in enumerate(loggers):
            lake.write(path := f"raw/{system_id}/{number}.csv", frame)
            sources.append({"files": path, "channels": channels, **keys})
        lake.describe(system_id, timezone="UTC", sources=sources)
    lake.build()
    return lake


def column(lake, system_id, expression):
    sql = f"select {expression} from readings where system_id = ? order by ts"
    return [value for (value,) in lake.rows(sql, system_id)]


def test_a_finer_logger_is_averaged_onto_the_first(shapes):
    assert column(shapes, "three_loggers", "wind_speed") == pytest.approx(np.arange(9) + 0.45)


def test_a_coarser_logger_is_matched_only_within_its_own_interval(shapes):
    assert column(shapes, "three_loggers", "temp_air") == [10] * 3 + [None] * 3 + [12] * 3


def test_stamps_at_an_intervals_end_move_to_its_start(shapes):
    assert column(shapes, "stamped_at_end", "minute(local_time)") == [0, 15, 30]


def test_an_energy_counter_gives_power(shapes):
    powers = column(shapes, "counter", "ac_power")
    assert [power for power in powers if power is not None] == pytest.approx([2000, 4000, 1000])


@pytest.mark.parametrize(
    ("system_id", "hours"),
    [("each_second", 1), ("each_hour", 5), ("changing", 4), ("irregular", 5)],
)
def test_each_reading_counts_for_as_long_as_it_lasts(shapes, system_id, hours):
    sql = "select insolation_kwh_m2 from daily_performance where system_id = ?"
    assert shapes.value(sql, system_id) == pytest.approx(0.6 * hours, rel=0.02)  # ± a step.
