"""How finely the estimates in `readings` are stored. Measured values are never rounded.

The last digits of an interpolated or modelled value are noise, which no compression shrinks. They
would be most of `derived/` for a home with satellite weather.
"""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pv_pipeline.lake import parquet

# Far below any estimate's error. They are powers of two, so a value's low bytes become zeros.
_IRRADIANCE_STEP_WM2 = 1 / 4
_TEMPERATURE_STEP_C = _WIND_STEP_MS = 1 / 16
ESTIMATES = {
    "sat_ghi": _IRRADIANCE_STEP_WM2,
    "sat_poa": _IRRADIANCE_STEP_WM2,
    "poa_modelled": _IRRADIANCE_STEP_WM2,
    "poa_effective": _IRRADIANCE_STEP_WM2,
    "sat_temp_air": _TEMPERATURE_STEP_C,
    "temp_module_modelled": _TEMPERATURE_STEP_C,
    "sat_wind_speed": _WIND_STEP_MS,
}


def rounded(readings: pa.Table) -> pa.Table:
    """A value that has at most two decimals is as its source gave it, and stays."""
    for name, step in ESTIMATES.items():
        if readings[name].null_count == len(readings):
            continue
        values = readings[name].to_numpy()
        stays = values == values.round(2)
        if name == "poa_effective":  # From a sensor in the plane, it is a measurement.
            stays |= np.asarray(pc.is_valid(readings["poa_global"]))
        values = np.where(stays, values, (values / step).round() * step)
        index = readings.column_names.index(name)
        readings = readings.set_column(index, name, parquet.with_nulls(values))
    return readings
