-- Light, energy and performance by the month. One row per system and month of daily_performance.
--
-- Key: system_id, period
--
-- Columns
--   period                  The month, as 'YYYY-MM'.
--   n_days                  Days whose energy is known.
--   energy_vs_expected_pct  Energy over expected energy, for the time that has both (%).
--   pr                      Performance ratio of IEC 61724-1, over the time with light and energy.
--   pr_weather              The same, corrected to the record's own mean module temperature,
--                           weighted by light. It has no seasons of heat in it.
with days as (
    select
        system_id,
        strftime(date, '%Y-%m') as period,
        count(energy_kwh) as n_days,
        sum(insolation_kwh_m2) as insolation_kwh_m2,
        sum(energy_kwh) as energy_kwh,
        sum(expected_kwh) as expected_kwh,
        sum(specific_yield_kwh_kwp) as specific_yield_kwh_kwp
    from daily_performance
    group by all
),

-- What was inferred from the energy itself says nothing of performance.
judged as (
    select
        system_id,
        strftime(date, '%Y-%m') as period,
        sum(energy_kwh) as energy,
        sum(expected_logged_kwh) as expected,
        sum(rated_kwh) as rated,
        sum(heat_kwh) as heat,
        nullif(ratio(sum(heat) over record, sum(rated) over record), 0) as usual_heat_share
    from daily_losses
    where expected_kwh is not null
    group by system_id, period
    window record as (partition by system_id)
)

select
    days.*,
    100 * ratio(energy, expected) as energy_vs_expected_pct,
    ratio(energy, rated) as pr,
    ratio(energy, rated - heat + rated * usual_heat_share) as pr_weather,
    availability_pct
from days
left join judged using (system_id, period)
left join energy_losses using (system_id, period)
order by system_id, period
