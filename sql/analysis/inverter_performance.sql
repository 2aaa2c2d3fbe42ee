-- Each inverter's own energy, for systems that log several. One row per system, inverter and day
-- on which any of its energy is known.
--
-- Key: system_id, inverter, date
--
-- Columns
--   share_pct  [double, 0 to 100] Its share of that day's energy from all the inverters (%).
select
    system_id,
    inverter,
    date,
    energy_kwh,
    100 * ratio(energy_kwh, sum(energy_kwh) over (partition by system_id, date)) as share_pct,
    hours,
    is_estimated,
    estimated_kwh,
    is_complete
from inverter_days
where energy_kwh is not null
order by system_id, inverter, date
