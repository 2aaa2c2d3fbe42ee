-- Every raw file that the lake has seen. One row per system, source and file.
--
-- Key: system_id, source, path
--
-- Columns
--   source         [null]
--   status         [not null]
--   rows_loaded    [not null]
--   rows_rejected  [bigint, not null, >= 0] Its rows that were set aside, or had a value set aside:
--                  see rejected_rows.
with rejections as (
    select system_id, path, count(distinct line) as n
    from rejected_rows
    group by system_id, path
)

select system_id, source, path, status, rows_loaded, coalesce(n, 0) as rows_rejected, message
from file_manifest
left join rejections using (system_id, path)
order by system_id, source, path
