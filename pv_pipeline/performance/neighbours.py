"""Systems nearby, which stand in for the weather of one that has no irradiance sensor."""

from collections.abc import Sequence

import numpy as np

from pv_pipeline.config.systems import System
from pv_pipeline.core.arrays import Floats, median, quantile
from pv_pipeline.performance.record import IDLE_DAY_SHARE, Columns, Record, on_calendar

MAX_KM = 25  # Further apart, two roofs share too little of a day's cloud.
MAX_NEIGHBOURS = 6
MIN_SHARED_DAYS = 14
KM_PER_DEGREE = 111.2


def are_needed(system: System) -> bool:
    return not {"poa_global", "ghi"} & system.channels


def nearest(system_id: str, systems: Columns) -> list[str]:
    """Of the systems that have a position. Measured and simulated ones are never neighbours."""
    ids, latitude, longitude = (systems[each] for each in ("system_id", "latitude", "longitude"))
    if not (is_own := ids == system_id).any():
        return []
    north, east = latitude - latitude[is_own], (longitude - longitude[is_own] + 180) % 360 - 180
    km = KM_PER_DEGREE * np.hypot(north, east * np.cos(np.radians(latitude[is_own])))
    is_alike = systems["simulated"] == systems["simulated"][is_own]
    near = np.flatnonzero((km <= MAX_KM) & is_alike & ~is_own)
    return ids[near[np.lexsort((ids[near], km[near]))][:MAX_NEIGHBOURS]].tolist()


def whole_days(energy_days: Columns, record: Record) -> Floats:
    """A neighbour's energy on the record's calendar, for the days on which it ran and is known."""
    made = energy_days["energy_kwh"]
    is_known = energy_days["is_complete"] & ~energy_days["is_estimated"]
    is_known &= made > IDLE_DAY_SHARE * quantile(made[made > 0], 0.9)
    return on_calendar(np.where(is_known, made, np.nan), energy_days["date"], record.calendar)


def median_yield(record: Record, neighbours: Sequence[Floats]) -> Floats:
    """Each day's median of what the neighbours made, with each scaled to this array."""
    own = np.where(record.has_run, record.whole_day_kwh / record.pdc0_kw, np.nan)
    shared = [each for each in neighbours if np.isfinite(own / each).sum() >= MIN_SHARED_DAYS]
    if not shared:
        return np.full(record.n_days, np.nan)
    scaled = np.sort([each / median(each / own) for each in shared], axis=0)
    # Of two, the better one counts, since a neighbour's fault can only lower it.
    return scaled[np.isfinite(scaled).sum(axis=0) // 2, np.arange(record.n_days)]
