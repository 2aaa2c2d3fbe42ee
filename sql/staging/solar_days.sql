-- The sun's day at each site, and how many readings it has. One row per system and day with any.
--
-- Step: refine, from logger_rows, systems
--
-- Columns
--   month           First day of the month.
--   date            The day, on the logger's clock.
--   n_readings      Readings that day.
--   solar_noon      When the sun is highest, on the logger's clock; 12:00 without a longitude.
--   daylight_hours  Sunrise to sunset; 12 without a latitude (h).
create table solar_days (
    system_id varchar,
    month date,
    date date,
    n_readings bigint,
    solar_noon timestamp,
    daylight_hours double
)
