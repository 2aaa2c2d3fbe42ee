-- Time spent at each module temperature, by day or night. One row per system, month and
-- half degree.
--
-- Columns
--   from_c  Lower edge of the half degree (°C).
--   hours   Time spent within it (h).
select
    system_id,
    month_of(local_time) as month,
    floor(temp_module * 2) / 2 as from_c,
    sum(interval_s) / 3600 as hours
from readings
where ok_temperature and temp_module is not null
group by all
