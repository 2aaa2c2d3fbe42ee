"""Accept a system's file, and bring its stores up to date with its raw files."""

from collections.abc import Iterator
from itertools import chain
from typing import Any

import pyarrow as pa

from pv_pipeline.config.system_files import load_system
from pv_pipeline.config.systems import System
from pv_pipeline.core.errors import UserError
from pv_pipeline.core.findings import REFUSALS, Finding
from pv_pipeline.lake import parquet
from pv_pipeline.lake.files import signature
from pv_pipeline.lake.incremental.derived import Derived, conform
from pv_pipeline.lake.incremental.fingerprints import fingerprint
from pv_pipeline.lake.stores import repair, source_checks, unclaimed
from pv_pipeline.lake.stores.source_store import SourceStore
from pv_pipeline.lake.stores.system_stores import SystemStores
from pv_pipeline.pipeline.steps.budget import update_budget
from pv_pipeline.pipeline.task import Task, Work
from pv_pipeline.quality.rules.missing_inputs import missing_inputs, unconfirmed_guesses

Records = list[dict[str, Any]]


_FILE_COLUMNS = ("source", "path", "status", "message", "rows_loaded")
_File = tuple[int | None, str, str, str | None, int]  # Plain, since a system has thousands.


def run(task: Task) -> Work:
    lake, system_id = task.lake, task.system_id
    system_file = lake.label(lake.system_file(system_id))
    own, derived = SystemStores(lake, system_id), Derived(lake, system_id)
    # After anything went wrong, every stored byte is read.
    is_in_doubt = not derived.parts("systems") or "refine-failed" in derived.parts("step_findings")
    task.outcome.notes += [
        f"{lake.label(path)} was damaged or missing, so the raw files were read again."
        for path in own.set_aside_damage(read_all=task.rebuild or is_in_doubt)
    ]
    own.upgrade()
    n_rows_before = own.n_rows
    unmatched: dict[str, str] = {}
    try:
        system = load_system(lake.system_file(system_id), system_file)
        own.update(system, rebuild=task.rebuild, discard_missing=task.discard_missing)
    except UserError as error:
        findings = [Finding("system_refused", "error", str(error))]
    else:
        faults = source_checks.faults(own.stores, system_file)
        findings = [Finding("source_mismatch", "error", text) for text in faults]
        known = {name for store in own.stores for name in store.manifest.entries}
        unmatched = unclaimed.unmatched_files(lake, system_id, system, own.scanner, known)

    tables: dict[str, Records] = {}
    files: list[_File] = []
    if own.accepted:
        own.accepted.remove_other_stores(lake, system_id)
        system = own.accepted.system
        files = list(_files(own.stores, unmatched))
        dropped = source_checks.dropped_columns(own.stores, system_file)
        added = source_checks.added_columns(own.stores, system_file)
        lost = [text for store in own.stores for text in repair.losses(lake, store)]
        findings += [
            *_file_findings(files),
            *(Finding("store_damaged", "error", text) for text in lost),
            *(Finding("column_missing", "warning", text) for text in dropped),
            *(Finding("column_added", "warning", text) for text in added),
            *update_budget(derived, system, system_file),
            *missing_inputs(system),
            *unconfirmed_guesses(system, system_file),
        ]
        tables = _system_tables(system)
    _write_changed(derived, tables, findings, files, own.stores)
    task.outcome.refusals += [each.message for each in findings if each.code in REFUSALS]
    n_new = own.n_rows - n_rows_before if own.n_files_read else 0
    return +Work({"files": own.n_files_read, "rows": own.n_rows_read, "new rows": n_new})


def _files(stores: list[SourceStore], unmatched: dict[str, str]) -> Iterator[_File]:
    for number, store in enumerate(stores, start=1):
        refused = source_checks.refused_files(store, stores)
        unread = source_checks.unread_columns(store, stores)
        for name, entry in store.manifest.entries.items():
            status, message = entry.status, entry.refusal
            if status == "missing":
                message = "The file is gone. Its readings stay in the lake."
            elif status == "refused" and name not in refused and not entry.ever_loaded:
                continue  # It is another source's.
            elif name not in refused:
                absent = unread.get(name) and ", ".join(f'"{each}"' for each in unread[name])
                status, message = "loaded", f"It has no column {absent}." if absent else None
            yield number, name, status, message, entry.rows_loaded
    for name, message in unmatched.items():
        yield None, name, "refused", message, 0


def _file_findings(files: list[_File]) -> Iterator[Finding]:
    def first_of(texts: list[str]) -> str:
        return texts[0] + (f" {len(texts) - 1} more: see ingested_files." if texts[1:] else "")

    unread = [(n, f"{path}: {why}") for n, path, status, why, _ in files if status == "refused"]
    if refused := [text for source, text in unread if source]:
        yield Finding("file_refused", "error", first_of(refused))
    if unmatched := [text for source, text in unread if not source]:
        yield Finding("file_unmatched", "warning", first_of(unmatched))


def _write_changed(
    derived: Derived,
    tables: dict[str, Records],
    findings: list[Finding],
    files: list[_File],
    stores: list[SourceStore],
) -> None:
    """On most nights, most of these are as they were."""
    rejections = [store.rejections for store in stores if store.rejections.exists()]
    inputs: dict[str, object] = tables | {
        "step_findings": findings,
        "file_manifest": (columns := list(zip(*files, strict=True))),
        "unreadable_values": list(map(signature, rejections)),
    }
    wanted = {name: fingerprint(each) for name, each in inputs.items()}
    with derived.updating("ingested", wanted) as stale:
        for name in stale:
            if name == "step_findings":
                derived.write_findings("ingest", findings)
            elif name == "file_manifest":
                derived.write(name, pa.table(dict(zip(_FILE_COLUMNS, columns, strict=False))))
            elif name == "unreadable_values":
                pieces = chain.from_iterable(map(parquet.read_pieces, rejections))
                renamed = (rows.rename_columns({"column": "column_name"}) for rows in pieces)
                derived.write_pieces(name, (conform(name, rows) for rows in renamed))
            else:
                derived.write_records(name, tables.get(name, []))


def _system_tables(system: System) -> dict[str, Records]:
    events = enumerate(system.events, start=1)
    return {
        "systems": [_facts(system)],
        "ratings": [rating._asdict() for rating in system.ratings],
        "events": [event.record() | {"number": number} for number, event in events],
    }


def _facts(system: System) -> dict[str, object]:
    heating_start, heating_end = system.analysis.heating_hours or (None, None)
    return {
        **system.model_dump(),
        **system.datasheet.model_dump(),
        **system.tracker_settings,
        "size_category": system.size_category,
        "gamma_used_pct_per_c": system.gamma_pct_per_c,
        "loss_factor": system.losses.product,
        "heating_start": heating_start,
        "heating_end": heating_end,
        "screening": system.analysis.screening,
        "channels": sorted(system.channels),
        "energy_basis": system.energy_basis,
        "n_planes": len(system.planes) or 1,
        "age_factor": system.losses.age,
        "dirt_factor": system.losses.dirt,
        "weather_provider": system.weather and system.weather.provider,
    }
