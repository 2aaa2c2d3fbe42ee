-- Validated readings with their screening flags. One row per system and timestamp. In the
-- warehouse this is a view on the lake's Parquet files.
--
-- Key: system_id, ts
-- Step: refine, from logger_rows, systems
--
-- Columns
--   ts                    When the reading's interval starts.
--   local_time            The same moment on the logger's clock.
--   interval_s            How long the reading lasts: the logging interval then in force (s).
--   flags                 The faults that screening found in the reading; empty for a sound one.
--   ok_irradiance         Whether it counts toward the irradiance figures.
--   ok_temperature        Whether it counts toward the module temperature figures.
--   ok_delta_t            Whether it counts toward ΔT and the Ross coefficient.
--   ok_thermal_models     Whether it counts toward the fitted temperature models.
--   ok_mounting_factor    Whether it counts toward the mounting factor.
--   ok_coefficients       Whether it counts toward the temperature coefficients.
--   ok_performance_ratio  Whether it counts toward the performance ratio.
--   ok_energy             Whether its power counts toward the day's energy.
--   source_file           The first source's raw file that it came from.
create table readings (
    system_id varchar,
    ts timestamptz,
    local_time timestamp,
    interval_s double,
    /* a column for each channel */
    flags varchar[],
    ok_irradiance boolean,
    ok_temperature boolean,
    ok_delta_t boolean,
    ok_thermal_models boolean,
    ok_mounting_factor boolean,
    ok_coefficients boolean,
    ok_performance_ratio boolean,
    ok_energy boolean,
    source_file varchar
)
