-- Irradiance and insolation in the plane. One row per system and period.
--
-- Key: system_id, period
-- Check: g_mean_wm2 <= g_max_wm2
--
-- Columns
--   period            [varchar, matches all|\d{4}-\d\d] 'all' for the whole record, or a month as
--                     'YYYY-MM'.
--   n_days            [bigint, not null, >= 0] Days whose insolation is known.
--   g_max_wm2         [double, > 0] Highest irradiance (W/m²).
--   g_mean_wm2        [double, > 0] Mean of the irradiance readings above zero (W/m²).
--   peak_sun_hours    [double, >= 0] Mean daily insolation, in hours at 1000 W/m² (h).
--   irradiance_basis  [varchar, one of sensor horizontal satellite] What most of the days'
--                     irradiance rests on: sensor, horizontal or satellite.
--   rear_gain_pct     [double, > 0] What the rear of bifacial modules adds: bifaciality times the
--                     rear insolation, over the front's (%).
--   n_incomplete_days  [bigint, not null, >= 0] Those of n_days that lack over 5 % of their
--                     insolation, and so lower peak_sun_hours.
with days as (
    select
        system_id,
        unnest(periods_of(date)) as period,
        light.insolation_kwh_m2,
        light.irradiance_basis,
        is_insolation_complete,
        g_max,
        g_sum,
        n_lit,
        bifacial
    from daily_insolation as light
    left join daily_sums using (system_id, date)
)

select
    system_id,
    period,
    count(insolation_kwh_m2) as n_days,
    max(g_max) as g_max_wm2,
    sum(g_sum) / sum(n_lit) as g_mean_wm2,
    avg(insolation_kwh_m2) as peak_sun_hours,
    mode(
        irradiance_basis order by list_position(['sensor', 'horizontal'], irradiance_basis)
    ) as irradiance_basis,
    100 * nullif(ratio(sum(bifacial.rear), sum(bifacial.front)), 0) as rear_gain_pct,
    count(insolation_kwh_m2) filter (not is_insolation_complete) as n_incomplete_days
from days
group by system_id, period
having sum(n_lit) > 0 or sum(insolation_kwh_m2) > 0
order by system_id, period
