"""The numbers behind the charts, which DuckDB turns into JSON for the browser."""

from collections import defaultdict
from collections.abc import Sequence

from markupsafe import Markup

from pv_pipeline.lake.database import Connection, literal

# Few digits keep a page small, and JSON has no NaN.
_MACRO = "create or replace temp macro tidy(x, digits) as if(isfinite(x), round(x, digits), null)"

_PER_SYSTEM = {
    "system": """tidy(gamma_pct_per_c, 3) as gamma, tidy(gamma_low, 3) as gamma_low,
        tidy(gamma_high, 3) as gamma_high, area_m2, tidy(types.f_m, 4) as type_f_m
        from system_performance
        join (select system_id, area_m2 from systems) using (system_id)
        left join mounting_type_factors as types using (mounting)""",
    "days": """date - date '1970-01-01' as day, coverage_pct::integer as coverage
        from daily_performance""",
    "flags": "date - date '1970-01-01' as day, flag from flagged_days",
    "typical_day": """hour, tidy(g_mean_wm2, 0) as g, tidy(g_min_wm2, 0) as g_low,
        tidy(g_max_wm2, 0) as g_high, tidy(temp_module_mean_c, 1) as temp,
        tidy(temp_module_min_c, 1) as temp_low, tidy(temp_module_max_c, 1) as temp_high
        from daily_profiles where period = 'all'""",
    "recent_months": """period, hour, tidy(g_mean_wm2, 0) as g, tidy(temp_module_mean_c, 1) as temp
        from daily_profiles join records using (system_id)
        where period != 'all' and period > strftime(last_date - interval 1 year, '%Y-%m')""",
    "light_bins": """bin_wm2 as bin, tidy(share_pct, 2) as share
        from irradiance_bins where period = 'all'""",
    "delta_t": """period, bin_wm2 as bin, n, tidy(delta_t_mean_c, 1) as mean,
        tidy(delta_t_std_c, 1) as std from delta_t_bins""",
    "ross": """period, tidy(k, 5) as k, tidy(k_low, 5) as low, tidy(k_high, 5) as high,
        tidy(intercept_c, 3) as intercept, tidy(r2, 3) as r2 from ross_coefficients""",
    "factors": """period, tidy(f_m, 4) as f_m, tidy(f_m_low, 4) as low, tidy(f_m_high, 4) as high
        from mounting_factors where f_m is not null""",
    "fits": """relation, tidy(c0, 6) as c0, tidy(c1, 8) as c1, tidy(c2, 12) as c2, tidy(r2, 3) as r2
        from regressions where period = 'all' and c1 is not null""",
    "coefficients": """bin_wm2 as bin, quantity, measured_on, n, tidy(slope_per_c, 6) as slope,
        tidy(pct_of_stc_per_c, 4) as plain, tidy(corrected_pct_per_c, 4) as corrected,
        tidy(corrected_low, 4) as low, tidy(corrected_high, 4) as high,
        datasheet_pct_per_c as datasheet from temperature_coefficients""",
    "samples": """bin_wm2 as bin, is_before_peak::integer as before_peak,
        is_heating::integer as heating, tidy(poa_global, 1) as g, tidy(temp_module, 1) as temp,
        tidy(temp_air, 1) as air, tidy(ac_power, 1) as ac, tidy(dc_power, 1) as dc,
        tidy(1000 * p_expected_kw, 1) as expected, tidy(dc_current, 3) as current,
        tidy(dc_voltage, 2) as voltage from reading_samples""",
    "held_out": """model, is_best, tidy(measured_c, 1) as measured, tidy(modelled_c, 1) as modelled
        from held_out_temperatures join thermal_models using (system_id, model)
        where (hash(ts) % 1000000) * n < 500 * 1000000""",  # About 500 of each model's n.
    "gaps": """roof_material as roof, gap_cm as gap, tidy(temp_peak_c, 1) as peak,
        tidy(temp_mean_c, 1) as mean, tidy(t98_c, 1) as t98, is_best, is_current,
        tidy(energy_vs_open_rack_pct, 2) as energy from gap_advice""",
}

_FLEET = {
    "systems": """coalesce(name, system_id) as name, simulated, mounting, ventilation_class,
        tidy(ross_k, 5) as k, tidy(ross_k_low, 5) as k_low, tidy(ross_k_high, 5) as k_high,
        tidy(f_m, 4) as f_m, tidy(f_m_low, 4) as f_m_low, tidy(f_m_high, 4) as f_m_high
        from system_performance""",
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


def of_systems(warehouse: Connection, system_ids: Sequence[str]) -> dict[str, Markup]:
    """Each system's data sets, as `{name: {column: [values]}}`."""
    warehouse.execute(_MACRO)
    chosen = f"system_id between {literal(min(system_ids))} and {literal(max(system_ids))}"
    found: dict[str, dict[str, str]] = defaultdict(lambda: dict.fromkeys(_PER_SYSTEM, "{}"))
    for name, query in _PER_SYSTEM.items():
        rows = warehouse.execute(
            f"""select system_id, to_json(struct_pack(*columns(* exclude system_id))) from (
                select system_id, list(columns(* exclude system_id))
                from (select system_id, {query}) where {chosen} group by system_id
            )"""
        )
        for system_id, columns in rows.fetchall():
            found[system_id][name] = columns
    return {system_id: _inline(found[system_id]) for system_id in system_ids}


def of_fleet(warehouse: Connection) -> Markup:
    warehouse.execute(_MACRO)
    as_columns = "select to_json(lists) from (select list(columns(*)) from (select {})) as lists"
    return _inline(
        {
            name: warehouse.execute(as_columns.format(query)).fetchall()[0][0]
            for name, query in _FLEET.items()
        }
    )


def _inline(data_sets: dict[str, str]) -> Markup:
    """One JSON object, in which no name can close the script element that holds it."""
    members = ",\n".join(f'"{name}":{columns}' for name, columns in data_sets.items())
    return Markup("{" + members.replace("<", "\\u003c") + "}")
