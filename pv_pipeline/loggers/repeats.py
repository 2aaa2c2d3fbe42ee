"""Rows that share a timestamp: copies, corrections, or one row for each inverter."""

import numpy as np
import pyarrow as pa

from pv_pipeline.core.channels import split_sensor_column
from pv_pipeline.core.runs import group_codes, run_of_each, run_starts


def sensor_names(rows: pa.Table) -> list[str]:
    return [name for name in rows.column_names if split_sensor_column(name)[1]]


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
