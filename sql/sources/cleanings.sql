-- When the modules were washed, by rain or by hand. One row per system and cleaning that the
-- output shows or an event declares.
--
-- Key: system_id, date
-- Step: account, from loss_inputs, events
--
-- Columns
--   date         The declared day, or else the first bright day that shows it.
--   is_declared  Whether a cleaning event names it.
--   gain_pct     How far it raised the soiling ratio; NULL if no days around it tell (%).
create table cleanings (
    system_id varchar,
    date date,
    is_declared boolean,
    gain_pct double
)
