-- Each day's energy, from the power curve and the meters. One row per system and day with either.
--
-- Columns
--   energy_kwh    Energy made, not counting what the inverter draws at night; NULL if it is not
--                 known (kWh).
--   unplaced_kwh  The part of it that is in no reading: a daily total, what a counter gained across
--                 a gap, or one inverter's output while another's is missing (kWh).
--   is_estimated  [boolean] Whether some of it is a share of what a counter gained over several
--                 days.
with counted as (
    select
        system_id,
        date,
        sum(energy_kwh) filter (role = 'output') as output_kwh,
        bool_and(is_metered) filter (role = 'output') as is_metered,
        sum(spread_kwh) filter (role = 'output') > 0 as output_is_spread,
        count(excess_kwh) filter (role = 'output') > 0 as is_excess,
        greatest(
            sum(energy_kwh) filter (role = 'own_meter'),
            sum(energy_kwh) filter (role = 'site_meter')
        ) as second_kwh,
        sum(spread_kwh) filter (role != 'output') > 0 as second_is_spread
    from meter_days
    join systems using (system_id)
    where basis = energy_basis
    group by system_id, date
),

days as (
    select
        system_id,
        date,
        daily_sums.energy_kwh as curve_kwh,
        case
            when is_excess or (is_power_spoiled and not coalesce(is_metered, false)) then null
            -- A day with only night rows has no total, which is not a total of zero.
            when n_readings > 0 and curve_kwh is null and output_kwh = 0 then null
            else coalesce(output_kwh, curve_kwh)
        end as first_kwh,
        second_kwh,
        ratio(second_kwh, first_kwh) as second_ratio,
        -- A second meter mends a day with gaps, if it agrees with the first on a usual day. It may
        -- count more by what the gaps can hold, which around noon is twice their share of the day.
        coalesce(
            median(second_ratio) over whole >= 1 - meter_tolerance()
                and median(second_ratio * pow(least(daylight_share, 1), 2)) over whole
                    <= 1 + meter_tolerance(),
            true
        )
            and coalesce(daylight_share < 0.99 or first_kwh < (1 - meter_tolerance()) * second_kwh, true)
            and second_kwh > coalesce(first_kwh, 0) as takes_second,
        output_is_spread,
        second_is_spread
    from daily_sums
    full join counted using (system_id, date)
    window whole as (partition by system_id)
)

select
    system_id,
    date,
    if(takes_second, second_kwh, first_kwh) as energy_kwh,
    case when energy_kwh is not null then greatest(energy_kwh - coalesce(curve_kwh, 0), 0) end
        as unplaced_kwh,
    coalesce(if(takes_second, second_is_spread, output_is_spread), false) as is_estimated,
    ratings.pdc0_kw
from days
join ratings using (system_id)
where date between first_date and last_date
