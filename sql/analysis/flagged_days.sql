-- The days on which screening found a fault. One row per system, day and flag.
--
-- Key: system_id, date, flag
--
-- Columns
--   n  [bigint, not null, >= 1] Readings with the flag, counted for the family of figures that has
--      most of them.
select system_id, date, flag, max(n) as n
from flag_counts
where n > 0
group by system_id, date, flag
order by system_id, date, flag
