"""How a system's sources fit its files: which file or column no source reads, and why."""

import glob
import os
import re
from collections.abc import Iterator
from functools import cache, lru_cache

from pv_pipeline.config.system_files import load_system
from pv_pipeline.config.systems import System
from pv_pipeline.core.counting import plural
from pv_pipeline.core.errors import UserError
from pv_pipeline.lake.files import signature
from pv_pipeline.lake.paths import Lake
from pv_pipeline.lake.stores.manifest import Entry
from pv_pipeline.lake.stores.raw_files import SYSTEM_FOLDER, Listing, Scanner
from pv_pipeline.lake.stores.snapshot import SystemSnapshot
from pv_pipeline.lake.stores.source_store import SourceStore
from pv_pipeline.loggers.names import name_key
from pv_pipeline.loggers.selection import mapped_columns

# Notes, pictures, scripts, and what editors, browsers and file managers leave lying about.
_LITTER = re.compile(
    r"/(readme|licen[cs]e|notes?)(\.\w+)?$|/thumbs\.db$|/icon\r$|~$"
    r"|\.(md|pdf|docx?|odt|rtf|pptx?|png|jpe?g|gif|svg|heic|webp|toml|ini|py|ipynb|sh|bat|lnk|url"
    r"|tmp|temp|part|partial|filepart|crdownload|draft|lock|bak|orig|swp|md5|sha\d*)$",
    re.I,
)


def faults(stores: list[SourceStore], system_file: str) -> Iterator[str]:
    """Ways in which a source does not fit its files at all, which are usually slips."""
    for store in stores:
        source, entries = store.source, store.manifest.entries
        if not entries:
            ignored = " outside ignore_files" if store.ignored else ""
            yield (
                f'{system_file}: no file matches files = "{source.files}"{ignored}. The pattern is '
                "relative to the lake; mend it, or put the files there."
            )
        elif source.where and store.manifest.with_status("loaded") and not store.months:
            yield f"{system_file}: no row has {source.where}. Mend `where`."
        last = next((entry for entry in reversed(entries.values()) if entry.rows_loaded), None)
        for column, closest in last.absent_columns.items() if last else ():
            if _first_seen(store, column) is None:
                cure = (
                    f'Did you mean "{closest}"?' if closest else "`pv-pipeline inspect` lists them."
                )
                yield f'{system_file}: no file in {source.files} has a column "{column}". {cure}'


def refused_files(store: SourceStore, stores: list[SourceStore]) -> dict[str, Entry]:
    """Without the files that are simply another source's: its pattern may match them too."""
    refused = store.manifest.with_status("refused")
    if not refused or not any(entry.ever_loaded for entry in store.manifest.entries.values()):
        return refused
    return {
        name: entry
        for name, entry in refused.items()
        if not ((entry.lacks_every_column or not store.source.channels) and _readers(name, stores))
    }


def unread_columns(store: SourceStore, stores: list[SourceStore]) -> dict[str, list[str]]:
    """For each file, the source's columns that it lacks and has under no other name."""
    channel_of = {
        column: channel
        for channel, mapped in store.source.channels.items()
        for column in mapped.columns
    }

    @cache
    def ever_together(column: str, other: SourceStore, theirs: str) -> bool:
        return not _files_with(store, column).isdisjoint(_files_with(other, theirs))

    def is_renamed(name: str, column: str) -> bool:
        """A column that stood beside this one is another sensor, not another name."""
        stood_here = column in store.manifest.entries[name].lost_columns
        return any(
            theirs not in other.manifest.entries[name].absent_columns
            and not ever_together(column, other, theirs)
            for other in _readers(name, stores)
            if other.source.where == store.source.where and not (stood_here and other is store)
            if (mapped := other.source.channels.get(channel_of.get(column, "")))
            for theirs in mapped.columns
        )

    return {
        name: [column for column in entry.absent_columns if not is_renamed(name, column)]
        for name, entry in store.manifest.entries.items()
        if entry.absent_columns and entry.status != "missing"
    }


def dropped_columns(stores: list[SourceStore], system_file: str) -> Iterator[str]:
    """A column that only older files lack was added; one that later files lack was lost."""
    for store in stores:
        entries = store.manifest.entries
        lacking: dict[str, list[tuple[int, str]]] = {}
        for name, columns in unread_columns(store, stores).items():
            # A file that no source loads has a refusal of its own.
            for reader in _readers(name, stores)[:1]:
                for column in columns:
                    last_ts = reader.manifest.entries[name].last_ts
                    lacking.setdefault(column, []).append((last_ts, name))
        for column, files in lacking.items():
            if (since := _first_seen(store, column)) is None:
                continue
            if not (later := [name for last_ts, name in sorted(files) if last_ts > since]):
                continue
            more = f" and {plural(len(later) - 1, 'later file')} have" if later[1:] else " has"
            closest = entries[later[0]].absent_columns[column]
            guess = f' (to "{closest}"?)' if closest else ""
            yield (
                f'{later[0]}{more} no column "{column}", though earlier files do. If the logger '
                f"renamed it{guess}, add a second source to {system_file}, with the same `files` "
                "and the new name. Leave the first one as it is."
            )


def added_columns(stores: list[SourceStore], system_file: str) -> Iterator[str]:
    """An inverter that joins brings a column of its own. One that was always there was left out."""
    mapped = {name_key(name) for store in stores for name in mapped_columns(store.source)}
    for store in stores:
        entries = store.manifest.entries.items()
        files = [
            (e.last_ts, name, e) for name, e in entries if e.rows_loaded and e.siblings is not None
        ]
        if not files:
            continue
        (*_, first), (_, name, last) = min(files), max(files)
        known = set(first.siblings or ()) - set(first.new_siblings)
        for column in dict.fromkeys(last.siblings or ()):
            if column not in known and name_key(column) not in mapped:
                yield (
                    f'{name} has a new column "{column}", which is not read. If it is another '
                    f"inverter of this system, add it to the list of columns in {system_file}."
                )


def unmatched_files(
    lake: Lake, system_id: str, system: System, scanner: Scanner, known: set[str]
) -> dict[str, str]:
    """What lies in the system's raw folder and is not `known` to its sources, with the cure."""
    folder = f"raw/{system_id}"
    found = scanner.find(f"{glob.escape(folder)}/**", system.ignore_files, known)
    cure = (
        f"No source's pattern matches it, so it is not read. Widen `files` in "
        f"{lake.label(lake.system_file(system_id))}, add a source, or list it in ignore_files."
    )
    files = dict.fromkeys(_unclaimed(lake, scanner, folder, found, known), cure)
    unreadable = {path: cause for path, cause in found.unreadable.items() if path not in known}
    return dict(sorted((files | unreadable).items()))


def stray_files(lake: Lake) -> dict[str, str]:
    """What lies in raw/, outside the systems' own folders, and no system reads. With the cure."""
    scanner, found, system_ids = Scanner(lake), Listing(), set(lake.system_ids())
    for path in lake.raw.glob("[!.]*"):
        if not (path.name in system_ids and path.is_dir()):
            pattern = glob.escape(f"raw/{path.name}") + ("/**" if path.is_dir() else "")
            found.files |= scanner.find(pattern).files
    cure = (
        "It belongs to no system, so it is not read. Use `pv-pipeline add`, widen a system's "
        "`files`, or move it out of raw/."
    )
    if not found.files:
        return {}
    ignored = {each for system in _systems(lake) for each in system.ignore_files}
    known = {name for pattern in ignored for name in scanner.find(pattern).files}
    return dict.fromkeys(sorted(_unclaimed(lake, scanner, "raw", found, known)), cure)


def _unclaimed(
    lake: Lake, scanner: Scanner, folder: str, found: Listing, known: set[str]
) -> list[str]:
    """Of the files `found` in a folder, those that look like data and match no system's pattern."""
    files = {
        name: file.location
        for name, file in found.files.items()
        if name not in known and not file.signature.startswith("0-")
        if not (_LITTER.search(name) or SYSTEM_FOLDER.search(name))
    }
    if not files:
        return []
    systems = list(_systems(lake))
    budgets = {
        glob.escape(each.budget.file) for each in systems if each.budget and each.budget.file
    }
    for pattern in budgets | {source.files for system in systems for source in system.sources}:
        if scanner.may_reach(pattern, folder):
            known = known | scanner.find(pattern).files.keys()
    # A source may know a file by another path, through a link.
    unknown = files.keys() - known
    real = {os.path.realpath(lake.root / name) for name in known} if unknown else set()
    return [name for name in unknown if os.path.realpath(files[name]) not in real]


def _systems(lake: Lake) -> Iterator[System]:
    versions = ((path.stem, signature(path)) for path in lake.systems.glob("*.toml"))
    return filter(None, (_system_as_of(lake, *each) for each in versions))


@lru_cache(maxsize=100_000)
def _system_as_of(lake: Lake, system_id: str, _version: str) -> System | None:
    try:
        return load_system(lake.system_file(system_id))
    except UserError:
        return accepted.system if (accepted := SystemSnapshot.load(lake, system_id)) else None


def _readers(name: str, stores: list[SourceStore]) -> list[SourceStore]:
    """The stores that loaded this file."""
    entries = ((store, store.manifest.entries.get(name)) for store in stores)
    return [store for store, entry in entries if entry and entry.status == "loaded"]


def _files_with(store: SourceStore, column: str) -> set[str]:
    entries = store.manifest.entries.items()
    return {
        name for name, each in entries if each.rows_loaded and column not in each.absent_columns
    }


def _first_seen(store: SourceStore, column: str) -> int | None:
    """When the earliest file with this column ends."""
    entries = store.manifest.entries
    if any(column in entry.lost_columns for entry in entries.values()):
        return 0
    return min((entries[name].last_ts for name in _files_with(store, column)), default=None)
