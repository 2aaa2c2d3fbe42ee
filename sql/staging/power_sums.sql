-- Measured and expected AC power over the same readings. One row per system and day.
--
-- Columns
--   n            Readings summed.
--   measured_kw  Sum of measured power (kW).
--   expected_kw  Sum of expected power (kW).
select
    system_id,
    month,
    date,
    count(*) as n,
    -- Within its day a reading counts by its length, so a burst of rows does not outweigh the rest.
    n * weighted_mean(ac_power, greatest(interval_s, 1)) / 1000 as measured_kw,
    n * weighted_mean(p_expected_kw, greatest(interval_s, 1)) as expected_kw
from daytime_readings
where is_lit
    and ok_mounting_factor
    and p_expected_kw is not null
    -- A system with no AC meter still has an expected power.
    and (ac_power is not null or not has_ac_power)
group by system_id, month, date
