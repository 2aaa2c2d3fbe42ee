"""Cells to moments.

Start at `stamps.parse_stamps`, which keeps every order of day and month that a date allows.
`wall_clock` converts to UTC across summer time, and `restarts` finds a clock that was not set.
"""
