"""Globs that find a logger's later files too, since they hold no part of a date."""

import glob
import re
from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase
from pathlib import Path

from pv_pipeline.inference.columns.words import PATTERNS
from pv_pipeline.loggers.timestamps.dates import MONTH_NAMES
from pv_pipeline.loggers.vocabulary import phrase

_YEAR, _MONTH, _DAY = r"(19|20)\d\d", "(0[1-9]|1[0-2])", r"([0-2]\d|3[01])"
_DAY_AND_MONTH = r"(\d\d|(?<![a-z])\d)(-\d\d?-|_\d\d?_|\.\d\d?\.)"
_DIGITS = (
    rf"{_YEAR}[-_. ]?{_MONTH}([-_. ]?{_DAY}([-_. T]?\d\d([-_.h]?\d\d){{1,2}})?)?",
    rf"{_YEAR}[-_.]\d\d?([-_.]\d\d?)?",
    # A logger's number often stands right before the year of a date.
    rf"({_DAY_AND_MONTH}|{_MONTH}[-_. ]?|{_DAY}{_DAY}){_YEAR}(?![-_.]\d\d(?!\d))",
    _YEAR,
    rf"\d\d([-_.]\d\d[-_.]\d\d|{_MONTH}\d\d|{_MONTH})|{_MONTH}{_DAY}",
    r"1\d{9}(\d{3})?",  # Seconds since 1970.
)
_ACCENTS = str.maketrans({"a": "[aä]", "c": "[cç]", "e": "[eé]", "u": "[uû]"})
_SHORT_NAMES = {name[:3] for name in MONTH_NAMES} - {"mac", "ogo", "dis"} | {"sept"}
_MONTH_NAMES = "|".join(sorted({*MONTH_NAMES, *_SHORT_NAMES} - {"mac"})).translate(_ACCENTS)
_DATE = re.compile(
    rf"(?<!\d)({'|'.join(_DIGITS)})(?!\d)| ?\(\d\d?\)"
    rf"|(?<![^\W\d_])(({_MONTH_NAMES})(?![^\W\d_])|(kw|week)[-_ ]?\d\d?(?!\d))",
    re.IGNORECASE,
)
_ANY, _ONE = "\0", "/"  # No name holds either.


def has_date(name: str) -> bool:
    return bool(_DATE.search(name))


def name_pattern(path: str) -> str:
    """A glob for a file and its logger's other days: MET_2015_11_11.dat gives MET_*.dat."""
    return _glob(_DATE.sub(_ANY, Path(path).name))


def inverter_in(path: str) -> str:
    """The inverter that a file is named after: "INV2_2024-06.csv" gives "inv 2"."""
    found = re.search(
        rf"{PATTERNS['inverter'].pattern} \d\d?\b", phrase(Path(name_pattern(path)).stem)
    )
    return found[0] if found else ""


def own_pattern(paths: Sequence[str]) -> str:
    """For a system's only logger. Another inverter's files would overwrite this one's readings."""
    name = Path(paths[0]).name
    if len(named := set(map(inverter_in, paths))) == 1 and (inverter := named.pop()):
        number = inverter.split()[-1]
    elif not (number := _serial_in(paths)):
        return any_name(paths)
    neighbour = name.replace(number, str(int(number) + 1), 1)
    return telling_pattern(paths, [[neighbour]]) or any_name(paths)


def _serial_in(paths: Sequence[str]) -> str:
    """A long number in every name. In a lone file's, it may be a download's, unless marked."""
    mark = "" if len(paths) > 1 else r"(?:sn|serial)[-_ ]?"
    found = (set(re.findall(rf"(?i){mark}(\d{{6,}})", name_pattern(path))) for path in paths)
    return min(set.intersection(*found), default="")


def any_name(paths: Sequence[str]) -> str:
    endings = {Path(path).suffix for path in paths}
    is_one_kind = len(endings) == 1 and re.fullmatch(r"\.[A-Za-z]+", min(endings))
    return f"*{min(endings)}" if is_one_kind else "*"


def telling_pattern(
    paths: Sequence[str], others: Sequence[Sequence[str]], *, widest: bool = True
) -> str:
    """A glob for these files' names and none of the others'; empty if there is none."""
    ours, theirs = [Path(each).name for each in paths], [Path(p).name for o in others for p in o]
    for pattern in map(_glob, _choices(ours, widest)):
        matches = [fnmatchcase(name, pattern) for name in (*ours, *theirs)]
        if all(matches[: len(ours)]) and not any(matches[len(ours) :]):
            return pattern
    return ""


def _choices(ours: list[str], widest: bool) -> Iterator[str]:
    """Its ending; its first words; all its words; those and its own numbers; its exact shape."""
    ending = any_name(ours).lstrip("*")
    stem = _DATE.sub(_ANY, ours[0].removesuffix(ending or Path(ours[0]).suffix))
    if widest:
        yield _ANY + ending
        start = re.split(rf"[\d{_ANY}]", stem)[0]
        yield from (start[: word.end()] + _ANY + ending for word in re.finditer(r"[^\W_]+", start))
        yield re.sub(r"\d+", _ANY, stem) + _ANY + ending
    in_all = set.intersection(*(set(re.findall(r"\d+", name)) for name in ours))
    own = re.sub(r"\d+", lambda found: found[0] if found[0] in in_all else _ANY, stem)
    yield own + _ANY * (not own[-1:].isdigit()) + (ending or f".{_ANY}")
    yield _DATE.sub(lambda found: re.sub(r"[^\W_]", _ONE, found[0]), ours[0])


def _glob(name: str) -> str:
    """A system file is UTF-8, and a run reads a backslash as a slash."""
    literal = re.sub(r"[\\\ud800-\udfff]", "?", glob.escape(name))
    return re.sub(rf"{_ANY}([-_. ]*{_ANY})*", "*", literal).replace(_ONE, "?")
