"""Rows that share a timestamp: copies, corrections, or readings whose seconds were dropped."""

import numpy as np
import pyarrow as pa

from pv_pipeline.core.channels import ENERGY_OF, split_sensor_column
from pv_pipeline.core.runs import group_codes, run_of_each, run_starts, runs
from pv_pipeline.loggers.timestamps.dates import SECOND

_MINUTE = 60 * SECOND
_FEWEST_TO_COMPARE = 20  # Rows. With fewer, one cloud decides how large the changes are.


def sensor_names(rows: pa.Table) -> list[str]:
    return [name for name in rows.column_names if split_sensor_column(name)[1]]


def is_meter(sensor: str) -> bool:
    return split_sensor_column(sensor)[0] in ENERGY_OF.values()


def merge_repeats(rows: pa.Table) -> tuple[pa.Table, pa.Table]:
    """One row per file, time and device, in that order; and the rows that were overruled.

    Rows that agree wherever both have a value fill each other's gaps. Otherwise the later row
    stands. The overruled rows carry its line as "overruled_by".
    """
    file, ts, device = rows["file"].to_numpy(), rows["ts"].to_numpy(), group_codes(rows, "device")
    if ((file[1:] > file[:-1]) | ((file[1:] == file[:-1]) & (ts[1:] > ts[:-1]))).all():
        return rows, rows[:0]
    order = np.lexsort((device, ts, file))
    rows = rows.take(order)
    starts = run_starts(file[order], ts[order], device[order])
    if len(starts) == len(rows):
        return rows, rows[:0]

    rows = _level_minutes(rows)
    run = run_of_each(starts, len(rows))
    last = np.append(starts[1:], len(rows)) - 1
    in_conflict = np.zeros(len(starts), bool)
    unlike_last = np.zeros(len(rows), bool)
    merged = {}
    for name in sensor_names(rows):
        values = rows[name].to_numpy()
        merged[name] = np.fmax.reduceat(values, starts)
        in_conflict |= merged[name] > np.fmin.reduceat(values, starts)
        unlike_last |= ~np.isnan(values) & (values != values[last][run])
    kept = rows.take(last)
    for name, values in merged.items():
        values = np.where(in_conflict, kept[name].to_numpy(), values)
        kept = kept.set_column(kept.column_names.index(name), name, [values])
    overruled = np.flatnonzero(unlike_last & in_conflict[run])
    by = kept["line"].take(run[overruled])
    return kept, rows.take(overruled).append_column("overruled_by", by)


def _level_minutes(rows: pa.Table) -> pa.Table:
    """On days whose stamps have lost their seconds, give all rows of a minute the same values."""
    file, day, ts, line = (rows[name].to_numpy() for name in ("file", "day", "ts", "line"))
    device = group_codes(rows, "device")
    order = np.lexsort((ts, device, file))
    sensors = {
        name: rows[name].to_numpy(zero_copy_only=False).copy() for name in sensor_names(rows)
    }
    for run in runs(file[order], device[order], day[order]):
        at = order[run]
        if line[at[0]] > line[at[-1]]:  # Newest first.
            at = at[np.lexsort((-line[at], ts[at]))]
        if _lost_seconds(ts[at], [values[at] for values in sensors.values()]):
            starts = run_starts(ts[at])
            for name, values in sensors.items():
                of_minute = _of_each_minute(values[at], starts, is_energy=is_meter(name))
                values[at] = of_minute[run_of_each(starts, len(at))]
    for name, values in sensors.items():
        rows = rows.set_column(rows.column_names.index(name), name, [values])
    return rows


def _lost_seconds(ts: np.ndarray, sensors: list[np.ndarray]) -> bool:
    """Whether rows that share a minute follow one another, unlike the rows of several devices.

    Devices of one size differ less within a minute than from one to the next. Devices of
    different sizes differ more from each other than each does from its own last reading.
    """
    steps = np.diff(ts)
    same, following = steps == 0, steps == _MINUTE
    if (ts % _MINUTE).any() or not same.any() or following.sum() < (~same).sum() / 2:
        return False
    if same.sum() == 1 and len(ts) > 2:  # A correction.
        return False
    per_minute = round(len(ts) / (1 + (~same).sum()))
    differs = False
    for values in sensors:
        changes = np.abs(np.diff(values))
        if not (within := _mean(changes[same])):
            continue
        differs = True
        own = _mean(np.abs(values[per_minute:] - values[:-per_minute]))
        if len(ts) > _FEWEST_TO_COMPARE and (
            3 * within < _mean(changes[following]) or within > 2 * own
        ):
            return False
    return differs


def _of_each_minute(values: np.ndarray, starts: np.ndarray, *, is_energy: bool) -> np.ndarray:
    """The mean; a counter's last reading; the sum of the energy of each row's interval."""
    known = ~np.isnan(values)
    counts, totals = (np.add.reduceat(each, starts) for each in (known * 1, np.nan_to_num(values)))
    gains = np.diff(values[known])
    if not is_energy:
        merged = totals / counts.clip(1)
    elif (gains < 0).sum() > (gains > 0).sum() / 4 + 1:
        merged = totals
    else:
        merged = values[np.maximum.reduceat(np.arange(len(values)) * known, starts)]
    return np.where(counts > 0, merged, np.nan)


def _mean(values: np.ndarray) -> float:
    known = values[np.isfinite(values)]
    return float(known.mean()) if len(known) else 0.0
