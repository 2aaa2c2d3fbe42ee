"""Energy meters: lifetime counters, day counters, energy per interval and daily totals.

Start at `reading`, which tells a column's kind. `counters` fits a counter within the limits that
`runs` learns from it, and `digits` deals with its resolution and unit.
"""

from pv_pipeline.loggers.meters.reading import Meter, daily_energy_kwh, read_meter

__all__ = ["Meter", "daily_energy_kwh", "read_meter"]
