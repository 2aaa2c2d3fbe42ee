-- Irradiance, temperature and the terms of PR, summed. One row per system and day.
--
-- Columns
--   n_readings          Readings that day.
--   daylight_share      Share of the daylight that has rows with its irradiance and power.
--   temperature_share   Share of the daylight that has a sound module temperature.
--   n_lit               Sound readings with G > 0.
--   g_sum               Sum of their G (W/m²).
--   g_max               Highest G (W/m²).
--   logged_kwh_m2       Light in the plane over the readings, from the best source of each (kWh/m²).
--   sensor_kwh_m2       The part of it that a sensor in the plane measured (kWh/m²).
--   horizontal_kwh_m2   The part that was modelled from a horizontal sensor (kWh/m²).
--   satellite_kwh_m2    What the satellite gives over the same readings (kWh/m²).
--   insolation_kwh_m2   The light over the readings; NULL if screening distrusts some of it that
--                       nothing replaces. daily_insolation adds the hours without rows (kWh/m²).
--   irradiance_basis    What 90 % of that light rests on: sensor, horizontal or satellite.
--   pr                  Energy, and rated energy, over readings with light and power (kWh).
--   pr_25c              The same, with the rated energy scaled by the heat factor, which
--                       is modelled for a system without a module sensor.
--   bifacial            Insolation on the front, and what the rear adds to it, over the readings
--                       that have both (Wh/m²).
--   temp                Count, sum, lowest and highest of the lit module temperatures (°C).
--   heat                Insolation, plain and scaled by the heat factor (Wh/m²).
--   rack                Insolation scaled by the heat factor, as mounted and on an open rack (Wh/m²).
with chosen as (
    select
        *,
        poa_best > 0 as is_bright,
        -- A sensor's own figures are never mixed with estimates.
        if(has_irradiance, irradiance_basis = 'sensor', true) and is_bright as in_light,
        if(has_temp_module, if(ok_temperature, heat_factor, null), heat_factor_best) as run_factor,
        greatest(poa_best, 0) * hours as light_wh,
        greatest(poa_effective, 0) * hours as effective_wh,
        output_w * hours / 1000 as output_kwh
    from daytime_readings
),

judged as (
    select
        *,
        -- Energy made while the sensor still reads zero counts; the draw at night does not.
        ok_energy and poa_effective + output_w is not null and (is_bright or output_w > 0) as in_pr,
        in_pr and run_factor is not null as in_pr_25c,
        ok_temperature and coalesce(is_bright, is_lit, not has_irradiance) as in_temp,
        in_light and run_factor is not null as in_heat,
        in_heat and ok_delta_t and temp_air_best is not null as in_rack,
        -- An inverter may sleep through the dawn.
        (poa_global is not null or not has_irradiance)
            and (output_w is not null or not has_output or coalesce(poa_global, poa_best) < 50)
            as is_complete,
        1 + gamma_used_pct_per_c / 100 * (temp_air_best + open_rack_k() * poa_best - 25)
            as rack_heat_factor
    from chosen

    -- A blank row for each day, so that one with only night rows is there too.
    union all by name
    select system_id, month, date, daylight_hours, n_readings
    from solar_days
    semi join (select distinct system_id, local_time::date as date from readings)
        using (system_id, date)
)

-- With so many sums, `if` is a third faster than `filter`.
select
    system_id,
    month,
    date,
    max(n_readings) as n_readings,
    ratio(sum(if(is_daylight and is_complete, hours, 0)), max(daylight_hours)) as daylight_share,
    ratio(
        sum(if(is_daylight and ok_temperature and temp_module is not null, hours, 0)),
        max(daylight_hours)
    ) as temperature_share,
    count(if(in_light, 1, null)) as n_lit,
    sum(if(in_light, poa_best, null)) as g_sum,
    max(if(in_light, poa_best, null)) as g_max,
    sum(if(is_bright, light_wh, 0)) / 1000 as logged_kwh_m2,
    sum(if(irradiance_basis = 'sensor', light_wh, 0)) / 1000 as sensor_kwh_m2,
    sum(if(irradiance_basis = 'horizontal', light_wh, 0)) / 1000 as horizontal_kwh_m2,
    sum(sat_poa * hours) / 1000 as satellite_kwh_m2,
    -- A day with only night rows has no total, which is not a total of zero.
    case when bool_and(poa_best is not null or (ok_irradiance and (has_irradiance or ok_horizontal)))
        and bool_or(poa_best is not null and (is_daylight or is_bright))
        then logged_kwh_m2
    end as insolation_kwh_m2,
    case
        when not bool_or(poa_best is not null and (is_daylight or is_bright)) then null
        when sensor_kwh_m2 >= 0.9 * logged_kwh_m2 and bool_or(has_irradiance) then 'sensor'
        when horizontal_kwh_m2 > 0 and sensor_kwh_m2 + horizontal_kwh_m2 >= 0.9 * logged_kwh_m2
            then 'horizontal'
        else 'satellite'
    end as irradiance_basis,
    {
        energy: sum(if(in_pr, output_kwh, null)),
        rated: sum(if(in_pr, pdc0_kw * effective_wh, null)) / 1000
    } as pr,
    {
        energy: sum(if(in_pr_25c, output_kwh, null)),
        rated: sum(if(in_pr_25c, pdc0_kw * effective_wh * run_factor, null)) / 1000
    } as pr_25c,
    {
        front: sum(if(poa_effective is not null, light_wh, null)),
        rear: sum(if(poa_effective is not null, poa_rear_effective * hours, null))
    } as bifacial,
    {
        n: count(if(in_temp, temp_module, null)),
        total: sum(if(in_temp, temp_module, null)),
        lowest: min(if(in_temp, temp_module, null)),
        highest: max(if(in_temp, temp_module, null))
    } as temp,
    {
        at_25c: sum(if(in_heat, light_wh, null)),
        as_run: sum(if(in_heat, light_wh * run_factor, null))
    } as heat,
    {
        on_rack: sum(if(in_rack, light_wh * rack_heat_factor, null)),
        as_run: sum(if(in_rack, light_wh * run_factor, null))
    } as rack
from judged
group by system_id, month, date
