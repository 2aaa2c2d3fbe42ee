-- How current, voltage and power change with module temperature in like irradiance. One row per
-- system, irradiance bin and quantity. Each fit spans the whole record, so soiling and spectrum
-- that move with the season bias it; gamma_estimates has a power coefficient that they do not.
--
-- Key: system_id, bin_wm2, quantity
-- Check: corrected_low <= corrected_scatter_low <= corrected_pct_per_c
-- Check: corrected_pct_per_c <= corrected_scatter_high <= corrected_high
--
-- Columns
--   n                       [bigint, not null, >= 1] Readings in the fit.
--   slope_per_c             [double] Plain slope on module temperature, for the array at its
--                           present size (A/°C, V/°C or W/°C).
--   pct_of_stc_per_c        [double] That slope over the array's value at standard test conditions
--                           (%/°C).
--   corrected_pct_per_c     [double] The slope with the irradiance held at the bin's centre, over
--                           the value at 25 °C in that irradiance (%/°C).
--   corrected_low           [double] Lower end of its 95 % interval, with an allowance for season,
--                           angle, spectrum and sensors; NULL with too few weeks (%/°C).
--   corrected_high          [double] Upper end of that interval (%/°C).
--   corrected_scatter_low   [double] Lower end of the 95 % interval from the scatter alone (%/°C).
--   corrected_scatter_high  [double] Upper end of that interval (%/°C).
--   datasheet_pct_per_c     [double] The datasheet's coefficient (%/°C).
with weeks as (
    select system_id, bin_wm2, quantity, measured_on, unnest(sums) from coefficient_sums
),

-- Means, and sums of products about them, in the letters of coefficient_sums.
moments as (
    select
        system_id,
        bin_wm2,
        quantity,
        min(measured_on) as measured_on,
        sum(n)::bigint as readings,
        sum(t) / readings as mean_t,
        sum(g) / readings as mean_g,
        sum(s) / readings as mean_s,
        spread(readings, sum(t), sum(tt)) as t_t,
        spread(readings, sum(g), sum(gg)) as g_g,
        sum(tg) - mean_t * sum(g) as t_g,
        sum(ty) - mean_t * sum(y) as t_y,
        sum(ts) - mean_t * sum(s) as t_s,
        sum(gs) - mean_g * sum(s) as g_s
    from weeks
    group by system_id, bin_wm2, quantity
),

-- s = at_25c + per_c · t + per_wm2 · g. Where the irradiance never varies, g drops out.
fits as (
    select
        *,
        coalesce(t_g / g_g, 0) as t_per_g,
        t_t - t_per_g * t_g as t_t_given_g,
        case when readings > 3 and t_t_given_g > 1e-6 * t_t
            then (t_s - t_per_g * g_s) / t_t_given_g
        end as per_c,
        coalesce((g_s - per_c * t_g) / g_g, 0) as per_wm2,
        mean_s - per_c * mean_t - per_wm2 * mean_g as at_25c,
        case when at_25c > 0 then per_c / at_25c end as coefficient
    from moments
),

-- A week pulls on the coefficient through the slope, and through the value at 25 °C.
pulls as (
    select
        system_id,
        bin_wm2,
        quantity,
        s - at_25c * n - per_c * t - per_wm2 * g as residual,
        ts - at_25c * t - per_c * tt - per_wm2 * tg - mean_t * residual as t_residual,
        gs - at_25c * g - per_c * tg - per_wm2 * gg - mean_g * residual as g_residual,
        (t_residual - t_per_g * g_residual) / t_t_given_g as slope_pull,
        (slope_pull - coefficient * (residual / readings - mean_t * slope_pull)) / at_25c as pull,
        (tt - 2 * mean_t * t + n * mean_t * mean_t) / t_t as share
    from weeks
    join fits using (system_id, bin_wm2, quantity)
),

margins as (
    select system_id, bin_wm2, quantity, half_width(pull, share) as margin
    from pulls
    group by system_id, bin_wm2, quantity
),

-- The same slope within weeks, where the season has no say.
weekly_moments as (
    select
        system_id,
        bin_wm2,
        quantity,
        sum(tt - t * t / n) as t_t,
        sum(gg - g * g / n) + 1e-6 as g_g,  -- Never zero, even in constant irradiance.
        sum(tg - t * g / n) as t_g,
        sum(ts - t * s / n) as t_s,
        sum(gs - g * s / n) as g_s
    from weeks
    group by system_id, bin_wm2, quantity
),

within_weeks as (
    select
        system_id,
        bin_wm2,
        quantity,
        case when t_t - t_g * t_g / g_g > 1e-6 * (t_t + 1)
            then (t_s - t_g * g_s / g_g) / (t_t - t_g * t_g / g_g)
        end as weekly_per_c
    from weekly_moments
),

-- What the scatter does not show, as independent errors. docs/methods/intervals.md has the sources.
allowances as (
    select
        system_id,
        bin_wm2,
        quantity,
        coalesce((per_c - weekly_per_c) / at_25c, 0) as season,
        -- Low irradiance is an overcast sky or a low sun, of which the glass reflects this share
        -- (Martin and Ruiz, with a_r = 0.16). At worst the two lie at opposite ends of the bin's
        -- temperatures.
        exp(-bin_wm2 / 160) / (4 * sqrt(t_t / readings)) as angle,
        -- In full sun the cells are 3 °C warmer than the back, a tenth of their rise.
        0.1 * coefficient as module_sensor,
        sqrt(
            season ** 2 + module_sensor ** 2
                + if(quantity = 'voltage', 0, angle ** 2 + (allowance_pct_per_c / 100) ** 2)
        ) as allowance
    from fits
    join within_weeks using (system_id, bin_wm2, quantity)
    join coefficient_allowances using (system_id)
),

nameplates as (
    select system_id, 'current' as quantity, imp_a as at_stc, alpha_pct_per_c as datasheet_pct_per_c
    from systems
    union all
    select system_id, 'voltage', vmp_v, beta_pct_per_c from systems
    union all
    select system_id, 'power', 1000 * pdc0_kw, gamma_pct_per_c from systems
)

select
    system_id,
    bin_wm2,
    quantity,
    measured_on,
    readings as n,
    t_y / t_t as slope_per_c,
    100 * slope_per_c / at_stc as pct_of_stc_per_c,
    100 * coefficient as corrected_pct_per_c,
    100 * (coefficient - sqrt(margin ** 2 + allowance ** 2)) as corrected_low,
    100 * (coefficient + sqrt(margin ** 2 + allowance ** 2)) as corrected_high,
    100 * (coefficient - margin) as corrected_scatter_low,
    100 * (coefficient + margin) as corrected_scatter_high,
    datasheet_pct_per_c
from fits
join margins using (system_id, bin_wm2, quantity)
join allowances using (system_id, bin_wm2, quantity)
join nameplates using (system_id, quantity)
order by system_id, bin_wm2, quantity
