-- Measured and modelled module temperature on the days left out of the fit, at 100 W/m² or more, for
-- the energy balance and the best model. One row per system, model and timestamp.
--
-- Key: system_id, model, ts
-- Step: fit, from readings
--
-- Columns
--   model       Which model, as in thermal_models.
--   ts          The moment of the reading.
--   measured_c  Measured temperature of the back of the module (°C).
--   modelled_c  The model's temperature for that moment (°C).
create table held_out_temperatures (
    system_id varchar,
    model varchar,
    ts timestamptz,
    measured_c double,
    modelled_c double
)
