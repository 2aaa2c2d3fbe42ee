"""Which values of a weather service can be believed. Services send zeros and nulls for no data."""

import numpy as np

from pv_pipeline.core import sun
from pv_pipeline.core.arrays import Floats, Mask
from pv_pipeline.weather.open_meteo import Columns

IRRADIANCES = ("ghi", "dni", "dhi", "poa_global")

# No cloud keeps out all of an hour's sun at 30°, which is 0.5 h overhead. A night with its dusk
# and dawn has about 0.1, and a clock that is an hour off adds 0.25.
_MOST_DARK_SUN_HOURS = 0.5
_LONGEST_BRIDGE_S = 3 * 3600  # Two missing hours. The air changes little in that time.
_SOLAR_CONSTANT = 1361  # W/m²


def screen_irradiance(rows: Columns, latitude: float, longitude: float) -> Columns:
    """Intervals in order, with NaN for zeros in daylight, and zero for a null at night."""
    main = next((name for name in ("ghi", "poa_global") if name in rows), None)
    if main is None or not len(rows[main]):
        return rows
    cos_zenith = _cos_zenith(rows, latitude, longitude)
    is_night = cos_zenith == 0
    is_false = _is_false_darkness(rows[main], cos_zenith * rows["interval_s"] / 3600) & ~is_night
    screened = {}
    for name in IRRADIANCES:
        if name in rows and not np.isnan(rows[name]).all():
            values = np.where(is_night, np.nan_to_num(rows[name]), rows[name])
            screened[name] = np.where(is_false, np.nan, values)
    return rows | screened


def screen_fetched(hours: Columns, latitude: float, longitude: float) -> Columns:
    """Hours by their `stamp`. Their clock is certain, so too much irradiance can be told as well.

    The upper limit is the "physically possible" one of the Baseline Surface Radiation Network.
    """
    if not len(stamps := hours["stamp"]):
        return hours
    timing = {"start": stamps - 3600, "interval_s": np.full(len(stamps), 3600.0)}
    cos_zenith = _cos_zenith(timing, latitude, longitude)
    is_possible = ~(hours["ghi"] > 1.5 * _SOLAR_CONSTANT * cos_zenith**1.2 + 100)
    irradiance = {n: np.where(is_possible, hours[n], np.nan) for n in IRRADIANCES if n in hours}
    screened = screen_irradiance(irradiance | timing, latitude, longitude)
    return hours | {name: screened[name] for name in irradiance}


def bridge_gaps(hours: Columns) -> Columns:
    """Short gaps in the air's values, filled by a straight line."""
    stamps, bridged = hours["stamp"], {}
    for name in ("temp_air", "wind_speed"):
        if (is_known := ~np.isnan(hours[name])).any():
            known = stamps[is_known]
            # Beyond either end, the last value holds for an hour.
            edges = np.r_[known[0] - _LONGEST_BRIDGE_S, known, known[-1] + _LONGEST_BRIDGE_S]
            after = np.searchsorted(known, stamps) + 1
            is_near = (stamps >= known[0] - 3600) & (stamps <= known[-1] + 3600)
            is_short = is_near & (edges[after] - edges[after - 1] <= _LONGEST_BRIDGE_S)
            line = np.interp(stamps, known, hours[name][is_known])
            bridged[name] = np.where(is_short, line, hours[name])
    return hours | bridged


def _cos_zenith(rows: Columns, latitude: float, longitude: float) -> Floats:
    middles = (rows["start"] + rows["interval_s"] / 2).astype("datetime64[s]")
    return sun.direction(middles, latitude, longitude)[2].clip(min=0)


def _is_false_darkness(irradiance: Floats, sun_hours: Floats) -> Mask:
    """Runs of zeros during which the sun was up for too long."""
    is_zero, run = irradiance <= 0, np.cumsum(irradiance > 0)
    return is_zero & (np.bincount(run, sun_hours * is_zero)[run] > _MOST_DARK_SUN_HOURS)
