from datetime import date

import numpy as np
import pandas as pd
import pvlib
import pytest

from pv_pipeline.config.systems import System
from pv_pipeline.core.channels import CHANNELS
from pv_pipeline.weather.clear_sky import clear_sky
from pv_pipeline.weather.estimates import with_estimates
from pv_pipeline.weather.satellite import SatelliteMonth
from tests.weather.homes import HOME, PLACE, hours
from tests.weather.service import hourly_means, on_plane, weather_at

MAY = date(2024, 5, 1), date(2024, 5, 31)


def system(**keys):
    return System.model_validate(HOME | {"sources": [{"files": "*"}]} | keys)


def intervals(means):
    rows = means.assign(start=means.index.as_unit("s").asi8.astype(float), interval_s=3600.0)
    return {name: rows[name].to_numpy() for name in rows}


@pytest.fixture(scope="module")
def may():
    return hourly_means(hours("2024-05-02", "2024-05-11"), *PLACE)


def test_hourly_light_reaches_minutes_without_steps_or_loss(may):
    starts = may.index[0].timestamp() + np.arange(0, 10 * 86400, 60.0)
    month = SatelliteMonth.of("2024-05", [("a", intervals(may))], system())
    minutes = month.over(starts, np.full(len(starts), 60.0))
    ghi = minutes["sat_ghi"]
    assert ghi.reshape(-1, 60).mean(axis=1) == pytest.approx(may["ghi"].to_numpy(), abs=0.01)
    assert np.abs(np.diff(ghi)).max() < 10 < 150 < may["ghi"].diff().max()
    truth = weather_at(pd.to_datetime(starts + 30, unit="s", utc=True), *PLACE)
    assert ghi[truth["apparent_zenith"] > 94].max() < 2
    assert np.abs(minutes["sat_poa"] - on_plane(truth, 30, 120)).mean() < 2
    assert np.abs(minutes["sat_temp_air"] - truth["temp_air"]).mean() < 0.1


def test_a_gap_in_the_weather_is_no_darkness_and_a_second_source_fills_it(may):
    holed = intervals(may.drop(may.index[33:38]))
    alone = (
        SatelliteMonth.of("2024-05", [("a", holed)], system())
        .days(*MAY)
        .to_pandas()
        .set_index("date")
    )
    both = (
        SatelliteMonth.of("2024-05", [("a", holed), ("b", intervals(may))], system())
        .days(*MAY)
        .to_pandas()
    )
    assert alone["poa_kwh_m2"].dropna().index.map(lambda d: d.day).tolist() == [2, *range(4, 12)]
    assert both["ghi_kwh_m2"].sum() == pytest.approx(may["ghi"].sum() / 1000, rel=1e-3)
    assert both["source"].tolist()[:3] == ["a", "b", "a"]


@pytest.mark.parametrize("place", [(78.2, 15.6), (-33.9, 151.2), (37.8, -122.4)])
@pytest.mark.parametrize("month", ["2024-06", "2024-12"])
def test_a_month_keeps_its_energy_under_any_sun_and_clock(place, month):
    rows = hourly_means(hours(f"{month}-01", f"{month}-30"), *place)
    site = system(timezone="UTC", latitude=place[0], longitude=place[1], tilt_deg=0)
    days = (
        SatelliteMonth.of(month, [("a", intervals(rows))], site)
        .days(date.fromisoformat(f"{month}-01"), date.fromisoformat(f"{month}-30"))
        .to_pandas()
    )
    expected = rows["ghi"].resample("D").sum().to_numpy() / 1000
    assert days["ghi_kwh_m2"].to_numpy() == pytest.approx(expected, abs=1e-6)
    assert days["poa_kwh_m2"].to_numpy() == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize(("tilt", "azimuth"), [(0, 180), (35, 180), (60, 90), (60, 270)])
def test_the_clear_sky_is_near_a_full_model(tilt, azimuth):
    times = pd.date_range("2024-01-01", "2024-12-31", freq="7h", tz="UTC")
    sun = pvlib.solarposition.ephemeris(times, *PLACE)
    expected = on_plane(
        sun.join(pvlib.clearsky.simplified_solis(sun["apparent_elevation"])), tilt, azimuth
    )
    ours = clear_sky(times.tz_localize(None).to_numpy(), system(tilt_deg=tilt, azimuth_deg=azimuth))
    assert np.abs(ours["cos_zenith"] - np.cos(np.radians(sun["zenith"]))).max() < 0.01
    assert np.abs(ours["poa_clear_sky"] - expected).sum() < 0.15 * expected.sum()


@pytest.mark.parametrize("latitude", [0, 48, -68])
def test_the_clear_sky_between_computed_days_is_that_of_the_moment(latitude):
    site = system(latitude=latitude, timezone="UTC")
    starts = pd.date_range("2024-01-01", "2024-12-31", freq="437min")
    readings = pd.DataFrame({"ts": starts.tz_localize("UTC"), "local_time": starts})
    readings = readings.assign(interval_s=60.0, **dict.fromkeys(CHANNELS, np.nan))
    found = with_estimates(readings, lambda month: None, site)
    exact = clear_sky((starts + pd.Timedelta("30s")).to_numpy(), site)
    assert found["cos_zenith"].to_numpy() == pytest.approx(exact["cos_zenith"], abs=5e-4)
    assert found["ghi_clear_sky"].to_numpy() == pytest.approx(exact["ghi_clear_sky"], abs=5)
