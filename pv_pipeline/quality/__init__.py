"""Can this reading be trusted? Range limits, and screening of sensors, units and clocks.

Start at `screening`, which measures each day, screens the whole record and flags the readings.
`rules/` has a module for each kind of fault. A rule measures `days.Days`, screens a
`history.History` with the tools of `series`, and reports findings. Nothing here does I/O, and
nothing judges the array: that is `performance`, which reads only what is left unflagged.
"""
