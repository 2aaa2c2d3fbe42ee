"""Flaws that would bend a total without any one reading looking wrong."""

import pandas as pd
import pytest

from pv_pipeline.demo import faults
from pv_pipeline.demo.simulator import Truth
from tests.lakes import LakeDriver, sunny_days
from tests.quality.frames import build_without_fits, year

PLAIN = Truth()


@pytest.fixture(scope="module")
def lake(tmp_path_factory):
    lake, frame = LakeDriver(tmp_path_factory.mktemp("lake")), year(PLAIN, 60)
    clock = frame["local_time"].dt
    afternoons = (clock.day % 3 == 0) & (clock.hour >= 12)
    cases = {
        "healthy": frame,
        "blank_afternoons": frame.assign(ac_power=frame["ac_power"].mask(afternoons)),
        "lost_rows": year(PLAIN, 30)[:4000].sample(frac=0.92, random_state=1).sort_index(),
        "daily_rows": frame[(clock.hour == 12) & (clock.minute == 0)],
        "stuck_meter": faults.stick(frame, "ac_power", "2023-06-05 13:00", 21),
        "lost_summer": faults.detach(frame, "2023-05-30", 49),
    }
    for system_id, readings in cases.items():
        lake.add(system_id, readings, **PLAIN.system_keys())
    lake.add("underrated", frame, **PLAIN.system_keys() | {"pdc0_kw": PLAIN.pdc0_kw / 2})
    lake.add("future", sunny_days(f"{pd.Timestamp.now().year + 5}-03-01"))
    build_without_fits(lake)
    return lake


def warnings(lake, system_id):
    return set(lake.findings(system_id).query("severity != 'info'")["code"])


@pytest.mark.parametrize(
    ("system_id", "expected"),
    [
        ("healthy", set()),  # Nor does a file from the future make its old record look silent.
        ("blank_afternoons", {"data_gap"}),
        ("lost_rows", set()),
        ("daily_rows", {"interval_too_long", "data_gap"}),
        ("underrated", {"rating_suspect"}),
        ("future", {"future_readings"}),
    ],
)
def test_the_flaw_is_a_warning(lake, system_id, expected):
    assert warnings(lake, system_id) == expected


def test_coverage_counts_values_and_not_rows(lake):
    coverage = "select coverage_pct from daily_performance where system_id = ? and date = ?"
    assert lake.value(coverage, "blank_afternoons", "2023-06-06") == pytest.approx(55, abs=8)
    assert lake.value(coverage, "blank_afternoons", "2023-06-07") > 95


def test_a_stuck_meter_makes_no_energy(lake):
    energy = "select energy_kwh from daily_performance where system_id = ? and date = '2023-06-10'"
    assert lake.value(energy, "stuck_meter") is None


def test_t98_allows_for_summer_weeks_that_screening_took(lake):
    readings = year(PLAIN, 60)
    true = readings["temp_module"].quantile(0.98)
    unweighted = readings["temp_module"][~faults.during(readings, "2023-05-30", 49)].quantile(0.98)
    assert abs(lake.mart("lost_summer")["t98_c"] - true) < abs(unweighted - true) / 2
