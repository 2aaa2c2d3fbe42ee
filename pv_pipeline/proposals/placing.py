"""Where a new system's raw files go in the lake, and the patterns that find them there."""

import filecmp
import glob
import os
import re
import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path

from pv_pipeline.core.errors import UserError
from pv_pipeline.lake.files import replacing
from pv_pipeline.lake.paths import Lake
from pv_pipeline.loggers.timestamps.dates import date_in_name

# Strict, since a logger's number or serial often stands right beside the date.
_MONTH, _DAY = "(0[1-9]|1[0-2])", r"([0-2]\d|3[01])"
_DATE = re.compile(
    rf"(?<!\d)((19|20)\d\d([-_.]?{_MONTH}([-_.]?{_DAY}([-_. T]?\d\d([-_.]?\d\d){{1,2}})?)?)?"
    rf"|\d\d[-_.]\d\d[-_.](19|20)\d\d(?![-_.]\d\d[-_.])|\d\d{_MONTH}{_DAY})(?!\d)"
)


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


def name_pattern(path: str) -> str:
    """A glob for a file and its logger's other days: MET_2015_11_11.dat gives MET_*.dat."""
    return "*".join(map(_literal, _DATE.sub("\0", Path(path).name).split("\0")))


def place(lake: Lake, system_id: str, loggers: Sequence[Sequence[str]]) -> list[Placement]:
    """Loggers share raw/SYSTEM_ID if their names tell them apart; else each gets a folder."""
    home = lake.raw / system_id
    patterns = [_any_name(paths) for paths in loggers]
    folders = [home] * len(loggers)
    if len(loggers) > 1:
        if by_name := _telling_patterns(loggers):
            patterns = by_name
        else:
            folders = [home / f"logger_{number}" for number in range(1, len(loggers) + 1)]
    return [
        Placement(f"{glob.escape(lake.label(folder))}/**/{pattern}", _copies(paths, folder))
        for paths, folder, pattern in zip(loggers, folders, patterns, strict=True)
    ]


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


def _literal(text: str) -> str:
    """A system file is UTF-8, and a run reads a backslash as a slash."""
    return re.sub(r"[\\\ud800-\udfff]", "?", glob.escape(text))


def _any_name(paths: Sequence[str]) -> str:
    endings = {Path(path).suffix for path in paths}
    is_one_kind = len(endings) == 1 and re.fullmatch(r"\.[A-Za-z]+", min(endings))
    return f"*{min(endings)}" if is_one_kind else "*"


def _telling_patterns(loggers: Sequence[Sequence[str]]) -> list[str] | None:
    patterns = [name_pattern(paths[0]) for paths in loggers]
    is_telling = all(
        fnmatchcase(Path(path).name, pattern) == (owner == number)
        for number, pattern in enumerate(patterns)
        for owner, paths in enumerate(loggers)
        for path in paths
    )
    return patterns if is_telling else None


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
