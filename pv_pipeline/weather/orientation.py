"""The planes of an array: one, several, or a tracker's."""

from typing import NamedTuple

import numpy as np

from pv_pipeline.config.systems import System
from pv_pipeline.core.arrays import Floats

GROUND_ALBEDO = 0.2  # Grass, and the usual default.

_LOWEST_SUN_ZENITH_DEG = 89.9  # pvlib gives a tracker no angle once the sun has set.


class Surface(NamedTuple):
    tilt_deg: float | Floats
    azimuth_deg: float | Floats  # Clockwise from north.
    share: float = 1.0  # Of the array's rating.


def angle_between(one: Surface, other: Surface) -> float:
    """Between the normals of two fixed planes (degrees)."""
    from pvlib.irradiance import aoi

    return float(np.asarray(aoi(*one[:2], *other[:2])))


def missing_geometry(system: System) -> list[str]:
    """The keys without which irradiance cannot be transposed to the array's plane."""
    needed = ["latitude", "longitude"]
    if not (system.planes or system.tracker):
        needed += ["tilt_deg"] if system.tilt_deg == 0 else ["tilt_deg", "azimuth_deg"]
    return [key for key in needed if getattr(system, key) is None]


def can_fit_orientation(system: System) -> bool:
    """Whether it logs power at a known place, and may be a single fixed plane."""
    is_placed = system.latitude is not None and system.longitude is not None
    return is_placed and bool(system.energy_basis) and not (system.planes or system.tracker)


def is_disputed(system: System) -> bool:
    """Whether the user has acknowledged `orientation_suspect`, and so stands by the file's keys."""
    return any(event.code == "orientation_suspect" for event in system.events_of("acknowledge"))


def surfaces(system: System, zenith_deg: Floats, azimuth_deg: Floats) -> list[Surface]:
    """The array's planes, with the sun at these positions."""
    if system.tracker:
        return [tracker_surface(system, zenith_deg, azimuth_deg)]
    total_kw = sum(plane.pdc0_kw for plane in system.planes)
    planes = [Surface(p.tilt_deg, p.azimuth_deg, p.pdc0_kw / total_kw) for p in system.planes]
    return planes or [Surface(system.tilt_deg or 0, system.azimuth_deg or 0)]


def tracker_surface(system: System, zenith_deg: Floats, azimuth_deg: Floats) -> Surface:
    """The plane of a horizontal north–south tracker, by `pvlib.tracking.singleaxis`."""
    from pvlib.tracking import singleaxis

    angles = singleaxis(
        zenith_deg.clip(max=_LOWEST_SUN_ZENITH_DEG),
        azimuth_deg,
        max_angle=system.max_angle_deg,
        backtrack=system.backtracking,
        gcr=system.gcr,
    )
    return Surface(angles["surface_tilt"], angles["surface_azimuth"])


def sensor_surface(system: System) -> Surface | None:
    """The plane of the irradiance sensor, on an array with several that says which it is."""
    held = [Surface(p.tilt_deg, p.azimuth_deg) for p in system.planes if p.has_sensor]
    return held[0] if held and len(system.planes) > 1 else None
