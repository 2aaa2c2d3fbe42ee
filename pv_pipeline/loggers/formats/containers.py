"""What a file holds, told by its first bytes: text, packed text, sheets or Parquet."""

import bz2
import gzip
import io
import lzma
import os
import re
import stat
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from typing import IO, Any, Literal

from pv_pipeline.core.errors import UserError
from pv_pipeline.loggers import limits
from pv_pipeline.loggers.names import name_key

BLOCK_BYTES = 4 * limits.MB

_UNPACKERS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    **{b"BZh%d1AY" % level: bz2.open for level in range(1, 10)},
    b"\xfd7zXZ": lzma.open,
}
_ZIP, _XLS, _PARQUET = (b"PK\x03\x04", b"PK\x05\x06"), b"\xd0\xcf\x11\xe0", b"PAR1"
_NOT_TEXT = (*_UNPACKERS, *_ZIP, _XLS, _PARQUET)
_LITTER = re.compile(r"(^|/)(__MACOSX/|\.(?!\.?/)|Thumbs\.db$)|/$")


@dataclass(frozen=True)
class Part:
    """A whole file, or one member of a zip."""

    kind: Literal["text", "workbook", "parquet"]
    stream: IO[bytes]
    member: str = ""
    packed: IO[bytes] | None = None  # What `stream` unpacks.

    def blocks(self) -> Iterator[bytes]:
        size = 0
        while block := self.stream.read(BLOCK_BYTES):
            size += len(block)
            if self.packed:
                limits.check_unpacked(size, self.packed.tell())
            yield block


def read_small_text(path: str) -> bytes | None:
    """The whole file, if it is text of one block at most, gzipped or not."""
    if _checked_size(path) > BLOCK_BYTES:
        return None
    with io.FileIO(path) as stream:
        data = stream.readall()
    if data.startswith(b"\x1f\x8b"):
        with gzip.open(io.BytesIO(data)) as unpacked:
            data = unpacked.read(BLOCK_BYTES + 1)
    return None if len(data) > BLOCK_BYTES or data.startswith(_NOT_TEXT) else data


def open_parts(path: str) -> Iterator[Part]:
    size = _checked_size(path)
    with Path(path).open("rb") as stream:
        if _start(stream).startswith(_ZIP) and not _is_workbook(stream):
            yield from _members(stream, size)
        else:
            yield _part(stream)


def is_chosen(name: str, pattern: str | None) -> bool:
    """Whether a source's `sheet` takes in this sheet or member of a zip."""
    if pattern is None:
        return True
    name, pattern = name_key(name), name_key(pattern)
    return any(
        text == pattern or fnmatchcase(text, pattern) for text in (name, name.rpartition("/")[2])
    )


@contextmanager
def explaining_damage() -> Iterator[None]:
    """Turn what the system and the unpackers raise into a refusal."""
    try:
        yield
    except (EOFError, zlib.error, lzma.LZMAError, gzip.BadGzipFile, zipfile.BadZipFile) as error:
        raise UserError(f"It is damaged or unfinished ({error}). Copy it again.") from None
    except OSError as error:
        raise UserError(
            f"It cannot be read ({error.strerror or error}). Check the file and its permissions."
        ) from None


def _checked_size(path: str) -> int:
    status = os.stat(path)  # noqa: PTH116 (a Path costs as much as reading a day's file)
    if not stat.S_ISREG(status.st_mode):
        raise UserError("It is not an ordinary file. Narrow `files` to leave it out.")
    limits.check_size(status.st_size)
    return status.st_size


def _part(stream: IO[bytes], member: str = "") -> Part:
    start = _start(stream)
    for mark, unpack in _UNPACKERS.items():
        if start.startswith(mark):
            return Part("text", unpack(stream), member, packed=stream)
    if start.startswith(_XLS) or (start.startswith(_ZIP) and _is_workbook(stream)):
        return Part("workbook", stream, member)
    return Part("parquet" if start.startswith(_PARQUET) else "text", stream, member)


def _members(stream: IO[bytes], size: int) -> Iterator[Part]:
    with zipfile.ZipFile(stream) as archive:
        members = [item for item in archive.infolist() if not _LITTER.search(item.filename)]
        limits.check_unpacked(sum(item.file_size for item in members), size)
        for item in sorted(members, key=lambda item: item.filename):
            try:
                member = archive.open(item)
            except (RuntimeError, NotImplementedError):
                raise UserError(
                    "It has a password, or is packed in an unusual way. Unpack it first."
                ) from None
            with member:
                yield _part(member, item.filename)


def _is_workbook(stream: IO[bytes]) -> bool:
    with zipfile.ZipFile(stream) as archive:
        names = set(archive.namelist())
    stream.seek(0)
    return not names.isdisjoint({"xl/workbook.xml", "xl/workbook.bin", "content.xml"})


def _start(stream: IO[bytes]) -> bytes:
    start = stream.read(8)
    stream.seek(0)
    return start
