-- All that is known of each day's light and energy: the rows of loss_sums, and one more for the
-- time that has no readings. A day's rows add up to its daily_energy.
--
-- Columns
--   state                  As in loss_sums; also total where a day's total is all that is known of
--                          its energy, and metered where a counter bridged a gap in the power.
--   missing_share          Share of a clear day's light that fell while neither light nor energy
--                          was known.
--   steady_insolation_25c  Light behind the performance index (kWh/m²).
--   steady_energy_kwh      Energy behind the performance index (kWh).
--   has_frost              Whether the air fell below freezing.
with logged as (
    select
        system_id,
        date,
        sum(energy_kwh) as logged_kwh,
        sum(satellite_insolation) as seen_kwh_m2,
        coalesce(sum(if(state = 'no_power', insolation, 0)), 0) as unpowered_kwh_m2,
        coalesce(sum(if(state = 'no_power', 0, insolation)), 0) as powered_kwh_m2,
        coalesce(sum(sun_share) filter (insolation is not null or state != 'no_power'), 0) as share,
        -- Some loggers never write the dawn, so a day is compared with the system's usual one.
        1 - ratio(share, median(share) over (partition by system_id)) as short_share
    from loss_sums
    group by system_id, date
),

days as (
    select
        system_id,
        date,
        poa_kwh_m2,
        poa_25c_kwh_m2,
        coalesce(temp_air_min_c < 0, false) as has_frost,
        energy_kwh is not null as has_energy,
        coalesce(energy_kwh - coalesce(logged_kwh, 0), 0) as rest_kwh,
        case
            when logged_kwh is null then 1
            when poa_kwh_m2 > 0 then 1 - coalesce(seen_kwh_m2, 0) / poa_kwh_m2
            else short_share
        end as unseen_share,
        if(unseen_share > if(poa_kwh_m2 is null, 0.05, 0.02), unseen_share, 0) as gap_share,
        if(gap_share = 0, 0, gap_share * poa_kwh_m2) as gap_kwh_m2,
        coalesce(unpowered_kwh_m2, 0) + gap_kwh_m2 as unlogged_kwh_m2,
        -- A crumb of energy beyond the power curve does not account for hours without power.
        has_energy and coalesce(
            rest_kwh > 0.2 * logged_kwh * coalesce(ratio(unlogged_kwh_m2, powered_kwh_m2), gap_share)
                + 1e-9,
            true
        ) as is_metered,
        coalesce(logged_kwh, 0) = 0 and not is_estimated as is_total
    from logged
    full join daily_energy using (system_id, date)
    full join weather_days using (system_id, date)
),

parts as (
    select * exclude (month, peak_kw, dc), false as is_gap from loss_sums
    union all by name
    select
        system_id,
        date,
        true as is_gap,
        'no_power' as state,
        if(poa_kwh_m2 is null, null, 'satellite') as irradiance_basis,
        gap_kwh_m2 as insolation,
        gap_share * poa_25c_kwh_m2 as insolation_25c,
        1000 * poa_kwh_m2 / 8 as irradiance,  -- As if the day's light fell in eight hours.
        0 as energy_kwh
    from days
    where gap_share > 0 or abs(rest_kwh) > 1e-9
),

-- Energy that is in no reading is shared among the parts without power, by their light.
shared as (
    select
        parts.* replace (
            case
                when not has_energy then 'no_power'
                when state != 'no_power' or not is_metered then state
                when unlogged_kwh_m2 is null then 'no_irradiance'
                when is_total then 'total'
                else 'metered'
            end as state,
            case
                when not has_energy then 0
                when state != 'no_power' then energy_kwh
                when is_metered and unlogged_kwh_m2 > 0
                    then rest_kwh * coalesce(insolation, 0) / unlogged_kwh_m2
                else if(is_gap, rest_kwh, 0)
            end as energy_kwh
        ),
        if(is_gap and insolation is null and not is_metered, gap_share, 0) as missing_share,
        has_frost
    from parts
    join days using (system_id, date)
)

select
    * exclude (is_gap, sun_share, steady),
    case state
        when 'total' then coalesce(insolation_25c, insolation)
        when 'running' then steady.insolation_25c
    end as steady_insolation_25c,
    if(state = 'total', energy_kwh, steady.energy_kwh) as steady_energy_kwh
from shared
