-- A fixed pseudo-random sample of lit readings, for scatter plots. Up to 1,500 rows per system.
-- A value that screening distrusts is NULL.
--
-- Key: system_id, ts
--
-- Columns
--   local_time  [not null]
--   poa_global  [not null]
with cutoffs as (
    select system_id, list_max(min(draw, 1500)) as last_draw
    from monthly_samples
    group by system_id
)

select * exclude (month, draw, last_draw, ts), ts
from monthly_samples
join cutoffs using (system_id)
where draw <= last_draw
order by system_id, local_time, draw
