import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.constants import Stefan_Boltzmann

import pv_pipeline
from pv_pipeline.thermal.physics.airflow import air_speed, air_warming, channel_under
from pv_pipeline.thermal.physics.convection import (
    air_conductivity,
    air_viscosity,
    convection_coefficient,
    inclined_plate,
    natural_nusselt,
)
from pv_pipeline.thermal.physics.radiation import facing_plates, parallel_view_factor
from pv_pipeline.thermal.physics.solver import first_order_lag


def test_air_matches_the_tables_at_350_k():
    assert air_conductivity(350) == pytest.approx(0.0300, rel=0.01)
    assert air_viscosity(350) == pytest.approx(20.92e-6, rel=0.01)


def test_natural_convection_follows_the_study_at_15_degrees():
    plate, cos_from_vertical = inclined_plate(0.3, 15), np.cos(np.radians(75))
    critical = 1e6 * 0.71
    turbulent = 0.14 * np.cbrt([5e7, critical]) @ [1, -1]
    expected = turbulent + 0.56 * (critical * cos_from_vertical) ** 0.25
    assert natural_nusselt(5e7, True, plate) == pytest.approx(expected)
    laminar = 0.56 * (5e7 * cos_from_vertical) ** 0.25
    assert natural_nusselt(5e7, False, plate) == pytest.approx(laminar)


@pytest.mark.parametrize("plume_rises", [True, False])
def test_natural_convection_has_no_jump_from_flat_to_vertical(plume_rises):
    tilts = np.linspace(0, 90, 901)
    nusselt = [natural_nusselt(5e7, plume_rises, inclined_plate(0.3, tilt)) for tilt in tilts]
    assert min(nusselt) > 20
    assert np.abs(np.diff(nusselt)).max() < 0.3


def test_forced_convection_follows_the_study_until_turbulence_carries_more():
    density, viscosity, length = 1.1614, 15.89e-6, 0.3
    reynolds = length * 3 / viscosity
    expected = 0.931 * density * viscosity * 1007 * reynolds**0.5 / (length * 0.707 ** (2 / 3))
    h = convection_coefficient(300, 300, 3, True, inclined_plate(length, 30))
    assert h == pytest.approx(expected, rel=0.01)
    in_an_array = inclined_plate(length, 30, run=3.3)
    assert convection_coefficient(300, 300, 3, True, in_an_array) == pytest.approx(3.8 * 3)


def test_the_view_factor_of_a_cubes_opposite_faces():
    assert parallel_view_factor(1, 1, 1) == pytest.approx(0.1998, abs=1e-4)
    assert parallel_view_factor(1, 1, 0) == 1


def test_closed_plates_trade_the_textbook_flow():
    expected = Stefan_Boltzmann * (330**4 - 300**4) / (1 / 0.88 + 1 / 0.25 - 1)
    assert facing_plates(330, 0.88, 0, 300, 0.25, 0, 1) == pytest.approx((expected, -expected))


def test_nothing_radiates_where_all_is_at_one_temperature():
    around = Stefan_Boltzmann * 300**4
    assert facing_plates(300, 0.88, around, 300, 0.25, around, 0.6) == pytest.approx(
        [0, 0], abs=1e-3
    )


@pytest.mark.parametrize("gap", [0.005, 0.05, 0.5])
@pytest.mark.parametrize("wind", [0, 0.3, 3])
def test_the_air_speed_balances_the_pressures(gap, wind):
    channel, unit_speed = channel_under(3.3, gap, 25), 0.02 / gap
    speed = air_speed(320, 300, wind, unit_speed, channel)
    friction = 0.04 + 96 * air_viscosity(300) / (speed * 2 * gap)
    buoyancy = 2 * 9.81 * channel.rise * 20 / 300 / (1 + 2 * speed / unit_speed)
    losses = (1.5 + friction * 3.3 / (2 * gap)) * speed**2
    assert losses == pytest.approx(wind**2 + buoyancy, rel=1e-3)


def test_the_air_warms_less_in_a_wider_gap():
    gaps = [0, 0.02, 0.1, 0.5]
    warming = [air_warming(320, 300, 0.3, 8, channel_under(3.3, gap, 25)) for gap in gaps]
    assert warming[0] == pytest.approx(1)
    assert warming == sorted(warming, reverse=True)
    assert warming[-1] < 0.1


def test_a_lag_trails_a_ramp_by_its_time_constant():
    seconds = np.array([0, 10, 500, 500, 3000, 6000.0])
    expected = seconds - 300 * (1 - np.exp(-seconds / 300))
    assert first_order_lag(seconds, seconds, 300.0) == pytest.approx(expected)


def test_it_runs_where_no_cache_can_be_written(tmp_path):
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(pv_pipeline.__file__).parent, tmp_path / "pv_pipeline", ignore=ignored)
    # A file where the folder should be stops even root, whom permissions would not.
    blocked = tmp_path / "pv_pipeline/thermal/physics/__pycache__"
    blocked.touch()
    caches = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(blocked))
    script = """
import numpy as np
from pv_pipeline.thermal.physics.solver import first_order_lag as lag
print(lag(np.zeros(1), np.ones(1), 1.0), lag.stats.cache_path)
"""
    printed = subprocess.check_output(
        [sys.executable, "-c", script], cwd=tmp_path, env=os.environ | caches, text=True
    )
    assert printed == "[1.] None\n"
