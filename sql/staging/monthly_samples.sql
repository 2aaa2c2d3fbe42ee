-- A fixed pseudo-random choice of sound, lit readings, for scatter plots. Up to 250 per system
-- and month.
--
-- Columns
--   draw  The reading's place in the draw; the lowest are chosen.
select
    system_id,
    month,
    hash(ts) as draw,
    ts,
    local_time,
    bin_wm2,
    is_before_peak,
    is_heating,
    poa_global,
    case when ok_temperature then temp_module end as temp_module,
    case when ok_delta_t then temp_air end as temp_air,
    case when ok_mounting_factor then ac_power end as ac_power,
    case when ok_mounting_factor then p_expected_kw end as p_expected_kw,
    case when ok_coefficients then dc_power end as dc_power,
    case when ok_coefficients then dc_current end as dc_current,
    case when ok_coefficients then dc_voltage end as dc_voltage
from daytime_readings
join (
    select system_id, month, list_max(min(hash(ts), 250)) as last_draw
    from daytime_readings
    where is_lit and ok_irradiance
    group by system_id, month
) using (system_id, month)
where is_lit and ok_irradiance and hash(ts) <= last_draw
