"""The file manifest: which raw files a source has, and what became of each."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, NamedTuple, Self

from pv_pipeline.lake.files import read_json, write_json
from pv_pipeline.lake.paths import Lake
from pv_pipeline.lake.stores.raw_files import Listing, RawFile, Scanner

# Raise this when a release reads any file to other rows than the last one did. Its first run then
# reads the raw files again.
READER_VERSION = 3


class Entry(NamedTuple):
    signature: str
    status: Literal["loaded", "refused", "missing"]
    rows_loaded: int
    ever_loaded: bool  # Whether the store may hold rows from some version of it.
    refusal: str | None
    header_units: dict[str, str]
    absent_columns: dict[str, str]  # Mapped column that it lacks -> the nearest one that it has.
    last_ts: int = 0  # Of its latest row, in seconds since 1970. Names need not sort by date.
    lost_columns: list[str] = []  # noqa: RUF012 (the absent ones that an earlier version had)
    # Columns like the output's that are not mapped: all, and those that it did not have at first.
    siblings: list[str] | None = None
    new_siblings: list[str] = []  # noqa: RUF012

    @property
    def lacks_every_column(self) -> bool:
        return self.status == "refused" and bool(self.absent_columns)

    def after(self, before: "Entry | None") -> "Entry":
        """This entry, with what an earlier version of its file leaves behind."""
        if before is None or not before.ever_loaded:
            return self
        lost = [
            column
            for column in self.absent_columns
            if column in before.lost_columns
            or (before.rows_loaded and column not in before.absent_columns)
        ]
        new = [
            column
            for column in self.siblings or ()
            if column in before.new_siblings
            or (before.siblings is not None and column not in before.siblings)
        ]
        return self._replace(ever_loaded=True, lost_columns=lost, new_siblings=new)


class StoredFile(NamedTuple):
    signature: str
    n_rows: int


@dataclass
class Manifest:
    entries: dict[str, Entry] = field(default_factory=dict)
    clues: dict[str, str] = field(default_factory=dict)  # What the files have settled so far.
    reader_version: int = READER_VERSION
    # By their paths in the store: its own Parquet files, and the rows that damaged ones had.
    files: dict[str, StoredFile] = field(default_factory=dict)
    expected_rows: dict[str, int] = field(default_factory=dict)

    @classmethod
    def load(cls, path: Path) -> Self:
        if "entries" not in (saved := read_json(path, {})):
            return cls()
        entries = {name: Entry(*row) for name, row in saved["entries"].items()}
        files = {name: StoredFile(*row) for name, row in saved.get("files", {}).items()}
        version, expected_rows = saved.get("reader_version", 1), saved.get("expected_rows", {})
        return cls(entries, saved["clues"], version, files, expected_rows)

    def save(self, path: Path) -> None:
        self.entries = dict(sorted(self.entries.items()))
        write_json(path, vars(self), durable=True)

    def to_read(self, found: dict[str, RawFile]) -> list[str]:
        """New and changed files. Refused ones too, since a later file can settle their dates."""
        return sorted(
            name
            for name, file in found.items()
            if (entry := self.entries.get(name)) is None
            or entry.signature != file.signature
            or not (entry.status == "loaded" or entry.lacks_every_column)
        )

    def note_absent(self, found: Listing) -> None:
        """Mark what is gone or out of reach, and forget the gone files that gave nothing."""
        hidden = tuple(path for path in found.unreadable if path.endswith("/"))
        for name in self.entries.keys() - found.files.keys() - found.unreadable.keys():
            entry = self.entries[name]
            if not entry.ever_loaded:
                del self.entries[name]
            elif entry.status != "missing" and not name.startswith(hidden):
                self.entries[name] = entry._replace(status="missing", refusal=None)
        for name, cause in found.unreadable.items():
            refused = Entry("", "refused", 0, False, cause, {}, {})
            self.entries[name] = refused.after(self.entries.get(name))

    @property
    def header_units(self) -> dict[str, str]:
        stated = sorted(each for each in self.entries.items() if each[1].header_units)
        return {sensor: unit for _, entry in stated for sensor, unit in entry.header_units.items()}

    def with_status(self, status: str) -> dict[str, Entry]:
        return {name: entry for name, entry in self.entries.items() if entry.status == status}


def find_files(lake: Lake, pattern: str) -> dict[str, RawFile]:
    """The raw files that a source's glob matches, by the path that tables give for them."""
    return Scanner(lake).find(pattern).files
