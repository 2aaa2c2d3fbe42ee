"""Screening from raw files to the warehouse."""

from datetime import date

import pytest

from pv_pipeline.demo.simulator import Truth
from tests.lakes import LakeDriver
from tests.quality.cases import FAULTS, SCREENING_CODES
from tests.quality.frames import TRUTH, build_without_fits, year
from tests.quality.real_systems import field_systems, nrel_systems

# Screening is on trial here, not the estimators, so the truth has no effect that biases them.
PLAIN = Truth()


def codes(lake, system_id):
    return set(lake.findings(system_id)["code"]) & SCREENING_CODES


@pytest.fixture(scope="module")
def lake(tmp_path_factory):
    lake = LakeDriver(tmp_path_factory.mktemp("simulated"))
    for code, inject in FAULTS.items():
        frame = inject(year(PLAIN, 30))
        lake.add(code, frame, **PLAIN.system_keys())
        lake.add(f"{code}_plain", frame, **PLAIN.system_keys(), analysis={"screening": False})
    lake.add("healthy", year(minutes=60), **TRUTH.system_keys(), mounting="flat_roof")
    for system_id, keys in nrel_systems().items():
        lake.describe(system_id, **keys)
    lake.build()
    return lake


@pytest.fixture(scope="module")
def field_lake(tmp_path_factory, real_data):
    lake = LakeDriver(tmp_path_factory.mktemp("field"))
    for system_id, keys in field_systems(real_data).items():
        lake.describe(system_id, **keys)
    build_without_fits(lake)
    return lake


def misses(mart):
    """The figures that are further from the truth than a user should have to accept."""
    limits = {
        "ross_k": (PLAIN.k, 0.02 * PLAIN.k),
        "f_m": (PLAIN.f_m, 0.003),
        "gamma_pct_per_c": (PLAIN.gamma_pct_per_c, 0.03),
    }
    return {
        name: mart[name]
        for name, (true, limit) in limits.items()
        if not abs(mart[name] - true) <= limit
    }


@pytest.mark.parametrize("code", FAULTS)
def test_a_fault_is_named_and_the_figures_survive_it(lake, code):
    assert codes(lake, code) == {code}
    assert misses(lake.mart(code)) == {}


@pytest.mark.parametrize("code", FAULTS)
def test_without_screening_the_fault_is_named_and_spoils_a_figure(lake, code):
    assert codes(lake, f"{code}_plain") == {code}
    assert misses(lake.mart(f"{code}_plain")) != {}


def test_nothing_is_deleted_and_what_was_left_out_is_counted(lake):
    assert lake.value("select count(*) from readings where system_id = 'clipping'") == len(
        year(PLAIN, 30)
    )
    removed = dict(
        lake.rows("select figure, n_removed from screening_summary where system_id = 'clipping'")
    )
    assert removed.keys() == {"mounting_factor", "coefficients"}
    assert removed["mounting_factor"] == pytest.approx(
        0.15 * (year(PLAIN, 30)["poa_global"] > 0).sum(), rel=0.1
    )


def test_an_outage_stays_in_the_performance_ratio(lake):
    assert lake.mart("outage")["pr"] == pytest.approx(lake.mart("outage_plain")["pr"])


def test_a_healthy_year_raises_no_alarm(lake):
    assert codes(lake, "healthy") == set()
    assert lake.rows("from screening_summary where system_id = 'healthy'") == []


def test_the_clock_of_rsf_is_named_under_the_wrong_zone_only(lake):
    assert codes(lake, "rsf_utc7") == {"clock_offset", "outage", "snow"}
    assert codes(lake, "rsf_utc5") == {"outage", "snow"}


@pytest.mark.parametrize("system_id", ["rsf_utc7", "rsf_utc5"])
def test_the_dead_day_of_rsf_is_an_outage_that_stays_in_its_ratio(lake, system_id):
    dates = "select first_date, last_date from findings where system_id = ? and code = 'outage'"
    assert lake.rows(dates, system_id) == [(date(2022, 1, 6), date(2022, 1, 6))]
    assert lake.mart(system_id)["pr"] == pytest.approx(0.585, abs=0.0005)


def test_snow_is_dated_to_the_days_that_it_fell(lake):
    dates = "select first_date, last_date from findings where system_id = ? and code = 'snow'"
    assert codes(lake, "snow_data") == {"snow"}
    assert lake.rows(dates, "snow_data") == [(date(2022, 1, 7), date(2022, 1, 8))]
    assert codes(lake, "serf_west") == {"snow", "outage"}


@pytest.mark.parametrize(
    ("system_id", "expected"),
    [
        ("r10", {"ambient_sensor_suspect", "clipping", "data_gap"}),
        ("r15", {"clipping", "data_gap"}),  # Its output slides down all autumn, with no step.
        ("nise_hit", {"data_gap"}),
        ("sandia_rtc", set()),
        ("alsoenergy", set()),
    ],
)
def test_real_systems_get_the_findings_that_are_true_of_them(field_lake, system_id, expected):
    assert field_lake.value("select count(*) from readings where system_id = ?", system_id) > 1000
    warnings = field_lake.findings(system_id).query("severity != 'info'")
    assert codes(field_lake, system_id) - {"outage"} == expected
    assert "outage" not in set(warnings["code"])
