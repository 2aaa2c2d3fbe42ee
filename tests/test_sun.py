import pandas as pd
import pvlib
import pytest

from pv_pipeline.core import sun

DAYS = pd.date_range("2023-01-01", "2024-12-31", freq="11D", tz="UTC")
DATES = DAYS.tz_localize(None).to_numpy().astype("datetime64[D]")


@pytest.mark.parametrize(
    ("latitude", "longitude"), [(3, 101.5), (39.7, -105.2), (-34, 18), (60, 10)]
)
def test_noon_and_the_length_of_the_day_agree_with_pvlib(latitude, longitude):
    spa = pvlib.solarposition.sun_rise_set_transit_spa(DAYS, latitude, longitude)
    noon = sun.solar_noon_utc(DATES, longitude)
    assert abs(spa.transit.dt.tz_localize(None) - noon).max() < pd.Timedelta("1min")
    hours = (spa.sunset - spa.sunrise) / pd.Timedelta("1h")
    # pvlib's day is a little longer: it counts refraction and the sun's upper edge.
    assert sun.day_length_hours(DATES, latitude) == pytest.approx(hours.to_numpy(), abs=0.45)


def test_polar_days_and_nights():
    hours = sun.day_length_hours(DATES, 78)
    assert (hours.min(), hours.max()) == (0, 24)
