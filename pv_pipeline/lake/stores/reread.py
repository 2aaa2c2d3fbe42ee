"""Reading a source's files again into a new store, without losing what only the old one holds."""

import os
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pv_pipeline.core.errors import UserError
from pv_pipeline.lake import parquet
from pv_pipeline.lake.paths import Lake
from pv_pipeline.lake.sql import database
from pv_pipeline.lake.stores.merge import without_paths
from pv_pipeline.lake.stores.raw_files import Listing, Scanner
from pv_pipeline.lake.stores.source_checks import faults, refused_files
from pv_pipeline.lake.stores.source_store import SourceStore

_STAYS = "The system stays as it was."
_OVERRIDE = "`pv-pipeline run --rebuild --discard-missing`"

# Files whose every stored row is accounted for by the file as it is now: its time is still there,
# or its line now has the same values at another time, or is set aside.
_REDATED = """
    select path
    from {old} as old
    left join {new} as new using (path, line)
    left join ({set_aside}) as set_aside using (path, line)
    where path in $paths
    group by path
    having count(*) = count(distinct line)
        and (path in $unchanged or bool_or(old.ts = new.ts))
        and bool_and(old.ts in (select ts from {new}) or set_aside.line is not null or {same})
"""


def can_keep(lake: Lake, old: SourceStore, wanted: SourceStore, scanner: Scanner) -> bool:
    """Whether an old store's rows are those that reading for `wanted` would give, or a part."""
    if old.reading_settings != wanted.reading_settings:
        return False
    if (old.source.files, old.ignored) == (wanted.source.files, wanted.ignored):
        return True
    given = {name for name, entry in old.manifest.entries.items() if entry.ever_loaded}
    dropped = given - wanted.find(scanner).files.keys()
    is_narrower = any(os.path.exists(lake.root / name) for name in dropped)  # noqa: PTH110
    return not is_narrower and (dropped != given or old.source.files == wanted.source.files)


def keep_what_is_not_reread(old: SourceStore, new: SourceStore) -> None:
    """After an upgrade, give `new` the rows of files and versions of files that are gone."""
    loaded = new.manifest.with_status("loaded")
    suspects = [path for path in _count_paths(_not_replaced(old, new)) if path in loaded]
    redated = _redated(old, new, suspects) if suspects and new.months else []
    new.take_over(old, (without_paths(rows, redated) for rows in _not_replaced(old, new)))


def _redated(old: SourceStore, new: SourceStore, paths: list[str]) -> list[str]:
    """Of files that gave rows which they now lack, those that an earlier reader misdated.

    The others were overwritten or cut, and their old rows are readings.
    """
    set_aside = "select '' as path, 0 as line"
    if new.rejections.exists():
        rejections = database.read_parquet([database.exact_pattern(new.rejections)])
        set_aside = f'select distinct path, line from {rejections} where "column" is null'
    unchanged = [
        path
        for path in paths
        if (before := old.manifest.entries.get(path))
        and before.signature.split("-")[:2] == new.manifest.entries[path].signature.split("-")[:2]
    ]
    with database.connect() as connection:
        old_names, new_names = (set(_columns(store)) for store in (old, new))
        shared = map(database.identifier, old_names & new_names - {"ts", "path", "line"})
        alike = (f"(new.{n} is null or new.{n} is not distinct from old.{n})" for n in shared)
        same = " and ".join(["new.ts is not null", *alike])
        query = _REDATED.format(
            old=_rows_sql(old), new=_rows_sql(new), set_aside=set_aside, same=same
        )
        found = connection.execute(query, {"paths": paths, "unchanged": ["", *unchanged]})
        return [path for (path,) in found.fetchall()]


def _rows_sql(store: SourceStore) -> str:
    files = ", ".join(database.literal(database.exact_pattern(p)) for p in store.months.values())
    return f"read_parquet([{files}], hive_partitioning = false, union_by_name = true)"


def _columns(store: SourceStore) -> Iterator[str]:
    return (name for path in store.months.values() for name in parquet.schema_of(path).names)


def check_nothing_is_lost(
    scanner: Scanner,
    replaced: list[SourceStore],
    fresh: list[SourceStore],
    kept: list[SourceStore],
    system_file: str,
) -> None:
    """Raise a UserError if dropping the `replaced` stores for the `fresh` would lose readings."""
    if not (replaced := [store for store in replaced if store.months]):
        return
    known_faults = set(faults(replaced, system_file))
    for fault in faults(fresh, system_file):
        if fault not in known_faults and "no file matches" not in fault:
            raise UserError(f"{fault} {_STAYS}")
    for store in replaced:
        _check_raw_files_hold(scanner, store, fresh, system_file)
    loaded_before = {name for store in replaced for name in store.manifest.with_status("loaded")}
    for store in fresh:
        if not store.manifest.entries:
            raise UserError(f"{next(faults([store], system_file))} {_STAYS}")
        for name, entry in refused_files(store, [*fresh, *kept]).items():
            if name in loaded_before:
                raise UserError(
                    f"{name} loaded before, but not with {system_file} as it is now: "
                    f"{entry.refusal} {_STAYS} To go on without the file, use {_OVERRIDE}."
                )


def check_all_is_in_reach(scanner: Scanner, replaced: list[SourceStore]) -> None:
    """Files that cannot be seen are not gone, so not even --discard-missing may drop their rows."""
    for store in replaced:
        for path, cause in store.find(scanner).unreadable.items():
            entries = store.manifest.entries.items()
            if any(entry.ever_loaded and name.startswith(path) for name, entry in entries):
                raise UserError(f"{path}: {cause} Its files have to be read again. {_STAYS}")


def _check_raw_files_hold(
    scanner: Scanner, old: SourceStore, new: list[SourceStore], system_file: str
) -> None:
    settings = (old.source, old.timezone, old.ignored)
    same = (store for store in new if (store.source, store.timezone, store.ignored) == settings)
    with TemporaryDirectory(dir=old.folder.parent) as scratch:
        if (today := next(same, None)) is None:
            # New settings can move timestamps, so ask what the files hold by the old settings.
            today = SourceStore(Path(scratch), old.source, old.timezone)
            today.manifest.clues = old.manifest.clues
            found = Listing()
            for store in (old, *new):
                found.files |= scanner.find(store.source.files).files
            today.update(found, system_file)
        lost = _count_paths(_not_replaced(old, today, by_any_path=True))
    if lost:
        paths = sorted(lost)
        named = ", ".join(paths[:3]) + (f" and {len(paths) - 3} more" if len(paths) > 3 else "")
        raise UserError(
            f"{system_file}: reading the files again would drop {lost.total():,} stored readings "
            f"that no raw file holds any more. They came from {named}. {_STAYS} Restore the "
            f"files, undo the change, or drop those readings with {_OVERRIDE}."
        )


def _not_replaced(
    old: SourceStore, new: SourceStore, *, by_any_path: bool = False
) -> Iterator[pa.Table]:
    """The old rows at times that the new store lacks, or has from a path that sorts earlier."""
    held = new.months
    for month, path in old.months.items():
        if month not in held:
            yield from parquet.read_pieces(path)
            continue
        theirs = parquet.read(held[month], ["ts", "path"], coded=["path"])
        times, paths = theirs["ts"].to_numpy(), theirs["path"].combine_chunks()
        for rows in parquet.read_pieces(path):
            at = np.searchsorted(times, rows["ts"].to_numpy()).clip(max=len(times) - 1)
            stands = times[at] != rows["ts"].to_numpy()
            if not by_any_path:
                stands |= pc.greater(rows["path"], paths.take(at).cast(pa.string())).to_numpy()
            yield rows.filter(stands)


def _count_paths(pieces: Iterator[pa.Table]) -> Counter[str]:
    counts: Counter[str] = Counter()
    for rows in pieces:
        counts.update(parquet.count_values(rows["path"]))
    return counts
