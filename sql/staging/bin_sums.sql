-- Readings and ΔT by irradiance from a sensor on site, in the plane or horizontal. One row per
-- system, day and bin.
--
-- Columns
--   n_light          Readings with a sound G.
--   n                Readings with a sound ΔT.
--   g_sum            Sum of their G (W/m²).
--   delta_t_sum      Sum of ΔT (°C).
--   delta_t_squares  Sum of ΔT squared (°C²).
select
    system_id,
    month,
    date,
    floor((poa_site + 50) / 100)::integer * 100 as bin_wm2,
    count(*) as n_light,
    count(delta_t) filter (ok_delta_t) as n,
    sum(poa_site) filter (ok_delta_t and delta_t is not null) as g_sum,
    sum(delta_t) filter (ok_delta_t) as delta_t_sum,
    sum(delta_t * delta_t) filter (ok_delta_t) as delta_t_squares
from daytime_readings
where poa_site >= 50
group by all
