"""Finding sensors whose values do not fit the unit that they were read in."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pv_pipeline.config.systems import System
from pv_pipeline.core.channels import split_sensor_column
from pv_pipeline.core.findings import Finding


def level(values: NDArray[np.float64]) -> float:
    """A month's typical peak, before range limits. It ignores the odd wild value."""
    sample = values[:: max(1, len(values) // 1000) | 1]
    sample = np.sort(sample[~np.isnan(sample)])
    return float(sample[int(0.98 * len(sample))]) if len(sample) else np.nan


def suspect_units(
    levels: pd.DataFrame, header_units: Mapping[str, str], system: System
) -> Iterator[Finding]:
    """`levels` has `month`, `sensor` and `level`. `header_units` are those that headers set."""
    sensors, values = levels["sensor"].to_numpy(str), levels["level"].to_numpy(np.float64)
    known = ~np.isnan(values)
    rows = {str(sensor): known & (sensors == sensor) for sensor in np.unique(sensors[known])}
    peaks: dict[str, float] = {}
    for sensor, own in rows.items():
        channel, _ = split_sensor_column(sensor)
        peaks[channel] = max(peaks.get(channel, -np.inf), values[own].max())
    for sensor, own in rows.items():
        channel, column = split_sensor_column(sensor)
        header_unit = header_units.get(sensor)
        if doubt := _doubt(channel, values[own], header_unit, peaks, system):
            months = levels["month"][own]
            read_as = f" Its header says {header_unit}." if header_unit else ""
            yield Finding(
                "unit_suspect",
                "error",
                f'Column "{column}" {doubt}.{read_as} Give {channel} its real unit in the system '
                'file, as { column = "…", unit = "…" }.',
                months.min(),
                (pd.Timestamp(months.max()) + pd.offsets.MonthEnd()).date(),
            )


def _doubt(
    channel: str,
    monthly: NDArray[np.float64],
    header_unit: str | None,
    peaks: Mapping[str, float],
    system: System,
) -> str | None:
    peak = monthly.max()
    if channel == "poa_global":
        looks_like_kw = 0.1 < peak < 2 and header_unit != "kW/m2"
        if looks_like_kw or peak > 20_000:
            return f"peaks at {peak:.3g} W/m², which is off by about a thousand"
    elif channel in ("temp_air", "temp_module"):
        if peak < -150:
            return f"never passes {peak:.0f} °C, so it is not in kelvin"
        if (monthly > 200).mean() > 0.5:
            return f"reaches {peak:.0f} °C, which looks like kelvin"
        if 200 >= peak > (58 if channel == "temp_air" else 115):
            return f"often reaches {peak:.0f} °C, which looks like °F"
        # Full sun on a module that stays this cold is rare outside the depth of winter.
        is_frozen = peaks.get("temp_air", 0) < 5 and peaks.get("temp_module", 0) < 22
        if header_unit == "F" and is_frozen and peaks.get("poa_global", 0) > 700:
            return (
                f"never passes {peak:.0f} °C even in full sun, so its values may be in °C already"
            )
    elif channel in ("ac_power", "dc_power"):
        rating = 1000 * (system.pdc0_kw or 0)
        has_sun = peaks.get("poa_global", 1000) > 200
        if rating and (peak > 20 * rating or (has_sun and 0 < peak < 0.003 * rating)):
            return f"peaks at {peak / 1000:.3g} kW, on an array whose pdc0_kw is {system.pdc0_kw:g}"
        if not rating and peak > 5e8:
            return f"peaks at {peak / 1e6:.0f} MW, which is more than one meter sees"
    return None
