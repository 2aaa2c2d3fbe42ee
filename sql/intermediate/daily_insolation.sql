-- Each day's insolation from the best source, and the sums behind PR and heat loss.
-- One row per system and day with readings or satellite weather. Satellite weather fills the hours
-- that have no rows. It is not scaled to a sensor, so it stays an independent estimate.
--
-- Columns
--   insolation_kwh_m2  Insolation in the plane over the whole day, as irradiance_basis says (kWh/m²).
--   estimated_kwh_m2   [double, >= 0] The part of insolation_kwh_m2 for time without readings: from
--                      satellite weather, or a straight line for up to an hour (kWh/m²).
--   is_insolation_complete  [boolean] Whether longer gaps hold at most 5 % of the day's insolation.
--   irradiance_basis   What the insolation rests on: sensor, if one in the plane gave 90 % of it;
--                      else horizontal, if sensors on site gave that much; else satellite.
--   pr                 Energy and rated energy: over the readings with G and power, or over the
--                      whole day where there is only a total (kWh).
with days as (
    select
        system_id,
        date,
        sums.* exclude (system_id, date, insolation_kwh_m2, irradiance_basis),
        sums.irradiance_basis as basis_of_rows,
        daily_energy.energy_kwh,
        pdc0_kw,
        is_complete,
        is_total or lacks_inverter as is_curve_partial,
        insolation_missing_share,
        estimated_kwh_m2 as bridged_kwh_m2,
        poa_kwh_m2,
        poa_25c_kwh_m2,
        poa_rack_kwh_m2,
        poa_kwh_m2 - coalesce(satellite_kwh_m2, 0) as unlogged_kwh_m2,
        case
            when poa_kwh_m2 is null then case
                when basis_of_rows <> 'satellite' and insolation_kwh_m2 is not null then site_kwh_m2
            end
            -- A logger that sleeps through the twilight has still measured the day.
            when basis_of_rows <> 'satellite' and unlogged_kwh_m2 < 0.02 * poa_kwh_m2
                then logged_kwh_m2
            else coalesce(logged_kwh_m2, 0) + unlogged_kwh_m2
        end as whole_day_kwh_m2
    from daily_sums as sums
    full join weather_days using (system_id, date)
    left join daily_energy using (system_id, date)
),

totals as (
    select
        days.*,
        -- Where the readings lack the power, or an inverter's, the day's totals still give a ratio.
        case when (days.pr.rated is null or is_curve_partial) and is_complete
            and (poa_kwh_m2 is not null or insolation_missing_share <= 0.05)
            -- The day's insolation is the front's alone.
            and not (bifaciality is not null and list_contains(channels, 'poa_rear'))
            then energy_kwh
        end as total_kwh,
        days.pdc0_kw * whole_day_kwh_m2 as rated_kwh,
        coalesce(
            ratio(heat.as_run, heat.at_25c), ratio(poa_25c_kwh_m2, poa_kwh_m2)
        ) as day_heat_factor,
        n_readings is null and not list_contains(channels, 'temp_module') as is_weather_only
    from days
    join systems using (system_id)
)

select
    system_id,
    date,
    whole_day_kwh_m2 as insolation_kwh_m2,
    case when whole_day_kwh_m2 is not null then greatest(
        if(poa_kwh_m2 is null, bridged_kwh_m2, whole_day_kwh_m2 - coalesce(logged_kwh_m2, 0)), 0
    ) end as estimated_kwh_m2,
    whole_day_kwh_m2 is not null and (poa_kwh_m2 is not null or insolation_missing_share <= 0.05)
        as is_insolation_complete,
    case
        when whole_day_kwh_m2 is null then basis_of_rows
        when whole_day_kwh_m2 = 0 then coalesce(basis_of_rows, 'satellite')
        when sensor_kwh_m2 >= 0.9 * whole_day_kwh_m2 then 'sensor'
        when horizontal_kwh_m2 > 0 and sensor_kwh_m2 + horizontal_kwh_m2 >= 0.9 * whole_day_kwh_m2
            then 'horizontal'
        else 'satellite'
    end as irradiance_basis,
    case
        when total_kwh + rated_kwh is not null then {energy: total_kwh, rated: rated_kwh}
        when is_curve_partial is not true then pr
    end as pr,
    case
        when total_kwh + rated_kwh + day_heat_factor is not null
            then {energy: total_kwh, rated: rated_kwh * day_heat_factor}
        when is_curve_partial is not true then pr_25c
    end as pr_25c,
    if(
        is_weather_only and poa_25c_kwh_m2 is not null,
        {at_25c: 1000 * poa_kwh_m2, as_run: 1000 * poa_25c_kwh_m2},
        heat
    ) as heat,
    if(
        is_weather_only, {on_rack: 1000 * poa_rack_kwh_m2, as_run: 1000 * poa_25c_kwh_m2}, rack
    ) as rack
from totals
