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
        ratio(sum(dc.charge), sum(dc.charge_light)) as current_a,
        ratio(sum(dc.voltage), sum(dc.n_voltage)) as voltage_v
    from loss_sums
    group by system_id, date
)

select
    system_id,
    date,
    case when not is_estimated and missing_share <= 0.05 then energy_kwh end as energy_kwh,
    peak_kw,
    current_a,
    voltage_v
from daily_energy
left join curves using (system_id, date)
