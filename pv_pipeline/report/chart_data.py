"""The numbers behind the charts, which DuckDB turns into JSON for the browser."""

import json
from collections import defaultdict
from collections.abc import Mapping, Sequence

from markupsafe import Markup

from pv_pipeline.lake.paths import Lake
from pv_pipeline.lake.sql.database import Connection
from pv_pipeline.report.accounts import Account
from pv_pipeline.report.facts import DAYS, among

# Few digits keep a page small, and JSON has no NaN.
_MACROS = """
    create or replace temp macro tidy(x, digits) as if(isfinite(x), round(x, digits), null);
    create or replace temp macro kwh(x) as if(x < 10, tidy(x, 2), tidy(x, 1));
    create or replace temp macro day_number(date) as date - date '1970-01-01'"""
# A typical day of satellite irradiance is the climate's, and says nothing of the array.
_HAS_SENSORS = """system_id in (
    select system_id from systems where list_has_any(channels, ['poa_global', 'ghi', 'temp_module'])
)"""
_STACKED = ("outage", "soiling", "snow", "step", "curtailment")  # On top of the energy made.
_LOSSES = (*_STACKED, "clipping", "shading")
_FEWEST_READINGS = 30  # A slope from fewer would only stretch the axis.

_PER_SYSTEM = {
    "system": """tidy(gamma_pct_per_c, 3) as gamma, tidy(gamma_low, 3) as gamma_low,
        tidy(gamma_high, 3) as gamma_high, area_m2, tidy(types.f_m, 4) as type_f_m
        from system_performance
        join (select system_id, area_m2 from systems) using (system_id)
        left join mounting_type_factors as types using (mounting)
        where temp_module_mean_c is not null""",
    "days": f"""day_number(date) as day, kwh(energy_kwh) as energy,
        kwh(compared_expected_kwh) as expected, if(not is_complete, 1, null) as is_incomplete,
        {", ".join(f"nullif(kwh({step}_kwh), 0) as {step}" for step in _LOSSES)},
        tidy(100 * performance_index, 1) as index,
        if(soiling_ratio < 1, tidy(100 * soiling_ratio, 1), null) as clean,
        coalesce(coverage_pct, if(energy is null, null, 100))::integer as coverage from {DAYS}""",
    "trend": """day_number(date) as day, tidy(100 * ageing_ratio, 2) as kept
        from daily_losses where ageing_ratio is not null and day(date) = 1""",
    "cleanings": """day_number(date) as day, is_declared, tidy(gain_pct, 1) as gain
        from cleanings""",
    "ratios": """period, tidy(pr, 3) as pr, tidy(pr_weather, 3) as pr_weather
        from monthly_performance where pr is not null
        qualify count(*) over (partition by system_id) > 2""",
    "faults": """day_number(date) as day, code
        from finding_days join findings using (system_id, finding_id)
        where loss = 'outage' and severity != 'info' group by all order by all""",
    "flags": "day_number(date) as day, flag from flagged_days",
    "typical_day": f"""hour, tidy(g_mean_wm2, 0) as g, tidy(g_min_wm2, 0) as g_low,
        tidy(g_max_wm2, 0) as g_high, tidy(temp_module_mean_c, 1) as temp,
        tidy(temp_module_min_c, 1) as temp_low, tidy(temp_module_max_c, 1) as temp_high
        from daily_profiles where period = 'all' and {_HAS_SENSORS}""",
    "recent_months": f"""period, hour, tidy(g_mean_wm2, 0) as g,
        tidy(temp_module_mean_c, 1) as temp
        from daily_profiles join records using (system_id)
        where period != 'all' and period > strftime(last_date - interval 1 year, '%Y-%m')
            and {_HAS_SENSORS}""",
    "irradiance_bins": f"""bin_wm2 as bin, tidy(share_pct, 2) as share
        from irradiance_bins where period = 'all' and {_HAS_SENSORS}""",
    "delta_t": """period, bin_wm2 as bin, n, tidy(delta_t_mean_c, 2) as mean,
        tidy(delta_t_low, 2) as low, tidy(delta_t_high, 2) as high from delta_t_bins""",
    "ross": """period, tidy(k, 5) as k, tidy(k_low, 5) as low, tidy(k_high, 5) as high,
        tidy(intercept_c, 3) as intercept, tidy(r2, 3) as r2
        from ross_coefficients where k is not null""",
    "factors": """period, tidy(f_m, 4) as f_m, tidy(f_m_low, 4) as low, tidy(f_m_high, 4) as high
        from mounting_factors where f_m is not null""",
    "fits": """relation, tidy(c0, 6) as c0, tidy(c1, 8) as c1, tidy(c2, 12) as c2, tidy(r2, 3) as r2
        from regressions where period = 'all' and c1 is not null""",
    **{
        quantity: f"""bin_wm2 as bin, measured_on, tidy(slope_per_c, 6) as slope,
            tidy(pct_of_stc_per_c, 4) as plain, tidy(corrected_pct_per_c, 4) as corrected,
            tidy(corrected_low, 4) as low, tidy(corrected_high, 4) as high,
            datasheet_pct_per_c as datasheet from temperature_coefficients
            where quantity = '{quantity}' and n >= {_FEWEST_READINGS} and slope is not null"""
        for quantity in ("current", "voltage", "power")
    },
    "samples": """bin_wm2 as bin, is_before_peak::integer as before_peak,
        is_heating::integer as heating, tidy(poa_global, 1) as g, tidy(temp_module, 1) as temp,
        tidy(temp_air, 1) as air, tidy(ac_power, 1) as ac, tidy(dc_power, 1) as dc,
        tidy(1000 * p_expected_kw, 1) as expected, tidy(dc_current, 3) as current,
        tidy(dc_voltage, 2) as voltage from reading_samples where temp_module is not null""",
    "held_out": """model, is_best, tidy(measured_c, 1) as measured, tidy(modelled_c, 1) as modelled
        from held_out_temperatures join thermal_models using (system_id, model)
        where (hash(ts) % 1000000) * n < 500 * 1000000""",  # About 500 of each model's n.
    "gaps": """roof_material as roof, gap_cm as gap, tidy(temp_peak_c, 1) as peak,
        tidy(temp_mean_c, 1) as mean, tidy(t98_c, 1) as t98, is_best, is_current, is_within_margin,
        tidy(energy_vs_open_rack_pct, 2) as energy,
        tidy(peak_power_vs_open_rack_pct, 2) as peak_power from gap_advice""",
}

_FLEET = {
    "systems": """coalesce(name, system_id) as name, simulated, mounting, ventilation_class,
        tidy(ross_k, 5) as k, tidy(ross_k_low, 5) as k_low, tidy(ross_k_high, 5) as k_high,
        tidy(f_m, 4) as f_m, tidy(f_m_low, 4) as f_m_low, tidy(f_m_high, 4) as f_m_high
        from system_performance where coalesce(ross_k, f_m) is not null""",
    "classes": "ventilation_class, k from ventilation_classes",
    "mountings": "mounting, n_systems, tidy(f_m, 4) as f_m from mounting_type_factors",
    "technologies": """technology, bin_wm2 as bin, n_systems, tidy(delta_t_mean_c, 1) as delta_t
        from technology_comparison where period = 'all'""",
    # Against each system's own open rack, so that climates can be pooled.
    "roofs": """roof_material as roof, gaps.gap_cm as gap,
        tidy(avg(gaps.temp_mean_c - rack.temp_mean_c), 2) as warmer
        from gap_advice as gaps join gap_advice as rack using (system_id, roof_material)
        where gaps.gap_cm is not null and rack.gap_cm is null
        group by roof, gap
        qualify count(*) = max(count(*)) over (partition by roof)""",
}


class ChartData:
    """A page's data sets, as `{name: {column: JSON list}}`. A column with no value is left out."""

    def __init__(self) -> None:
        self._sets: dict[str, dict[str, str]] = {}
        self.grids: dict[str, str] = {}  # Those of `evidence`, as JSON.

    def add(self, name: str, columns: Mapping[str, str | None]) -> None:
        self._sets[name] = {column: values for column, values in columns.items() if values}

    def add_accounts(self, name: str, accounts: Mapping[str, Account]) -> None:
        if len(accounts) < 2:
            return
        rows = accounts.values()
        figures: dict[str, Sequence[float | None]] = {
            "energy": [each.made_kwh for each in rows],
            "expected": [each.expected_kwh for each in rows],
            "budget": [each.total("budget_kwh") or None for each in rows],
            "n_days": [each.n_days for each in rows],
            **{step: [each.lost(step) for each in rows] for step in _STACKED},
        }
        columns = {
            column: [value and round(value, 1) for value in values]
            for column, values in figures.items()
            if any(values)
        }
        lists = {"period": list(accounts), **columns}
        self.add(
            name, {key: json.dumps(each, separators=(",", ":")) for key, each in lists.items()}
        )

    def has(self, needs: str) -> bool:
        """Whether there are values for each of these, such as "samples.air ross.k"."""
        pairs = (need.split(".") for need in needs.split())
        return all(column in self._sets.get(name, ()) for name, column in pairs)

    def inline(self) -> Markup:
        members = ",\n".join(
            f'"{name}":{{' + ",".join(f'"{key}":{each}' for key, each in columns.items()) + "}"
            for name, columns in self._sets.items()
        )
        return _script_safe("{" + members + "}")

    def inline_grids(self) -> Markup:
        members = ",".join(f'"{name}":{grid}' for name, grid in self.grids.items())
        return _script_safe("{" + members + "}")


def _script_safe(text: str) -> Markup:
    """JSON in which no name can close the script element that holds it."""
    return Markup(text.replace("<", "\\u003c"))


def of_systems(
    lake: Lake, warehouse: Connection, system_ids: Sequence[str]
) -> dict[str, ChartData]:
    from pv_pipeline.report import evidence  # It loads NumPy, which Dagster's process can spare.

    warehouse.execute(_MACROS)
    found: dict[str, ChartData] = defaultdict(ChartData)
    values, chosen = _as_json("columns(* exclude system_id)"), among(system_ids)
    for name, query in _PER_SYSTEM.items():
        rows = warehouse.execute(
            f"select system_id, {values} from (select system_id, {query}) "
            f"where {chosen} group by system_id"
        )
        names = [column[0] for column in rows.description[1:]]
        for system_id, *columns in rows.fetchall():
            found[system_id].add(name, dict(zip(names, columns, strict=True)))
    for system_id, name, grid in evidence.grids(lake, warehouse, system_ids):
        found[system_id].grids[name] = grid
    return found


def of_fleet(warehouse: Connection) -> ChartData:
    warehouse.execute(_MACROS)
    data = ChartData()
    for name, query in _FLEET.items():
        rows = warehouse.execute(f"select {_as_json('columns(*)')} from (select {query})")
        names = [column[0] for column in rows.description]
        data.add(name, dict(zip(names, rows.fetchall()[0], strict=True)))
    return data


def _as_json(columns: str) -> str:
    return f"""if(count({columns}) > 0, to_json(list({columns})), null) as "\\0" """
