"""From meters and inverters' columns to each day's energy."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.lakes import LakeDriver, assert_same_tables

TIMES = pd.date_range("2024-04-27", "2024-05-05 23:45", freq="15min")
HOUR = (TIMES.hour + TIMES.minute / 60).to_numpy()
# Simulated: clear days of different strength, across the end of a month.
WATTS = (
    (4000 * np.sin((HOUR - 6) * np.pi / 12).clip(0) * (1 - TIMES.day % 4 / 7)).to_numpy().round()
)
COUNTER = 9000 + WATTS.cumsum() / 4000
DAYS = pd.Series(WATTS / 4000, TIMES).resample("D").sum()
KWH = {"column": "E", "unit": "kWh"}


def during(start, end):
    return (pd.Timestamp(start) <= TIMES) & (pd.Timestamp(end) > TIMES)


def log(**columns):
    return pd.DataFrame({"time": TIMES, **columns})


def daily(**columns):
    return pd.DataFrame({"date": DAYS.index.strftime("%Y-%m-%d"), **columns})


def add(lake, system_id, *sources, **keys):
    tables = []
    for number, (frame, channels, *more) in enumerate(sources):
        lake.write(f"raw/{system_id}/{number}.csv", frame)
        tables.append(
            {"files": f"raw/{system_id}/{number}.csv", "channels": channels, **dict(*more)}
        )
    lake.describe(system_id, timezone="UTC", sources=tables, **keys)


GAP = during("2024-04-30 15:00", "2024-05-01 10:00")
NOON = during("2024-05-02 11:00", "2024-05-02 12:00")
LATER = during("2024-05-02 12:00", "2025")
HELD = pd.Series(WATTS).replace(0, np.nan).ffill().fillna(0)
BY_DEVICE = pd.concat(
    [
        log(serial="A1", E=COUNTER * 0.75),
        log(serial="B2", E=np.where(NOON, 0, COUNTER * 0.25))[~during("2024-05-03", "2024-05-04")],
    ]
).sort_values("time")

WHOLE = {
    "counter": [(log(E=COUNTER), {"ac_power": KWH})],
    "gap": [(log(E=COUNTER)[~GAP], {"ac_power": KWH})],
    "meter_alone": [(log(E=COUNTER), {"ac_energy": KWH})],
    "gap_beside_power": [(log(P=WATTS, E=COUNTER)[~NOON], {"ac_power": "P", "ac_energy": KWH})],
    "totals": [(daily(E=DAYS.to_numpy()), {"ac_power": KWH})],
    "day_and_month_files": [
        (log(P=WATTS)[~LATER], {"ac_power": "P"}),
        (daily(E=DAYS.to_numpy()), {"ac_energy": KWH}),
    ],
    "renamed": [
        (log(Pac=WATTS)[~LATER], {"ac_power": "Pac"}),
        (log(AC=WATTS)[LATER], {"ac_power": "AC"}),
    ],
    "joins_late": [
        (
            log(A=np.where(LATER, WATTS / 2, WATTS), B=np.where(LATER, WATTS / 2, np.nan)),
            {"ac_power": ["A", "B"]},
        )
    ],
    "devices": [(BY_DEVICE, {"ac_power": KWH})],
    "negative": [(log(P=-WATTS), {"ac_power": "P"})],
    "wrapped": [(log(P=np.where(WATTS > 0, WATTS, 65533)), {"ac_power": "P"})],
    "held": [(log(P=HELD), {"ac_power": "P"})],
    "hybrid": [
        (
            log(P=WATTS - 900 * np.sin(HOUR), Battery=-900 * np.sin(HOUR)),
            {"ac_power": {"columns": ["P", "Battery"], "signs": [1, -1]}},
        )
    ],
    "split": [
        (
            log(Battery=WATTS / 4 * (HOUR < 11), Grid=WATTS / 4 * (HOUR >= 11)),
            {"ac_power": {"columns": ["Battery", "Grid"], "signs": [1, 1], "unit": "Wh"}},
        )
    ],
    "dc_only": [(log(P=WATTS), {"dc_power": "P"})],
    "middle": [
        (
            log(P=WATTS).assign(time=TIMES + pd.Timedelta("450s")),
            {"ac_power": "P"},
            {"stamps": "middle"},
        )
    ],
}


@pytest.fixture(scope="module")
def fleet(tmp_path_factory):
    lake = LakeDriver(tmp_path_factory.mktemp("lake"))
    for system_id, sources in WHOLE.items():
        add(lake, system_id, *sources)
    rescale = {
        "kind": "rescale",
        "channel": "ac_power",
        "until": "2024-05-02T12:00:00",
        "scale": 100,
    }
    hundreds = log(P=np.where(LATER, WATTS, WATTS / 100))
    add(lake, "rescaled", (hundreds, {"ac_power": "P"}), events=[rescale], pdc0_kw=5)
    resize = {"kind": "resize", "until": "2024-04-30", "pdc0_kw": 4}
    ignore = {"kind": "ignore", "since": "2024-05-04", "until": "2024-05-04"}
    add(lake, "resized", *WHOLE["totals"], events=[resize, ignore], pdc0_kw=8)
    add(lake, "wh_as_kwh", (daily(E=1000 * DAYS.to_numpy()), {"ac_power": KWH}), pdc0_kw=5)
    add(lake, "kwh_as_wh", (daily(E=DAYS.to_numpy() / 1000), {"ac_power": KWH}), pdc0_kw=5)
    add(lake, "rivals", (log(P=WATTS, E=3 * COUNTER)[~NOON], {"ac_power": "P", "ac_energy": KWH}))
    one_missing = log(A=WATTS / 2, B=np.where(NOON, np.nan, WATTS / 2))
    add(lake, "one_missing", (one_missing, {"ac_power": ["A", "B"]}))
    lake.build()
    return lake


def energy(lake, system_id):
    days = lake.frame("from daily_performance where system_id = ? order by date", system_id)
    return days.set_index("date").energy_kwh


@pytest.mark.parametrize("system_id", [*WHOLE, "rescaled"])
def test_all_the_energy_is_counted_once(fleet, system_id):
    assert energy(fleet, system_id).sum() == pytest.approx(DAYS.sum(), rel=1e-6)
    if system_id not in ("gap", "devices"):
        assert_allclose(energy(fleet, system_id), DAYS, rtol=1e-6)
    assert "energy_suspect" not in set(fleet.findings(system_id).code)


def test_daily_totals_give_yield_and_no_power_curve(fleet):
    assert fleet.value("select count(*) from readings where system_id = 'totals'") == 0
    days = fleet.frame("from daily_performance where system_id = 'resized' order by date")
    expected = (DAYS / np.where(DAYS.index < "2024-05-01", 4, 8)).drop("2024-05-04")
    assert_allclose(days.specific_yield_kwh_kwp, expected)


def test_each_inverter_has_its_own_energy_and_its_own_repairs(fleet):
    totals = fleet.rows(
        "select inverter, sum(energy_kwh) from inverter_performance "
        "where system_id = 'devices' group by 1 order by 1"
    )
    assert dict(totals) == pytest.approx({"a1": 0.75 * DAYS.sum(), "b2": 0.25 * DAYS.sum()})
    set_aside = fleet.rows("select column_name from rejected_rows where system_id = 'devices'")
    assert set_aside == [("E @ b2",)] * NOON.sum()


def test_an_inverter_with_a_gap_blanks_the_power_and_has_its_share_estimated(fleet):
    blank = "select count(*) from readings where system_id = 'one_missing' and ac_power is null"
    assert fleet.value(blank) == NOON.sum()
    lost = WATTS[NOON].sum() / 2 / 4000
    assert energy(fleet, "one_missing").sum() == pytest.approx(DAYS.sum(), abs=0.02 * lost)
    estimated = "select sum(estimated_kwh) from monthly_performance where system_id = 'one_missing'"
    assert fleet.value(estimated) == pytest.approx(lost, rel=0.02)


@pytest.mark.parametrize("system_id", ["wh_as_kwh", "kwh_as_wh", "rivals"])
def test_energy_that_cannot_be_is_named(fleet, system_id):
    assert "energy_suspect" in set(fleet.findings(system_id).code)
    assert energy(fleet, system_id).sum() < DAYS.sum()


def test_stamps_in_the_middle_move_to_the_start(fleet):
    assert (
        fleet.value("select min(local_time) from readings where system_id = 'middle'") == TIMES[0]
    )


def test_a_counter_that_arrives_in_pieces_gives_the_same_tables(tmp_path):
    faulty = log(E=np.where(during("2024-04-30 20:00", "2024-05-01 09:00"), 0, COUNTER))
    totals = daily(E=np.sort(DAYS.to_numpy()))
    at_once, in_pieces = LakeDriver(tmp_path / "at_once"), LakeDriver(tmp_path / "in_pieces")
    for lake, n_days in (in_pieces, 4), (in_pieces, 9), (at_once, 9):
        add(lake, "counter", (faulty[: 96 * n_days], {"ac_power": KWH}))
        add(lake, "totals", (totals[:n_days], {"ac_power": KWH}))
        lake.build()
    assert energy(at_once, "counter").sum() == pytest.approx(DAYS.sum())
    assert_same_tables(in_pieces.tables(), at_once.tables())
