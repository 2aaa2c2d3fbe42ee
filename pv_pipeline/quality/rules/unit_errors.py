"""Finding sensors whose values do not fit the unit that they were read in."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np
import pyarrow as pa

from pv_pipeline.config.systems import System
from pv_pipeline.core.arrays import Floats, Integers
from pv_pipeline.core.channels import split_sensor_column
from pv_pipeline.core.findings import Finding
from pv_pipeline.core.runs import split_by
from pv_pipeline.quality.days import Features
from pv_pipeline.quality.rules import unit_changes
from pv_pipeline.quality.rules.unit_changes import UnitChange


def level(values: Floats) -> float:
    """A month's typical peak, before range limits. It ignores the odd wild value."""
    sample = values[:: max(1, len(values) // 1000) | 1]
    sample = np.sort(sample[~np.isnan(sample)])
    return float(sample[int(0.98 * len(sample))]) if len(sample) else np.nan


def levels(months: Iterable[tuple[str, Floats, Mapping[str, Floats]]]) -> pa.Table:
    """From each month's local seconds and sensors: a row per watched sensor and day.

    Any other sensor, and one without values, has one row a month.
    """
    blank = unit_changes.measure(np.zeros(1, np.int64), np.zeros(1))
    keys, parts = [], []
    for month, local, sensors in months:
        seconds = _whole_seconds(local)
        for sensor, values in sensors.items():
            is_watched = split_sensor_column(sensor)[0] in unit_changes.WATCHED
            has_days = is_watched and not np.isnan(values).all()
            parts.append(unit_changes.measure(seconds, values) if has_days else blank)
            keys.append((sensor, np.datetime64(month, "D"), level(values)))
    part_of_row = np.repeat(np.arange(len(parts)), [len(part["date"]) for part in parts])
    columns = zip(("sensor", "month", "level"), zip(*keys, strict=True), strict=True)
    return pa.table(
        {name: pa.array(np.array(values)).take(part_of_row) for name, values in columns}
        | {name: np.concatenate([part[name] for part in parts]) for name in blank}
    )


def meter_levels(month: str, local: Floats, sensor: str, *pace: np.ndarray) -> pa.Table:
    """A row for each day of a meter, from its `written_w` and `exponents`."""
    days = unit_changes.measure(_whole_seconds(local), *pace)
    n_days = len(days["date"])
    keys = {"sensor": pa.repeat(sensor, n_days), "month": np.full(n_days, month, "datetime64[D]")}
    return pa.table(keys | days)


def _whole_seconds(seconds: Floats) -> Integers:
    return np.floor(seconds + 5e-7).astype(np.int64)  # Half a microsecond undoes rounding.


def by_sensor(levels: pa.Table) -> dict[str, Features]:
    """The columns of `levels` for each sensor, in the order of their names."""
    names = [name for name in levels.column_names if name != "sensor"]
    parts = split_by(levels, "sensor")
    return {each: {name: parts[each][name].to_numpy() for name in names} for each in sorted(parts)}


def suspect_units(
    levels: Mapping[str, Features],
    header_units: Mapping[str, str],
    system: System,
    changes: Sequence[UnitChange] = (),
) -> Iterator[Finding]:
    """`levels` is as `by_sensor` gives it. `header_units` are those that headers set."""
    known = {sensor: ~np.isnan(own["level"]) for sensor, own in levels.items()}
    known = {sensor: rows for sensor, rows in known.items() if rows.any()}
    channels = [split_sensor_column(sensor)[0] for sensor in known]
    peaks: dict[str, float] = {}
    for channel, sensor in zip(channels, known, strict=True):
        peaks[channel] = max(peaks.get(channel, -np.inf), np.nanmax(levels[sensor]["level"]))
    changed = {(c.screened_channel(system), split_sensor_column(c.sensor)[1]) for c in changes}
    for sensor, rows in known.items():
        channel, column = split_sensor_column(sensor)
        header_unit = header_units.get(sensor)
        if (channel, column) in changed:
            continue
        if doubt := _doubt(channel, levels[sensor]["level"][rows], header_unit, peaks, system):
            months = levels[sensor]["month"][rows].astype("datetime64[M]")
            read_as = f" Its header says {header_unit}." if header_unit else ""
            yield Finding(
                "unit_suspect",
                "error",
                f'Column "{column}" {doubt}.{read_as} Give {channel} its real unit in the system '
                'file, as { column = "…", unit = "…" }.',
                months.min().item(),
                ((months.max() + 1).astype("datetime64[D]") - 1).item(),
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
