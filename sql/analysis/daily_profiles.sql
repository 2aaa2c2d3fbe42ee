-- The typical day, dark hours included. One row per system, period and hour.
--
-- Key: system_id, period, hour
-- Check: g_min_wm2 <= g_mean_wm2 <= g_max_wm2
-- Check: temp_module_min_c <= temp_module_mean_c <= temp_module_max_c
--
-- Columns
--   period              [varchar, matches all|\d{4}-\d\d] 'all' for the whole record, or a month as
--                       'YYYY-MM'.
--   g_mean_wm2          [double, >= 0] Mean irradiance (W/m²).
--   g_min_wm2           [double, >= 0] Lowest irradiance (W/m²).
--   g_max_wm2           [double, >= 0] Highest irradiance (W/m²).
--   temp_module_mean_c  [double, -60 to 120] Mean module temperature (°C).
--   temp_module_min_c   [double, -60 to 120] Lowest module temperature (°C).
--   temp_module_max_c   [double, -60 to 120] Highest module temperature (°C).
--   irradiance_basis    [varchar, one of sensor horizontal satellite] What the irradiance rests on:
--                       sensor, horizontal or satellite.
select
    system_id,
    period,
    hour,
    sum(g.total) / sum(g.n) as g_mean_wm2,
    min(g.lowest) as g_min_wm2,
    max(g.highest) as g_max_wm2,
    sum(temp.total) / sum(temp.n) as temp_module_mean_c,
    min(temp.lowest) as temp_module_min_c,
    max(temp.highest) as temp_module_max_c,
    any_value(if(n_sensor_days > 0, 'sensor', irradiance_basis)) as irradiance_basis
from (select *, unnest(periods_of(month)) as period from hourly_sums)
join light_sources using (system_id)
group by system_id, period, hour
having sum(g.n + temp.n) > 0
order by system_id, period, hour
