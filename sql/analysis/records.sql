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
select
    system_id,
    min(date) as first_date,
    max(date) as last_date,
    count(*) as n_days,
    coalesce(sum(n_readings), 0)::bigint as n_readings,
    avg(daily_energy.energy_kwh / pdc0_kw) as specific_yield_kwh_kwp,
    ratio(sum(pr.energy), sum(pr.rated)) as pr,
    ratio(sum(pr_25c.energy), sum(pr_25c.rated)) as pr_25c
from daily_energy
left join (select system_id, date, n_readings from daily_sums) using (system_id, date)
left join daily_insolation using (system_id, date)
group by system_id
order by system_id
