-- How much warmer than the air the modules run, by irradiance. One row per system, period and bin.
--
-- Key: system_id, period, bin_wm2
-- Check: delta_t_low <= delta_t_mean_c <= delta_t_high
--
-- Columns
--   period          [varchar, matches all|\d{4}-\d\d] 'all' for the whole record, or a month as
--                   'YYYY-MM'.
--   n               [bigint, not null, >= 1] Readings in the bin.
--   share_pct       [double, not null, 0 to 100] The bin's share of all binned readings (%).
--   delta_t_mean_c  [double, not null, -120 to 180] Mean of module minus air temperature, ΔT (°C).
--   delta_t_std_c   [double, >= 0] Sample standard deviation of ΔT (°C).
--   delta_t_low     [double] Lower end of the mean's 95 % interval, from blocks of days; NULL with
--                   too few days (°C).
--   delta_t_high    [double] Upper end of that interval (°C).
with days as (
    select distinct system_id, month, date from bin_sums where n > 0
),

spans as (
    select system_id, period, min(date) as first_date, count(*) as n_days
    from (select *, unnest(periods_of(month)) as period from days)
    group by system_id, period
),

blocks as (
    select
        system_id,
        period,
        bin_wm2,
        block_of(date, first_date, n_days) as block,
        sum(n)::bigint as n,
        sum(delta_t_sum) as total,
        sum(delta_t_squares) as squares
    from (select *, unnest(periods_of(month)) as period from bin_sums where n > 0)
    join spans using (system_id, period)
    group by system_id, period, bin_wm2, block
),

totals as (
    select
        system_id, period, bin_wm2, sum(n)::bigint as n, sum(total) as total, sum(squares) as squares
    from blocks
    group by system_id, period, bin_wm2
),

-- A block's pull on the mean: its residuals, over the readings of the whole bin.
pulls as (
    select
        system_id,
        period,
        bin_wm2,
        blocks.n / totals.n as share,
        (blocks.total - share * totals.total) / totals.n as pull
    from blocks
    join totals using (system_id, period, bin_wm2)
),

margins as (
    select system_id, period, bin_wm2, half_width(pull, share) as margin
    from pulls
    group by system_id, period, bin_wm2
)

select
    system_id,
    period,
    bin_wm2,
    n,
    100 * n / sum(n) over (partition by system_id, period) as share_pct,
    total / n as delta_t_mean_c,
    sqrt(ratio(coalesce(spread(n, total, squares), 0), n - 1)) as delta_t_std_c,
    delta_t_mean_c - margin as delta_t_low,
    delta_t_mean_c + margin as delta_t_high
from totals
join margins using (system_id, period, bin_wm2)
order by system_id, period, bin_wm2
