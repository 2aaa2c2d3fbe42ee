"""Energy meters: lifetime counters, day counters, energy per interval and daily totals."""

from pv_pipeline.loggers.meters.reading import Meter, daily_energy_kwh, read_meter

__all__ = ["Meter", "daily_energy_kwh", "read_meter"]
