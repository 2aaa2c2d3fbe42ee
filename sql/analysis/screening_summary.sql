-- How many readings each screening rule kept out of each family of figures. One row per system,
-- flag and figure. A reading with two flags counts under both.
--
-- Key: system_id, flag, figure
-- Check: first_date <= last_date
--
-- Columns
--   n_removed   [bigint, not null, >= 1] Readings that would otherwise have been used.
--   first_date  [date, not null] First day with such a reading.
--   last_date   [date, not null] Last day with such a reading.
select
    system_id,
    flag,
    figure,
    sum(n)::bigint as n_removed,
    min(date) as first_date,
    max(date) as last_date
from flag_counts
where n > 0 and spoils(flag, figure)
group by system_id, flag, figure
order by all
