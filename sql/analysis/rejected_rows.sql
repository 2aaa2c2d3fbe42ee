-- What was set aside, and why. One row per row or value; the rest of a value's row stays.
--
-- Key: system_id, path, line, column_name, value, reason
--
-- Columns
--   line         [null]
--   column_name  [null]
--   value        [null]
select * from unreadable_values
union by name
select * exclude (month) from out_of_range_values
order by system_id, path, line, column_name
