-- Irradiance and module temperature by time of day, dark hours included. One row per system,
-- month and hour.
--
-- Columns
--   hour  [integer, 0 to 23] Hour of the logger's clock; 9 is from 09:00 up to 10:00.
--   g     Count, sum, lowest and highest of G (W/m²).
--   temp  Count, sum, lowest and highest of T (°C).
with without_sensor as (
    select system_id from systems where not list_contains(channels, 'poa_global')
),

sound as (
    select
        system_id,
        month_of(local_time) as month,
        hour(local_time)::integer as hour,
        -- A sensor's own figures are never mixed with estimates.
        case
            when irradiance_basis = 'sensor' then greatest(poa_global, 0)
            when poa_modelled is not null and system_id in (from without_sensor)
                then greatest(poa_modelled, 0)
        end as g,
        case when ok_temperature then temp_module end as t
    from readings
)

select
    system_id,
    month,
    hour,
    {n: count(g), total: sum(g), lowest: min(g), highest: max(g)} as g,
    {n: count(t), total: sum(t), lowest: min(t), highest: max(t)} as temp
from sound
group by system_id, month, hour
