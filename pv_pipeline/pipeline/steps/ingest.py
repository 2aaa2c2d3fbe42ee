"""Accept a system's file, and bring its stores up to date with its raw files."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from pv_pipeline.config.system_files import load_system
from pv_pipeline.config.systems import System
from pv_pipeline.core.errors import UserError
from pv_pipeline.core.findings import Finding
from pv_pipeline.lake import source_fit
from pv_pipeline.lake.derived import Derived
from pv_pipeline.lake.files import replacing, signature
from pv_pipeline.lake.fingerprints import fingerprint
from pv_pipeline.lake.store import SourceStore
from pv_pipeline.lake.system_stores import SystemStores
from pv_pipeline.pipeline.task import Task, Work
from pv_pipeline.quality.rules.missing_inputs import missing_inputs

Records = list[dict[str, Any]]


class _File(NamedTuple):
    """A row of file_manifest."""

    source: int | None
    path: str
    status: str
    message: str | None
    rows_loaded: int


def run(task: Task) -> Work:
    lake, system_id = task.lake, task.system_id
    system_file = lake.label(lake.system_file(system_id))
    own = SystemStores(lake, system_id)
    own.upgrade()
    unmatched: dict[str, str] = {}
    try:
        system = load_system(lake.system_file(system_id), system_file)
        own.update(system, rebuild=task.rebuild, discard_missing=task.discard_missing)
    except UserError as error:
        findings = [Finding("system_refused", "error", str(error))]
    else:
        faults = source_fit.faults(own.stores, system_file)
        findings = [Finding("source_mismatch", "error", text) for text in faults]
        known = {name for store in own.stores for name in store.manifest.entries}
        unmatched = source_fit.unmatched_files(lake, system_id, system, own.scanner, known)

    derived = Derived(lake, system_id)
    tables: dict[str, Records] = {}
    if own.accepted:
        own.accepted.remove_other_stores(lake, system_id)
        system = own.accepted.system
        files = list(_files(own.stores, unmatched))
        dropped = source_fit.dropped_columns(own.stores, system_file)
        added = source_fit.added_columns(own.stores, system_file)
        findings += [
            *_file_findings(files),
            *(Finding("column_missing", "warning", text) for text in dropped),
            *(Finding("column_added", "warning", text) for text in added),
            *missing_inputs(system),
        ]
        tables = _system_tables(system)
        _write_files(derived, files)
        _write_rejections(derived, own.stores)
    _write_changed(derived, tables, findings)
    return +Work(files=own.n_files_read, rows=own.n_rows_read)


def _files(stores: list[SourceStore], unmatched: dict[str, str]) -> Iterator[_File]:
    for number, store in enumerate(stores, start=1):
        refused = source_fit.refused_files(store, stores)
        unread = source_fit.unread_columns(store, stores)
        for name, entry in store.manifest.entries.items():
            status, message = entry.status, entry.refusal
            if status == "missing":
                message = "The file is gone. Its readings stay in the lake."
            elif name not in refused:
                if status == "refused" and not entry.ever_loaded:
                    continue  # It is another source's.
                absent = ", ".join(f'"{column}"' for column in unread.get(name, ()))
                status, message = "loaded", f"It has no column {absent}." if absent else None
            yield _File(number, name, status, message, entry.rows_loaded)
    for name, message in unmatched.items():
        yield _File(None, name, "refused", message, 0)


def _file_findings(files: list[_File]) -> Iterator[Finding]:
    def first_of(rows: list[_File]) -> str:
        more = f" {len(rows) - 1} more: see ingested_files." if rows[1:] else ""
        return f"{rows[0].path}: {rows[0].message}{more}"

    unread = [row for row in files if row.status == "refused"]
    if refused := [row for row in unread if row.source]:
        yield Finding("file_refused", "error", first_of(refused))
    if unmatched := [row for row in unread if not row.source]:
        yield Finding("file_unmatched", "warning", first_of(unmatched))


def _write_changed(derived: Derived, tables: dict[str, Records], findings: list[Finding]) -> None:
    """On most nights, most of these are as they were."""
    tables = tables | {"findings": [asdict(finding) for finding in findings]}
    wanted = {name: fingerprint(records) for name, records in tables.items()}
    with derived.updating("ingested", wanted) as stale:
        for name in stale:
            if name == "findings":
                derived.write_findings("ingest", findings)
            else:
                derived.write_records(name, tables.get(name, []))


def _write_files(derived: Derived, files: list[_File]) -> None:
    columns = list(zip(*files, strict=True))
    with derived.updating("file_manifest", {"all": fingerprint(columns)}) as stale:
        if stale:
            derived.write(
                "file_manifest", pa.table(dict(zip(_File._fields, columns, strict=False)))
            )


def _write_rejections(derived: Derived, stores: list[SourceStore]) -> None:
    rejections = [store.rejections for store in stores if store.rejections.exists()]
    wanted = {"all": fingerprint(*map(signature, rejections))}
    with derived.updating("unreadable_values", wanted) as stale:
        if not stale:
            return
        schema = derived.conform("unreadable_values", pa.table({})).schema
        with (
            replacing(derived.path("unreadable_values")) as draft,
            pq.ParquetWriter(draft, schema) as writer,
        ):
            for path in rejections:
                for batch in pq.ParquetFile(path).iter_batches():
                    rows = pa.table(batch).rename_columns({"column": "column_name"})
                    writer.write(derived.conform("unreadable_values", rows))


def _system_tables(system: System) -> dict[str, Records]:
    events = enumerate(system.events, start=1)
    return {
        "systems": [_facts(system)],
        "ratings": [rating._asdict() for rating in system.ratings],
        "events": [event.model_dump() | {"number": number} for number, event in events],
    }


def _facts(system: System) -> dict[str, object]:
    heating_start, heating_end = system.analysis.heating_hours or (None, None)
    return {
        **system.model_dump(),
        **system.datasheet.model_dump(),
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
