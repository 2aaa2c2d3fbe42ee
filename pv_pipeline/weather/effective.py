"""Effective irradiance: what the whole array receives, on all its planes and both its faces.

    G_effective = G · plane_ratio + bifaciality · G_rear

The second term is that of the bifacial performance ratio of IEC 61724-1. For one plane of
monofacial modules, G_effective is G. Each day is worked out from its own readings alone.
"""

import numpy as np
import pandas as pd

from pv_pipeline.config.systems import System
from pv_pipeline.core.arrays import Floats, Integers
from pv_pipeline.weather.orientation import Surface, sensor_surface, surfaces
from pv_pipeline.weather.transposition import Sky

# At a wider angle of incidence the sensor sees too little beam to tell how clear the sky is.
MIN_COS_INCIDENCE = np.cos(np.radians(75))
# Below this the ratio of two planes is a ratio of rounding errors (W/m²).
MIN_IRRADIANCE = 1.0


def plane_ratio(poa: Floats, ghi: Floats, day: Integers, sky: Sky, system: System) -> Floats:
    """The front irradiance averaged over the planes, over that in the sensor's plane.

    Both are transposed from `ghi` (W/m²). Where that is NaN, it is found from `poa` (W/m²).
    """
    sensor = sensor_surface(system)
    ratio = np.ones(len(poa))
    lit = np.flatnonzero((poa > 0) & (sky.cos_zenith > 0))
    if sensor is None or not len(lit):
        return ratio
    sky, ghi = sky.take(lit), ghi[lit]
    # A sensor that gets under half the beam that the ground does tells how diffuse the GHI is.
    dhi = np.full(len(lit), np.nan)
    if len(rows := np.flatnonzero((ghi > 0) & (sky.cos_incidence(sensor) < sky.cos_zenith / 2))):
        dhi[rows] = sky.take(rows).dhi_from_poa(sensor, poa[lit][rows], ghi[rows])
    if not (ghi > 0).all():
        ghi = np.where(ghi > 0, ghi, _ghi_from_sensor(poa[lit], day[lit], sky, sensor))
    on_sensor = sky.on_plane([sensor], ghi, dhi)
    on_array = sky.on_plane(surfaces(system, sky.zenith_deg, sky.azimuth_deg), ghi, dhi)
    ratio[lit] = np.where(on_sensor > MIN_IRRADIANCE, on_array / on_sensor.clip(MIN_IRRADIANCE), 1)
    return ratio


def _ghi_from_sensor(poa: Floats, day: Integers, sky: Sky, sensor: Surface) -> Floats:
    """While the sun is off the sensor, the sky is taken to be as clear as it was on that day."""
    ghi = sky.ghi_from_poa(sensor, poa)
    sees_beam = sky.cos_incidence(sensor) >= MIN_COS_INCIDENCE
    clear = sky.haurwitz_ghi

    def daily(values: Floats) -> Floats:
        return np.asarray(np.bincount(day, values * sees_beam)[day], np.float64)

    with np.errstate(invalid="ignore"):
        usual = clear * daily(ghi) / daily(clear)
    return np.where(sees_beam | np.isnan(usual), ghi, usual)


def rear_irradiance(readings: pd.DataFrame, front: Floats, day: Integers, system: System) -> Floats:
    """Bifaciality times the rear irradiance (W/m²); 0 for a system that lacks either.

    A hole is filled at that day's ratio of rear to `front`. A day without the sensor is NaN.
    """
    if not system.measures_rear:
        return np.zeros(len(readings))
    rear = readings["poa_rear"].to_numpy().clip(min=0)
    for event in system.events_of("ignore"):
        if event.channel in (None, "poa_rear"):
            rear[event.covers(readings["local_time"].to_numpy())] = np.nan
    front = front.clip(min=0)
    is_paired = ~np.isnan(rear + front)
    rear_sum, front_sum = (np.bincount(day, np.where(is_paired, g, 0))[day] for g in (rear, front))
    with np.errstate(invalid="ignore", divide="ignore"):
        filled = np.where(np.isnan(rear), front * rear_sum / front_sum, rear)
    is_dead = (front_sum > 0) & (rear_sum == 0)
    return system.bifaciality * np.where(front == 0, 0, np.where(is_dead, np.nan, filled))
