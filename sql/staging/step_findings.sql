-- What the steps found in each system. Every step adds to it, so it is whole only after the last.
-- One row per finding.
--
-- Step: account, from readings, daily_sums, thermal_models
--
-- Columns
--   code        The kind of finding.
--   severity    info: nothing to do. warning: worth a look. error: figures are lost or wrong.
--   first_date  First day affected, if it has dates.
--   last_date   Last day affected, if it has dates.
--   message     What happened, and what to do.
--   ongoing     Whether it still holds at the last reading; NULL if its dates are to tell.
--   lost_kwh    Estimate of the energy that it has cost (kWh).
create table step_findings (
    system_id varchar,
    code varchar,
    severity varchar,
    first_date date,
    last_date date,
    message varchar,
    ongoing boolean,
    lost_kwh double
)
