"""From a system's file and readings to an energy balance calibrated on them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pv_pipeline.config.systems import System
from pv_pipeline.core.findings import Finding
from pv_pipeline.thermal.energy_balance import Installation
from pv_pipeline.thermal.fits import calibrate
from pv_pipeline.thermal.materials import ROOFS, Module
from pv_pipeline.thermal.observations import Observations
from pv_pipeline.thermal.weather import LIMITS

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


def model_system(readings: pd.DataFrame, system: System, installation: Installation) -> SystemModel:
    """Calibrate `installation` on the training days, or on all days if those are too few."""
    observations = Observations.from_frame(_measurements(readings, system))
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
        _assumptions(system, installation, observations),
    )


def installation_of(system: System) -> Installation:
    """What the system file says. Without a roof material the array is taken as an open rack."""
    on_roof = system.roof_material is not None and system.mounting != "free_standing"
    mounting = system.mounting or ""
    return Installation(
        tilt_deg=_USUAL_TILT_DEG.get(mounting, 20.0)
        if system.tilt_deg is None
        else system.tilt_deg,
        roof=ROOFS[str(system.roof_material)] if on_roof else None,
        gap_cm=_USUAL_GAP_CM.get(mounting, 10.0) if system.gap_cm is None else system.gap_cm,
        module=Module(efficiency=_efficiency(system), gamma_pct_per_c=system.gamma_pct_per_c),
    )


def _efficiency(system: System) -> float:
    if system.pdc0_kw and system.area_m2 and 0.03 <= system.pdc0_kw / system.area_m2 <= 0.35:
        return round(system.pdc0_kw / system.area_m2, 4)
    return _USUAL_EFFICIENCY.get(system.technology or "", Module.efficiency)


def _measurements(readings: pd.DataFrame, system: System) -> pd.DataFrame:
    """The readings as `Observations` takes them, less any weather that no model should see."""
    frame = pd.DataFrame(
        {
            "local_time": readings["local_time"],
            "temp_module": readings["temp_module"],
            "usable": readings["ok_thermal_models"],
            "load": _load(readings, system),
        }
    )
    for name in ("poa_global", "temp_air", "wind_speed"):
        lowest, highest, _ = LIMITS[name]
        values = readings[name].astype(np.float64)
        frame[name] = values.where(values.between(lowest, highest))
    return frame.set_axis(pd.DatetimeIndex(readings["ts"])).sort_index(kind="stable")


def _load(readings: pd.DataFrame, system: System) -> pd.Series:
    """Power that is not drawn, in an outage or at the inverter's limit, stays behind as heat."""
    dc_power, ac_power, light, temp_module = (
        readings[name].astype(np.float64)
        for name in ("dc_power", "ac_power", "poa_global", "temp_module")
    )
    power = dc_power.fillna(ac_power / system.losses.inverter)
    if system.pdc0_kw is None:
        drawn = power.gt(0).astype(np.float64).where(power.notna())
    else:
        derating = 1 + system.gamma_pct_per_c / 100 * (temp_module - 25)
        dc_losses = system.losses.product / system.losses.inverter
        drawn = power / (system.pdc0_kw * light * derating * dc_losses)
    at_full_output = readings["ok_mounting_factor"].astype("boolean").fillna(True).astype(bool)
    return drawn.clip(0, 1).mask(at_full_output).fillna(1.0)


def _assumptions(
    system: System, installation: Installation, observations: Observations
) -> list[Finding]:
    messages = []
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
    if system.tilt_deg is None:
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
