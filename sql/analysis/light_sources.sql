-- What each system's light and module temperature rest on. One row per system.
--
-- Key: system_id
--
-- Columns
--   irradiance_basis   [varchar, one of sensor horizontal satellite] What most of its days' light
--                      rests on: sensor (in the array's plane), horizontal or satellite. NULL
--                      without any light.
--   n_sensor_days      [bigint, not null, >= 0] Days whose light was measured in the array's plane.
--   n_horizontal_days  [bigint, not null, >= 0] Days whose light was modelled from a horizontal
--                      sensor.
--   n_satellite_days   [bigint, not null, >= 0] Days whose light is an estimate from satellite
--                      weather.
--   temp_module_basis  [varchar, one of measured modelled] measured, or modelled from the light,
--                      the air and the mounting.
--   weather_services   [varchar] Where its satellite weather came from.
with light as (
    select
        system_id,
        count_if(irradiance_basis = 'sensor')::bigint as n_sensor_days,
        count_if(irradiance_basis = 'horizontal')::bigint as n_horizontal_days,
        count_if(irradiance_basis = 'satellite')::bigint as n_satellite_days,
        count(heat.as_run) > 0 as has_heat
    from daily_insolation
    group by system_id
),

services as (
    select system_id, string_agg(distinct source, ', ' order by source) as weather_services
    from weather_days
    group by system_id
)

select
    system_id,
    case nullif(greatest(n_sensor_days, n_horizontal_days, n_satellite_days), 0)
        when n_sensor_days then 'sensor'
        when n_horizontal_days then 'horizontal'
        when n_satellite_days then 'satellite'
    end as irradiance_basis,
    coalesce(n_sensor_days, 0) as n_sensor_days,
    coalesce(n_horizontal_days, 0) as n_horizontal_days,
    coalesce(n_satellite_days, 0) as n_satellite_days,
    case when list_contains(channels, 'temp_module') then 'measured' when has_heat then 'modelled' end
        as temp_module_basis,
    weather_services
from systems
left join light using (system_id)
left join services using (system_id)
order by system_id
