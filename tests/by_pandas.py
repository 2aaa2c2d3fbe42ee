"""The studies' figures straight from the readings, with none of the pipeline's code or sums.

Readings have `local_time` and columns named after channels, in the stored units.
"""

import numpy as np
import pandas as pd


def by_period(figures, readings):
    """`figures(readings)` for the whole record and for each month."""
    months = readings.groupby(readings["local_time"].dt.strftime("%Y-%m"))
    tables = {period: figures(rows) for period, rows in [*months, ("all", readings)]}
    return pd.concat(tables, names=["period"])


def assert_table_equals(lake, table, system_id, expected, rtol=1e-6):
    """The table has the rows of `expected`'s index, no more, and its values in each column."""
    keys = [name for name in expected.index.names if name]
    expected = expected.reset_index(keys).sort_values(keys, ignore_index=True)
    found = lake.frame(f"from {table} where system_id = ?", system_id)
    found = found.sort_values(keys, ignore_index=True)[expected.columns]
    pd.testing.assert_frame_equal(found, expected, check_dtype=False, rtol=rtol, atol=1e-9)


def lit(readings):
    readings = readings[readings["poa_global"] > 0]
    return readings.assign(delta_t=readings["temp_module"] - readings["temp_air"])


def between(readings, first_hour, end_hour):
    return readings[readings["local_time"].dt.hour.between(first_hour, end_hour - 1)]


def fit(x, y, degree=1):
    x, y = x[x.notna() & y.notna()], y[x.notna() & y.notna()]
    terms = np.polynomial.polynomial.polyfit(x, y, degree)
    residuals = y - np.polynomial.polynomial.polyval(x, terms)
    c0, c1, c2 = [*terms, 0.0][:3]
    return {"n": len(x), "c0": c0, "c1": c1, "c2": c2, "r2": 1 - residuals.var() / y.var()}


def delta_t_bins(readings):
    rows = lit(readings).dropna(subset="delta_t")
    centres = pd.cut(rows.poa_global, range(50, 1900, 100), right=False, labels=False) * 100 + 100
    bins = rows.groupby(centres.rename("bin_wm2")).delta_t
    table = bins.agg(n="size", delta_t_mean_c="mean", delta_t_std_c="std")
    return table.assign(share_pct=100 * table.n / table.n.sum())


def ross_coefficients(readings):
    heating = between(lit(readings), 7, 13)
    line = fit(heating.poa_global, heating.delta_t)
    row = {"n": line["n"], "k": line["c1"], "intercept_c": line["c0"], "r2": line["r2"]}
    return pd.DataFrame([row | {"omega": line["c1"] / 0.021}])


def regressions(readings, *, pdc0_kw, area_m2, gamma_pct_per_c, type_factor=None):
    rows = lit(readings)
    morning, afternoon, heating = between(rows, 0, 13), between(rows, 13, 24), between(rows, 7, 13)
    bright, expected = rows[rows.poa_global >= 200], expected_kw(rows, pdc0_kw, gamma_pct_per_c)
    efficiency_pct = 100 * bright.dc_power / (bright.poa_global * area_m2)
    fits = {
        "module_vs_air_heating": fit(morning.temp_air, morning.temp_module),
        "module_vs_air_cooling": fit(afternoon.temp_air, afternoon.temp_module),
        "module_vs_irradiance": fit(heating.poa_global, heating.temp_module, degree=2),
        "efficiency_vs_module": fit(bright.temp_module, efficiency_pct),
        "expected_power_vs_delta_t": fit(rows.delta_t, expected),
    }
    if "ac_power" in rows:
        fits["measured_power_vs_delta_t"] = fit(rows.delta_t, rows.ac_power / 1000)
        fits["corrected_power_vs_delta_t"] = fit(rows.delta_t, type_factor * expected)
    return pd.DataFrame.from_dict(fits, orient="index").rename_axis("relation")


def irradiance_summary(readings, *, minutes):
    rows = lit(readings)
    known = readings.dropna(subset="poa_global")
    day, g = known.local_time.dt.date, known.poa_global.clip(lower=0)
    hole = known.local_time.groupby(day).diff() / pd.Timedelta(minutes=1) - minutes
    bridged = (hole.where(hole <= 60) * (g + g.shift()) / 2).fillna(0)
    daily = (g * minutes + bridged).groupby(day).sum() / 60 / 1000
    light = {"g_max_wm2": rows.poa_global.max(), "g_mean_wm2": rows.poa_global.mean()}
    return pd.DataFrame([light | {"n_days": len(daily), "peak_sun_hours": daily.mean()}])


def daily_profiles(readings):
    rows = readings.assign(hour=readings.local_time.dt.hour, g=readings.poa_global.clip(lower=0))
    names = {"g": "g_{}_wm2", "temp_module": "temp_module_{}_c"}
    figures = {
        name.format(statistic): (column, statistic)
        for column, name in names.items()
        for statistic in ("mean", "min", "max")
    }
    return rows.groupby("hour").agg(**figures)


def heat_factor(temp_module, gamma_pct_per_c):
    return 1 + gamma_pct_per_c / 100 * (temp_module - 25)


def expected_kw(readings, pdc0_kw, gamma_pct_per_c):
    """With the default losses: dirt, mismatch, cable and inverter."""
    heat = heat_factor(readings.temp_module, gamma_pct_per_c)
    return pdc0_kw * readings.poa_global / 1000 * heat * 0.98 * 0.98 * 0.98 * 0.96


def mounting_factors(readings, *, pdc0_kw, gamma_pct_per_c):
    rows = lit(readings).dropna(subset=["ac_power", "temp_module"])
    measured = rows.ac_power.mean() / 1000
    expected = expected_kw(rows, pdc0_kw, gamma_pct_per_c).mean()
    means = {"p_measured_mean_kw": measured, "p_expected_mean_kw": expected}
    return pd.DataFrame([means | {"n": len(rows), "f_m": measured / expected}])


def performance(readings, *, pdc0_kw, gamma_pct_per_c, minutes):
    """The yield is the measured one, without what bridges gaps."""
    energy_kwh = readings.ac_power.clip(lower=0).sum() / 1000 * minutes / 60
    rows = readings.dropna(subset=["poa_global", "ac_power"]).query(
        "poa_global > 0 or ac_power > 0"
    )
    rows = rows.assign(poa_global=rows.poa_global.clip(lower=0))
    warm = rows.dropna(subset="temp_module")
    poa_temperature_corrected = warm.poa_global * heat_factor(warm.temp_module, gamma_pct_per_c)
    return {
        "specific_yield_kwh_kwp": energy_kwh / pdc0_kw / readings.local_time.dt.date.nunique(),
        "pr": rows.ac_power.sum() / (pdc0_kw * rows.poa_global.sum()),
        "pr_25c": warm.ac_power.sum() / (pdc0_kw * poa_temperature_corrected.sum()),
    }


def heat(readings, *, gamma_pct_per_c):
    def output(rows, temp_module):
        return (rows.poa_global * heat_factor(temp_module, gamma_pct_per_c)).sum()

    rows = lit(readings).dropna(subset="temp_module")
    both = rows.dropna(subset="temp_air")
    on_rack = output(both, both.temp_air + 0.021 * both.poa_global)
    return {
        "temp_module_min_c": rows.temp_module.min(),
        "temp_module_mean_c": rows.temp_module.mean(),
        "temp_module_max_c": rows.temp_module.max(),
        "thermal_loss_pct": 100 * (1 - output(rows, rows.temp_module) / output(rows, 25)),
        "mounting_loss_pct": 100 * (1 - output(both, both.temp_module) / on_rack),
    }
