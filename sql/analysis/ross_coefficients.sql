-- The Ross coefficient k of T = Ta + k·G (Ross, 1981). One row per system and period.
--
-- Key: system_id, period
-- Check: k_low <= k <= k_high
--
-- Columns
--   period             [varchar, matches all|\d{4}-\d\d] 'all' for the whole record, or a month as
--                      'YYYY-MM'.
--   n                  [bigint, not null, >= 1] Readings in the fit.
--   n_days             [bigint, not null, >= 1] Days in the fit.
--   k                  [double] Slope of ΔT on irradiance over the heating hours (°C·m²/W).
--   k_low              [double] Lower end of its 95 % interval; NULL with too few days (°C·m²/W).
--   k_high             [double] Upper end of its 95 % interval; NULL with too few days (°C·m²/W).
--   intercept_c        [double] The line's ΔT at zero irradiance (°C).
--   delta_t_1000_c     [double] Mean rise of the modules over the air at 1000 W/m², at any time of
--                      day. Under a cold sky it is well below 1000 · k (°C).
--   r2                 [double, 0 to 1] Share of the variance of ΔT that the line explains.
--   omega              [double] The mounting coefficient: k over that of the class free_standing.
--   ventilation_class  [varchar, one of sloped_well_cooled free_standing flat_roof
--                      sloped_not_so_well_cooled facade_transparent facade_opaque
--                      sloped_poorly_ventilated] The published class nearest to k, among those for
--                      the system's mounting.
with days as (
    select system_id, unnest(periods_of(month)) as period, date, sums from ross_sums
),

totals as (
    select system_id, period, min(date) as first_date, count(*) as n_days, pooled(sums) as total
    from days
    group by system_id, period
),

fits as (
    select *, line_slope(total) as k, line_intercept(total) as intercept_c, line_r2(total) as r2
    from totals
),

blocks as (
    select system_id, period, block_of(date, first_date, n_days) as block, pooled(sums) as sums
    from days
    join totals using (system_id, period)
    where block is not null
    group by system_id, period, block
),

-- A block's pull on k: its residuals, weighted by how far its irradiance lies from the mean.
pulls as (
    select
        system_id,
        period,
        total.x / total.n as mean_x,
        spread(total.n, total.x, total.xx) as spread_x,
        sums.y - intercept_c * sums.n - k * sums.x as residual,
        (sums.xy - intercept_c * sums.x - k * sums.xx - mean_x * residual) / spread_x as pull,
        (sums.xx - 2 * mean_x * sums.x + sums.n * mean_x * mean_x) / spread_x as share
    from blocks
    join fits using (system_id, period)
),

margins as (
    select system_id, period, half_width(pull, share) as margin
    from pulls
    group by system_id, period
),

monthly_bins as (
    select system_id, month, bin_wm2, sum(columns('^(n|g_sum|delta_t_sum)$'))
    from bin_sums
    where n > 0
    group by all
),

-- The mean of the bin at 1000 W/m². Where such irradiance is rare, the nearest bin from 400 W/m²
-- with a hundredth of the readings stands in, and k bridges the distance.
full_sun as (
    select
        system_id,
        period,
        sum(g_sum) / sum(n) as mean_g,
        sum(delta_t_sum) / sum(n) as mean_delta_t
    from (select *, unnest(periods_of(month)) as period from monthly_bins)
    group by system_id, period, bin_wm2
    window whole_period as (partition by system_id, period)
    qualify sum(n) >= 0.01 * sum(sum(n)) over whole_period and bin_wm2 >= 400
),

rises as (
    select
        system_id,
        period,
        arg_min(mean_delta_t + k * (1000 - mean_g), (abs(1000 - mean_g), mean_g)) as delta_t_1000_c
    from full_sun
    join fits using (system_id, period)
    group by system_id, period
),

nearest_classes as (
    select
        system_id,
        period,
        arg_min(ventilation_class, (abs(fits.k - classes.k), classes.k)) as ventilation_class
    from fits
    join systems using (system_id)
    join ventilation_classes as classes on mounting is null or list_contains(mountings, mounting)
    where fits.k is not null
    group by system_id, period
)

select
    system_id,
    period,
    total.n::bigint as n,
    n_days,
    k,
    k - margin as k_low,
    k + margin as k_high,
    intercept_c,
    delta_t_1000_c,
    r2,
    k / open_rack_k() as omega,
    ventilation_class
from fits
left join margins using (system_id, period)
left join rises using (system_id, period)
left join nearest_classes using (system_id, period)
order by system_id, period
