-- How much warmer than the air the modules run, by irradiance. One row per system, period and bin.
--
-- Key: system_id, period, bin_wm2
--
-- Columns
--   period          [varchar, matches all|\d{4}-\d\d] 'all' for the whole record, or a month as
--                   'YYYY-MM'.
--   n               [bigint, not null, >= 1] Readings in the bin.
--   share_pct       [double, not null, 0 to 100] The bin's share of all binned readings (%).
--   delta_t_mean_c  [double, not null, -120 to 180] Mean of module minus air temperature, ΔT (°C).
--   delta_t_std_c   [double, >= 0] Sample standard deviation of ΔT (°C).
with totals as (
    select
        system_id,
        period,
        bin_wm2,
        sum(n)::bigint as n,
        sum(delta_t_sum) as total,
        sum(delta_t_squares) as squares
    from (select *, unnest(periods_of(month)) as period from bin_sums where n > 0)
    group by system_id, period, bin_wm2
)

select
    system_id,
    period,
    bin_wm2,
    n,
    100 * n / sum(n) over (partition by system_id, period) as share_pct,
    total / n as delta_t_mean_c,
    sqrt(ratio(coalesce(spread(n, total, squares), 0), n - 1)) as delta_t_std_c
from totals
order by system_id, period, bin_wm2
