-- Light, energy and performance ratio. Outages stay in, as the real losses they are. One row per
-- system and day with readings or a meter's total.
--
-- Key: system_id, date
--
-- Columns
--   specific_yield_kwh_kwp  Energy over the array's rating (kWh/kWp).
--   pr                      Performance ratio of IEC 61724-1, over readings with light and power.
--   pr_25c                  Performance ratio corrected to a module temperature of 25 °C.
--   coverage_pct            Share of the daylight that has rows with the irradiance and power
--                           that the system measures (%).
select
    system_id,
    date,
    insolation_kwh_m2,
    daily_energy.energy_kwh,
    daily_energy.energy_kwh / pdc0_kw as specific_yield_kwh_kwp,
    ratio(pr.energy, pr.rated) as pr,
    ratio(pr_25c.energy, pr_25c.rated) as pr_25c,
    case when daylight_share is not null then least(100, 100 * daylight_share) end as coverage_pct
from daily_energy
left join daily_sums using (system_id, date)
order by system_id, date
