import numpy as np
import pandas as pd
import pytest

from pv_pipeline.core.channels import CHANNELS
from pv_pipeline.quality.schemas import check_readings


@pytest.fixture
def readings():
    # The clock goes back in this night, so local_time repeats while ts does not.
    ts = pd.date_range("2024-10-27", periods=4, freq="h", tz="UTC", unit="us")
    local_time = ts.tz_convert("Europe/Berlin").tz_localize(None)
    times = {"ts": ts, "local_time": local_time, "interval_s": 3600.0, "source_file": "a.csv"}
    return pd.DataFrame(times | dict.fromkeys(CHANNELS, np.nan))


def test_gaps_limits_sums_and_further_columns_pass(readings):
    check_readings(readings.assign(poa_global=1800.0, dc_current=-80.0, poa_modelled=1.0))


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda rows: rows.iloc[[0, 1, 1, 2]], "unique and ascending"),
        (lambda rows: rows.iloc[::-1], "unique and ascending"),
        (lambda rows: rows.assign(ts=rows.local_time), "'ts'"),
        (lambda rows: rows.assign(local_time=rows.local_time.shift()), "local_time"),
        (lambda rows: rows.assign(local_time=rows.local_time + pd.Timedelta("1D")), "on a clock"),
        (lambda rows: rows.assign(interval_s=-60.0), "interval_s"),
        (lambda rows: rows.assign(temp_air=[20, np.nan, 20, 293.0]), "-60 to 60 C"),
        (lambda rows: rows.assign(ac_power=np.inf), "ac_power"),
        (lambda rows: rows.assign(wind_speed="3"), "wind_speed"),
        (lambda rows: rows.drop(columns="ghi"), "ghi"),
    ],
)
def test_a_breach_is_named(readings, spoil, words):
    with pytest.raises(ValueError, match=words):
        check_readings(spoil(readings))
