-- The studies' scatter-plot fits, y = c0 + c1·x + c2·x², with y named first. Temperatures are in
-- °C, irradiance in W/m², power in kW and efficiency in %. One row per system, period and relation.
--
-- Key: system_id, period, relation
--
-- Columns
--   period    [varchar, matches all|\d{4}-\d\d] 'all' for the whole record, or a month as
--             'YYYY-MM'.
--   relation  [varchar, one of module_vs_air_heating module_vs_air_cooling module_vs_irradiance
--             measured_power_vs_delta_t expected_power_vs_delta_t corrected_power_vs_delta_t
--             efficiency_vs_module] What is fitted against what.
--   n         [bigint, not null, >= 1] Readings in the fit.
--   c0        [double] The constant (units of y).
--   c1        [double] The slope (units of y per unit of x).
--   c2        [double] The curvature; 0 for all but module_vs_irradiance (units of y per unit of x
--             squared).
--   r2        [double, 0 to 1] Share of the variance of y that the fit explains.
with totals as (
    select
        system_id,
        period,
        relation,
        pooled(sums) as s,
        sum(curve.xxx) as xxx,
        sum(curve.xxxx) as xxxx,
        sum(curve.xxy) as xxy
    from (select *, unnest(periods_of(month)) as period from regression_sums)
    group by system_id, period, relation
),

-- Products about the means, with q standing for x².
centred as (
    select
        *,
        spread(s.n, s.x, s.xx) as sxx,
        s.xy - s.x * s.y / s.n as sxy,
        xxx - s.xx * s.x / s.n as sqx,
        xxxx - s.xx * s.xx / s.n as sqq,
        xxy - s.xx * s.y / s.n as sqy
    from totals
),

fits as (
    select
        system_id,
        period,
        relation,
        s.n::bigint as n,
        case
            when xxxx is null then 0
            when sqq - sqx * sqx / sxx > 1e-9 * sqq
                then (sqy - sqx * sxy / sxx) / (sqq - sqx * sqx / sxx)
        end as c2,
        (sxy - c2 * coalesce(sqx, 0)) / sxx as c1,
        (s.y - c1 * s.x - c2 * s.xx) / s.n as c0,
        (c1 * sxy + c2 * coalesce(sqy, 0)) / spread(s.n, s.y, s.yy) as r2
    from centred
)

select system_id, period, relation, n, c0, c1, c2, r2
from fits

-- Corrected power is expected power times a constant, and so is its line.
union all
select system_id, period, 'corrected_power_vs_delta_t', n, c0 * f_m, c1 * f_m, c2, r2
from fits
join systems using (system_id)
join mounting_type_factors using (mounting)
where relation = 'expected_power_vs_delta_t'

order by system_id, period, relation
