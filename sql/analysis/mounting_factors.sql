-- Measured against expected AC power, after Yusoff et al. One row per system and period. Expected
-- power already uses the measured module temperature, so the factor is what is left after heat, and
-- it absorbs any error in the loss factors.
--
-- Key: system_id, period
-- Check: f_m_low <= f_m <= f_m_high
--
-- Columns
--   period               [varchar, matches all|\d{4}-\d\d] 'all' for the whole record, or a month
--                        as 'YYYY-MM'.
--   n                    [bigint, not null, >= 1] Readings compared.
--   p_measured_mean_kw   [double] Mean measured AC power (kW).
--   p_expected_mean_kw   [double] Mean AC power expected from rating, irradiance, temperature and
--                        losses (kW).
--   f_m                  [double] The mounting factor: mean measured over mean expected power.
--   f_m_low              [double] Lower end of its 95 % interval; NULL with too few days.
--   f_m_high             [double] Upper end of its 95 % interval; NULL with too few days.
--   p_corrected_mean_kw  [double] Mean expected power times the factor of the system's mounting
--                        type (kW).
with days as (
    select *, unnest(periods_of(month)) as period from power_sums
),

totals as (
    select
        system_id,
        period,
        min(date) as first_date,
        count(*) as n_days,
        sum(n)::bigint as n,
        sum(measured_kw) as total_measured_kw,
        sum(expected_kw) as total_expected_kw,
        ratio(total_measured_kw, total_expected_kw) as f_m
    from days
    group by system_id, period
),

pulls as (
    select
        system_id,
        period,
        block_of(date, first_date, n_days) as block,
        sum((measured_kw - f_m * expected_kw) / total_expected_kw) as pull,
        sum(expected_kw / total_expected_kw) as share
    from days
    join totals using (system_id, period)
    where block is not null and f_m is not null
    group by system_id, period, block
),

margins as (
    select system_id, period, half_width(pull, share) as margin
    from pulls
    group by system_id, period
)

select
    system_id,
    period,
    n,
    total_measured_kw / n as p_measured_mean_kw,
    total_expected_kw / n as p_expected_mean_kw,
    totals.f_m,
    totals.f_m - margin as f_m_low,
    totals.f_m + margin as f_m_high,
    p_expected_mean_kw * types.f_m as p_corrected_mean_kw
from totals
left join margins using (system_id, period)
join systems using (system_id)
left join mounting_type_factors as types using (mounting)
order by system_id, period
