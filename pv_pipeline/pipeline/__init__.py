"""The steps of a run as plain functions, and the workers that they run on.

Start at `steps`, which lists them. `run` spreads one step over the systems when Dagster asks for
it, and `task` is what a worker does for one system.
"""
