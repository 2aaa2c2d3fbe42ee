-- Light, energy and temperature, summed. One row per system and day.
--
-- Columns
--   n_readings          Readings that day.
--   daylight_share      Share of the daylight that has rows with its irradiance and power.
--   temperature_share   Share of the daylight that has a sound module temperature.
--   n_lit               Sound readings with G > 0.
--   g_sum               Sum of their G (W/m²).
--   g_max               Highest G (W/m²).
--   insolation_kwh_m2   Light received; NULL if screening distrusts any of it (kWh/m²).
--   is_power_spoiled    Whether screening distrusts any of the power readings.
--   energy_kwh          Energy under the power curve, not counting what the inverter draws at
--                       night; NULL if the power readings are spoiled (kWh).
--   pr                  Energy, and rated energy, over readings with light and power (kWh).
--   pr_25c              The same, with the rated energy scaled by the heat factor.
--   temp                Count, sum, lowest and highest of the lit module temperatures (°C).
--   heat                Insolation, plain and scaled by the heat factor (Wh/m²).
--   rack                Insolation scaled by the heat factor, as mounted and on an open rack (Wh/m²).
with judged as (
    select
        *,
        is_lit and ok_irradiance as in_light,
        -- Energy made while the sensor still reads zero counts; the draw at night does not.
        ok_performance_ratio and poa_global + output_w is not null and (is_lit or output_w > 0)
            as in_pr,
        in_pr and ok_temperature and temp_module is not null as in_pr_25c,
        ok_temperature and (is_lit or not has_irradiance) as in_temp,
        in_light and ok_temperature and temp_module is not null as in_heat,
        is_lit and ok_delta_t and delta_t is not null as in_rack,
        -- An inverter may sleep through the dawn.
        (poa_global is not null or not has_irradiance)
            and (output_w is not null or energy_basis is null or poa_global < 50) as is_complete,
        greatest(poa_global, 0) * hours as light_wh,
        output_w * hours / 1000 as output_kwh,
        1 + gamma_used_pct_per_c / 100 * (temp_air + open_rack_k() * poa_global - 25)
            as rack_heat_factor
    from enriched_readings
)

-- With so many sums, `if` is a third faster than `filter`.
select
    system_id,
    month,
    date,
    count(*) as n_readings,
    ratio(sum(if(is_daylight and is_complete, hours, 0)), max(daylight_hours)) as daylight_share,
    ratio(
        sum(if(is_daylight and ok_temperature and temp_module is not null, hours, 0)),
        max(daylight_hours)
    ) as temperature_share,
    count(if(in_light, 1, null)) as n_lit,
    sum(if(in_light, poa_global, null)) as g_sum,
    max(if(in_light, poa_global, null)) as g_max,
    -- A day with only night rows has no total, which is not a total of zero.
    case when bool_and(ok_irradiance) and bool_or(poa_global is not null and (is_daylight or is_lit))
        then sum(if(is_lit, light_wh, 0)) / 1000
    end as insolation_kwh_m2,
    bool_or(not ok_energy) as is_power_spoiled,
    case when bool_or(output_w is not null and (is_daylight or is_lit or output_w > 0))
        and not is_power_spoiled
        then sum(greatest(output_kwh, 0))
    end as energy_kwh,
    {
        energy: sum(if(in_pr, output_kwh, null)),
        rated: sum(if(in_pr, pdc0_kw * light_wh, null)) / 1000
    } as pr,
    {
        energy: sum(if(in_pr_25c, output_kwh, null)),
        rated: sum(if(in_pr_25c, pdc0_kw * light_wh * heat_factor, null)) / 1000
    } as pr_25c,
    {
        n: count(if(in_temp, temp_module, null)),
        total: sum(if(in_temp, temp_module, null)),
        lowest: min(if(in_temp, temp_module, null)),
        highest: max(if(in_temp, temp_module, null))
    } as temp,
    {
        at_25c: sum(if(in_heat, light_wh, null)),
        as_run: sum(if(in_heat, light_wh * heat_factor, null))
    } as heat,
    {
        on_rack: sum(if(in_rack, light_wh * rack_heat_factor, null)),
        as_run: sum(if(in_rack, light_wh * heat_factor, null))
    } as rack
from judged
group by system_id, month, date
