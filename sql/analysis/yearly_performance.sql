-- The years side by side. Clear days hardly depend on the weather, so they compare years even for a
-- bare meter. One row per system and year with energy.
--
-- Key: system_id, period
--
-- Columns
--   period                  [varchar, matches \d{4}] The year.
--   n_days                  [bigint, not null, 1 to 366] Days whose energy is known.
--   insolation_kwh_m2       [double, >= 0] Insolation in the plane, over the days on which it is
--                           known (kWh/m²).
--   clear_day_kwh           [double, >= 0] Mean of the ten best days within a month of the summer
--                           solstice; NULL with under 45 whole days then (kWh).
--   clear_day_vs_first_pct  [double, >= 0] That, over the same in the first year that has it, for
--                           the same rating. An estimate: summers differ by a few percent (%).
with days as (
    select
        *,
        abs(dayofyear(date) - 172) <= 35 as is_june,
        abs((dayofyear(date) + 182) % 365 - 172) <= 35 as is_december,
        is_complete and not is_estimated as is_whole
    from daily_performance
    where energy_kwh is not null
),

-- The record tells its hemisphere, since a bare meter may have no latitude.
summers as (
    select
        system_id,
        coalesce(avg(energy_kwh) filter (is_june), 0)
            >= coalesce(avg(energy_kwh) filter (is_december), 0) as is_northern
    from days
    group by system_id
),

years as (
    select
        system_id,
        strftime(date, '%Y') as period,
        count(*) as n_days,
        sum(insolation_kwh_m2) as insolation_kwh_m2,
        sum(energy_kwh) as energy_kwh,
        sum(specific_yield_kwh_kwp) as specific_yield_kwh_kwp,
        case when count(*) filter (is_summer) >= 45
            then list_avg(max(energy_kwh, 10) filter (is_summer))
        end as clear_day_kwh,
        if(
            clear_day_kwh is null,
            null,
            list_avg(max(coalesce(specific_yield_kwh_kwp, energy_kwh), 10) filter (is_summer))
        ) as clear_day_yield
    from (
        select *, is_whole and if(is_northern, is_june, is_december) as is_summer
        from days
        join summers using (system_id)
    )
    group by system_id, period
)

select
    years.* exclude (clear_day_yield),
    100 * ratio(
        clear_day_yield, arg_min(clear_day_yield, period) over (partition by system_id)
    ) as clear_day_vs_first_pct,
    availability_pct
from years
left join (select system_id, period, availability_pct from energy_losses) using (system_id, period)
order by system_id, period
