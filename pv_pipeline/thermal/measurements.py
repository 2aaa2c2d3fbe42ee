"""A system's readings as the temperature models take them."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from pv_pipeline.config.systems import System
from pv_pipeline.core.arrays import Floats
from pv_pipeline.thermal.weather import LIMITS

_ESTIMATES = {
    "poa_global": "poa_modelled",
    "temp_air": "sat_temp_air",
    "wind_speed": "sat_wind_speed",
}


class Measurements(NamedTuple):
    frame: pd.DataFrame  # For `Observations.from_frame`.
    from_satellite: list[str]  # The channels of which the site has no reading at all.


def measurements(readings: pd.DataFrame, system: System) -> Measurements:
    """Estimates fill what the sensors lack.

    No model is fitted to a satellite's light, nor to its air temperature if the site has its own.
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


def _load(readings: pd.DataFrame, light: Floats, system: System) -> Floats:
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
            drawn = power / (pdc0_kw * light * derating * dc_losses)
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
