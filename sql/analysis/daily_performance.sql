-- Light, energy and performance ratio. Outages stay in, as the real losses they are. One row per
-- system and day with readings, a meter's total or an expected energy.
--
-- Key: system_id, date
--
-- Columns
--   date                    [date] The day, on the logger's clock.
--   insolation_kwh_m2       [double, >= 0] Light in the plane over the whole day (kWh/m²).
--   energy_kwh              [double, >= 0] Energy made, not counting what the inverter draws at
--                           night; NULL if it is not known (kWh).
--   specific_yield_kwh_kwp  [double, >= 0] Energy over the array's rating (kWh/kWp).
--   pr                      [double] Performance ratio of IEC 61724-1, over readings with light and
--                           power, or over the day where only its total is known.
--   pr_25c                  [double] Performance ratio corrected to a module temperature of 25 °C.
--   coverage_pct            [double, 0 to 100] Share of the daylight that has rows with the
--                           irradiance and power that the system measures (%).
--   irradiance_basis        [varchar, one of sensor horizontal satellite] What the day's light
--                           rests on: sensor, horizontal or satellite.
--   is_complete             [boolean, not null] Whether gaps that nothing bridges hold at most 5 %
--                           of the day's usual output, and no inverter is missing all day.
--   missing_pct             [double, 0 to 100] Share of the day's usual output that falls in such
--                           gaps (%).
with days as (
    select system_id, date from daily_energy
    union
    select system_id, date from daily_losses where expected_kwh is not null
)

select
    system_id,
    date,
    light.insolation_kwh_m2,
    daily_energy.energy_kwh,
    daily_energy.energy_kwh / daily_energy.pdc0_kw as specific_yield_kwh_kwp,
    ratio(light.pr.energy, light.pr.rated) as pr,
    ratio(light.pr_25c.energy, light.pr_25c.rated) as pr_25c,
    case when daylight_share is not null then least(100, 100 * daylight_share) end as coverage_pct,
    expected_kwh,
    soiling_ratio,
    light.irradiance_basis,
    energy_basis,
    coalesce(is_estimated, false) as is_estimated,
    estimated_kwh,
    coalesce(is_complete, false) as is_complete,
    100 * coalesce(missing_share, 1) as missing_pct,
    light.estimated_kwh_m2,
    coalesce(is_insolation_complete, false) as is_insolation_complete
from days
join systems using (system_id)
left join daily_energy using (system_id, date)
left join daily_insolation as light using (system_id, date)
left join daily_sums using (system_id, date)
left join daily_losses using (system_id, date)
order by system_id, date
