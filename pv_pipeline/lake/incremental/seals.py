"""A system's seal: the steps that it is through, and the signature of all the files they wrote.

Each step ends with a new seal. So a kill half-way, a power cut, and a file that was deleted,
emptied or edited all look the same: the seal does not match, and the system's derived files are
made again from its store.
"""

import hashlib
import os
from collections.abc import Iterator
from pathlib import Path

from pv_pipeline.lake.files import read_json, write_json
from pv_pipeline.lake.paths import Lake


def steps_done(lake: Lake, system_id: str) -> set[str]:
    saved = read_json(_path(lake, system_id), {})
    if saved.get("files") != _digest(lake.derived_of(system_id)):
        return set()
    return set(saved.get("steps", ()))


def seal(lake: Lake, system_id: str, steps: set[str]) -> None:
    files = _digest(lake.derived_of(system_id))
    write_json(_path(lake, system_id), {"steps": sorted(steps), "files": files})


def strike_out(lake: Lake, system_id: str, steps: set[str]) -> set[str]:
    """Mark steps as not done, and return the others."""
    saved = read_json(_path(lake, system_id), {})
    done = set(saved.get("steps", ()))
    if done & steps:
        write_json(_path(lake, system_id), saved | {"steps": sorted(done - steps)})
    return done - steps


def remove(lake: Lake, system_id: str) -> None:
    _path(lake, system_id).unlink(missing_ok=True)


def _path(lake: Lake, system_id: str) -> Path:
    return lake.derived_of(system_id).with_suffix(".seal")


def _digest(folder: Path) -> str:
    files = sorted(_files(str(folder), "")) if folder.is_dir() else None
    return hashlib.sha256(repr(files).encode()).hexdigest()[:20]


def _files(folder: str, prefix: str) -> Iterator[tuple[str, int, int]]:
    for entry in list(os.scandir(folder)):
        if entry.is_dir():
            yield from _files(entry.path, f"{prefix}{entry.name}/")
        else:
            status = entry.stat()
            yield prefix + entry.name, status.st_size, status.st_mtime_ns
