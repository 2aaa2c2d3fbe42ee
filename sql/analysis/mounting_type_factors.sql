-- The mounting factor of each mounting type. One row per type.
--
-- Key: mounting
--
-- Columns
--   n_systems  [bigint, not null, >= 1] Systems of the type that have a factor.
--   f_m        [double, not null] Plain mean of those systems' factors over their whole records.
with factors as (
    select system_id, ratio(sum(measured_kw), sum(expected_kw)) as f_m
    from power_sums
    group by system_id
)

select mounting, count(*) as n_systems, avg(f_m) as f_m
from factors
join systems using (system_id)
where mounting is not null and f_m is not null
group by mounting
order by mounting
