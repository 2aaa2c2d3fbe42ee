-- ΔT across module technologies. One row per technology, period and bin. Mounting and wind differ
-- between systems too, so compare like with like.
--
-- Key: technology, period, bin_wm2
--
-- Columns
--   n_systems       [bigint, not null, >= 1] Systems with readings in the bin.
--   delta_t_mean_c  [double, not null, -120 to 180] Plain mean of those systems' mean ΔT (°C).
select technology, period, bin_wm2, count(*) as n_systems, avg(delta_t_mean_c) as delta_t_mean_c
from delta_t_bins
join systems using (system_id)
where technology is not null
group by technology, period, bin_wm2
order by all
