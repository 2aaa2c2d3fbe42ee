-- Readings with the quantities that several sums need.
--
-- Columns
--   date              [date] The day, on the logger's clock.
--   month             First day of the month.
--   week              The quarter of its month, 0 to 3.
--   hours             How long the reading lasts (h).
--   output_w          AC power, or DC power for a system that logs no AC (W).
--   poa_sensed        The sound sensor's irradiance in its plane, else the modelled one (W/m²).
--   poa_best          The same, as a mean over the front of the array's planes (W/m²).
--   poa_site          poa_sensed, if it rests on a sensor on site, in the plane or horizontal (W/m²).
--   temp_air_best     The sound sensor's air temperature, else the satellite weather's (°C).
--   temp_module_best  The sound sensor's module temperature, else the modelled one (°C).
--   heat_factor_best  The heat factor at that temperature.
--   is_lit            Whether G is above zero.
--   hours_from_noon   Time from that day's solar noon to its start (h).
--   is_daylight       Whether the sun is up.
--   bin_wm2           [integer, >= 100] Centre of the irradiance bin; bin 200 is 150 ≤ G < 250
--                     (W/m²).
--   delta_t           Module minus air temperature, ΔT (°C).
--   is_before_peak    [boolean] Whether it is before the end of the heating hours.
--   is_heating        [boolean] Whether it is within the heating hours.
--   heat_factor       Output at the measured temperature, as a share of output at 25 °C.
--   p_expected_kw     [double] AC power expected from the rating, effective G, T and the loss factors (kW).
--   to_present_size   The array's present rating over that day's.
--   has_irradiance    Whether the system has an irradiance sensor at all.
--   has_temp_module   Whether the system has a module temperature sensor at all.
--   has_ac_power      Whether the system has an AC power channel at all.
--   has_dc_power      Whether the system has a DC power channel at all.
--   has_output        Whether the system logs any power or energy.
create view enriched_readings as
-- Whatever holds for a whole day is worked out once for the day, not for each reading.
with days as materialized (
    select
        system_id,
        date,
        month,
        week_of(date) as week,
        daylight_hours,
        epoch_us(solar_noon) as noon_us,
        epoch_us(case
            when heating_start is not null then date + heating_start
            when longitude is null then date + time '07:00'
        end) as heating_from_us,
        epoch_us(case
            when heating_end is not null then date + heating_end
            when longitude is null then date + time '13:00'
        end) as heating_until_us,
        ratings.pdc0_kw,
        coalesce(systems.pdc0_kw / ratings.pdc0_kw, 1) as to_present_size,
        energy_basis = 'dc' as is_dc,
        loss_factor,
        gamma_used_pct_per_c,
        area_m2,
        list_contains(channels, 'poa_global') as has_irradiance,
        list_contains(channels, 'temp_module') as has_temp_module,
        list_contains(channels, 'ac_power') as has_ac_power,
        list_contains(channels, 'dc_power') as has_dc_power,
        energy_basis is not null as has_output
    from solar_days
    join systems using (system_id)
    join ratings using (system_id)
    where date between ratings.first_date and ratings.last_date
),

timed as (
    select
        readings.*,
        days.* exclude (system_id),
        epoch_us(local_time) as now_us,
        (now_us - noon_us) / 3.6e9 as hours_from_noon
    from readings
    join days on days.system_id = readings.system_id and days.date = local_time::date
)

select
    timed.* exclude (
        now_us, noon_us, heating_from_us, heating_until_us, loss_factor, is_dc
    ),
    interval_s / 3600 as hours,
    if(is_dc, dc_power, ac_power) as output_w,
    if(ok_irradiance and poa_global is not null, poa_global, poa_modelled) as poa_sensed,
    coalesce(poa_effective - poa_rear_effective, poa_sensed) as poa_best,
    if(irradiance_basis <> 'satellite', poa_sensed, null) as poa_site,
    coalesce(if(ok_air, temp_air, null), sat_temp_air) as temp_air_best,
    coalesce(if(ok_temperature, temp_module, null), temp_module_modelled) as temp_module_best,
    1 + gamma_used_pct_per_c / 100 * (temp_module_best - 25) as heat_factor_best,
    poa_global > 0 as is_lit,
    least(abs(hours_from_noon), 24 - abs(hours_from_noon)) <= daylight_hours / 2 as is_daylight,
    case when poa_global >= 50 then floor((poa_global + 50) / 100)::integer * 100 end as bin_wm2,
    temp_module - temp_air as delta_t,
    -- Without set hours, the module heats from first light to solar noon.
    coalesce(
        now_us < heating_until_us, hours_from_noon < 0 or hours_from_noon >= 12
    ) as is_before_peak,
    is_before_peak and coalesce(now_us >= heating_from_us, true) as is_heating,
    1 + gamma_used_pct_per_c / 100 * (temp_module - 25) as heat_factor,
    pdc0_kw * if(irradiance_basis = 'sensor', poa_effective, null) / 1000 * heat_factor * loss_factor
        as p_expected_kw
from timed
