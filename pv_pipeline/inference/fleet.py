"""Adding a system for each row of a CSV file or a workbook."""

import csv
import glob
import io
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pv_pipeline.core.encoding import decode_text
from pv_pipeline.core.errors import UserError, nearest
from pv_pipeline.inference.adding import Added, add_system
from pv_pipeline.lake.paths import Lake
from pv_pipeline.loggers.formats.containers import explaining_damage, open_parts
from pv_pipeline.loggers.formats.workbooks import read_sheets
from pv_pipeline.loggers.names import listed, tidy

Rows = list[tuple[int, list[str]]]

_REQUIRED = ("system_id", "files", "timezone")
_REMARKS = re.compile(r"(note|remark|comment)s?")  # For people, and no key of a system file.
_TEXT_KEYS = re.compile(r"name|sheet|(sources?\.)?where(_not)?\..*")


@dataclass
class AddedFleet:
    added: list[Added] = field(default_factory=list)
    refused: dict[str, str] = field(default_factory=dict)  # Why, by "fleet.csv, line 3 (barn)".


def add_fleet(
    lake: Lake,
    path: str | Path,
    defaults: Sequence[tuple[str, Any]] = (),
    progress: Callable[[Added], None] = lambda _: None,
) -> AddedFleet:
    """`defaults` are keys for the rows that leave them empty. One bad row stops no other."""
    path, fleet = Path(path), AddedFleet()
    for_all = {key: value for key, value in defaults if key in _REQUIRED}
    try:
        rows = list(_records(path, set(for_all)))
    except UserError as error:
        raise UserError(f"{path}: {error}") from None
    for line, cells in rows:
        keys = for_all | cells
        label = f"{path.name}, line {line}" + f" ({keys.get('system_id')})" * ("system_id" in keys)
        try:
            if "" in keys:
                raise UserError(
                    f"{listed([keys['']])} has no heading. Put cells that hold the separator in "
                    "double quotes."
                )
            if empty := [key for key in _REQUIRED if key not in keys]:
                raise UserError(f"Its {' and '.join(empty)} must be filled in.")
            system_id, files, timezone = map(keys.pop, _REQUIRED)
            pairs = [pair for pair in defaults if pair[0] not in {*keys, *_REQUIRED}]
            pairs += keys.items()
            added = add_system(lake, system_id, _matches(files, path.parent), timezone, pairs)
        except (UserError, OSError) as error:
            fleet.refused[label] = str(error)
        else:
            fleet.added.append(added)
            progress(added)
    return fleet


def _records(path: Path, given: set[str]) -> Iterator[tuple[int, dict[str, str]]]:
    """The filled cells of each row below the headings, which may follow a title."""
    rows, has_commas = _rows(path)
    headed = (n for n, (_, row) in enumerate(rows) if "system_id" in map(_key, row))
    at = next(headed, 0)
    keys = [_key(cell) for _, row in rows[at : at + 1] for cell in row]
    for key in _REQUIRED:
        if key not in {*keys, *given}:
            closest = nearest(key, keys)
            cure = f'Is it "{closest}"?' if closest else f"It needs {', '.join(_REQUIRED)}."
            raise UserError(f"It has no column {key}. {cure}")
    if repeated := {key for key in keys if key and keys.count(key) > 1}:
        raise UserError(f"It has more than one column {listed(sorted(repeated))}.")
    if not rows[at + 1 :]:
        raise UserError("It has no row below its headings.")
    for line, row in rows[at + 1 :]:
        cells = zip([*keys, *[""] * len(row)], map(str.strip, row), strict=False)
        filled = {key: cell for key, cell in cells if cell and not _REMARKS.fullmatch(key)}
        yield line, {key: _value(key, cell, has_commas) for key, cell in filled.items()}


def _rows(path: Path) -> tuple[Rows, bool]:
    """The rows that are not blank, and whether commas separate their cells."""
    with explaining_damage():
        for part in open_parts(str(path)):
            if part.kind == "workbook":
                sheets = [_filled(rows) for _, rows in read_sheets(part.stream)]
                return next(filter(_has_headings, sheets), sheets[0] if sheets else []), False
            text = decode_text(b"".join(part.blocks()))
            try:
                tables = {mark: _filled(_split(text, mark)) for mark in ",;\t"}
            except csv.Error as error:
                raise UserError(f"It is no CSV file or workbook ({error}).") from None
            mark = next((mark for mark, rows in tables.items() if _has_headings(rows)), ",")
            return tables[mark], mark == ","
    return [], False


def _split(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    return ((reader.line_num, row) for row in reader)


def _filled(rows: Iterator[tuple[int, list[str]]]) -> Rows:
    return [(line, row) for line, row in rows if any(map(str.strip, row))]


def _has_headings(rows: Rows) -> bool:
    return any(len(row) > 1 and set(_REQUIRED) & set(map(_key, row)) for _, row in rows[:20])


def _key(heading: str) -> str:
    """A heading like "System ID" is system_id. After "where." stands a column's name."""
    start, dot, rest = tidy(heading).partition(".")
    start = re.sub(r"[ -]", "_", start.lower()).replace("time_zone", "timezone")
    return start + dot + (rest if start.startswith("where") else rest.lower())


def _value(key: str, cell: str, has_commas: bool) -> str:
    """Where commas also separate cells, "1,250" may be a thousand, and is left to be refused."""
    cell = re.sub(r"^−(?=\d)", "-", cell)
    is_decimal = re.fullmatch(r"-?\d+,(\d+)", cell)
    if not is_decimal or _TEXT_KEYS.fullmatch(key) or (has_commas and len(is_decimal[1]) == 3):
        return cell
    return cell.replace(",", ".")


def _matches(cell: str, folder: Path) -> list[Path]:
    """Files, folders or globs, from the fleet file's folder, with semicolons between them."""
    paths = []
    for pattern in filter(None, map(str.strip, re.split(r"[;\n]", cell.replace("\\", "/")))):
        named = Path(pattern).expanduser()
        found = glob.glob(str(named), root_dir=folder, recursive=True)  # noqa: PTH207
        if not (found := [str(named)] if (folder / named).exists() else sorted(found)):
            raise UserError(f'No file matches "{pattern}", looked for from {folder.absolute()}.')
        paths += [folder / each for each in found if not Path(each).name.startswith("~$")]
    return paths
