"""Each day's energy: what was measured, what is estimated, and what is missing. No I/O.

`spans` integrates a month's power, meters and irradiance. `daily` turns all of a record's spans
into a row per day, with `totals` for missing time and `comparison` for counters beside power.
`gaps` and `plausibility` make the findings.
"""
