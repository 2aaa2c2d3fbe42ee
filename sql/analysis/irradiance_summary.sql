-- How much light the array gets. One row per system and period.
--
-- Key: system_id, period
--
-- Columns
--   period          'all' for the whole record, or a month as 'YYYY-MM'.
--   n_days          Days with a total for their light.
--   g_max_wm2       Highest irradiance (W/m²).
--   g_mean_wm2      Mean of the irradiance readings above zero (W/m²).
--   peak_sun_hours  Mean daily insolation, in hours at 1000 W/m² (h).
--   irradiance_basis  What most of the days' light rests on: sensor, horizontal or satellite.
with days as (
    select
        system_id,
        unnest(periods_of(date)) as period,
        light.insolation_kwh_m2,
        light.irradiance_basis,
        g_max,
        g_sum,
        n_lit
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
    ) as irradiance_basis
from days
group by system_id, period
having sum(n_lit) > 0 or sum(insolation_kwh_m2) > 0
order by system_id, period
