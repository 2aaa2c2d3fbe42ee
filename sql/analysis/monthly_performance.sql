-- Light, energy and performance by the month. One row per system and month of daily_performance.
--
-- Key: system_id, period
--
-- Columns
--   period                  [varchar, matches \d{4}-\d\d] The month, as 'YYYY-MM'.
--   n_days                  [bigint, not null, 0 to 31] Days whose energy is known.
--   insolation_kwh_m2       [double, >= 0] Light in the plane, over the days on which it is known
--                           (kWh/m²).
--   expected_kwh            [double, >= 0] What a clean and whole array of this age would have
--                           made. A day with no known light counts with its own energy (kWh).
--   energy_vs_expected_pct  [double, >= 0] Energy over expected energy, for the time that has both
--                           (%).
--   pr                      [double] Performance ratio of IEC 61724-1, over the time with light and
--                           energy.
--   pr_weather              [double] The same, corrected to the record's own mean module
--                           temperature, weighted by light. It has no seasons of heat in it.
--   n_incomplete_days       [bigint, not null, 0 to 31] Days within the record that lack over 5 %
--                           of their energy, those without any readings included.
with gaps as (
    select
        system_id,
        strftime(date, '%Y-%m') as period,
        sum(estimated_kwh) as estimated_kwh,
        count_if(not is_complete)::bigint as n_incomplete_days
    from energy_days
    group by all
),

months as (
    select
        system_id,
        strftime(date, '%Y-%m') as period,
        count(day.energy_kwh) as n_days,
        sum(day.insolation_kwh_m2) as insolation_kwh_m2,
        sum(day.energy_kwh) as energy_kwh,
        case when count(day.expected_kwh) > 0
            then sum(coalesce(day.expected_kwh, day.energy_kwh))
        end as expected_kwh,
        sum(specific_yield_kwh_kwp) as specific_yield_kwh_kwp,
        100 * ratio(
            sum(day.energy_kwh) filter (expected_logged_kwh is not null), sum(expected_logged_kwh)
        ) as energy_vs_expected_pct,
        ratio(sum(light.pr.energy), sum(light.pr.rated)) as pr
    from daily_performance as day
    left join daily_insolation as light using (system_id, date)
    left join daily_losses using (system_id, date)
    group by system_id, period
)

select
    months.* replace (if(figure is null, pr, null) as pr),
    -- The heat factor is linear in temperature, so its mean is that of the mean temperature.
    if(figure is null, pr, null) / (
        1 - ratio(own.heat_kwh, own.rated_kwh) + ratio(nullif(whole.heat_kwh, 0), whole.rated_kwh)
    ) as pr_weather,
    own.availability_pct,
    own.contract_availability_pct,
    gaps.estimated_kwh,
    coalesce(n_incomplete_days, 0) as n_incomplete_days
from months
left join gaps using (system_id, period)
left join (from impossible_figures where figure = 'pr') using (system_id, period)
left join energy_losses as own using (system_id, period)
left join energy_losses as whole on whole.system_id = months.system_id and whole.period = 'all'
order by months.system_id, months.period
