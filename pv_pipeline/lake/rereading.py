"""Whether stores that were read afresh may replace the old ones."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pv_pipeline.core.errors import UserError
from pv_pipeline.lake import parquet
from pv_pipeline.lake.manifest import RawFile, find_files
from pv_pipeline.lake.paths import Lake
from pv_pipeline.lake.store import SourceStore

_STAYS = "The system stays as it was."
_OVERRIDE = "`pv-pipeline run --rebuild --discard-missing`"


def faults(stores: list[SourceStore], system_file: str) -> Iterator[str]:
    """Ways in which a source does not fit its files at all, which are usually slips."""
    for store in stores:
        source, loaded = store.source, store.manifest.with_status("loaded")
        if not store.manifest.entries:
            yield (
                f'{system_file}: no file matches files = "{source.files}". The pattern is '
                "relative to the lake; mend it, or put the files there."
            )
        elif loaded and source.where and not store.months:
            yield f"{system_file}: no row has {source.where}. Mend `where`."
        read = [entry for entry in store.manifest.entries.values() if entry.rows_loaded]
        for column, closest in read[-1].absent_columns.items() if read else ():
            if all(column in entry.absent_columns for entry in read):
                cure = (
                    f'Did you mean "{closest}"?' if closest else "`pv-pipeline inspect` lists them."
                )
                yield f'{system_file}: no file in {source.files} has a column "{column}". {cure}'


def check_nothing_is_lost(
    lake: Lake, old: list[SourceStore], new: list[SourceStore], system_file: str
) -> None:
    """Raise a UserError if dropping the `old` stores for the `new` ones would lose readings."""
    old = [store for store in old if store.months]
    if not old:
        return
    known_faults = set(faults(old, system_file))
    for fault in faults(new, system_file):
        if fault not in known_faults and "no file matches" not in fault:
            raise UserError(f"{fault} {_STAYS}")
    for store in old:
        _check_raw_files_hold(lake, store, new, system_file)
    for store in new:
        if not store.manifest.entries:
            raise UserError(f"{next(faults([store], system_file))} {_STAYS}")
        for name, entry in store.manifest.with_status("refused").items():
            if any(name in before.manifest.with_status("loaded") for before in old):
                raise UserError(
                    f"{name} loaded before, but not with {system_file} as it is now: "
                    f"{entry.refusal} {_STAYS} To go on without the file, use {_OVERRIDE}."
                )


def _check_raw_files_hold(
    lake: Lake, old: SourceStore, new: list[SourceStore], system_file: str
) -> None:
    same = (s for s in new if (s.source, s.timezone) == (old.source, old.timezone))
    with TemporaryDirectory(dir=old.folder.parent) as scratch:
        if (today := next(same, None)) is None:
            # New settings can move timestamps, so ask what the files hold by the old settings.
            today = SourceStore(Path(scratch), old.source, old.timezone)
            today.manifest.clues = old.manifest.clues
            found: dict[str, RawFile] = {}
            for store in (old, *new):
                found |= find_files(lake, store.source.files)
            today.update(found, system_file)
        lost = list(_rows_not_in(today, old))
    if count := sum(map(len, lost)):
        paths = sorted({path for rows in lost for path in pc.unique(rows).to_pylist()})
        named = ", ".join(paths[:3]) + (f" and {len(paths) - 3} more" if len(paths) > 3 else "")
        raise UserError(
            f"{system_file}: reading the files again would drop {count:,} stored readings that no "
            f"raw file holds any more. They came from {named}. {_STAYS} Restore the files, undo "
            f"the change, or drop those readings with {_OVERRIDE}."
        )


def _rows_not_in(today: SourceStore, old: SourceStore) -> Iterator[pa.ChunkedArray]:
    """Month by month, the paths of the old rows whose timestamps today's files lack."""
    held = today.months
    for month, path in old.months.items():
        rows = parquet.read(path, ["ts", "path"])
        if month in held:
            still_there = parquet.read(held[month], ["ts"])["ts"].to_numpy()
            rows = rows.filter(~np.isin(rows["ts"].to_numpy(), still_there))
        yield rows["path"]
