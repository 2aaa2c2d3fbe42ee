-- How hot the modules run over the whole record, and what that costs. One row per system.
--
-- Key: system_id
-- Check: temp_module_min_c <= temp_module_mean_c <= temp_module_max_c
--
-- Columns
--   temp_module_min_c   [double, -60 to 120] Lowest measured module temperature in daylight (°C).
--   temp_module_mean_c  [double, -60 to 120] Mean measured module temperature in daylight (°C).
--   temp_module_max_c   [double, -60 to 120] Highest measured module temperature in daylight (°C).
--   t98_c               [double, -60 to 121] 98th percentile of measured module temperature over
--                       all hours of a year, night too; NULL with under 270 days in 10 different
--                       months of the year (°C).
--   temp_module_basis   [varchar, one of measured modelled] Whether the figures after it rest on a
--                       measured module temperature, or are estimates from a modelled one: measured
--                       or modelled.
--   temp_weighted_c     [double] Mean module temperature weighted by irradiance: the one at which
--                       the array makes its energy (°C).
--   thermal_loss_pct    [double] Energy lost to heat, against the same irradiance at 25 °C (%).
--   mounting_loss_pct   [double] Energy lost against an open rack in the same weather; negative is
--                       a gain (%).
with measured as (
    select
        system_id,
        min(temp.lowest) as temp_module_min_c,
        sum(temp.total) / sum(temp.n) as temp_module_mean_c,
        max(temp.highest) as temp_module_max_c
    from daily_sums
    group by system_id
),

losses as (
    select
        system_id,
        100 * (1 - ratio(sum(heat.as_run), sum(heat.at_25c))) as thermal_loss_pct,
        100 * (1 - ratio(sum(rack.as_run), sum(rack.on_rack))) as mounting_loss_pct
    from daily_insolation
    group by system_id
),

-- Hours that a logger skips at dusk and at night are cool ones. So a day counts in full once most
-- of its daylight is there, and the percentile is counted from the hot end. T98 is a figure of a
-- whole year (IEC TS 63126), so it takes three quarters of one, in months with 5 days or more.
seen as (
    select
        system_id,
        month(date) as month_of_year,
        sum(if(temperature_share >= 0.5, 1, temperature_share)) as days
    from daily_sums
    group by system_id, month_of_year
    having days >= 5
    qualify sum(days) over (partition by system_id) >= 270
        and count(*) over (partition by system_id) >= 10
),

-- Each month of the year counts for its length, however much of it was seen, so that lost summer
-- weeks or a second winter do not move the figure. Its nearest neighbours stand in for a lost one.
stand_ins as (
    select
        *,
        day(last_day(make_date(2001, wanted, 1))) as length,
        least(abs(wanted - month_of_year), 12 - abs(wanted - month_of_year)) as distance
    from seen, range(1, 13) as months (wanted)
    qualify distance = min(distance) over (partition by system_id, wanted)
),

weights as (
    select system_id, month_of_year, sum(weight) as weight
    from (
        select *, length / sum(days) over (partition by system_id, wanted) as weight from stand_ins
    )
    group by system_id, month_of_year
),

histogram as (
    select
        system_id,
        from_c,
        sum(weight * hours) as hours_within,
        sum(hours_within) over (partition by system_id order by from_c desc) - 0.02 * 8760 as excess
    from (select *, month(month) as month_of_year from temperature_hours)
    join weights using (system_id, month_of_year)
    group by system_id, from_c
),

-- Interpolated within the bin of 0.5 °C that holds it.
percentiles as (
    select system_id, arg_max(from_c + 0.5 * excess / hours_within, from_c) as t98_c
    from histogram
    where excess >= 0
    group by system_id
)

select
    system_id,
    temp_module_min_c,
    temp_module_mean_c,
    temp_module_max_c,
    t98_c,
    temp_module_basis,
    25 - ratio(thermal_loss_pct, gamma_used_pct_per_c) as temp_weighted_c,
    thermal_loss_pct,
    -- Where the mounting is not known, a model's figure would only repeat its own guess.
    case when temp_module_basis = 'measured' or coalesce(mounting, roof_material) is not null
        then mounting_loss_pct
    end as mounting_loss_pct
from losses
join systems using (system_id)
join light_sources using (system_id)
left join measured using (system_id)
left join percentiles using (system_id)
order by system_id
