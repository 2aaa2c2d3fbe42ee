-- Rows and values that the reader set aside: stray lines, text, and codes for "no value".
--
-- Step: ingest, from raw_files
--
-- Columns
--   path         The raw file, relative to the lake if it is inside.
--   line         Line of the file, or row of the sheet, counting from 1.
--   column_name  The logger's column; NULL when the whole row was set aside.
--   value        The value. One that broke a range limit is given in its channel's stored unit.
--   reason       Why it was set aside.
create table unreadable_values (
    system_id varchar,
    path varchar,
    line bigint,
    column_name varchar,
    value varchar,
    reason varchar
)
