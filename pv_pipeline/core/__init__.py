"""The vocabulary that every other package shares. Nothing here reads or writes the lake.

Start at `channels` (what a logger can supply), `findings` (what the user is told) and `flags` (what
screening marks). `sun` and `clocks` place a reading in time; the rest are small helpers.
"""
