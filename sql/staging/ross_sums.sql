-- ΔT against irradiance over the heating hours, with G from a sensor on site, in the plane or
-- horizontal. One row per system and day.
--
-- Columns
--   sums  Line sums, with G as x and ΔT as y.
select system_id, month, date, line_sums(poa_site, delta_t) as sums
from daytime_readings
where poa_site > 0 and is_heating and ok_delta_t and delta_t is not null
group by system_id, month, date
