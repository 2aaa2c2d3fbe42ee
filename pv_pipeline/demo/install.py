"""Putting the demo's systems in a lake, without touching what is there."""

import os
from pathlib import Path
from tempfile import TemporaryDirectory

from pv_pipeline.config.system_files import load_system
from pv_pipeline.core.errors import UserError
from pv_pipeline.demo.systems import DemoSystem, raw_files, raw_paths
from pv_pipeline.lake.files import replacing
from pv_pipeline.lake.paths import Lake
from pv_pipeline.lake.stores.manifest import find_files


def install(system: DemoSystem, lake: Lake) -> None:
    """Write whichever of the system's files is missing.

    Raises UserError, with nothing written, where that would change a system of the user's.
    """
    system_file, description = lake.system_file(system.system_id), system.system_file().encode()
    _refuse_to_replace(system_file, description, lake)
    if system_file.exists() and all((lake.root / path).exists() for path in raw_paths(system)):
        return
    files = {lake.root / path: content for path, content in raw_files(system).items()}
    for path, content in files.items():
        _refuse_to_replace(path, content, lake)
    _refuse_to_feed_others(system, lake)
    for path, content in (files | {system_file: description}).items():
        if not path.exists():
            with replacing(path) as draft:
                draft.write_bytes(content)


def _refuse_to_replace(path: Path, content: bytes, lake: Lake) -> None:
    if os.path.lexists(path.parent) and not path.parent.is_dir():
        raise UserError(f"{lake.label(path.parent)} is there already, and is not a folder.")
    if os.path.lexists(path) and not (path.is_file() and path.read_bytes() == content):
        raise UserError(f"{lake.label(path)} is there already, and stays as it is.")


def _refuse_to_feed_others(system: DemoSystem, lake: Lake) -> None:
    """A wide pattern, such as raw/**/*.csv, would mix the demo's readings with real ones."""
    with TemporaryDirectory() as folder:
        trial = Lake(Path(folder))
        paths = set(raw_paths(system))
        for stand_in in (trial.root / path for path in paths):
            stand_in.parent.mkdir(parents=True, exist_ok=True)
            stand_in.touch()
        for other in sorted(set(lake.system_ids()) - {system.system_id}):
            if any(paths & set(find_files(trial, each)) for each in _patterns(other, lake)):
                raise UserError(f"systems/{other}.toml would read its file as its own.")


def _patterns(system_id: str, lake: Lake) -> list[str]:
    """The system's patterns, relative to the lake where they lie in it."""
    try:
        sources = load_system(lake.system_file(system_id)).sources
    except UserError:
        return []  # The run will report it.
    return [lake.label(Path(source.files)) for source in sources]
