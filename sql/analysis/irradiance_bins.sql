-- The frequency distribution of irradiance. One row per system, period and irradiance bin.
--
-- Key: system_id, period, bin_wm2
--
-- Columns
--   period     [varchar, matches all|\d{4}-\d\d] 'all' for the whole record, or a month as
--              'YYYY-MM'.
--   n          [bigint, not null, >= 1] Readings in the bin.
--   share_pct  [double, not null, 0 to 100] The bin's share of all readings of 50 W/m² or more (%).
with months as (
    select system_id, month, bin_wm2, sum(n_light) as n_light from bin_sums group by all
)

select
    system_id,
    period,
    bin_wm2,
    sum(n_light)::bigint as n,
    100 * sum(n_light) / sum(sum(n_light)) over (partition by system_id, period) as share_pct
from (select *, unnest(periods_of(month)) as period from months)
group by system_id, period, bin_wm2
order by system_id, period, bin_wm2
