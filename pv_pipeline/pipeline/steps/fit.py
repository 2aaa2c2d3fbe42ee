"""Fit the temperature models and compare roof gaps, when the fit window has changed."""

import pyarrow as pa

from pv_pipeline.lake.derived import Derived, fingerprint
from pv_pipeline.lake.files import signature
from pv_pipeline.lake.fit_window import fit_window, window_files
from pv_pipeline.lake.snapshot import SystemSnapshot
from pv_pipeline.pipeline.task import Task, Work

TABLES = ("thermal_models", "held_out_temperatures", "gap_advice")


def run(task: Task) -> Work:
    work = Work()
    if not (accepted := SystemSnapshot.load(task.lake, task.system_id)):
        return work
    derived = Derived(task.lake, task.system_id)
    window = fingerprint(*map(signature, window_files(task.lake, task.system_id)))
    with derived.updating("fit", {"window": window}) as stale:
        if stale:
            # Most nights fit nothing, and need not wait for numba and SciPy to load.
            from pv_pipeline.thermal.tables import thermal_tables

            results = thermal_tables(fit_window(task.lake, task.system_id), accepted.system)
            for name in TABLES:
                derived.write(
                    name, pa.Table.from_pandas(getattr(results, name), preserve_index=False)
                )
            derived.write_findings("fit", results.findings)
            work["systems"] = 1
    return work
