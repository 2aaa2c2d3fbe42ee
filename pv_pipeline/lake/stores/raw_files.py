"""Finding raw files by their patterns. Unlike `glob`, this tells of what it cannot look into."""

# Plain strings throughout: pathlib would cost more than the files' stat calls.
# ruff: noqa: PTH111, PTH116, PTH118, PTH120

import errno
import fnmatch
import glob
import os
import re
import stat
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from pv_pipeline.lake.paths import Lake

_NOT_THERE = (errno.ENOENT, errno.ENOTDIR, errno.ELOOP)
# Folders that an operating system or a file server makes, often for its own eyes only.
SYSTEM_FOLDER = re.compile(
    r"/(lost\+found|System Volume Information|\$RECYCLE\.BIN|#recycle|@eaDir|__MACOSX)/", re.I
)


class RawFile(NamedTuple):
    location: str
    signature: str


@dataclass
class Listing:
    """What a pattern matches, by the paths that tables give."""

    files: dict[str, RawFile] = field(default_factory=dict)
    # Path -> the cause and the cure. A folder's path ends in a slash.
    unreadable: dict[str, str] = field(default_factory=dict)


class Scanner:
    """One look at the disk: each folder is listed once, however many patterns pass through it."""

    def __init__(self, lake: Lake) -> None:
        self._root = f"{lake.root}/"
        self._own_folders = tuple(f"{folder}/" for folder in lake.own_folders)
        self._listed: dict[str, tuple[list[str], list[str]]] = {}

    def find(self, pattern: str, ignored: Sequence[str] = (), known: Iterable[str] = ()) -> Listing:
        """Without the files that an `ignored` pattern matches, and those already `known`."""
        left_out = {path for each in ignored for path in self._match(each, {})}
        left_out.update(self._root + name for name in known)
        errors: dict[str, OSError] = {}
        found = Listing()
        for path in self._match(pattern, errors):
            # Spreadsheets keep a "~$" file beside each open one.
            if path in left_out or path.startswith(self._own_folders) or "/~$" in path:
                continue
            try:
                status = os.stat(path)
            except OSError as error:
                folder = os.path.dirname(path)
                errors[path if os.access(folder, os.X_OK) else f"{folder}/"] = error
                continue
            if stat.S_ISREG(status.st_mode):
                # The change time also catches an edit whose modification time was put back.
                signature = f"{status.st_size}-{status.st_mtime_ns}-{status.st_ctime_ns}"
                found.files[self._label(path)] = RawFile(path, signature)
        for path, fault in errors.items():
            is_ignored = any(fnmatch.fnmatchcase(path, self._anchored(each)) for each in ignored)
            if not (fault.errno in _NOT_THERE or is_ignored or SYSTEM_FOLDER.search(path)):
                found.unreadable[self._label(path)] = (
                    f"It cannot be read ({fault.strerror}), so nothing new in it reaches the lake. "
                    "Check its permissions."
                )
        return found

    def may_reach(self, pattern: str, folder: str) -> bool:
        """Whether the pattern could match a file in this folder of the lake. It lists nothing."""
        names = (self._root + folder).split("/")
        for part, name in zip(self._anchored(pattern).split("/"), names, strict=False):
            if part == "**":
                break
            if part != name and not (glob.has_magic(part) and fnmatch.fnmatchcase(name, part)):
                return False
        return True

    def _anchored(self, pattern: str) -> str:
        pattern = os.path.expanduser(pattern.replace("\\", "/"))
        return os.path.normpath(os.path.join(glob.escape(self._root), pattern))

    def _label(self, path: str) -> str:
        name = path.removeprefix(self._root)
        return name if name.isascii() else os.fsencode(name).decode(errors="backslashreplace")

    def _match(self, pattern: str, errors: dict[str, OSError]) -> Iterable[str]:
        pattern = os.path.expanduser(pattern.replace("\\", "/"))
        paths = self._expand("/" if pattern[:1] == "/" else self._root, pattern.split("/"), errors)
        return map(os.path.normpath, paths) if "./" in pattern else paths

    def _expand(self, folder: str, parts: list[str], errors: dict[str, OSError]) -> list[str]:
        """`folder` ends in a slash. As in a shell, a wildcard passes over hidden names."""
        part, *rest = parts
        if not part:
            return self._expand(folder, rest, errors) if rest else []
        if not glob.has_magic(part):
            names = [part]
        else:
            every, folders = self._entries(folder, errors)
            names = fnmatch.filter(folders if rest or part == "**" else every, part)
            names = names if part[0] == "." else [name for name in names if name[0] != "."]
        paths = []
        if part == "**":
            paths, rest = self._expand(folder, rest or ["*"], errors), parts
        if not rest:
            return [folder + name for name in names]
        for name in names:
            paths += self._expand(f"{folder}{name}/", rest, errors)
        return paths

    def _entries(self, folder: str, errors: dict[str, OSError]) -> tuple[list[str], list[str]]:
        """All the names in a folder, and those of its subfolders."""
        if folder not in self._listed and not folder.startswith(self._own_folders):
            try:
                entries = list(os.scandir(folder))
                folders = [entry.name for entry in entries if _leads_further(entry)]
                self._listed[folder] = [entry.name for entry in entries], folders
            except OSError as error:
                errors[f"{os.path.normpath(folder)}/"] = error
        return self._listed.get(folder, ([], []))


def _leads_further(entry: os.DirEntry[str]) -> bool:
    """Whether it is a folder, and no link back to one that holds it."""
    try:
        if not (entry.is_symlink() and entry.is_dir()):
            return entry.is_dir()
        here = os.path.realpath(os.path.dirname(entry.path))
        return not f"{here}/".startswith(f"{os.path.realpath(entry.path)}/")
    except OSError as error:
        return error.errno not in _NOT_THERE  # Listing it will name the fault.
