"""Accept a system's file, and bring its stores up to date with its raw files."""

from collections.abc import Iterator
from uuid import uuid4

import pyarrow as pa
import pyarrow.parquet as pq

from pv_pipeline.config.system_files import load_system
from pv_pipeline.config.systems import System
from pv_pipeline.core.errors import UserError
from pv_pipeline.core.findings import Finding
from pv_pipeline.lake.derived import Derived, fingerprint
from pv_pipeline.lake.files import replacing, signature
from pv_pipeline.lake.manifest import Entry, find_files
from pv_pipeline.lake.rereading import check_nothing_is_lost, faults
from pv_pipeline.lake.snapshot import SystemSnapshot
from pv_pipeline.lake.store import SourceStore, stores_of
from pv_pipeline.pipeline.task import Task, Work
from pv_pipeline.quality.rules.missing_inputs import missing_inputs


def run(task: Task) -> Work:
    lake, system_id = task.lake, task.system_id
    system_file = lake.label(lake.system_file(system_id))
    work, findings = Work(), []
    accepted = SystemSnapshot.load(lake, system_id)
    stores = stores_of(lake, system_id, accepted)
    try:
        system = load_system(lake.system_file(system_id), system_file)
        stores = _read_sources(task, system, stores, system_file, work)
        accepted = SystemSnapshot.load(lake, system_id)
        findings += [
            Finding("source_mismatch", "error", text) for text in faults(stores, system_file)
        ]
    except UserError as error:
        work = Work()
        findings.append(Finding("system_refused", "error", str(error)))

    if refused := [
        f"{name}: {entry.refusal}"
        for store in stores
        for name, entry in store.manifest.with_status("refused").items()
    ]:
        more = f" {len(refused) - 1} more: see ingested_files." if len(refused) > 1 else ""
        findings.append(Finding("file_refused", "error", refused[0] + more))

    derived = Derived(lake, system_id)
    if accepted:
        accepted.remove_other_stores(lake, system_id)
        findings += [*_dropped_columns(stores), *missing_inputs(accepted.system)]
        _write_tables(derived, accepted.system, stores)
    derived.write_findings("ingest", findings)
    return work


def _read_sources(
    task: Task, system: System, old: list[SourceStore], system_file: str, work: Work
) -> list[SourceStore]:
    """Sources whose settings changed are read into new stores, which replace the old when safe."""
    unclaimed = list(old)
    stores, fresh = [], []
    for source in system.sources:
        same = (s for s in unclaimed if (s.source, s.timezone) == (source, system.timezone))
        if not task.rebuild and (store := next(same, None)):
            unclaimed.remove(store)
        else:
            folder = task.lake.store_of(task.system_id) / uuid4().hex[:12]
            fresh.append(store := SourceStore(folder, source, system.timezone))
        stores.append(store)

    def update(store: SourceStore) -> None:
        loaded = store.update(find_files(task.lake, store.source.files), system_file)
        work["files"] += len(loaded)
        work["rows"] += sum(store.manifest.entries[name].rows_loaded for name in loaded)

    for store in fresh:
        update(store)
    if not task.discard_missing:
        check_nothing_is_lost(task.lake, unclaimed, fresh, system_file)
    SystemSnapshot(system, [store.folder.name for store in stores]).save(task.lake, task.system_id)
    for store in stores:
        if store not in fresh:
            update(store)
    return stores


def _dropped_columns(stores: list[SourceStore]) -> Iterator[Finding]:
    """A column that only old files lack was added; one that the last file lacks was lost."""
    for store in stores:
        loaded = [
            item for item in store.manifest.with_status("loaded").items() if item[1].rows_loaded
        ]
        for name, entry in loaded[-1:]:
            for column in entry.absent_columns:
                if any(column not in other.absent_columns for _, other in loaded):
                    yield Finding(
                        "column_missing",
                        "warning",
                        f'{name} has no column "{column}", though earlier files do. If the logger '
                        "renamed it, add a source for the newer files.",
                    )


def _write_tables(derived: Derived, system: System, stores: list[SourceStore]) -> None:
    files = [
        {"source": number, "path": name, "status": entry.status}
        | {"rows_loaded": entry.rows_loaded, "message": _message(entry)}
        for number, store in enumerate(stores, start=1)
        for name, entry in store.manifest.entries.items()
    ]
    derived.write_records("file_manifest", files)
    derived.write_records("systems", [_facts(system)])
    derived.write_records("ratings", [rating._asdict() for rating in system.ratings])
    events = [event.model_dump() | {"number": n} for n, event in enumerate(system.events, start=1)]
    derived.write_records("events", events)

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


def _message(entry: Entry) -> str | None:
    if entry.status == "missing":
        return "The file is gone. Its readings stay in the lake."
    absent = ", ".join(f'"{column}"' for column in entry.absent_columns)
    return entry.refusal or (f"It has no column {absent}." if absent else None)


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
