"""Files with one row for each inverter and time."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pv_pipeline.core.arrays import Integers
from pv_pipeline.core.channels import ENERGY_OF, MAPPABLE, device_column, split_sensor_column
from pv_pipeline.core.errors import UserError
from pv_pipeline.core.runs import group_codes, run_of_each, run_starts, runs
from pv_pipeline.loggers.names import listed
from pv_pipeline.loggers.repeats import sensor_names
from pv_pipeline.loggers.timestamps.dates import SECOND

_PER_DEVICE = {*ENERGY_OF, *ENERGY_OF.values()}
# Shares of a day's rows. A state changes now and then, and polled devices with nearly every row.
_OFTEN_TOGETHER, _ALWAYS_IN_TURN = 0.5, 0.9


def confirm_devices(rows: pa.Table, system_file: str) -> pa.Table:
    """Keep a device column that was found by its name only on days when devices take turns.

    On other days it holds a state or a power, unless it is the same all day: the serial number of
    the only inverter that reports.
    """
    if "device" not in rows.column_names:
        return rows
    file, day, ts = (rows[name].to_numpy() for name in ("file", "day", "ts"))
    device, site = group_codes(rows, "device"), group_codes(rows, "site")
    order = np.lexsort((ts, file))
    confirmed = np.zeros(len(rows), bool)
    for run in runs(file[order], day[order]):
        at = order[run]
        turns, count = np.diff(device[at]) != 0, len(np.unique(device[at]))
        together = turns & (np.diff(ts[at]) == 0)
        shared = together.any() and (2 * count <= len(at) or together.mean() >= _OFTEN_TOGETHER)
        confirmed[at] = shared or (3 * count <= len(at) and turns.mean() > _ALWAYS_IN_TURN)
        if confirmed[at[0]] and np.ptp(site[at]):
            sites = rows["site"].take(at).unique().to_pylist()
            raise UserError(
                f"It holds the devices of several sites: {listed(sites)}. "
                f"Choose one with `where` in {system_file}, or set `device` to add them all up."
            )
        confirmed[at] |= count == 1
    labels = pc.if_else(confirmed, rows["device"], "")
    return rows.set_column(rows.column_names.index("device"), "device", labels)


def combine_devices(rows: pa.Table) -> pa.Table:
    """One row per file and time: each sensor's sum or mean over the devices.

    A sum is NaN when it lacks a device that gave that value at some other time of the day. Power
    and energy also get a column for each device, so that each can be repaired and compared alone.
    """
    if "device" not in rows.column_names or not len(rows):
        return rows
    file, day, device = rows["file"].to_numpy(), rows["day"].to_numpy(), group_codes(rows, "device")
    ts = rows["ts"].to_numpy().copy()
    for of_file in runs(file):
        ts[of_file] = _shared_times(ts[of_file], device[of_file])
    order = np.lexsort((device, ts, file))
    rows, file, day, ts, device = (
        rows.take(order),
        file[order],
        day[order],
        ts[order],
        device[order],
    )

    # Rounding can put two of a device's readings in one slot; the slot takes their mean.
    slots = run_starts(file, ts, device)
    starts = run_starts(file[slots], ts[slots])
    day_of = run_of_each(run_starts(file[slots], day[slots]), len(slots))
    device_days = day_of * (int(device.max()) + 1) + device[slots]
    combined = {"file": file[slots][starts], "ts": ts[slots][starts]}
    combined["line"] = np.minimum.reduceat(rows["line"].to_numpy(), slots[starts])
    row_of = run_of_each(starts, len(slots))
    by_device = np.argsort(device[slots], kind="stable")
    slots_of = {
        label: by_device[run]
        for run in runs(device[slots][by_device])
        if (label := rows["device"][slots[by_device[run.start]]].as_py())
    }
    for name in sensor_names(rows):
        values = _mean(rows[name].to_numpy(), slots)
        quantity, _ = split_sensor_column(name)
        if MAPPABLE[quantity].combine == "mean":
            combined[name] = _mean(values, starts)
            continue
        if MAPPABLE[quantity].combine == "min":
            combined[name] = np.fmin.reduceat(values, starts)
            continue
        total, count = _sum_and_count(values, starts)
        reporting = np.unique(device_days[~np.isnan(values)]) // (int(device.max()) + 1)
        expected = np.bincount(reporting, minlength=day_of[-1] + 1)[day_of[starts]]
        combined[name] = np.where((count >= expected) & (count > 0), total, np.nan)
        if quantity in _PER_DEVICE:
            for label, own in slots_of.items():
                column = combined[device_column(name, label)] = np.full(len(starts), np.nan)
                column[row_of[own]] = values[own]
    return pa.table(combined)


def _shared_times(ts: Integers, device: np.ndarray) -> Integers:
    """Devices that are polled in turn share no stamps, so theirs are rounded to the interval."""
    if not np.ptp(device):
        return ts
    order = np.lexsort((ts, device))
    steps = np.diff(ts[order])[np.diff(device[order]) == 0]
    if not len(steps) or len(ts) < 2:
        return ts
    step = np.median(steps)
    overall = np.diff(np.unique(ts))
    if not len(overall) or np.percentile(overall, 40) > step * 0.75:
        return ts
    unit = 60 * SECOND if step >= 55 * SECOND else SECOND
    interval = max(1, round(step / unit)) * unit
    return (ts + interval // 2) // interval * interval


def _sum_and_count(values: np.ndarray, starts: Integers) -> tuple[np.ndarray, Integers]:
    valid = ~np.isnan(values)
    total = np.add.reduceat(np.where(valid, values, 0), starts)
    return total, np.add.reduceat(valid.astype(np.int64), starts)


def _mean(values: np.ndarray, starts: Integers) -> np.ndarray:
    total, count = _sum_and_count(values, starts)
    return np.where(count > 0, total / count.clip(1), np.nan)
