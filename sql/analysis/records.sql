-- The extent of each system's record, and its yield over it. One row per system with readings.
--
-- Key: system_id
-- Check: first_date <= last_date
--
-- Columns
--   first_date              [date, not null] First day with readings.
--   last_date               [date, not null] Last day with readings.
--   n_days                  [bigint, not null, >= 1] Days with readings.
--   n_readings              [bigint, not null, >= 0] Readings in the lake.
--   specific_yield_kwh_kwp  [double, >= 0] Mean daily energy over the array's rating (kWh/kWp).
--   pr                      [double] Performance ratio of IEC 61724-1, over readings with light and
--                           power.
--   pr_25c                  [double] Performance ratio corrected to a module temperature of 25 °C.
--   energy_kwh              [double, >= 0] Energy made over the whole record (kWh).
--   n_incomplete_days       [bigint, not null, >= 0] Days within the record that lack over 5 % of
--                           their energy, those without any readings included.
select
    system_id,
    min(date) as first_date,
    max(date) as last_date,
    count(*) as n_days,
    coalesce(sum(n_readings), 0)::bigint as n_readings,
    avg(daily_energy.energy_kwh / pdc0_kw) as specific_yield_kwh_kwp,
    ratio(sum(pr.energy), sum(pr.rated)) as pr,
    ratio(sum(pr_25c.energy), sum(pr_25c.rated)) as pr_25c,
    sum(daily_energy.energy_kwh) as energy_kwh,
    sum(estimated_kwh) as estimated_kwh,
    coalesce(any_value(n_incomplete_days), 0) as n_incomplete_days
from daily_energy
left join (select system_id, date, n_readings from daily_sums) using (system_id, date)
left join daily_insolation using (system_id, date)
left join (
    select system_id, count(*) as n_incomplete_days from energy_days where not is_complete group by all
) using (system_id)
group by system_id
order by system_id
