"""How a system's sources fit its files: which are refused, which columns go unread, and why."""

from collections.abc import Iterator
from functools import cache

from pv_pipeline.core.counting import plural
from pv_pipeline.lake.stores.manifest import Entry
from pv_pipeline.lake.stores.source_store import SourceStore
from pv_pipeline.loggers.names import name_key
from pv_pipeline.loggers.selection import mapped_columns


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
