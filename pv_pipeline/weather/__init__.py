"""Irradiance in the array's plane, and air temperature, where the site does not measure them.

Start at `estimates`, which adds the modelled columns to `readings`, and at `satellite`, which puts
a month of any service's weather on one grid. That weather comes from `downloads/`, or from
Open-Meteo through `planning` and `client`, and `screening` drops what cannot be true.
`orientation` and `transposition` convert between planes, and `effective` adds other planes and the
rear. `orientation_fit` finds tilt and azimuth from the power of `clear_days`, and
`orientation_check` holds them against the system file.
"""
