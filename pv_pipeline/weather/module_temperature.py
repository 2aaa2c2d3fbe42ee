"""A module temperature for arrays that measure none: T = Ta + k·G, with k from the mounting."""

from pv_pipeline.config.systems import Mounting, System
from pv_pipeline.core.arrays import Floats
from pv_pipeline.core.constants import OPEN_RACK_K

# The Ross coefficients of the ventilation classes (°C·m²/W).
_TYPICAL_K: dict[Mounting, float] = {
    "free_standing": OPEN_RACK_K,
    "flat_roof": 0.026,
    "retrofitted": 0.034,
    "bipv": 0.056,
    "facade": 0.054,
}
_NARROWEST_OPEN_GAP_CM = 2.5


def assumed_mounting(system: System) -> Mounting:
    if system.mounting:
        return system.mounting
    if system.tracker:
        return "free_standing"
    return "retrofitted" if system.roof_material or system.planes else "flat_roof"


def assumed_k(system: System) -> float:
    mounting = assumed_mounting(system)
    is_closed = system.gap_cm is not None and system.gap_cm < _NARROWEST_OPEN_GAP_CM
    return _TYPICAL_K["bipv" if mounting == "retrofitted" and is_closed else mounting]


def modelled_temperature(poa: Floats, temp_air: Floats, system: System) -> Floats:
    """Module temperature (°C), from irradiance in the plane (W/m²) and air temperature (°C)."""
    return temp_air + assumed_k(system) * poa.clip(min=0)
