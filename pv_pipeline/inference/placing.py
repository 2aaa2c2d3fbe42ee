"""Where a new system's raw files go in the lake, and the patterns that find them there."""

import filecmp
import glob
import os
import re
import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from pv_pipeline.core.errors import UserError
from pv_pipeline.inference.patterns import any_name, has_date, own_pattern, telling_pattern
from pv_pipeline.lake.files import replacing
from pv_pipeline.lake.paths import Lake
from pv_pipeline.loggers.timestamps.dates import date_in_name


@dataclass(frozen=True)
class Placement:
    pattern: str  # The source's `files`.
    copies: dict[Path, Path]  # Destination -> original.


def check_system_id(system_id: str) -> None:
    if not re.fullmatch(r"\w([\w .,+&()\[\]'@#=-]{0,98}[\w)\]])?", system_id):
        raise UserError(
            f"{system_id!r} cannot be a system's id, which names its file and its folder. "
            "Use letters, digits, - and _, like library_roof."
        )


def place(lake: Lake, system_id: str, loggers: Sequence[Sequence[str]]) -> list[Placement]:
    """Loggers share raw/SYSTEM_ID if their names tell them apart; else each gets a folder."""
    home = lake.raw / system_id
    folders, patterns = [home] * len(loggers), [any_name(paths) for paths in loggers]
    if len(loggers) == 1:
        patterns = [own_pattern(loggers[0])]
    else:
        by_name = [
            telling_pattern(paths, [other for other in loggers if other is not paths])
            for paths in loggers
        ]
        if all(by_name):
            patterns = by_name
        else:
            folders = [home / name for name in _folder_names(loggers)]
    return [
        Placement(anywhere_in(lake, folder, pattern), _copies(paths, folder))
        for paths, folder, pattern in zip(loggers, folders, patterns, strict=True)
    ]


def anywhere_in(lake: Lake, folder: Path, pattern: str) -> str:
    return f"{glob.escape(lake.label(folder))}/**/{pattern}"


def copy_in(lake: Lake, placements: Sequence[Placement]) -> None:
    """Raises UserError, with nothing copied, if a different file is in the way of one."""
    copies = {to: original for each in placements for to, original in each.copies.items()}
    for to, original in copies.items():
        if os.path.lexists(to) and not (to.is_file() and filecmp.cmp(to, original, shallow=False)):
            raise UserError(
                f"{lake.label(to)} is there already, and differs from {original}. "
                "Rename one of them, or choose another id. Nothing was changed."
            )
    lake.create()
    for to, original in copies.items():
        if not to.exists():
            with replacing(to) as draft:
                shutil.copyfile(original, draft)


def _folder_names(loggers: Sequence[Sequence[str]]) -> list[str]:
    """The folders that the user keeps them in, if those tell them apart."""
    top = os.path.commonpath([Path(path).parent for paths in loggers for path in paths])
    own = [{Path(path).parent.relative_to(top).parts[:1] for path in paths} for paths in loggers]
    names = [min(each)[0] for each in own if len(each) == 1 and min(each)]
    if len({name.casefold() for name in names}) == len(loggers) and all(
        re.fullmatch(r"\w[\w .-]*", name) and not has_date(name) for name in names
    ):
        return names
    return [f"logger_{number}" for number in range(1, len(loggers) + 1)]


def _copies(paths: Sequence[str], folder: Path) -> dict[Path, Path]:
    """Files keep as many of their folders as tell them apart or hold their dates."""
    originals = [Path(os.path.abspath(path)) for path in paths]  # noqa: PTH100 (links keep names)
    if all(path.resolve().is_relative_to(folder.resolve()) for path in originals):
        return {path: path for path in originals}
    for depth in range(1, max(len(path.parts) for path in originals)):
        # A pattern passes over names that start with a dot.
        tails = [
            Path(*(part.lstrip(".") for part in path.parts[1:][-depth:])) for path in originals
        ]
        if len(set(tails)) == len(tails) and all(
            date_in_name(str(tail)) == date_in_name(str(path))
            for tail, path in zip(tails, originals, strict=True)
        ):
            break
    return {folder / tail: path for tail, path in zip(tails, originals, strict=True)}
