"""The last system file that was accepted, and the stores that were read by it.

Every step after reading works from this and never from the user's file, so a bad edit leaves the
last good figures in place.
"""

import shutil
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

from pv_pipeline.core.errors import UserError, nearest
from pv_pipeline.lake.files import read_json, write_json
from pv_pipeline.lake.paths import Lake

if TYPE_CHECKING:
    from pv_pipeline.config.systems import System

# Nothing else says which store is which source's, so it is kept twice. The first one counts.
_FILES = ("system.json", "system.copy.json")


@dataclass(frozen=True)
class SystemSnapshot:
    system: "System"
    folders: list[str]  # One store per source.

    @classmethod
    def load(cls, lake: Lake, system_id: str) -> Self | None:
        from pv_pipeline.config.systems import System  # It loads NumPy.

        saved = _saved(lake, system_id)
        return cls(System.model_validate(saved["system"]), saved["folders"]) if saved else None

    def save(self, lake: Lake, system_id: str) -> None:
        """The first rename switches the system to its new stores."""
        system = self.system.model_dump(mode="json", exclude_defaults=True)
        saved = {"system": system, "folders": self.folders}
        for path in (lake.store_of(system_id) / name for name in _FILES):
            if read_json(path) != saved:
                write_json(path, saved, durable=True)

    def remove_other_stores(self, lake: Lake, system_id: str) -> None:
        for folder in lake.store_of(system_id).iterdir():
            if folder.is_dir() and folder.name not in self.folders:
                shutil.rmtree(folder)


def accepted_keys(lake: Lake, system_id: str) -> set[str]:
    """The keys that its accepted file sets; none for a system that has never been accepted."""
    return set(_saved(lake, system_id).get("system", ()))


def _saved(lake: Lake, system_id: str) -> dict[str, Any]:
    copies = (read_json(lake.store_of(system_id) / name, {}) for name in _FILES)
    return next((each for each in copies if "system" in each), {})


def require_undamaged(lake: Lake, system_id: str) -> None:
    """For a system with no snapshot. If it once had one, starting afresh would drop its stores."""
    folder = lake.store_of(system_id)
    if damaged := [folder / name for name in _FILES if (folder / name).exists()]:
        raise UserError(
            f"{lake.label(damaged[0])} is damaged, so the system's stored readings cannot be "
            "found. Restore it from a backup, or start again from the raw files with "
            "`pv-pipeline run --rebuild --discard-missing`."
        )


def require_known(lake: Lake, system_id: str) -> None:
    known = lake.system_ids()
    if system_id not in known:
        closest = nearest(system_id, known)
        cure = f'Did you mean "{closest}"?' if closest else "`pv-pipeline add` makes one."
        raise UserError(f'There is no system "{system_id}" in {lake.systems}. {cure}')
