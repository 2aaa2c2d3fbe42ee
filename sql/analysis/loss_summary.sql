-- Availability, ageing and dirt over the whole record, and what the dirt costs now. One row per
-- system with energy.
--
-- Key: system_id
-- Check: degradation_low <= degradation_pct_per_year <= degradation_high
-- Check: soiling_loss_low <= soiling_loss_pct <= soiling_loss_high
--
-- Columns
--   measured_age_factor    [double] Output now over output at the record's start, to set beside
--                          age_factor.
--   measured_dirt_factor   [double, 0 to 1] The share of output kept under dirt, to set beside
--                          dirt_factor.
--   soiling_ratio_now      [double, >= 0] The soiling ratio on the record's last day.
--   soiling_kwh_per_week   [double] What that dirt takes from a week like the last four (kWh).
--   soiling_cost_per_week  [double] What that is worth, in the system's currency. A wash pays if it
--                          costs less than this times the weeks until rain.
--   last_cleaning          [date] The day of the latest cleaning, found or declared.
with latest as (
    select
        system_id,
        arg_max(ageing_ratio, date) as measured_age_factor,
        arg_max(soiling_ratio, date) as soiling_ratio_now,
        7 * list_avg(arg_max(expected_kwh, date, 28) filter (expected_kwh is not null)) as weekly_kwh
    from daily_losses
    group by system_id
)

select
    loss_rates.*,
    whole.availability_pct,
    whole.contract_availability_pct,
    measured_age_factor,
    age_factor,
    1 - soiling_loss_pct / 100 as measured_dirt_factor,
    dirt_factor,
    soiling_ratio_now,
    (1 - soiling_ratio_now) * weekly_kwh as soiling_kwh_per_week,
    price_per_kwh * soiling_kwh_per_week as soiling_cost_per_week,
    systems.currency,
    last_cleaning
from loss_rates
join systems using (system_id)
join latest using (system_id)
join (from energy_losses where period = 'all') as whole using (system_id)
left join (select system_id, max(date) as last_cleaning from cleanings group by all) using (system_id)
order by system_id
