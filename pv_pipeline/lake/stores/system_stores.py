"""A system's stores, one per source, and when a new one takes the place of an old one.

A new store is filled beside the old, and one rename of the snapshot switches over. So a kill
leaves either, whole.
"""

from dataclasses import replace
from pathlib import Path
from uuid import uuid4

from pv_pipeline.config.systems import System
from pv_pipeline.lake import parquet
from pv_pipeline.lake.paths import Lake
from pv_pipeline.lake.stores import repair, reread
from pv_pipeline.lake.stores.manifest import READER_VERSION
from pv_pipeline.lake.stores.raw_files import Scanner
from pv_pipeline.lake.stores.snapshot import SystemSnapshot, require_undamaged
from pv_pipeline.lake.stores.source_store import SourceStore, stores_of


class SystemStores:
    def __init__(self, lake: Lake, system_id: str) -> None:
        self._lake, self._system_id = lake, system_id
        self._system_file = lake.label(lake.system_file(system_id))
        self.scanner = Scanner(lake)
        self.accepted = SystemSnapshot.load(lake, system_id)
        self.stores = stores_of(lake, system_id, self.accepted)
        self.n_files_read = self.n_rows_read = 0

    @property
    def n_rows(self) -> int:
        return sum(store.n_rows for store in self.stores)

    def set_aside_damage(self, read_all: bool) -> list[Path]:
        """`upgrade` then reads those stores again."""
        return [path for each in self.stores for path in repair.set_aside_damage(each, read_all)]

    def upgrade(self) -> None:
        """Read again what an earlier reader read. It drops no reading, so it refuses nothing."""
        stores = [
            self._reread(store) if store.manifest.reader_version < READER_VERSION else store
            for store in self.stores
        ]
        if self.accepted and stores != self.stores:
            self._accept(self.accepted.system, stores)

    def update(self, system: System, *, rebuild: bool, discard_missing: bool) -> None:
        """Follow the system file, and read what is new. Raises UserError if that is not safe."""
        if not (self.accepted or discard_missing):
            require_undamaged(self._lake, self._system_id)
        stores = [
            SourceStore(self._new_folder(), source, system.timezone, system.ignore_files)
            for source in system.sources
        ]
        kept = {} if rebuild else self._pair_up(stores)
        replaced = [store for store in self.stores if store not in kept.values()]
        reread.check_all_is_in_reach(self.scanner, replaced)
        fresh = [store for store in stores if store not in kept]
        for store, old in kept.items():
            self._carry_on(store, old)
        loaded = [(store, self._read(store)) for store in fresh]
        if not discard_missing:
            reread.check_nothing_is_lost(
                self.scanner, replaced, fresh, list(kept), self._system_file
            )
        self._accept(system, stores)
        for store, names in [*loaded, *((store, self._read(store)) for store in kept)]:
            self._count(store, names)

    def _reread(self, old: SourceStore) -> SourceStore:
        new = replace(old, folder=self._new_folder())
        new.manifest.clues = old.manifest.clues
        self._count(new, self._read(new))
        reread.keep_what_is_not_reread(old, new)
        return new

    def _pair_up(self, stores: list[SourceStore]) -> dict[SourceStore, SourceStore]:
        """For each that needs no fresh reading, the old store that it goes on with."""
        kept: dict[SourceStore, SourceStore] = {}
        pairs = [(new, old) for new in stores for old in self.stores]
        for new, old in sorted(pairs, key=lambda two: two[0].source.files != two[1].source.files):
            is_free = new not in kept and old not in kept.values()
            if is_free and reread.can_keep(self._lake, old, new, self.scanner):
                kept[new] = old
        return kept

    def _carry_on(self, store: SourceStore, old: SourceStore) -> None:
        if (store.source.stamps == "end") == (old.source.stamps == "end"):
            store.folder, store.manifest = old.folder, old.manifest
        else:  # A row at midnight on the 1st changes its month.
            months = old.months.values()
            store.take_over(old, (rows for path in months for rows in parquet.read_pieces(path)))

    def _read(self, store: SourceStore) -> list[str]:
        return store.update(store.find(self.scanner), self._system_file)

    def _count(self, store: SourceStore, loaded: list[str]) -> None:
        self.n_files_read += len(loaded)
        self.n_rows_read += sum(store.manifest.entries[name].rows_loaded for name in loaded)

    def _accept(self, system: System, stores: list[SourceStore]) -> None:
        self.accepted = SystemSnapshot(system, [store.folder.name for store in stores])
        self.accepted.save(self._lake, self._system_id)
        self.stores = stores

    def _new_folder(self) -> Path:
        return self._lake.store_of(self._system_id) / uuid4().hex[:12]
