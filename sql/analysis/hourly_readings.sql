-- The readings' hourly means as logged, flagged ones too: what the report's charts of a finding or
-- a day show. One row per system and hour with readings that are at most an hour long.
--
-- Key: system_id, date, hour
-- Step: summarise
-- Storage: view
--
-- Columns
--   month         [date, not null] The first day of its month.
--   date          [date] The day, on the logger's clock.
--   hour          [integer, 0 to 23] The hour on that clock; 9 is from 09:00 up to 10:00.
--   ac_power      [double] Mean AC power (W).
--   dc_power      [double] Mean DC power (W).
--   poa_global    [double] Mean measured irradiance in the plane (W/m²).
--   poa_modelled  [double] Mean modelled irradiance in the plane (W/m²).
--   temp_module   [double] Mean module temperature (°C).
--   temp_air      [double] Mean air temperature (°C).
--   flags         [varchar] The flags of any of its readings, separated by spaces.
select
    system_id,
    month_of(date) as month,
    date,
    hour(local_time)::integer as hour,
    -- Few digits keep the files small.
    round(avg(columns('^(ac_power|dc_power|poa_global|poa_modelled|temp_module|temp_air)$')), 2)
        as '\0',
    array_to_string(list_sort(list_distinct(flatten(list(flags) filter (len(flags) > 0)))), ' ')
        as flags
from (select *, local_time::date as date from readings)
where interval_s <= 3600
group by system_id, date, hour
order by system_id, date, hour
