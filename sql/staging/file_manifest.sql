-- Every raw file seen so far. One row per system, source and file.
--
-- Step: ingest, from raw_files
--
-- Columns
--   source       Which of the system's sources it belongs to, counting from 1. NULL for a file in
--                the system's raw folder that no source's pattern matches: it is listed as refused.
--   path         The raw file, relative to the lake if it is inside.
--   status       loaded, refused or missing. A missing file's readings stay in the lake.
--   rows_loaded  Rows read from its latest version.
--   message      Why it was refused, or what else to know about it.
create table file_manifest (
    system_id varchar,
    source integer,
    path varchar,
    status varchar,
    rows_loaded bigint,
    message varchar
)
