-- Current, voltage and power against module temperature and irradiance. One row per system, week,
-- bin and quantity. Below, t is T − 25, g is G − bin, y is the quantity as measured, and s is the
-- quantity scaled to the bin's centre: current and power times bin / effective G, and voltage as it
-- is. Current and power are those of the array at its present size.
--
-- Columns
--   week         Quarter of the month, from 0 to 3.
--   quantity     [varchar, one of current voltage power] What is fitted.
--   measured_on  [varchar, one of ac dc] dc; ac for the power of a system with no DC channel.
--   sums         The count n, and the sums of t, g, y, s and their products.
with measurements as (
    select
        system_id,
        month,
        week,
        bin_wm2,
        has_dc_power,
        temp_module - 25 as t,
        poa_global - bin_wm2 as g,
        bin_wm2 / poa_effective as to_centre,
        dc_current * to_present_size as "current",
        dc_voltage as voltage,
        if(has_dc_power, dc_power, ac_power) * to_present_size as power
    from daytime_readings
    where ok_coefficients and bin_wm2 is not null and temp_module + poa_effective is not null
),

bins as (
    select
        system_id,
        month,
        week,
        bin_wm2,
        has_dc_power,
        plane_sums(t, g, "current", "current" * to_centre) as "current",
        plane_sums(t, g, voltage, voltage) as voltage,
        plane_sums(t, g, power, power * to_centre) as power
    from measurements
    group by system_id, month, week, bin_wm2, has_dc_power
)

select
    system_id,
    month,
    week,
    bin_wm2,
    quantity,
    if(quantity = 'power' and not has_dc_power, 'ac', 'dc') as measured_on,
    sums
from bins
unpivot (sums for quantity in ("current", voltage, power))
where sums.n > 0
