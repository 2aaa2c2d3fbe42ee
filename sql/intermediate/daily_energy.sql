-- Each day's energy beside the array's rating on that day. One row per system and day with readings
-- or a meter's total.
select energy_days.*, ratings.pdc0_kw
from energy_days
join ratings using (system_id)
where is_logged and date between first_date and last_date
