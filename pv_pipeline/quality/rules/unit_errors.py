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
from pv_pipeline.quality.rules.unit_changes import MIN_KELVIN, UnitChange

LEVEL_SAMPLES, LEVEL_QUANTILE = 1000, 0.98  # Enough for a month's peak, without its wild values.
# Peaks that only another unit explains: of irradiance in kW/m², or a thousand times too large.
KW_M2_PEAKS, MAX_PEAK_WM2 = (0.1, 2), 20_000
MIN_PEAK_C = -150  # Lower, °C were read as kelvin.
# Full sun (W/m²) on air and modules that never pass these (°C) is rare outside deep winter.
FULL_SUN_WM2, FROZEN_AIR_C, FROZEN_MODULE_C = 700, 5, 22
MAX_AIR_C, MAX_MODULE_C = 58, 115  # The record in the shade; an integrated roof's worst.
# Of the rating: nearer to a thousandfold than to right. The lower needs this much sun (W/m²).
POWER_SHARES, SOME_SUN_WM2 = (0.003, 20), 200
MAX_METER_W = 5e8  # The largest plants have several meters.


def level(values: Floats) -> float:
    """A month's typical peak, before range limits. It ignores the odd wild value."""
    sample = values[:: max(1, len(values) // LEVEL_SAMPLES) | 1]
    sample = np.sort(sample[~np.isnan(sample)])
    return float(sample[int(LEVEL_QUANTILE * len(sample))]) if len(sample) else np.nan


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
        looks_like_kw = KW_M2_PEAKS[0] < peak < KW_M2_PEAKS[1] and header_unit != "kW/m2"
        if looks_like_kw or peak > MAX_PEAK_WM2:
            return f"peaks at {peak:.3g} W/m², which is off by about a thousand"
    elif channel in ("temp_air", "temp_module"):
        if peak < MIN_PEAK_C:
            return f"never passes {peak:.0f} °C, so it is not in kelvin"
        if (monthly > MIN_KELVIN).mean() > 0.5:
            return f"reaches {peak:.0f} °C, which looks like kelvin"
        if MIN_KELVIN >= peak > (MAX_AIR_C if channel == "temp_air" else MAX_MODULE_C):
            return f"often reaches {peak:.0f} °C, which looks like °F"
        is_frozen = (
            peaks.get("temp_air", 0) < FROZEN_AIR_C
            and peaks.get("temp_module", 0) < FROZEN_MODULE_C
        )
        if header_unit == "F" and is_frozen and peaks.get("poa_global", 0) > FULL_SUN_WM2:
            return (
                f"never passes {peak:.0f} °C even in full sun, so its values may be in °C already"
            )
    elif channel in ("ac_power", "dc_power"):
        rating = 1000 * (system.pdc0_kw or 0)
        has_sun = peaks.get("poa_global", np.inf) > SOME_SUN_WM2
        low, high = (share * rating for share in POWER_SHARES)
        if rating and (peak > high or (has_sun and 0 < peak < low)):
            return f"peaks at {peak / 1000:.3g} kW, on an array whose pdc0_kw is {system.pdc0_kw:g}"
        if not rating and peak > MAX_METER_W:
            return f"peaks at {peak / 1e6:.0f} MW, which is more than one meter sees"
    return None
