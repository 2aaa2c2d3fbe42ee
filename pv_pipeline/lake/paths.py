"""Where things are in a lake, and which format it has."""

import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from urllib.parse import quote

from pv_pipeline.core.errors import UserError
from pv_pipeline.lake.files import write_json

LAKE_VARIABLE = "PV_PIPELINE_LAKE"
DEFAULT_LAKE = "data_lake"
FORMAT_VERSION = 2


def folder_name(system_id: str) -> str:
    """A system's id with nothing left in it that a path or a glob would act on."""
    return quote(system_id, safe="").replace(".", "%2E")


@dataclass(frozen=True)
class Lake:
    root: Path

    @property
    def systems(self) -> Path:
        return self.root / "systems"

    @property
    def raw(self) -> Path:
        return self.root / "raw"

    @property
    def warehouse(self) -> Path:
        return self.root / "warehouse.duckdb"

    @property
    def report(self) -> Path:
        return self.root / "report"

    @property
    def dagster_home(self) -> Path:
        return self.root / "dagster"

    @property
    def derived(self) -> Path:
        """Everything that a run can compute again from the store."""
        return self.root / "derived"

    @property
    def store(self) -> Path:
        """The readings as they were read, which may outlive their raw files."""
        return self.root / "store"

    @property
    def derived_systems(self) -> Path:
        """A folder of computed tables for each system. Format 1's serves until the first run."""
        current, earlier = self.derived_systems_by_format[2], self.derived_systems_by_format[1]
        return current if current.is_dir() else earlier

    @cached_property
    def derived_systems_by_format(self) -> dict[int, Path]:
        """They differ, so that an old warehouse keeps its `readings` while new ones are made."""
        return {1: self.derived / "systems", 2: self.derived / "by_system"}

    @property
    def editions(self) -> Path:
        """Warehouses that are being built, or that an analyst still has a use for."""
        return self.root / "editions"

    @property
    def own_folders(self) -> list[Path]:
        alerts = self.root / "alerts"
        return [self.report, self.dagster_home, self.derived, self.store, self.editions, alerts]

    def store_of(self, system_id: str) -> Path:
        return self.store / folder_name(system_id)

    def derived_of(self, system_id: str) -> Path:
        return self.derived_systems / folder_name(system_id)

    def system_file(self, system_id: str) -> Path:
        return self.systems / f"{system_id}.toml"

    def system_ids(self) -> list[str]:
        # Names that start with a dot are editors' and file managers' litter.
        return sorted(
            path.stem for path in self.systems.glob("*.toml") if not path.name.startswith(".")
        )

    def label(self, path: Path) -> str:
        """A path as messages and tables give it: relative to the lake, where it is inside."""
        return (path.relative_to(self.root) if path.is_relative_to(self.root) else path).as_posix()

    def create(self) -> None:
        """Make the lake if it is not there, and stamp it with its format."""
        self.check_format()
        self.systems.mkdir(parents=True, exist_ok=True)
        self.raw.mkdir(exist_ok=True)
        if not self._stamp.exists():
            self.stamp_format()

    def stamp_format(self) -> None:
        write_json(self._stamp, {"format_version": FORMAT_VERSION}, durable=True, unlocked=True)

    def check_format(self) -> int:
        """The lake's format version. Raises UserError if this release cannot read it."""
        try:
            version = int(json.loads(self._stamp.read_bytes())["format_version"])
        except FileNotFoundError:
            return FORMAT_VERSION
        except (ValueError, KeyError, TypeError):
            raise UserError(
                f"{self._stamp} is damaged, so the lake's format is unknown. Restore it, or "
                f'write {{"format_version": {FORMAT_VERSION}}} in it if this release made the lake.'
            ) from None
        if version > FORMAT_VERSION:
            raise UserError(
                f"{self.root} is a lake of format version {version}, and this pv-pipeline reads "
                f"up to version {FORMAT_VERSION}. Upgrade pv-pipeline. Nothing was changed."
            )
        return version

    @property
    def _stamp(self) -> Path:
        return self.root / "lake.json"
