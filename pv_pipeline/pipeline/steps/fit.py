"""Fit the temperature models and compare roof gaps, when the fit window has changed."""

from dataclasses import replace

import pyarrow as pa

from pv_pipeline.core.findings import Finding
from pv_pipeline.lake.incremental.derived import Derived
from pv_pipeline.lake.incremental.fingerprints import fingerprint, settings
from pv_pipeline.lake.incremental.fit_window import FitWindow
from pv_pipeline.lake.stores.snapshot import SystemSnapshot
from pv_pipeline.pipeline.steps import orientation
from pv_pipeline.pipeline.task import Task, Work

TABLES = ("thermal_models", "held_out_temperatures", "gap_advice")


def run(task: Task) -> Work:
    work = Work()
    if not (accepted := SystemSnapshot.load(task.lake, task.system_id)):
        return work
    derived, system = Derived(task.lake, task.system_id), accepted.system
    has_a_question = "temp_module" in system.channels or system.roof_material is not None
    window = FitWindow.of(derived, accepted) if has_a_question else None
    window = window and replace(window, system=orientation.in_use(derived, system))
    inputs = window and (settings(window.system, "fit"), window.signatures)
    with derived.updating("fit", {"window": fingerprint(inputs)}) as stale:
        if stale:
            tables, findings = _fitted(window) if window and window.months else ({}, [])
            for name in TABLES:
                if name in tables:
                    derived.write(name, tables[name])
                else:
                    derived.path(name).unlink(missing_ok=True)
            derived.write_findings("fit", findings)
            work["systems"] = int(bool(tables))
    return work


def _fitted(window: FitWindow) -> tuple[dict[str, pa.Table], list[Finding]]:
    readings = window.readings()
    if readings.filter(["poa_global", "poa_modelled"]).isna().all(axis=None):
        return {}, []
    # Most nights fit nothing, and need not wait for numba to load.
    from pv_pipeline.thermal.tables import thermal_tables

    results = thermal_tables(readings, window.system)
    frames = {name: getattr(results, name) for name in TABLES}
    tables = {
        name: pa.Table.from_pandas(frame, preserve_index=False, nthreads=1)
        for name, frame in frames.items()
        if len(frame)
    }
    return tables, results.findings
