-- Ageing and dirt, as the daily performance index shows them. One row per system with light and
-- energy.
--
-- Key: system_id
-- Step: account, from loss_inputs, events
--
-- Columns
--   degradation_pct_per_year  Change of output with age; negative is a loss. NULL in under two
--                             years (%/year).
--   degradation_low           Lower end of its 95 % interval (%/year).
--   degradation_high          Upper end of its 95 % interval (%/year).
--   by_sensor_pct_per_year    The rate by the light sensor on site alone, whose drift is in it
--                             (%/year).
--   by_satellite_pct_per_year  The rate by satellite light alone (%/year).
--   soiling_loss_pct          Output lost to dirt, weighted by light; NULL with under 30 bright
--                             days (%).
--   soiling_loss_low          Lower end of its 95 % interval (%).
--   soiling_loss_high         Upper end of that, which allows for dirt too slight to see (%).
create table loss_rates (
    system_id varchar,
    degradation_pct_per_year double,
    degradation_low double,
    degradation_high double,
    by_sensor_pct_per_year double,
    by_satellite_pct_per_year double,
    soiling_loss_pct double,
    soiling_loss_low double,
    soiling_loss_high double
)
