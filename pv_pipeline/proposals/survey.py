"""A first look at files: their columns, and an even sample of their rows. Memory stays flat."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from pv_pipeline.core.encoding import find_encoding
from pv_pipeline.core.errors import UserError
from pv_pipeline.loggers.formats.cells import Cells, Request, Wanted
from pv_pipeline.loggers.formats.containers import explaining_damage, open_parts
from pv_pipeline.loggers.formats.delimited import TextReader
from pv_pipeline.loggers.formats.layout import Column, Layout
from pv_pipeline.loggers.formats.tables import read_cells
from pv_pipeline.loggers.names import name_key
from pv_pipeline.loggers.values.conversion import CODE_WORDS
from pv_pipeline.loggers.values.numbers import COMMA, POINT, is_no_value, parse_numbers
from pv_pipeline.loggers.vocabulary import is_site_id, phrase
from pv_pipeline.proposals.hints import Hints
from pv_pipeline.proposals.meanings import FOREIGN_WORDS

Floats = NDArray[np.float64]

_SAMPLE_ROWS = 20_000
_SAMPLE_CELLS = 2_000_000
_MOST_LABELS = 5000
_DRAW = ""  # The sample's column of random numbers. No column of a file has this name.


@dataclass
class Survey:
    """Files with much the same columns."""

    paths: list[str] = field(default_factory=list)
    layout: Layout = field(default_factory=lambda: Layout(()))  # The first one seen.
    columns: dict[str, Column] = field(default_factory=dict)  # By name key; without the time.
    in_every_file: set[str] = field(default_factory=set)
    rows: int = 0
    labels: dict[str, Counter[str]] = field(default_factory=dict)  # Of columns that may name rows.
    _samples: list[pa.Table] = field(default_factory=list)
    _sampled: int = 0

    def values(self, where: dict[str, str], decimal: str | None) -> dict[Column, Floats]:
        """Each column's sampled values as written, NaN where there is none; not those of words."""
        sample = self._thinned()
        for name, label in where.items():
            if name_key(name) in sample.column_names:
                cells = sample[name_key(name)].to_pylist()
                sample = sample.filter([name_key(cell or "") == name_key(label) for cell in cells])
        numbers = {
            key: parse_numbers(
                sample[key].combine_chunks() if len(sample) else pa.array([], pa.string())
            )
            for key in self.columns
        }
        shown = {
            mark
            for each in numbers.values()
            if each.marks is not None and each.doubtful is not None
            for mark in np.unique(each.marks[~each.doubtful]).tolist()
        }
        mark = (
            ord(decimal) if decimal else COMMA if COMMA in shown and POINT not in shown else POINT
        )
        values = {}
        for key, column in self.columns.items():
            written = numbers[key].under(mark)
            if np.isnan(written).all() and any(map(_is_word, self.labels.get(key, ()))):
                continue
            with_unit = replace(column, unit=column.unit or next(iter(numbers[key].units), None))
            values[with_unit] = np.where(is_no_value(written), np.nan, written)
        return values

    def has(self, name: str) -> bool:
        return bool(Layout(tuple(self.columns.values())).find([name]))

    def is_like(self, other: "Survey") -> bool:
        """Whether one logger could have written both, with some columns added or dropped."""
        shared = len(self.columns.keys() & other.columns.keys())
        return shared > min(len(self.columns), len(other.columns)) / 2

    def absorb(self, other: "Survey") -> None:
        self.paths += other.paths
        self.columns |= other.columns
        self.in_every_file &= other.in_every_file
        self.rows += other.rows
        for key, counts in other.labels.items():
            self.labels.setdefault(key, Counter()).update(counts)
        for sample in other._samples:
            self._keep(sample)

    def note(self, cells: Cells, draws: Floats) -> None:
        self.rows += len(draws)
        if not self.layout.time:
            self.layout = cells.layout
        sample = {_DRAW: pa.array(draws)}
        for index, key in _keys(cells.layout).items():
            sample[key] = cells.column(index).cast(pa.string())
            if key not in self.columns:
                self.columns[key] = column = cells.layout.columns[index]
                self.in_every_file.add(key)
                if _may_name_rows(column, sample[key]):
                    self.labels[key] = Counter()
            if key in self.labels and len(self.labels[key]) < _MOST_LABELS:
                counts = pc.value_counts(pc.utf8_trim_whitespace(sample[key])).to_pylist()
                self.labels[key].update({n["values"]: n["counts"] for n in counts if n["values"]})
        self._keep(pa.table(sample))

    @property
    def _sample_size(self) -> int:
        return min(_SAMPLE_ROWS, _SAMPLE_CELLS // max(len(self.columns), 1))

    def _keep(self, sample: pa.Table) -> None:
        self._samples.append(sample)
        self._sampled += len(sample)
        if self._sampled > 2 * self._sample_size:
            self._samples = [self._thinned()]
            self._sampled = len(self._samples[0])

    def _thinned(self) -> pa.Table:
        """The rows with the lowest draws are an even sample of all that were ever seen."""
        sample = pa.concat_tables(self._samples, promote_options="default")
        return sample.take(np.argsort(sample[_DRAW].to_numpy())[: self._sample_size])


def survey_files(paths: Sequence[str], hints: Hints) -> tuple[list[Survey], dict[str, str]]:
    """A survey for each kind of file, and why each of the other files cannot be read."""
    request = _request(hints)
    text_reader, random = TextReader(request), np.random.default_rng(0)
    surveys: list[Survey] = []
    refusals = {}
    for path in paths:
        survey = Survey([path])
        try:
            with explaining_damage():
                for cells in read_cells(0, path, request, text_reader):
                    if cells.layout.columns:
                        survey.note(cells, random.random(len(cells.table)))
            if not survey.columns:
                raise UserError("It has no columns besides the time. Export it with its readings.")
        except UserError as error:
            refusals[path] = str(error)
            continue
        if alike := next(filter(survey.is_like, surveys), None):
            alike.absorb(survey)
        else:
            surveys.append(survey)
    _check_columns_exist(hints, surveys)
    return surveys, refusals


def _check_columns_exist(hints: Hints, surveys: list[Survey]) -> None:
    named = {name: "--channel" for names in hints.channels.values() for name in names}
    for name, option in (named | dict.fromkeys(hints.where, "--where")).items():
        if surveys and not any(survey.has(name) for survey in surveys):
            columns = (column for survey in surveys for column in survey.columns.values())
            Layout(tuple(columns)).require(name, option)


def storage_of(path: str, hints: Hints) -> tuple[str, str | None]:
    """What kind of file it is, and its text's encoding."""
    with explaining_damage():
        for part in open_parts(path):
            kind = f"{part.kind} in a zip" if part.member else part.kind
            if part.kind != "text":
                return kind, None
            encoding = find_encoding(next(part.blocks(), b""), _EXPECTED_WORDS, hints.encoding)
            return f"packed {kind}" if part.packed else kind, encoding
    return "text", None


# A single letter of two bytes would turn up by chance in other code pages.
_EXPECTED_WORDS = tuple(word for word in FOREIGN_WORDS if len(word) > 1)


def _request(hints: Hints) -> Request:
    return Request(
        wanted=lambda layout: Wanted((), tuple(_keys(layout))),
        timestamp=hints.timestamp,
        encoding=hints.encoding,
        expected_words=_EXPECTED_WORDS,
        sheet=hints.sheet,
    )


@lru_cache(maxsize=64)
def _keys(layout: Layout) -> dict[int, str]:
    return {n: name_key(name) for n, name in enumerate(layout.names) if n not in layout.time}


def _is_word(cell: str) -> bool:
    return any(map(str.isalpha, cell)) and not re.match(CODE_WORDS, cell)


def _may_name_rows(column: Column, cells: pa.Array) -> bool:
    name = phrase(column.name)
    if column.unit or re.search(r"\b(status|state|mode|flag|error|alarm|comment|note)", name):
        return False
    if is_site_id(column.name) or re.search(r"(id|\bno|\bnr|number|key|code|string|mppt)$", name):
        return True
    start = parse_numbers(cells[:20])
    return bool(start.filled.any() and np.isnan(start.values).all())
