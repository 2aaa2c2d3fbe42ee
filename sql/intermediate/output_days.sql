-- What each system made, for comparing it with its neighbours and its own past. One row per system
-- and day with readings or a meter's total.
--
-- Columns
--   energy_kwh  The day's energy; NULL if hours of it are missing, or it is a share of what a
--               counter gained over several days (kWh).
--   peak_kw     Highest power; NULL if only the day's total is known (kW).
--   current_a   Mean DC current per 1000 W/m², in good light (A).
--   voltage_v   Mean DC voltage in good light (V).
with curves as (
    select
        system_id,
        date,
        max(peak_kw) as peak_kw,
        sum(sun_share) filter (state != 'no_power') as share,
        ratio(sum(dc.charge), sum(dc.charge_light)) as current_a,
        ratio(sum(dc.voltage), sum(dc.n_voltage)) as voltage_v
    from loss_sums
    group by system_id, date
)

select
    system_id,
    date,
    -- Some loggers never write the dawn, so a day is compared with the system's usual one.
    case when not is_estimated and (
        counter_share > 0.05
        or coalesce(share >= 0.95 * median(share) over (partition by system_id), true)
    ) then energy_kwh end as energy_kwh,
    peak_kw,
    current_a,
    voltage_v
from daily_energy
left join curves using (system_id, date)
