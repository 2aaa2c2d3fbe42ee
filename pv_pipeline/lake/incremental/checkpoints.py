"""A checkpoint: the fingerprint of each piece of work that is done, such as a month.

Its file is a log of changes, a line of JSON each, since replacing a file costs many times more.
"""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from pv_pipeline.lake.files import replacing

_MOST_LINES = 40


@contextmanager
def updating(path: Path, wanted: Mapping[str, str]) -> Iterator[list[str]]:
    """Yield the keys whose fingerprints changed or went away, then record the new ones.

    They are struck out first, so work that is cut short never passes for done.
    """
    done, n_lines = _read(path)
    stale = sorted(key for key in {*done, *wanted} if done.get(key) != wanted.get(key))
    if stale:
        _append(path, dict.fromkeys(stale, ""))
    yield stale
    if stale and n_lines < _MOST_LINES:
        _append(path, {key: wanted.get(key) for key in stale})
    elif stale:
        with replacing(path) as draft:
            draft.write_text(json.dumps(wanted), encoding="ascii")


def strike_out(path: Path) -> None:
    _append(path, dict.fromkeys(_read(path)[0], ""))


def _read(path: Path) -> tuple[dict[str, str], int]:
    try:
        lines = path.read_bytes().splitlines()
    except FileNotFoundError:
        return {}, 0
    done = {}
    for line in lines:
        with suppress(ValueError):  # A line that a kill or a full disk cut short never happened.
            done.update(json.loads(line))
    return {key: value for key, value in done.items() if value is not None}, len(lines)


def _append(path: Path, changes: Mapping[str, str | None]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("a", encoding="ascii") as log:
        log.write(f"\n{json.dumps(changes)}")
