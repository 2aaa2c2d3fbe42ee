"""How the estimates in `readings` are stored. Measured values are never rounded.

The last digits of an interpolated or modelled value are noise, which no compression shrinks. They
would be most of `derived/` for a home with satellite weather.
"""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pv_pipeline.core.arrays import Floats, Mask
from pv_pipeline.lake import parquet

# Far below any estimate's error. They are powers of two, so a value's low bytes become zeros.
_IRRADIANCE_STEP_WM2 = 1
_TEMPERATURE_STEP_C = _WIND_STEP_MS = 1 / 8
ESTIMATES = {
    "sat_ghi": _IRRADIANCE_STEP_WM2,
    "sat_poa": _IRRADIANCE_STEP_WM2,
    "poa_modelled": _IRRADIANCE_STEP_WM2,
    "sat_temp_air": _TEMPERATURE_STEP_C,
    "temp_module_modelled": _TEMPERATURE_STEP_C,
    "sat_wind_speed": _WIND_STEP_MS,
}
# A reading this long may have a weather file's own value, so it keeps the decimals that those have.
_WEATHER_FILE_INTERVAL_S, _WEATHER_FILE_DECIMALS = 1800, 2


def compacted(readings: pa.Table) -> pa.Table:
    """Rounded, and without the values that `stored_readings` restores from other columns."""
    is_long = readings["interval_s"].to_numpy() >= _WEATHER_FILE_INTERVAL_S
    stored = {
        name: _rounded(readings[name].to_numpy(), step, is_long)
        for name, step in ESTIMATES.items()
        if readings[name].null_count < len(readings)
    }
    if "poa_modelled" in stored:
        stored["poa_modelled"][stored["poa_modelled"] == stored.get("sat_poa", np.nan)] = np.nan
        is_measured = pc.equal(readings["irradiance_basis"], "sensor").fill_null(False)
        stored["poa_effective"] = np.where(is_measured, readings["poa_effective"], np.nan)
    for name, values in stored.items():
        index = readings.column_names.index(name)
        readings = readings.set_column(index, name, parquet.with_nulls(values))
    return readings


def _rounded(values: Floats, step: float, is_long: Mask) -> Floats:
    rounded = (values / step).round() * step
    rounded[(rounded == 0) & (values > 0)] = step / 4  # Twilight still counts as lit.
    rounded[is_long] = values[is_long].round(_WEATHER_FILE_DECIMALS)
    return rounded + 0  # No negative zeros.
