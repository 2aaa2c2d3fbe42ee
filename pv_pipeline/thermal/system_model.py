"""From a system's file and readings to an energy balance calibrated on them."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from pv_pipeline.config.systems import System
from pv_pipeline.core.arrays import Floats
from pv_pipeline.core.findings import Finding
from pv_pipeline.thermal.energy_balance import DEFAULT_WIND_COEFFICIENT, Installation
from pv_pipeline.thermal.fits import calibrate
from pv_pipeline.thermal.materials import ROOFS, Module
from pv_pipeline.thermal.observations import Observations
from pv_pipeline.thermal.weather import LIMITS

FEWEST_TO_FIT = 12  # Readings: three for each parameter of the largest model.
# What is assumed where the system file is silent. A finding names the tilt and the gap.
_DEFAULT_TILT_DEG = 20.0
_USUAL_TILT_DEG = {"facade": 90.0, "flat_roof": 10.0}
_USUAL_GAP_CM = {"bipv": 0.0}
_USUAL_EFFICIENCY = {"poly_si": 0.16, "hjt": 0.2, "a_si": 0.07, "cdte": 0.16, "cigs": 0.14}
_POSSIBLE_EFFICIENCY = (0.03, 0.35)  # Outside these, pdc0_kw or area_m2 is wrong.
# The column of `readings` that stands in for each channel.
_ESTIMATES = {
    "poa_global": "poa_modelled",
    "temp_air": "sat_temp_air",
    "wind_speed": "sat_wind_speed",
}


@dataclass(frozen=True)
class SystemModel:
    observations: Observations
    installation: Installation  # As built, with assumptions where the file is silent.
    is_calibrated: bool
    gap_is_known: bool
    assumptions: list[Finding]
    has_satellite_irradiance: bool = False  # And no sensor's, in the plane or horizontal.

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
        gap_cm=_USUAL_GAP_CM.get(mounting, Installation.gap_cm)
        if system.gap_cm is None
        else system.gap_cm,
        module=Module(efficiency=_efficiency(system), gamma_pct_per_c=system.gamma_pct_per_c),
    )


def _tilt_deg(system: System) -> float:
    if system.planes:
        return max(system.planes, key=lambda plane: plane.pdc0_kw).tilt_deg
    if system.tilt_deg is None:
        return _USUAL_TILT_DEG.get(system.mounting or "", _DEFAULT_TILT_DEG)
    return system.tilt_deg


def _efficiency(system: System) -> float:
    lowest, highest = _POSSIBLE_EFFICIENCY
    if system.pdc0_kw and system.area_m2 and lowest <= system.pdc0_kw / system.area_m2 <= highest:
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
            + (
                "That stands for the tracker."
                if system.tracker
                else "Add tilt_deg to the system file."
            )
        )
    if installation.roof and system.gap_cm is None:
        messages.append(
            f"The energy balance assumes that the gap is now {installation.gap_cm:g} cm, and "
            "cannot say what a change would win. Add gap_cm to the system file."
        )
    return [Finding("missing_input", "info", message) for message in messages]


class Measurements(NamedTuple):
    frame: pd.DataFrame  # For `Observations.from_frame`.
    from_satellite: list[str]  # The channels of which the site has no reading at all.


def measurements(readings: pd.DataFrame, system: System) -> Measurements:
    """A system's readings as the models take them. Estimates fill what the sensors lack.

    No model is fitted to satellite irradiance, nor to satellite air if the site measures its own.
    """
    site = {name: _weather(readings, name, name) for name in _ESTIMATES}
    measured = {name: ~np.isnan(values) for name, values in site.items()}
    best = {
        name: np.where(measured[name], site[name], _weather(readings, estimate, name))
        for name, estimate in _ESTIMATES.items()
    }
    if "irradiance_basis" in readings:
        horizontal = readings["irradiance_basis"] == "horizontal"
        measured["poa_global"] |= horizontal.to_numpy(dtype=bool, na_value=False)
    if measured["wind_speed"].any():
        best["wind_speed"] = site["wind_speed"]  # A satellite's is for another height.

    usable = measured["poa_global"] & readings["ok_thermal_models"].to_numpy(bool, na_value=False)
    if measured["temp_air"].any():
        usable &= measured["temp_air"]
    columns = {
        "local_time": readings["local_time"].array,
        "temp_module": _floats(readings, "temp_module"),
        "usable": usable,
        "load": _load(readings, best["poa_global"], system),
    }
    frame = pd.DataFrame(best | columns, pd.DatetimeIndex(readings["ts"]), copy=False)
    return Measurements(
        frame.sort_index(kind="stable"),
        [name for name in best if not measured[name].any() and np.isfinite(best[name]).any()],
    )


def _load(readings: pd.DataFrame, poa_global: Floats, system: System) -> Floats:
    """Power that is not drawn, in an outage or at the inverter's limit, stays behind as heat."""
    dc_power, ac_power = _floats(readings, "dc_power"), _floats(readings, "ac_power")
    power = np.where(np.isnan(dc_power), ac_power / system.losses.inverter, dc_power)
    if system.pdc0_kw is None:
        drawn = np.sign(power)
    else:
        pdc0_kw = system.rating_on(readings["local_time"].to_numpy())
        derating = 1 + system.gamma_pct_per_c / 100 * (_floats(readings, "temp_module") - 25)
        dc_losses = system.losses.product / system.losses.inverter
        with np.errstate(divide="ignore", invalid="ignore"):
            drawn = power / (pdc0_kw * poa_global * derating * dc_losses)
    at_full_output = readings["ok_mounting_factor"].to_numpy(bool, na_value=True)
    return np.where(at_full_output | np.isnan(drawn), 1.0, drawn.clip(0, 1))


def _weather(readings: pd.DataFrame, column: str, channel: str) -> Floats:
    lowest, highest, _ = LIMITS[channel]
    values = _floats(readings, column)
    return np.where((lowest <= values) & (values <= highest), values, np.nan)


def _floats(readings: pd.DataFrame, column: str) -> Floats:
    if column not in readings:
        return np.full(len(readings), np.nan)
    return readings[column].to_numpy(np.float64, na_value=np.nan)
