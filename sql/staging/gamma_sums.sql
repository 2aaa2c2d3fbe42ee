-- Output per unit of irradiance against module temperature, among hours of one week that are alike.
-- Soiling and spectrum hardly move in a week, so the season drops out. One row per system, week and
-- estimator. Below, y is output per unit of irradiance over its mean, t is T − 25 and z is the
-- temperature that drives the comparison, each with the effect of G taken out.
--
-- Columns
--   week         Quarter of the month, from 0 to 3.
--   estimator    Which hours are compared (same_hour of the day, or same_light), and by which
--                temperature (air or module).
--   weight       Sum of the hours' weights, (G / 1000)².
--   df           Degrees of freedom left in the comparisons.
--   numerator    γ, as a fraction, is the sum of this over the sum of the denominator.
--   denominator  Sum of z · t, adjusted so that γ is relative to the output at 25 °C (°C²).
--   zz           Sum of z² (°C²).
--   zt           Sum of z · t (°C²).
--   unexplained  Sum of the squares of y that z and t leave unexplained.
with readings_in_use as (
    select *, if(has_dc_power, dc_power, ac_power) * to_present_size as power
    from daytime_readings
    where ok_coefficients and poa_global >= 50 and poa_effective > 0 and temp_module is not null
        and power > 0
),

-- An hour's means are nearly free of the module's lag, and of clouds that reach the sensor and the
-- array at different moments.
hours as (
    select
        system_id,
        month,
        week,
        hour(local_time) as hour,
        weighted_mean(poa_effective, poa_effective) as irradiance,
        sum(power) / sum(poa_effective) as y,
        weighted_mean(temp_module, poa_effective) - 25 as t,
        avg(if(ok_delta_t, temp_air, null)) - 25 as air
    from readings_in_use
    group by system_id, month, week, date, hour
    -- Below this, the inverter's and the modules' low-irradiance losses drown the temperature's.
    having irradiance >= 200
),

comparisons as (
    select
        hours.*,
        concat(alike, '_', driver) as estimator,
        if(alike = 'same_hour', hour, round(irradiance / 100)) as likeness,
        if(driver = 'air', air, t) as z,
        ln(irradiance / 1000) as g,
        (irradiance / 1000) ** 2 as w
    from hours
    cross join (values ('same_hour'), ('same_light')) as likenesses (alike)
    cross join (values ('air'), ('module')) as drivers (driver)
    where z is not null
),

moments as (
    select
        system_id,
        month,
        week,
        estimator,
        count(*) as n,
        sum(w) as weight,
        weighted_mean(y, w) as mean_y,
        weighted_mean(t, w) as mean_t,
        weighted_products(g, g, w) + 1e-12 as g_g,  -- Never zero, even in constant irradiance.
        weighted_products(g, z, w) as g_z,
        weighted_products(g, t, w) as g_t,
        weighted_products(g, y, w) as g_y,
        weighted_products(z, z, w) - g_z * g_z / g_g as z_z,
        weighted_products(z, t, w) - g_z * g_t / g_g as z_t,
        weighted_products(t, t, w) - g_t * g_t / g_g as t_t,
        (weighted_products(z, y, w) - g_z * g_y / g_g) / mean_y as z_y,
        (weighted_products(t, y, w) - g_t * g_y / g_g) / mean_y as t_y,
        (weighted_products(y, y, w) - g_y * g_y / g_g) / mean_y ** 2 as y_y
    from comparisons
    group by system_id, month, week, estimator, likeness
    having n > 2
)

select
    system_id,
    month,
    week,
    estimator,
    sum(weight) as weight,
    sum(n - 2)::integer - if(estimator like '%air', 2, 1) as df,
    sum(z_y) as numerator,
    sum(z_t - mean_t * z_y) as denominator,
    sum(z_z) as zz,
    sum(z_t) as zt,
    -- Fitted on t alone, it would favour the weeks in which the errors of t happen to follow z.
    greatest(
        sum(y_y) - numerator ** 2 / zz
            - (sum(t_y) - numerator * zt / zz) ** 2 / (sum(t_t) - zt ** 2 / zz + 1e-6),
        0
    ) as unexplained
from moments
group by system_id, month, week, estimator
having df > 0 and zz > 1e-6
