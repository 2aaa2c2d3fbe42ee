"""The plane's sensor is dead for seven months of three simulated years. GHI is sound."""

from datetime import date

import numpy as np
import pytest

from pv_pipeline.demo import faults
from tests.lakes import LakeDriver
from tests.quality.frames import build_without_fits
from tests.weather import homes

# What the dead sensor reads, what the next one reads of the true irradiance, and the finding.
DEATHS = {
    "zero": (lambda random, n: 0, 1.05, "sensor_stuck"),
    "blank": (lambda random, n: np.nan, 0.95, "data_gap"),
    "noise": (lambda random, n: random.uniform(2, 12, n).round(1), 1, "irradiance_sensor_suspect"),
}


@pytest.fixture(scope="module")
def lake(tmp_path_factory):
    lake, random = LakeDriver(tmp_path_factory.mktemp("dead")), np.random.default_rng(0)
    frame = homes.readings("2020-01-01", "2022-12-31", ((30, 180, 1),), timezone="Etc/GMT-1")
    frame = frame.resample("h", on="local_time").mean().round(1).reset_index()
    frame["ac_power"] *= random.normal(1, 0.02, len(frame))
    is_dead = faults.during(frame, "2020-09-10", 212)
    keys = homes.HOME | {"timezone": "UTC+01:00", "azimuth_deg": 180, "retired": True}
    for name, (reads, factor, _) in DEATHS.items():
        poa = faults.scale(frame, "poa_global", "2020-09-10", 9999, by=factor)["poa_global"]
        lake.add(
            name, frame.assign(poa_global=poa.mask(is_dead, reads(random, len(frame)))), **keys
        )
    build_without_fits(lake)
    return lake


@pytest.mark.parametrize("name", DEATHS)
def test_it_is_one_finding_on_the_sensor_and_none_on_the_array(lake, name):
    found = """select code, first_date, last_date from findings
        where system_id = ? and severity != 'info'"""
    assert lake.rows(found, name) == [(DEATHS[name][2], date(2020, 9, 10), date(2021, 4, 9))]


@pytest.mark.parametrize("name", DEATHS)
def test_every_month_has_a_sound_ratio(lake, name):
    months = lake.frame("from monthly_performance where system_id = ?", name)
    # From GHI alone, this sky's winter irradiance in the plane comes out about 12 % too low.
    assert len(months) == 36
    assert months["pr_weather"].between(0.75, 0.92).all()
