-- Light and energy by what the array was doing, for the ledger of losses. One row per system, day,
-- source of light and state.
--
-- Columns
--   state           running, snow, outage or clipping; no_power or no_irradiance where that was
--                   not logged, or is not trusted.
--   insolation      Light in the array's plane (kWh/m²).
--   insolation_25c  The same, scaled by the heat factor; NULL without a temperature (kWh/m²).
--   satellite_insolation  The satellite's light for the same readings (kWh/m²).
--   irradiance      Mean irradiance, weighted by itself (W/m²).
--   energy_kwh      Energy under the power curve (kWh).
--   sun_share       Share of a clear day's light that falls in these readings' hours.
--   peak_kw         Highest power (kW).
--   dc              Sums of DC current and its light, and of DC voltage, at 400 W/m² and more.
--   steady          insolation_25c and energy_kwh of the readings that make the performance index:
--                   running at 200–1250 W/m², and not far from the day's median.
with classified as (
    select
        system_id,
        month,
        date,
        irradiance_basis,
        heat_factor_best as heat_factor,
        poa_effective as poa,
        if(ok_energy, output_w / 1000, null) as output_kw,
        if(poa >= 400 and output_w > 0, dc_current, null) as current,
        if(poa >= 400 and output_w > 0, dc_voltage, null) as voltage,
        if(poa > 0, poa, 0) * hours / 1000 as light,
        sat_poa * hours / 1000 as satellite_light,
        if(ok_energy and output_w > 0, output_w, 0) * hours / 1000 as energy,
        case
            -- An inverter may sleep through the dawn.
            when not ok_energy or (output_w is null and coalesce(poa, 50) >= 50) then 'no_power'
            when poa is null then 'no_irradiance'
            when len(flags) = 0 then 'running'
            when list_contains(flags, 'snow') then 'snow'
            when list_contains(flags, 'outage') then 'outage'
            when list_has_any(flags, ['clipping', 'curtailed']) then 'clipping'
            else 'running'
        end as state,
        case when state = 'running' and poa between 200 and 1250
            then energy / light / coalesce(heat_factor, 1)
        end as normalized_power,
        abs(hours_from_noon + hours / 2) as from_noon_h,
        least(from_noon_h, abs(24 - from_noon_h)) / daylight_hours as from_noon_share,
        if(from_noon_share < 0.5, (1 + cos(2 * pi() * from_noon_share)) * hours / daylight_hours, null) as sun_share
    from daytime_readings
    where is_daylight or poa_best > 0 or output_w > 0
),

days as (
    select system_id, date, median(normalized_power) as usual_power
    from classified
    group by all
),

-- A satellite misplaces clouds by an hour or so, which cancels only if every reading is kept.
judged as (
    select
        *,
        normalized_power is not null and (
            irradiance_basis = 'satellite' or abs(normalized_power - usual_power) <= 0.1 * usual_power
        ) as is_steady
    from classified
    join days using (system_id, date)
)

select
    system_id,
    month,
    date,
    irradiance_basis,
    state,
    case when count(poa) > 0 then sum(light) end as insolation,
    insolation * ratio(sum(light * heat_factor), sum(if(heat_factor is null, 0, light)))
        as insolation_25c,
    ratio(sum(light * poa), sum(light)) as irradiance,
    sum(satellite_light) as satellite_insolation,
    sum(energy) as energy_kwh,
    sum(sun_share) as sun_share,
    max(output_kw) as peak_kw,
    {
        charge: sum(current), charge_light: sum(if(current is null, null, poa)) / 1000,
        voltage: sum(voltage), n_voltage: count(voltage)
    } as dc,
    {
        insolation_25c: sum(if(is_steady, light * coalesce(heat_factor, 1), null)),
        energy_kwh: sum(if(is_steady, energy, null))
    } as steady
from judged
group by system_id, month, date, irradiance_basis, state
