"""The last system file that was accepted, and the stores that were read by it.

Every step after reading works from this and never from the user's file, so a bad edit leaves the
last good figures in place.
"""

import shutil
from dataclasses import dataclass
from typing import Self

from pv_pipeline.config.systems import System
from pv_pipeline.core.errors import UserError, nearest
from pv_pipeline.lake.files import read_json, write_json
from pv_pipeline.lake.paths import Lake

_FILE = "system.json"


@dataclass(frozen=True)
class SystemSnapshot:
    system: System
    folders: list[str]  # One store per source.

    @classmethod
    def load(cls, lake: Lake, system_id: str) -> Self | None:
        saved = read_json(lake.store_of(system_id) / _FILE)
        return saved and cls(System.model_validate(saved["system"]), saved["folders"])

    def save(self, lake: Lake, system_id: str) -> None:
        """This one rename switches the system to its new stores."""
        system = self.system.model_dump(mode="json", exclude_defaults=True)
        saved = {"system": system, "folders": self.folders}
        if read_json(lake.store_of(system_id) / _FILE) != saved:
            write_json(lake.store_of(system_id) / _FILE, saved, durable=True)

    def remove_other_stores(self, lake: Lake, system_id: str) -> None:
        for folder in lake.store_of(system_id).iterdir():
            if folder.is_dir() and folder.name not in self.folders:
                shutil.rmtree(folder)


def require_known(lake: Lake, system_id: str) -> None:
    known = lake.system_ids()
    if system_id not in known:
        closest = nearest(system_id, known)
        cure = f'Did you mean "{closest}"?' if closest else "`pv-pipeline add` makes one."
        raise UserError(f'There is no system "{system_id}" in {lake.systems}. {cure}')
