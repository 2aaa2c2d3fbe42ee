-- Validated readings with their screening flags. One row per system and timestamp. In the
-- warehouse this is a view on the lake's Parquet files.
--
-- Key: system_id, ts
-- Step: refine, from logger_rows, systems, fetched_weather
--
-- Columns
--   ts                    When the reading's interval starts.
--   local_time            The same moment on the logger's clock.
--   interval_s            How long the reading lasts: the logging interval then in force (s).
--   sat_ghi               Satellite estimate of the irradiance on the horizontal (W/m²).
--   sat_poa               Satellite estimate of the irradiance in the array's plane (W/m²).
--   sat_temp_air          Air temperature from the satellite weather (°C).
--   sat_wind_speed        Wind speed from the satellite weather (m/s).
--   poa_modelled          Irradiance in the plane, modelled from a sound horizontal sensor, else
--                         from satellite (W/m²).
--   temp_module_modelled  Module temperature, modelled from the best light and air temperature
--                         and the mounting (°C).
--   irradiance_basis      The best sound source of its light: sensor (poa_global), else horizontal
--                         or satellite (poa_modelled).
--   flags                 The faults that screening found in the reading; empty for a sound one.
--   ok_irradiance         Whether it counts toward the irradiance figures.
--   ok_horizontal         Whether its ghi, dni and dhi are sound.
--   ok_air                Whether its air temperature is sound.
--   ok_temperature        Whether it counts toward the module temperature figures.
--   ok_delta_t            Whether it counts toward ΔT and the Ross coefficient.
--   ok_thermal_models     Whether it counts toward the fitted temperature models.
--   ok_mounting_factor    Whether it counts toward the mounting factor.
--   ok_coefficients       Whether it counts toward the temperature coefficients.
--   ok_performance_ratio  Whether its measured light and its power are sound, for the PR.
--   ok_energy             Whether its power counts toward the day's energy.
--   source_file           The first source's raw file that it came from.
create table readings (
    system_id varchar,
    ts timestamptz,
    local_time timestamp,
    interval_s double,
    /* a column for each channel */
    sat_ghi double,
    sat_poa double,
    sat_temp_air double,
    sat_wind_speed double,
    poa_modelled double,
    temp_module_modelled double,
    irradiance_basis varchar,
    flags varchar[],
    ok_irradiance boolean,
    ok_horizontal boolean,
    ok_air boolean,
    ok_temperature boolean,
    ok_delta_t boolean,
    ok_thermal_models boolean,
    ok_mounting_factor boolean,
    ok_coefficients boolean,
    ok_performance_ratio boolean,
    ok_energy boolean,
    source_file varchar
)
