"""Which way an array faces."""

from typing import NamedTuple

from pv_pipeline.config.systems import System
from pv_pipeline.core.arrays import Floats

GROUND_ALBEDO = 0.2

# A usual plant: the system file does not describe its trackers further.
_LARGEST_ROTATION_DEG = 60
_GROUND_COVERAGE = 0.35


class Surface(NamedTuple):
    tilt_deg: float | Floats
    azimuth_deg: float | Floats  # Clockwise from north.
    share: float = 1.0  # Of the array's rating.


def missing_geometry(system: System) -> list[str]:
    """The keys without which light cannot be brought into the array's plane."""
    needed = ["latitude", "longitude"]
    if not (system.planes or system.tracker):
        needed += ["tilt_deg"] if system.tilt_deg == 0 else ["tilt_deg", "azimuth_deg"]
    return [key for key in needed if getattr(system, key) is None]


def surfaces(system: System, zenith_deg: Floats, azimuth_deg: Floats) -> list[Surface]:
    """The array's planes, with the sun at these positions."""
    if system.tracker:
        from pvlib.tracking import singleaxis

        angles = singleaxis(
            zenith_deg.clip(max=89.9),
            azimuth_deg,
            max_angle=_LARGEST_ROTATION_DEG,
            gcr=_GROUND_COVERAGE,
        )
        return [Surface(angles["surface_tilt"], angles["surface_azimuth"])]
    total_kw = sum(plane.pdc0_kw for plane in system.planes)
    planes = [Surface(p.tilt_deg, p.azimuth_deg, p.pdc0_kw / total_kw) for p in system.planes]
    return planes or [Surface(system.tilt_deg or 0, system.azimuth_deg or 0)]
