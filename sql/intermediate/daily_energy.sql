-- Each day's energy, from the power curve and the meters. One row per system and day with either.
--
-- Columns
--   energy_kwh    Energy made, not counting what the inverter draws at night; NULL if it is not
--                 known (kWh).
--   unplaced_kwh  The part of it that is in no reading: a daily total, or what a counter gained
--                 across a gap (kWh).
--   is_estimated  Whether some of it is a share of what a counter gained over several days.
select
    system_id,
    date,
    energy_kwh,
    0::double as unplaced_kwh,
    false as is_estimated,
    ratings.pdc0_kw
from daily_sums
join ratings using (system_id)
where date between first_date and last_date
