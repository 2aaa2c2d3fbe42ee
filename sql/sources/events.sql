-- What the user has told of each system. One row per [[events]] table of its file.
--
-- Key: system_id, number
-- Step: ingest, from system_files
--
-- Columns
--   number    Its place in the file, counting from 1.
--   kind      rescale, ignore, resize, cleaning, acknowledge, curtailment or excused.
--   since     When it begins, on the logger's clock; NULL for the start of the record.
--   until     The first moment after it, on the logger's clock; NULL if it has no end.
--   channel   The channel that is rescaled or ignored.
--   scale     What a rescaled channel is multiplied by.
--   offset    What is then added to it, in the channel's stored unit.
--   pdc0_kw   Array power at standard test conditions, at the time (kW).
--   pac0_kw   Inverter limit at the time (kW).
--   date      The day of a cleaning.
--   code      The kind of finding that is acknowledged.
--   note      The user's own words.
--   limit_kw  The power that the grid allowed during a curtailment (kW).
create table events (
    system_id varchar,
    number integer,
    kind varchar,
    since timestamp,
    until timestamp,
    channel varchar,
    scale double,
    "offset" double,
    pdc0_kw double,
    pac0_kw double,
    date date,
    code varchar,
    note varchar,
    limit_kw double
)
