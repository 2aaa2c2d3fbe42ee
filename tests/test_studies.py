"""The Malaysian studies' figures, from raw files through the steps and the SQL.

The Gabrovo study's are in test_coefficients.py.
"""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from pv_pipeline.demo import faults
from pv_pipeline.demo.simulator import FIELD, Truth, simulate
from tests import by_pandas
from tests.lakes import LakeDriver, sunny_days

PLAIN = {"screening": False, "heating_hours": ["07:00", "13:00"]}
GAMMA = {"gamma_pct_per_c": -0.45}

# Yusoff et al.: mounting, rating (kW), mean measured and expected power (kW), and their ratio.
# The study prints 0.9783 for the last ratio, but its own two means give 0.9789.
EIGHT_ROOFS = {
    "b3_01": ("bipv", 132, 48.083, 46.665, 1.0304),
    "b3_02": ("bipv", 425, 137.968, 129.580, 1.0647),
    "b3_03": ("bipv", 340, 123.074, 119.048, 1.0338),
    "b3_04": ("bipv", 425, 183.402, 173.369, 1.0579),
    "r3_01": ("retrofitted", 180, 52.129, 55.838, 0.9336),
    "r3_02": ("retrofitted", 425, 136.695, 143.812, 0.9505),
    "r3_03": ("retrofitted", 425, 144.088, 146.642, 0.9826),
    "r3_04": ("retrofitted", 180, 67.157, 68.608, 0.9789),
}

# The Shah Alam study's mean ΔT in November (°C), for bins 100 to 1200.
BINS = np.arange(100, 1201, 100)
METAL_ROOFS = {
    "poly_si": [1.93, 4.70, 8.61, 10.43, 12.72, 14.62, 16.52, 18.51, 20.32, 21.61, 23.38, 23.64],
    "mono_si": [1.95, 4.44, 8.31, 9.87, 12.05, 13.75, 15.26, 17.10, 18.82, 19.59, 20.86, 22.12],
}

CLASSES = [
    ("retrofitted", 0.022, "sloped_well_cooled"),
    (None, 0.022, "free_standing"),
    ("bipv", 0.030, "sloped_not_so_well_cooled"),
    ("facade", 0.030, "facade_transparent"),
]

ARRAY = {"pdc0_kw": 5.0, **GAMMA}
MINUTES = 30


def roof_with_means(pdc0_kw, measured_kw, expected_kw):
    """Two days whose light and power are scaled to give these means."""
    readings = sunny_days(days=2).query("poa_global > 0")
    expected = by_pandas.expected_kw(readings, pdc0_kw, **GAMMA)
    readings["poa_global"] *= expected_kw / expected.mean()
    # Power does not follow the light exactly, so a mean of ratios would give another factor.
    shape = readings["poa_global"] ** 1.1
    return readings.assign(ac_power=1000 * measured_kw * shape / shape.mean())


def roof_with_bins(delta_t):
    """Readings at both edges of each bin, 1 °C either side of its mean."""
    light = np.column_stack([BINS - 50, BINS + 49.9]).ravel()
    rise = np.add.outer(delta_t, [-1, 1]).ravel()
    times = pd.date_range("2015-11-02 09:00", periods=len(light), freq="5min")
    return pd.DataFrame(
        {"local_time": times, "poa_global": light, "temp_air": 30, "temp_module": 30 + rise}
    )


@pytest.fixture(scope="module")
def year():
    """A simulated year with an outage, a draw at night, and values missing in each channel."""
    truth = Truth(k=0.04, f_m=0.97, effects=FIELD, **ARRAY)
    readings = faults.cut_power(simulate(truth, minutes=MINUTES, seed=3), "2023-08-10 11:00", 5)
    readings.loc[readings["poa_global"] <= 0, "ac_power"] = -8.0
    rng = np.random.default_rng(3)
    for channel in ("poa_global", "temp_module", "temp_air", "ac_power", "dc_power"):
        readings.loc[rng.random(len(readings)) < 0.01, channel] = np.nan
    return readings


@pytest.fixture(scope="module")
def lake(tmp_path_factory, year):
    lake = LakeDriver(tmp_path_factory.mktemp("studies"))
    add = partial(lake.add, datasheet=GAMMA, analysis=PLAIN)
    for name, (mounting, pdc0_kw, measured_kw, expected_kw, _) in EIGHT_ROOFS.items():
        readings = roof_with_means(pdc0_kw, measured_kw, expected_kw)
        add(name, readings, mounting=mounting, pdc0_kw=pdc0_kw)
    for technology, delta_t in METAL_ROOFS.items():
        add(technology, roof_with_bins(delta_t), technology=technology)
    for mounting, k, ventilation_class in CLASSES:
        add(ventilation_class, sunny_days(days=2, k=k), mounting=mounting)
    add("year", year, mounting="flat_roof", pdc0_kw=5.0, area_m2=26.0)
    add("no_nights", year[~(year["poa_global"] <= 0)])
    add("half_a_year", year[year["local_time"] < "2023-07-01"])
    lake.build()
    return lake


@pytest.mark.parametrize("name", EIGHT_ROOFS)
def test_each_roof_gets_its_published_factor(lake, name):
    mounting, _, measured_kw, expected_kw, ratio = EIGHT_ROOFS[name]
    row = lake.frame("from mounting_factors where system_id = ? and period = 'all'", name).iloc[0]
    type_factor = lake.value("select f_m from mounting_type_factors where mounting = ?", mounting)
    assert row.p_measured_mean_kw == pytest.approx(measured_kw)
    assert row.p_expected_mean_kw == pytest.approx(expected_kw)
    assert round(row.f_m, 4) == ratio
    assert row.p_corrected_mean_kw == pytest.approx(expected_kw * type_factor)
    assert lake.value("select size_category from systems where system_id = ?", name) == 3


def test_the_mounting_types_get_their_published_factors(lake):
    types = lake.frame("from mounting_type_factors").set_index("mounting")
    assert round(types.f_m["bipv"], 4) == 1.0467
    assert round(types.f_m["retrofitted"], 3) == 0.961
    assert types.n_systems["bipv"] == types.n_systems["retrofitted"] == 4


@pytest.mark.parametrize("technology", METAL_ROOFS)
def test_the_technologies_compare_as_published(lake, technology):
    query = "from technology_comparison where technology = ? and period = '2015-11' order by all"
    bins = lake.frame(query, technology)
    assert list(bins["bin_wm2"]) == list(BINS)
    assert list(bins["delta_t_mean_c"]) == pytest.approx(METAL_ROOFS[technology])


@pytest.mark.parametrize(("mounting", "k", "ventilation_class"), CLASSES)
def test_the_class_is_the_nearest_for_the_mounting(lake, mounting, k, ventilation_class):
    mart = lake.mart(ventilation_class)
    assert mart.ross_k == pytest.approx(k, abs=1e-6)
    assert mart.ventilation_class == ventilation_class


@pytest.mark.parametrize(
    ("table", "figures"),
    {
        "irradiance_summary": partial(by_pandas.irradiance_summary, minutes=MINUTES),
        "daily_profiles": by_pandas.daily_profiles,
        "delta_t_bins": by_pandas.delta_t_bins,
        "ross_coefficients": by_pandas.ross_coefficients,
        "mounting_factors": partial(by_pandas.mounting_factors, **ARRAY),
    }.items(),
)
def test_a_table_equals_the_one_from_pandas_in_every_period(lake, year, table, figures):
    by_pandas.assert_table_equals(lake, table, "year", by_pandas.by_period(figures, year))


def test_the_interval_of_binned_delta_t_is_a_jackknife_over_fortnights(lake, year):
    rows = year[year["poa_global"].between(550, 650, inclusive="left")]
    delta_t = rows["temp_module"] - rows["temp_air"]
    block = (rows["local_time"].dt.day_of_year - 1) // 14
    moves = np.array([delta_t[block != each].mean() - delta_t.mean() for each in block.unique()])
    degrees = 1 / (block.value_counts(normalize=True) ** 2).sum() - 1
    margin = stats.t.ppf(0.975, degrees) * np.sqrt((moves**2).sum())
    [ends] = lake.rows(
        """select delta_t_low, delta_t_high from delta_t_bins
        where system_id = 'year' and period = 'all' and bin_wm2 = 600"""
    )
    assert ends == pytest.approx((delta_t.mean() - margin, delta_t.mean() + margin), abs=1e-3)


def test_the_regressions_equal_those_from_pandas(lake, year):
    # It is the only system of its mounting type, so the type's factor is its own.
    type_factor = by_pandas.mounting_factors(year, **ARRAY).f_m[0]
    figures = partial(by_pandas.regressions, **ARRAY, area_m2=26.0, type_factor=type_factor)
    by_pandas.assert_table_equals(lake, "regressions", "year", by_pandas.by_period(figures, year))


def test_each_days_performance_equals_that_from_pandas(lake, year):
    august = year[year["local_time"].dt.month == 8]
    days = august.groupby(august["local_time"].dt.normalize())
    expected = {date: by_pandas.performance(day, **ARRAY, minutes=MINUTES) for date, day in days}
    expected = pd.DataFrame.from_dict(expected, orient="index").rename_axis("date")
    measured = f"(energy_kwh - estimated_kwh) / {ARRAY['pdc0_kw']}"
    table = f"""(select * replace ({measured} as specific_yield_kwh_kwp)
        from daily_performance where month(date) = 8)"""
    by_pandas.assert_table_equals(lake, table, "year", expected)


def test_the_mart_equals_the_figures_from_pandas(lake, year):
    expected = by_pandas.performance(year, **ARRAY, minutes=MINUTES) | by_pandas.heat(year, **GAMMA)
    estimated = "select avg(estimated_kwh) from daily_performance where system_id = 'year'"
    expected["specific_yield_kwh_kwp"] += lake.value(estimated) / ARRAY["pdc0_kw"]
    assert lake.mart("year")[list(expected)].to_dict() == pytest.approx(expected)


@pytest.mark.parametrize("name", ["year", "no_nights"])
def test_t98_counts_the_nights_whether_or_not_they_were_logged(lake, year, name):
    assert lake.mart(name).t98_c == pytest.approx(year["temp_module"].quantile(0.98), abs=0.2)


def test_t98_needs_most_of_a_year(lake):
    assert pd.isna(lake.mart("half_a_year").t98_c)
