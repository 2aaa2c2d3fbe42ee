-- Sums for the studies' scatter-plot fits. One row per system, month and relation.
--
-- Columns
--   relation  What is fitted against what.
--   sums      Line sums of its x and y.
--   curve     The further sums that a quadratic needs.

-- Power is that of the array at its present size, so that one line fits the whole record.
select
    system_id,
    month,
    if(is_before_peak, 'module_vs_air_heating', 'module_vs_air_cooling') as relation,
    line_sums(temp_air, temp_module) as sums
from daytime_readings
where poa_site > 0 and ok_delta_t and delta_t is not null
group by system_id, month, is_before_peak

union all by name
select
    system_id,
    month,
    'module_vs_irradiance' as relation,
    line_sums(poa_site, temp_module) as sums,
    {
        xxx: sum(poa_site * poa_site * poa_site),
        xxxx: sum(poa_site * poa_site * poa_site * poa_site),
        xxy: sum(poa_site * poa_site * temp_module)
    } as curve
from daytime_readings
where poa_site > 0 and is_heating and ok_temperature and temp_module is not null
group by system_id, month

union all by name
select
    system_id,
    month,
    'measured_power_vs_delta_t' as relation,
    line_sums(delta_t, ac_power * to_present_size / 1000) as sums
from daytime_readings
where poa_site > 0 and ok_delta_t and ok_mounting_factor and delta_t + ac_power is not null
group by system_id, month

union all by name
select
    system_id,
    month,
    'expected_power_vs_delta_t' as relation,
    line_sums(delta_t, p_expected_kw * to_present_size) as sums
from daytime_readings
where poa_site > 0 and ok_delta_t and ok_mounting_factor and delta_t + p_expected_kw is not null
group by system_id, month

union all by name
select
    system_id,
    month,
    'efficiency_vs_module' as relation,
    line_sums(temp_module, 100 * dc_power * to_present_size / (poa_effective * area_m2)) as sums
from daytime_readings
where poa_site > 0 and poa_global >= 200 and ok_coefficients
    and temp_module + dc_power + poa_effective + area_m2 is not null
group by system_id, month
