"""Files in raw/ that look like data, and that no system reads."""

import glob
import os
import re
from collections.abc import Iterator
from functools import lru_cache
from typing import TYPE_CHECKING

from pv_pipeline.core.errors import UserError
from pv_pipeline.lake.files import signature
from pv_pipeline.lake.paths import Lake
from pv_pipeline.lake.stores.raw_files import SYSTEM_FOLDER, Listing, Scanner
from pv_pipeline.lake.stores.snapshot import SystemSnapshot

if TYPE_CHECKING:
    from pv_pipeline.config.systems import System

# Notes, pictures, scripts, and what editors, browsers and file managers leave lying about.
_LITTER = re.compile(
    r"/(readme|licen[cs]e|notes?)(\.\w+)?$|/thumbs\.db$|/icon\r$|~$"
    r"|\.(md|pdf|docx?|odt|rtf|pptx?|png|jpe?g|gif|svg|heic|webp|toml|ini|py|ipynb|sh|bat|lnk|url"
    r"|tmp|temp|part|partial|filepart|crdownload|draft|lock|bak|orig|swp|md5|sha\d*)$",
    re.I,
)


def unmatched_files(
    lake: Lake, system_id: str, system: "System", scanner: Scanner, known: set[str]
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


def _systems(lake: Lake) -> "Iterator[System]":
    versions = ((path.stem, signature(path)) for path in lake.systems.glob("*.toml"))
    return filter(None, (_system_as_of(lake, *each) for each in versions))


@lru_cache(maxsize=100_000)
def _system_as_of(lake: Lake, system_id: str, _version: str) -> "System | None":
    from pv_pipeline.config.system_files import load_system  # It loads NumPy.

    try:
        return load_system(lake.system_file(system_id))
    except UserError:
        return accepted.system if (accepted := SystemSnapshot.load(lake, system_id)) else None
