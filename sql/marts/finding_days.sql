-- The days on which each finding held, and what it cost on each. A finding's lost_kwh is their sum,
-- and they are the same kWh as in daily_losses. One row per finding and day.
--
-- Key: finding_id, date
--
-- Columns
--   date      [date] The day, on the logger's clock.
--   lost_kwh  [double, >= 0] What it cost that day; NULL for a finding without a cost (kWh).
select
    system_id,
    finding_id,
    unnest(dates) as date,
    unnest(daily_lost_kwh) as lost_kwh,
    loss
from (select distinct on (system_id, code, message) * from step_findings)
join (select system_id, code, message, finding_id from findings) using (system_id, code, message)
order by system_id, finding_id, date
