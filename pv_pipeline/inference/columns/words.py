"""The ideas that a name holds, by the words in words.toml."""

import re
import tomllib
from functools import lru_cache
from importlib.resources import files

from pv_pipeline.loggers.names import without_accents

_TABLES = tomllib.loads(files(__package__).joinpath("words.toml").read_text(encoding="utf-8"))
_WORDS = {idea: " ".join(table.values()).split() for idea, table in _TABLES.items()}
_WILDCARDS = {"_": " ?", r"\*": r"\w*", r"\?": r"\w", r"\#": r"\d+"}

# Words in other scripts also show which code page a file is in. A single letter of two bytes
# would turn up by chance.
FOREIGN_WORDS = tuple(
    word.strip("*")
    for words in _WORDS.values()
    for word in words
    if not word.isascii() and len(word.strip("*")) > 1
)


def _any_of(words: list[str]) -> re.Pattern[str]:
    pattern = "|".join(re.escape(without_accents(word).casefold()) for word in words)
    for wildcard, meaning in _WILDCARDS.items():
        pattern = pattern.replace(wildcard, meaning)
    return re.compile(rf"\b(?:{pattern})\b")


PATTERNS = {idea: _any_of(words) for idea, words in _WORDS.items()}


@lru_cache(maxsize=4096)
def ideas(phrase: str) -> frozenset[str]:
    """The tables that have a word of this phrase, which is as `vocabulary.phrase` gives it."""
    return frozenset(idea for idea, pattern in PATTERNS.items() if pattern.search(phrase))
