"""Finding sensors whose values do not fit the unit that they were read in."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from pv_pipeline.config.systems import System
from pv_pipeline.core.channels import split_sensor_column
from pv_pipeline.core.findings import Finding
from pv_pipeline.quality.days import Floats, Times
from pv_pipeline.quality.rules import unit_changes
from pv_pipeline.quality.rules.unit_changes import UnitChange


def level(values: Floats) -> float:
    """A month's typical peak, before range limits. It ignores the odd wild value."""
    sample = values[:: max(1, len(values) // 1000) | 1]
    sample = np.sort(sample[~np.isnan(sample)])
    return float(sample[int(0.98 * len(sample))]) if len(sample) else np.nan


def levels(local_times: Times, sensors: Mapping[str, Floats]) -> pa.Table:
    """For one month of a logger: a row per sensor and day, and one for a sensor without values."""
    tables = []
    for sensor, values in sensors.items():
        is_empty = np.isnan(values).all()
        rows = slice(1 if is_empty else None)
        days = unit_changes.measure(local_times[rows], np.zeros(1) if is_empty else values)
        count = len(days["date"])
        own = {"sensor": pa.repeat(sensor, count), "level": np.full(count, level(values))}
        tables.append(pa.table(own | days))
    return pa.concat_tables(tables)


def suspect_units(
    levels: pd.DataFrame,
    header_units: Mapping[str, str],
    system: System,
    changes: Sequence[UnitChange] = (),
) -> Iterator[Finding]:
    """`levels` has `month` and the rows of `levels`. `header_units` are those that headers set."""
    sensors, values = levels["sensor"].to_numpy(str), levels["level"].to_numpy(np.float64)
    known = ~np.isnan(values)
    rows = {str(sensor): known & (sensors == sensor) for sensor in np.unique(sensors[known])}
    channels = [split_sensor_column(sensor)[0] for sensor in rows]
    peaks: dict[str, float] = {}
    for channel, own in zip(channels, rows.values(), strict=True):
        peaks[channel] = max(peaks.get(channel, -np.inf), values[own].max())
    for change in changes:
        dates = levels["date"].to_numpy()[rows[change.sensor]].astype("datetime64[D]")
        is_only = channels.count(split_sensor_column(change.sensor)[0]) == 1
        yield unit_changes.report(change, dates, is_only_sensor=is_only)
    for sensor, own in rows.items():
        channel, column = split_sensor_column(sensor)
        header_unit = header_units.get(sensor)
        if any(change.sensor == sensor for change in changes):
            continue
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
                ongoing=True,
            )


def _doubt(
    channel: str,
    monthly: Floats,
    header_unit: str | None,
    peaks: Mapping[str, float],
    system: System,
) -> str | None:
    peak = monthly.max()
    if channel in ("poa_global", "ghi"):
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
