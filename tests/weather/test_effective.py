"""Several planes, bifacial modules and trackers, each on an array whose true PR is known."""

import numpy as np
import pandas as pd
import pvlib
import pytest

from tests.lakes import LakeDriver
from tests.weather import homes
from tests.weather.homes import HOME, PLACE, PR_25C
from tests.weather.service import HOUR, on_plane, weather_at

DAYS = "2024-05-01", "2024-05-24"
UNORIENTED = HOME | {"tilt_deg": None, "azimuth_deg": None}
EAST_WEST = (35, 90, 0.4), (35, 270, 0.6)
BIFACIALITY = 0.7


def planes(sensor):
    keys = [{"tilt_deg": t, "azimuth_deg": a, "pdc0_kw": 5 * share} for t, a, share in EAST_WEST]
    return [each | {"has_sensor": n == sensor} for n, each in enumerate(keys)]


def bifacial():
    """The rear gets a fifth of the horizontal irradiance. Its sensor has holes, and a dead day."""
    frame = homes.readings(*DAYS)
    rear, times = frame.pop("ghi") / 5, frame["local_time"].dt
    frame["ac_power"] *= (1 + BIFACIALITY * rear / frame["poa_global"]).fillna(1)
    gain_pct = 100 * BIFACIALITY * rear.sum() / frame["poa_global"].sum()
    is_hole = (times.day == 3) & (times.hour == 11)
    return frame.assign(poa_rear=rear.mask(is_hole).mask(times.day == 5, 0)), gain_pct


def tracker_without_backtracking():
    starts = pd.date_range(DAYS[0], f"{DAYS[1]} 23:45", freq="15min", tz=HOME["timezone"])
    weather = weather_at(starts.tz_convert("UTC") + HOUR / 8, *PLACE)
    sun = weather["apparent_zenith"], weather["azimuth"]
    angles = pvlib.tracking.singleaxis(*sun, max_angle=45, backtrack=False).fillna(0)
    poa = on_plane(weather, angles["surface_tilt"], angles["surface_azimuth"])
    frame = weather[["ghi", "dni", "dhi"]].assign(local_time=starts.tz_localize(None))
    return frame, poa.sum() / 4000


@pytest.fixture(scope="module")
def arrays(tmp_path_factory):
    lake = LakeDriver(tmp_path_factory.mktemp("effective"))
    roof = homes.readings(*DAYS, EAST_WEST)
    roof["poa_global"] = homes.readings(*DAYS, [(35, 90, 1)])["poa_global"]
    lake.add("east_west", roof.drop(columns="ghi"), **UNORIENTED, planes=planes(0))
    lake.add("east_west_ghi", roof, **UNORIENTED, planes=planes(0))
    lake.add("east_west_unsaid", roof.drop(columns="ghi"), **UNORIENTED, planes=planes(None))
    lake.add("bifacial", bifacial()[0], **HOME, bifaciality=BIFACIALITY)
    lake.add("rear_unused", bifacial()[0], **HOME)
    settings = {"tracker": "single_axis", "max_angle_deg": 45, "backtracking": False}
    lake.add("tracker", tracker_without_backtracking()[0], **UNORIENTED | settings)
    lake.build()
    return lake


@pytest.mark.parametrize(("system", "error"), [("east_west", 0.025), ("east_west_ghi", 0.01)])
def test_one_sensor_is_carried_over_to_the_other_plane(arrays, system, error):
    assert arrays.mart(system).pr_25c == pytest.approx(PR_25C, abs=error)
    errors = arrays.frame(
        """select hour(local_time), sum(ac_power) / sum(5 * poa_effective) / ? - 1 as error
        from readings where system_id = ? and hour(local_time) between 8 and 18 group by 1""",
        arrays.mart(system).pr,
        system,
    )
    assert np.abs(errors["error"]).max() < 0.15


@pytest.mark.parametrize("system", ["east_west", "east_west_ghi", "bifacial"])
def test_a_healthy_array_gets_no_warning(arrays, system):
    assert arrays.findings(system).query("severity != 'info'")["message"].tolist() == []


def test_another_plane_is_not_taken_for_shade_on_the_sensor(arrays):
    assert not arrays.rows("from findings where code = 'irradiance_sensor_shaded'")


def test_the_rear_counts_toward_pr_and_the_mounting_factor(arrays):
    both, front = arrays.mart("bifacial"), arrays.mart("rear_unused")
    assert both.pr_25c == pytest.approx(PR_25C, abs=0.001)
    assert both.f_m == pytest.approx(PR_25C / (0.98**3 * 0.96), abs=0.002)
    assert both.rear_gain_pct == pytest.approx(bifacial()[1], abs=0.1)
    assert front.pr_25c == pytest.approx(PR_25C * (1 + bifacial()[1] / 100), abs=0.002)
    assert pd.isna(front.rear_gain_pct)
    assert (both.ross_k, both.peak_sun_hours) == pytest.approx((front.ross_k, front.peak_sun_hours))


def test_a_hole_in_the_rear_is_filled_and_a_day_without_it_has_no_pr(arrays):
    days = arrays.frame("from daily_performance where system_id = 'bifacial' order by date")
    assert days["pr_25c"][2] == pytest.approx(PR_25C, abs=0.005)
    assert days.index[days["pr"].isna()].tolist() == [4]
    assert "gave nothing on 1 day from 2024-05-05" in " ".join(arrays.findings("bifacial").message)


def test_a_tracker_turns_as_its_system_file_says(arrays):
    total = "select sum(insolation_kwh_m2) from daily_performance where system_id = 'tracker'"
    assert arrays.value(total) == pytest.approx(tracker_without_backtracking()[1], rel=0.005)


def test_the_key_that_would_put_pr_right_is_named(arrays):
    for system, key in {"east_west_unsaid": "has_sensor", "rear_unused": "bifaciality"}.items():
        assert key in " ".join(arrays.findings(system)["message"])
