-- How often each flag was raised. One row per system, day, flag and family of figures.
--
-- Columns
--   flag    [varchar, one of $flags] The flag, as in readings.flags.
--   figure  [varchar, one of $figures] The family of figures.
--   n       Flagged readings that have what those figures need.
with flagged as (
    select
        system_id,
        month,
        date,
        unnest(flags) as flag,
        is_lit as irradiance,
        temp_module is not null as temperature,
        is_lit and delta_t is not null as delta_t,
        poa_global + delta_t is not null as thermal_models,
        is_lit and output_w + p_expected_kw is not null as mounting_factor,
        bin_wm2 + temp_module + coalesce(dc_power, ac_power, dc_current, dc_voltage) is not null
            as coefficients,
        poa_global + output_w is not null and (is_lit or output_w > 0) as performance_ratio,
        ghi > 0 as horizontal,
        is_daylight and output_w is not null as energy
    from daytime_readings
    where len(flags) > 0
),

counted as (
    select system_id, month, date, flag, count_if(columns(* exclude (system_id, month, date, flag)))
    from flagged
    group by system_id, month, date, flag
)

select system_id, month, date, flag, figure, n::bigint as n
from counted
unpivot (n for figure in (columns(* exclude (system_id, month, date, flag))))
