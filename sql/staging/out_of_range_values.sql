-- Values that broke a range limit, or are otherwise no measurement. The rest of their rows stay.
--
-- Step: refine, from logger_rows, systems
--
-- Columns
--   month        First day of the month.
--   path         The raw file, relative to the lake if it is inside.
--   line         Line of the file, or row of the sheet, counting from 1.
--   column_name  The logger's column.
--   value        The value, in its channel's stored unit.
--   reason       Why it was set aside.
create table out_of_range_values (
    system_id varchar,
    month date,
    path varchar,
    line bigint,
    column_name varchar,
    value varchar,
    reason varchar
)
