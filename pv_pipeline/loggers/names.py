"""Column names and labels, as people mean them rather than as they were typed."""

import re
import unicodedata
from collections.abc import Iterable

_UNSEEN = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1f\x7f\u200b-\u200f\ufeff]")
_WORD = re.compile(r"[A-Z]{2,}(?![a-z])|[A-Z]?[a-z]+|[A-Z]|\d+|[^\W\d_A-Za-z]+")
# Letters that Unicode does not split into a plain one and an accent.
_PLAIN_LETTERS = str.maketrans("øØłŁđĐı", "oOlLdDi") | {ord("ß"): "ss", ord("æ"): "ae"}


def tidy(text: str) -> str:
    """Without outer spaces and quotes, line breaks, or characters that do not show."""
    return " ".join(_UNSEEN.sub("", text).split()).strip('"').strip()


def name_key(text: str) -> str:
    """What two spellings of one name have in common, whatever their case and spacing."""
    return unicodedata.normalize("NFKC", tidy(text)).casefold()


def words(name: str) -> list[str]:
    """The lower-case words of a name, without accents: "Sys1ModTemp" has sys, 1, mod and temp."""
    return [word.casefold() for word in _WORD.findall(without_accents(name))]


def without_accents(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text).translate(_PLAIN_LETTERS)
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return unicodedata.normalize("NFC", plain)


def quoted(text: str, longest: int = 60) -> str:
    """A user's text, fit for one line of a message."""
    text = tidy(text)
    return f'"{text}"' if len(text) <= longest else f'"{text[:longest]}…"'


def listed(names: Iterable[str], most: int = 12) -> str:
    names = list(names)
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(map(quoted, names[:most])) + more
