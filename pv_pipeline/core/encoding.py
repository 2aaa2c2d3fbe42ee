"""Bytes to text, for files that do not say how they were saved."""

import codecs
import re
from collections.abc import Iterable

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
WESTERN = "cp1252"
_CODE_PAGES = (
    *(WESTERN, "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"),
    *("cp932", "gb18030", "cp949", "cp950", "cp850", "mac-roman"),
)
# Words in the commonest letters of other scripts. Western text has no such runs of high bytes.
# Korean's range lies within Chinese's, so it is tried first.
_COMMON_WORDS = {
    "cp949": rb"(?:[\xa1-\xa7\xb0-\xc8][\xa1-\xfe]){2,}|[\xa1-\xa7][\xa1-\xfe]",
    "gb18030": rb"(?:[\xa1-\xa3\xb0-\xd7][\xa1-\xfe]){2,}|[\xa1-\xa3][\xa1-\xfe]",
    "cp932": rb"(?:[\x81-\x83\x87-\x98][\x40-\xfc]){2,}|[\x81\x87][\x40-\xfc]",
    "cp950": rb"(?:[\xa1-\xc6][\x40-\x7e\xa1-\xfe]){2,}|[\xa1-\xa3][\x40-\xfe]",
    "cp1251": rb"[\xc0-\xff\xb8]{2,}|\xb0",
}


def find_encoding(start: bytes, expected: Iterable[str] = (), code_page: str | None = None) -> str:
    """The encoding of a file that starts with these bytes.

    Bytes cannot tell one code page from another. Without a `code_page`, the one that spells most
    of the `expected` words, such as a system file's column names, is taken; else the one whose
    script the bytes look like; else Windows-1252.
    """
    if marked := _marked_encoding(start):
        return marked
    if start.isascii():
        return code_page or "utf-8"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return code_page or _likeliest_code_page(start, expected)
    return "utf-8"


def checked_encoding(name: str) -> str:
    """Python's name for an encoding that the user gave."""
    try:
        b"1234".decode(name, "replace")
    except (LookupError, ValueError):
        raise ValueError(
            f'"{name}" is not an encoding. Use a name like "utf-8", "cp1251" or "shift_jis".'
        ) from None
    return codecs.lookup(name).name


def new_decoder(encoding: str) -> codecs.IncrementalDecoder:
    """A decoder that never fails. A stray byte in UTF-8 is read as Windows-1252."""
    errors = "pv_pipeline.western" if encoding == "utf-8" else "replace"
    return codecs.getincrementaldecoder(encoding)(errors)


def decode_text(data: bytes) -> str:
    """The text of a whole file, without its byte-order mark. It never fails."""
    return new_decoder(find_encoding(data)).decode(data, final=True).lstrip("\ufeff")


def _marked_encoding(start: bytes) -> str | None:
    if start.startswith(tuple(_MARKS)):
        return next(encoding for mark, encoding in _MARKS.items() if start.startswith(mark))
    if b"\0" in start:
        # Without its mark, UTF-16 shows as a zero beside each digit and Latin letter.
        even, odd = start[0:2000:2], start[1:2000:2]
        for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
            if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 10:
                return encoding
    return None


def _likeliest_code_page(start: bytes, expected: Iterable[str]) -> str:
    lines = b"\n".join([line for line in start[:65536].splitlines() if not line.isascii()][:50])
    words = [word.casefold() for word in expected if not word.isascii()]

    def letters_matched(encoding: str) -> int:
        text = new_decoder(encoding).decode(lines).casefold()
        return sum(len(word) for word in words if word in text)

    # Two files joined end to end, or one edited by hand, can be UTF-8 in part.
    beyond_ascii = sum(byte > 127 for byte in lines)
    as_utf8 = sum(byte > 127 for byte in lines.decode(errors="ignore").encode())
    likeliest = "utf-8" if as_utf8 > beyond_ascii * 0.8 else _by_script(lines)
    likeliest = likeliest or ("utf-8" if as_utf8 > beyond_ascii / 2 else WESTERN)
    return max((likeliest, *_CODE_PAGES, "utf-8"), key=letters_matched) if words else likeliest


def _by_script(lines: bytes) -> str | None:
    def high_bytes(text: bytes) -> int:
        return sum(byte > 127 for byte in text)

    if not re.search(rb"[\x80-\xff]{4}|(?:[\x81-\x9f\xa4-\xc6][\x40-\xfe]){3}", lines):
        return None
    left = {page: high_bytes(re.sub(words, b"", lines)) for page, words in _COMMON_WORDS.items()}
    best = min(left, key=left.__getitem__)
    return best if left[best] <= high_bytes(lines) / 4 else None


def _read_as_western(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode(WESTERN, "replace"), error.end


codecs.register_error("pv_pipeline.western", _read_as_western)
