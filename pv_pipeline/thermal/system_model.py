"""From a system's file and readings to an energy balance calibrated on them."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pv_pipeline.config.systems import System
from pv_pipeline.core.findings import Finding
from pv_pipeline.thermal.energy_balance import DEFAULT_WIND_COEFFICIENT, Installation
from pv_pipeline.thermal.fits import calibrate
from pv_pipeline.thermal.materials import ROOFS, Module
from pv_pipeline.thermal.measurements import measurements
from pv_pipeline.thermal.observations import Observations

FEWEST_TO_FIT = 12  # Readings.
_USUAL_TILT_DEG = {"facade": 90.0, "flat_roof": 10.0}
_USUAL_GAP_CM = {"bipv": 0.0}
_USUAL_EFFICIENCY = {"poly_si": 0.16, "hjt": 0.2, "a_si": 0.07, "cdte": 0.16, "cigs": 0.14}


@dataclass(frozen=True)
class SystemModel:
    observations: Observations
    installation: Installation  # As built, with assumptions where the file is silent.
    is_calibrated: bool
    gap_is_known: bool
    assumptions: list[Finding]
    has_satellite_light: bool = False  # And no sensor's, in the plane or horizontal.

    @property
    def open_rack(self) -> Installation:
        """The same modules in the open, under the same sky.

        Shelter and extra heat that a calibration found on a roof belong to the roof.
        """
        built = self.installation
        if built.roof is None:
            return built
        return replace(
            built,
            roof=None,
            wind_coefficient=max(built.wind_coefficient, DEFAULT_WIND_COEFFICIENT),
            heating_factor=min(built.heating_factor, 1.0),
        )


def model_system(readings: pd.DataFrame, system: System, installation: Installation) -> SystemModel:
    """Calibrate `installation` on the training days, or on all days if those are too few."""
    frame, from_satellite = measurements(readings, system)
    observations = Observations.from_frame(frame)
    data = observations.training()
    if data.n < FEWEST_TO_FIT:
        data = observations.sample()
    is_calibrated = data.n >= FEWEST_TO_FIT
    on_a_rack = system.mounting == "free_standing"
    gap_is_known = on_a_rack or (installation.roof is not None and system.gap_cm is not None)
    return SystemModel(
        observations,
        calibrate(data, installation) if is_calibrated else installation,
        is_calibrated,
        gap_is_known,
        _assumptions(system, installation, observations, from_satellite),
        "poa_global" in from_satellite,
    )


def installation_of(system: System) -> Installation:
    """What the system file says. Without a roof material the array is taken as an open rack."""
    on_roof = system.roof_material is not None and system.mounting != "free_standing"
    mounting = system.mounting or ""
    return Installation(
        tilt_deg=_tilt_deg(system),
        roof=ROOFS[str(system.roof_material)] if on_roof else None,
        gap_cm=_USUAL_GAP_CM.get(mounting, 10.0) if system.gap_cm is None else system.gap_cm,
        module=Module(efficiency=_efficiency(system), gamma_pct_per_c=system.gamma_pct_per_c),
    )


def _tilt_deg(system: System) -> float:
    if system.planes:
        return max(system.planes, key=lambda plane: plane.pdc0_kw).tilt_deg
    if system.tilt_deg is None:
        return _USUAL_TILT_DEG.get(system.mounting or "", 20.0)
    return system.tilt_deg


def _efficiency(system: System) -> float:
    if system.pdc0_kw and system.area_m2 and 0.03 <= system.pdc0_kw / system.area_m2 <= 0.35:
        return round(system.pdc0_kw / system.area_m2, 4)
    return _USUAL_EFFICIENCY.get(system.technology or "", Module.efficiency)


def _assumptions(
    system: System,
    installation: Installation,
    observations: Observations,
    from_satellite: list[str],
) -> list[Finding]:
    messages = []
    if observations.n and from_satellite:
        messages.append(
            f"The temperature models take {' and '.join(from_satellite)} from satellite data, "
            "whose errors count in theirs. Sensors on site would fit them better."
        )
    if observations.n and not observations.has_wind:
        messages.append(
            "There is too little wind data to fit, so the temperature models have no wind term. "
            "Add a wind_speed channel to fit one."
        )
    elif not observations.n and np.unique(observations.weather.wind_speed).size == 1:
        messages.append(
            f"With no wind data, the energy balance takes a steady "
            f"{observations.weather.wind_speed[0]:g} m/s. Add a wind_speed channel."
        )
    if system.tilt_deg is None and not system.planes:
        messages.append(
            f"The energy balance assumes a tilt of {installation.tilt_deg:g}°. "
            "Add tilt_deg to the system file."
        )
    if installation.roof and system.gap_cm is None:
        messages.append(
            f"The energy balance assumes that the gap is now {installation.gap_cm:g} cm, and "
            "cannot say what a change would win. Add gap_cm to the system file."
        )
    return [Finding("missing_input", "info", message) for message in messages]
