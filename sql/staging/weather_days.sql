-- Satellite weather by the day, whether or not the logger wrote rows. One row per system and day
-- of its record that has any. A total is NULL unless the weather covers the day's daylight.
--
-- Step: refine, from logger_rows, systems, fetched_weather
--
-- Columns
--   month            First day of the month.
--   date             The day, on the logger's clock.
--   ghi_kwh_m2       Light on the horizontal (kWh/m²).
--   poa_kwh_m2       Light in the array's plane (kWh/m²).
--   poa_25c_kwh_m2   The same, scaled by the heat factor at the modelled module temperature.
--   poa_rack_kwh_m2  The same, scaled by the heat factor of an open rack.
--   temp_air_min_c   Lowest air temperature (°C).
--   temp_air_max_c   Highest air temperature (°C).
--   source           The service that the light came from, or the files of a satellite source.
--   latitude         The place that a downloaded file is for (degrees north).
--   longitude        The place that a downloaded file is for (degrees east).
--   tilt_deg         The plane that a downloaded file is for, unless it is horizontal (degrees).
--   azimuth_deg      The direction that this plane faces, clockwise from north (degrees).
create table weather_days (
    system_id varchar,
    month date,
    date date,
    ghi_kwh_m2 double,
    poa_kwh_m2 double,
    poa_25c_kwh_m2 double,
    poa_rack_kwh_m2 double,
    temp_air_min_c double,
    temp_air_max_c double,
    source varchar,
    latitude double,
    longitude double,
    tilt_deg double,
    azimuth_deg double
)
