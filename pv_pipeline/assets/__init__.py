"""Dagster's view of the pipeline. `definitions.py` puts the parts together.

Start at `per_system`, which has an op for each step, and `fleet`, which publishes the tables.
"""
