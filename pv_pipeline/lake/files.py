"""Writing files so that a crash leaves either the old one or the new one, whole."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any
from uuid import uuid4


@contextmanager
def replacing(path: Path, *, durable: bool = False, unlocked: bool = False) -> Iterator[Path]:
    """Yield a path to write to, which then takes the place of `path`.

    `durable` also waits for the disk, for files that could not be made again after a power cut.
    """
    with drafting(path, unlocked=unlocked) as draft:
        yield draft
        if durable:
            replace_durably(draft, path)
        else:
            draft.replace(path)


@contextmanager
def drafting(path: Path, *, unlocked: bool = False) -> Iterator[Path]:
    """Yield a path to write to, for the caller to rename. It is removed if the writing fails.

    Its name is fixed, so the next run overwrites what a killed one left. A file that is written
    `unlocked`, perhaps by two processes at once, gets a draft for each.
    """
    if not path.parent.is_dir():
        path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f"{path.name}.{uuid4().hex}.draft" if unlocked else f"{path.name}.draft")
    try:
        if os.path.lexists(draft):
            draft.unlink(missing_ok=True)
        yield draft
    except BaseException:
        draft.unlink(missing_ok=True)
        raise


def replace_durably(draft: Path, path: Path) -> None:
    with draft.open("r+b") as written:
        os.fsync(written.fileno())
    draft.replace(path)


def write_json(path: Path, content: Any, *, durable: bool = False, unlocked: bool = False) -> None:
    with replacing(path, durable=durable, unlocked=unlocked) as draft:
        draft.write_text(json.dumps(content, check_circular=False) + "\n", encoding="utf-8")


def read_json(path: Path, default: Any = None) -> Any:
    """The default stands in for a file that is missing or damaged."""
    try:
        content = json.loads(path.read_bytes())
    except (FileNotFoundError, ValueError):
        return default
    return content if default is None or isinstance(content, type(default)) else default


def parts_of(folder: Path, suffix: str = ".parquet") -> dict[str, Path]:
    """A folder's files by their names, such as "2024-05", in order."""
    try:
        names = sorted(os.listdir(folder))  # noqa: PTH208
    except FileNotFoundError:
        return {}
    return dict(_parts(folder, tuple(names), suffix))


@lru_cache(maxsize=512)  # A step lists a folder several times, and paths are slow to make.
def _parts(folder: Path, names: tuple[str, ...], suffix: str) -> dict[str, Path]:
    return {n.removesuffix(suffix): folder / n for n in names if n.endswith(suffix)}


def signature(path: Path) -> str:
    """Changes whenever one of the pipeline's own files is replaced; empty if there is none."""
    try:
        status = path.stat()
    except FileNotFoundError:
        return ""
    return f"{status.st_size}-{status.st_mtime_ns}"
