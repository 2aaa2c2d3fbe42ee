-- Where the energy went: rated_kwh less the eight steps from heat to other is energy_kwh. One row
-- per system and month, year and whole record. Costs are NULL without price_per_kwh.
--
-- Key: system_id, period
-- Check: energy_kwh = rated_kwh - heat_kwh - design_kwh - ageing_kwh - soiling_kwh - snow_kwh -
--     outage_kwh - clipping_kwh - other_kwh
--
-- Columns
--   period            [varchar, matches all|\d{4}(-\d\d)?] 'all', a year as 'YYYY' or a month as
--                     'YYYY-MM'.
--   mounting_kwh      [double] The part of heat_kwh that an open rack in the same weather would
--                     have spared; negative is a gain (kWh).
--   availability_pct  [double, 0 to 100] Energy over energy plus outage (%).
--   contract_availability_pct  [double, 0 to 100] The same without the outages in excused events,
--                     as IEC TS 63019 allows (%).
--   energy_value      [double, >= 0] What energy_kwh is worth, in the system's currency.
--   heat_cost         [double] What heat_kwh is worth.
--   ageing_cost       [double] What ageing_kwh is worth.
--   soiling_cost      [double] What soiling_kwh is worth.
--   snow_cost         [double] What snow_kwh is worth.
--   outage_cost       [double] What outage_kwh is worth.
--   clipping_cost     [double] What clipping_kwh is worth.
--   curtailment_cost  [double] What curtailment_kwh is worth.
--   shading_cost      [double] What shading_kwh is worth.
--   mounting_cost     [double] What mounting_kwh is worth.
with months as (
    select
        system_id,
        month_of(date) as month,
        sum(columns(lambda c: c like '%_kwh' and c not like 'expected%'))
    from daily_losses
    group by all
),

racks as (
    select
        system_id,
        month_of(date) as month,
        ratio(sum(rack.on_rack), sum(rack.as_run)) - 1 as gain_on_rack
    from daily_insolation
    group by all
),

periods as (
    select system_id, period, sum(columns('_kwh$'))
    from (
        select
            *,
            (rated_kwh - heat_kwh) * gain_on_rack as mounting_kwh,
            unnest(periods_of(month) || [strftime(month, '%Y')]) as period
        from months
        left join racks using (system_id, month)
    )
    group by all
)

select
    periods.* replace (
        if(figure is null, rated_kwh, null) as rated_kwh,
        if(figure is null, heat_kwh, null) as heat_kwh,
        if(figure is null, design_kwh, null) as design_kwh
    ),
    100 * ratio(energy_kwh, energy_kwh + outage_kwh) as availability_pct,
    100 * ratio(energy_kwh, energy_kwh + greatest(outage_kwh - excused_kwh, 0))
        as contract_availability_pct,
    currency,
    price_per_kwh * energy_kwh as energy_value,
    price_per_kwh * columns('^(heat|mounting|ageing|soiling|snow|outage|clipping|curtailment|shading)_kwh$')
        as '\1_cost'
from periods
join systems using (system_id)
left join (from impossible_figures where figure = 'ledger') using (system_id, period)
order by system_id, period
