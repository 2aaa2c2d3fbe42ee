-- Each inverter's own energy, for systems that log several. One row per system, inverter and day
-- on which it gave any value.
--
-- Key: system_id, inverter, date
--
-- Columns
--   energy_kwh    [double, >= 0] The inverter's energy (kWh).
--   share_pct     [double, 0 to 100] Its share of that day's energy from all the system's inverters
--                 (%).
--   hours         [double, >= 0] The time that its values account for; less than the others' shows
--                 a gap (h).
--   is_estimated  [boolean] Whether some of it is a share of what a counter gained over several
--                 days.
with days as (
    select
        system_id,
        inverter,
        date,
        sum(energy_kwh) as energy_kwh,
        sum(hours) as hours,
        sum(spread_kwh) > 0 as is_estimated
    from meter_days
    join systems using (system_id)
    where role = 'output' and basis = energy_basis
    group by system_id, inverter, date
),

with_several as (
    select distinct system_id from days group by system_id, date having count(*) > 1
)

select
    system_id,
    inverter,
    date,
    energy_kwh,
    100 * ratio(energy_kwh, sum(energy_kwh) over (partition by system_id, date)) as share_pct,
    hours,
    is_estimated
from days
join with_several using (system_id)
order by system_id, inverter, date
