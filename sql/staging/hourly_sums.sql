-- Irradiance and module temperature by time of day, dark hours included. One row per system,
-- month and hour.
--
-- Columns
--   hour  Hour of the logger's clock; 9 is from 09:00 up to 10:00.
--   g     Count, sum, lowest and highest of G (W/m²).
--   temp  Count, sum, lowest and highest of T (°C).
with sound as (
    select
        system_id,
        month,
        hour(local_time)::integer as hour,
        -- A sensor's own figures are never mixed with estimates.
        case when irradiance_basis = 'sensor' or (not has_irradiance and poa_best is not null)
            then greatest(poa_best, 0)
        end as g,
        case when ok_temperature then temp_module end as t
    from enriched_readings
)

select
    system_id,
    month,
    hour,
    {n: count(g), total: sum(g), lowest: min(g), highest: max(g)} as g,
    {n: count(t), total: sum(t), lowest: min(t), highest: max(t)} as temp
from sound
group by system_id, month, hour
