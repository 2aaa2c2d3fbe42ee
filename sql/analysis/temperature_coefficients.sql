-- How current, voltage and power change with module temperature in like light. One row per system,
-- irradiance bin and quantity. Each fit spans the whole record, so dirt and spectrum that move with
-- the season bias it; gamma_estimates has a power coefficient that they do not.
--
-- Key: system_id, bin_wm2, quantity
--
-- Columns
--   n                    Readings in the fit.
--   slope_per_c          Plain slope on module temperature (A/°C, V/°C or W/°C).
--   pct_of_stc_per_c     That slope over the array's value at standard test conditions (%/°C).
--   corrected_pct_per_c  The slope with the light held at the bin's centre, over the value at 25 °C
--                        in that light (%/°C).
--   corrected_low        Lower end of its 95 % interval; NULL with too few weeks (%/°C).
--   corrected_high       Upper end of its 95 % interval; NULL with too few weeks (%/°C).
--   datasheet_pct_per_c  The datasheet's coefficient (%/°C).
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

-- s = at_25c + per_c · t + per_wm2 · g. Where the light never varies, g drops out.
fits as (
    select
        *,
        coalesce(t_g / g_g, 0) as t_per_g,
        t_t - t_per_g * t_g as t_t_in_like_light,
        case when readings > 3 and t_t_in_like_light > 1e-6 * t_t
            then (t_s - t_per_g * g_s) / t_t_in_like_light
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
        (t_residual - t_per_g * g_residual) / t_t_in_like_light as slope_pull,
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

ratings as (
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
    100 * (coefficient - margin) as corrected_low,
    100 * (coefficient + margin) as corrected_high,
    datasheet_pct_per_c
from fits
join margins using (system_id, bin_wm2, quantity)
join ratings using (system_id, quantity)
order by system_id, bin_wm2, quantity
