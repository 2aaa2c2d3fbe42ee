-- The array's size over time, as `resize` events give it. One row per system and span of days; the
-- spans cover all time.
--
-- Step: ingest, from system_files
--
-- Columns
--   first_date  First day with this size.
--   last_date   Last day with this size.
--   pdc0_kw     Array power at standard test conditions, at the time (kW).
--   pac0_kw     Inverter limit at the time (kW).
create table ratings (
    system_id varchar,
    first_date date,
    last_date date,
    pdc0_kw double,
    pac0_kw double
)
