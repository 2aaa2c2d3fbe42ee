"""A measured year, by the studies' plain method, against the same figures from pandas."""

from functools import partial

import pandas as pd
import pytest

from tests import by_pandas
from tests.lakes import LakeDriver

CHANNELS = {
    "poa_global": "Gt",
    "temp_module": "Temp_Mid_avg",
    "temp_air": "Tamb",
    "dc_power": "Pmax",
}
MODULE = {"pdc0_kw": 0.21, "area_m2": 1.25}
GAMMA = {"gamma_pct_per_c": -0.33}
TABLES = {
    "delta_t_bins": by_pandas.delta_t_bins,
    "ross_coefficients": by_pandas.ross_coefficients,
    "regressions": partial(by_pandas.regressions, **MODULE, **GAMMA),
    "irradiance_summary": partial(by_pandas.irradiance_summary, minutes=10),
    "daily_profiles": by_pandas.daily_profiles,
}


@pytest.fixture(scope="module")
def logger_file(real_data):
    return real_data / "nise_hit" / "hit_2010.csv"


@pytest.fixture(scope="module")
def readings(logger_file):
    table = pd.read_csv(logger_file)
    local_time = pd.to_datetime(table["time"], format="%m/%d/%Y %H:%M")
    channels = {channel: table[column] for channel, column in CHANNELS.items()}
    return pd.DataFrame({"local_time": local_time, **channels})


@pytest.fixture(scope="module")
def lake(tmp_path_factory, logger_file):
    lake = LakeDriver(tmp_path_factory.mktemp("real_year"))
    lake.describe(
        "nise_hit",
        timezone="Asia/Kolkata",
        **MODULE,
        datasheet=GAMMA,
        analysis={"screening": False, "heating_hours": ["07:00", "13:00"]},
        sources=[{"files": str(logger_file), "channels": CHANNELS}],
    )
    lake.build()
    return lake


def test_every_row_becomes_a_reading_at_its_time(lake, readings):
    found = lake.frame("from readings order by ts")[readings.columns]
    assert len(found) == 18_581
    pd.testing.assert_frame_equal(found, readings, check_dtype=False)


def test_the_ross_coefficient(lake):
    assert lake.mart("nise_hit").ross_k == pytest.approx(0.026445, abs=5e-7)


@pytest.mark.parametrize("table", TABLES)
def test_a_table_equals_the_one_from_pandas_in_every_period(lake, readings, table):
    expected = by_pandas.by_period(TABLES[table], readings)
    # Where most rows of an hour are missing, the pipeline takes the logger to have slowed down.
    rtol = 3e-3 if table == "irradiance_summary" else 1e-6
    by_pandas.assert_table_equals(lake, table, "nise_hit", expected, rtol)


def test_dc_power_gives_a_pr_but_no_mounting_factor_and_a_finding_says_why(lake, readings):
    mart = lake.mart("nise_hit")
    both = readings.dropna(subset="dc_power")
    assert mart.pr == pytest.approx(
        both["dc_power"].sum() / (0.21 * both["poa_global"].sum()), 2e-3
    )
    assert pd.isna(mart.f_m)
    missing = lake.findings("nise_hit").query("code == 'missing_input'")
    assert missing["message"].str.contains("ac_power").any()
