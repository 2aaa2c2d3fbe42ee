"""Finding a store's damaged files, so that their rows are read again from the raw files.

The manifest has each Parquet file's signature and number of rows. A file that is gone, or that
differs and cannot be read, is damaged. It is moved aside, never deleted.
"""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from pv_pipeline.core.counting import plural
from pv_pipeline.lake import parquet
from pv_pipeline.lake.files import signature
from pv_pipeline.lake.paths import Lake
from pv_pipeline.lake.stores.manifest import Entry, StoredFile
from pv_pipeline.lake.stores.source_store import SourceStore

_NO_READER = 0  # Older than any, so that the store is read again as after an upgrade.


def set_aside_damage(store: SourceStore, read_all: bool) -> list[Path]:
    """Returns the damaged files. `read_all` also finds damage that left a signature as it was."""
    manifest = store.manifest
    damaged = [
        name
        for name in sorted({*manifest.files, *store.files})
        if not _is_whole(store.folder / name, manifest.files.get(name), read_all)
    ]
    has_lost_manifest = bool(store.months) and not manifest.entries
    if not (damaged or has_lost_manifest):
        return []
    if has_lost_manifest:
        whole = [path for name, path in store.files.items() if name not in damaged]
        manifest.entries = _entries_from_rows(path for path in whole if path != store.rejections)
    for name in manifest.files.keys() & set(damaged) - {store.rejections.name}:
        manifest.expected_rows[name] = max(
            manifest.files[name].n_rows, manifest.expected_rows.get(name, 0)
        )
    manifest.reader_version = _NO_READER
    manifest.save(store.manifest_file)  # First, so that a kill cannot leave the damage unnoticed.
    paths = [store.folder / name for name in damaged]
    for path in filter(Path.exists, paths):
        path.replace(store.folder.parent / f"damaged-{store.folder.name}-{path.name}")
    return paths + [store.manifest_file] * has_lost_manifest


def losses(lake: Lake, store: SourceStore) -> Iterator[str]:
    """For each month that still has fewer rows than before it was damaged."""
    for name, expected in store.manifest.expected_rows.items():
        n_lost = expected - store.manifest.files.get(name, StoredFile("", 0)).n_rows
        if n_lost > 0:
            yield (
                f"{lake.label(store.folder / name)} was damaged, and no raw file holds "
                f"{plural(n_lost, 'reading')} of it any more. Put the raw files back, or restore "
                f"{lake.label(store.folder.parent)} from a backup. If neither is possible, "
                "acknowledge store_damaged in the system file."
            )


def _is_whole(path: Path, recorded: StoredFile | None, read_all: bool) -> bool:
    is_as_recorded = recorded and recorded.signature == signature(path)
    return (bool(is_as_recorded) and not read_all) or parquet.is_readable(path)


def _entries_from_rows(months: Iterator[Path]) -> dict[str, Entry]:
    counts: Counter[str] = Counter()
    for path in months:
        counts.update(parquet.count_values(parquet.read(path, ["path"])["path"]))
    return {name: Entry("", "loaded", n, True, None, {}, {}) for name, n in counts.items()}
