"""A first look at files: their columns, and an even sample of their rows. Memory stays flat."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pv_pipeline.core.arrays import Floats, Integers
from pv_pipeline.core.clocks import local_times
from pv_pipeline.core.encoding import find_encoding
from pv_pipeline.core.errors import UserError
from pv_pipeline.inference.columns.candidates import Sample
from pv_pipeline.inference.columns.words import FOREIGN_WORDS
from pv_pipeline.inference.grains import Grain, rough_times
from pv_pipeline.inference.keys import Hints
from pv_pipeline.loggers.formats.cells import Cells, Request, Wanted
from pv_pipeline.loggers.formats.containers import explaining_damage, open_parts
from pv_pipeline.loggers.formats.delimited import TextReader
from pv_pipeline.loggers.formats.layout import Column, Layout
from pv_pipeline.loggers.formats.tables import read_cells
from pv_pipeline.loggers.names import name_key
from pv_pipeline.loggers.selection import chosen_rows
from pv_pipeline.loggers.timestamps.dates import DAY, is_span
from pv_pipeline.loggers.values.conversion import CODE_WORDS
from pv_pipeline.loggers.values.numbers import (
    COMMA,
    POINT,
    is_no_value,
    is_register_code,
    parse_numbers,
)
from pv_pipeline.loggers.vocabulary import is_site_id, phrase

_SAMPLE_ROWS = 20_000
_SAMPLE_CELLS = 2_000_000
_MOST_LABELS = 5000
_MOSTLY = 0.8  # Some polls go unanswered.
# The sample's own columns. No column of a file has such a key.
_DRAW, _TIME, _IS_UTC = " draw", " time", " is utc"


@dataclass
class Survey:
    """Files with much the same columns, and rows about as far apart."""

    paths: list[str] = field(default_factory=list)
    layout: Layout = field(default_factory=lambda: Layout(()))  # The first one seen.
    columns: dict[str, Column] = field(default_factory=dict)  # By name key; without the time.
    in_every_file: set[str] = field(default_factory=set)
    rows: int = 0
    grain: Grain | None = None  # None until there are two times.
    labels: dict[str, Counter[str]] = field(default_factory=dict)  # Of columns that may name rows.
    in_turn: set[str] = field(default_factory=set)  # Those whose labels go round, as when polled.
    has_spans: bool = False  # Its times are like "10:00 - 11:00".
    _samples: list[pa.Table] = field(default_factory=list)
    _sampled: int = 0

    def sample(self, keys: Mapping[str, Any], timezone: str) -> Sample:
        """Each column's sampled values as written, NaN where there is none; not those of words."""
        rows = self._thinned().sort_by(_TIME)
        wanted, unwanted = (
            {
                name_key(name): each
                for name, each in keys.get(key, {}).items()
                if name_key(name) in self.columns
            }
            for key in ("where", "where_not")
        )
        rows = chosen_rows(rows, wanted, unwanted)
        values, doubtful_mark = self._values(rows, keys.get("decimal"))
        if len(values) > 1 and (~np.isnan(list(values.values()))).sum(axis=0).max(initial=0) == 1:
            values |= self._held(values)
        times = rows[_TIME].to_numpy().view("datetime64[us]")
        if (is_utc := rows[_IS_UTC].to_numpy()).any():
            times = np.where(is_utc, local_times(times, timezone), times)
        hour = (times - times.astype("datetime64[D]")) / np.timedelta64(1, "h")
        partial = (each.name for key, each in self.columns.items() if key not in self.in_every_file)
        stamps = rows[_TIME].to_numpy()
        dated = stamps[~np.isnat(times)]
        year_ago = np.percentile(dated, 98) - 365 * DAY if len(dated) else 0
        last_year, title = int(np.sum(stamps < year_ago)), Path(self.paths[0]).stem
        return Sample(values, hour, frozenset(partial), last_year, doubtful_mark, title)

    def _values(self, rows: pa.Table, decimal: str | None) -> tuple[dict[Column, Floats], str]:
        """With the mark of the numbers that could be read either way, if there is one."""
        numbers = {
            key: parse_numbers(
                rows[key].combine_chunks() if len(rows) else pa.array([], pa.string())
            )
            for key in self.columns
        }
        certain, doubtful = set(), set()
        for each in numbers.values():
            if each.marks is not None and each.doubtful is not None:
                certain |= set(np.unique(each.marks[~each.doubtful]))
                doubtful |= set(np.unique(each.marks[each.doubtful]))
        mark = ord(decimal or ("," if certain & {COMMA, POINT} == {COMMA} else "."))
        values = {}
        for key, column in self.columns.items():
            written = numbers[key].under(mark)
            if np.isnan(written).all() and any(map(_is_word, rows[key].unique().to_pylist())):
                continue
            with_unit = replace(column, unit=column.unit or next(iter(numbers[key].units), None))
            is_code = is_no_value(written) | is_register_code(written)
            values[with_unit] = np.where(is_code, np.nan, written)
        return values, chr(min(doubtful)) if len(doubtful) == 1 else ""

    def _held(self, values: dict[Column, Floats]) -> dict[Column, Floats]:
        """Where each row tells of one sensor, the others keep their last values."""
        return {
            column: np.asarray(pd.Series(each).ffill(), np.float64)
            for column, each in values.items()
            if name_key(column.name) in self.in_every_file
        }

    def has(self, name: str) -> bool:
        return bool(Layout(tuple(self.columns.values())).find([name]))

    def likeness(self, other: "Survey") -> int:
        """How many columns they share; 0 unless one logger could have written both."""
        shared = len(self.columns.keys() & other.columns.keys())
        is_alike = shared > min(len(self.columns), len(other.columns)) / 2
        return shared * (is_alike and len({self.grain, other.grain} - {None}) < 2)

    def absorb(self, other: "Survey") -> None:
        self.paths += other.paths
        self.columns |= other.columns
        self.in_every_file &= other.in_every_file
        self.in_turn |= other.in_turn
        self.rows += other.rows
        for key, counts in other.labels.items():
            self.labels.setdefault(key, Counter()).update(counts)
        for sample in other._samples:
            self._keep(sample)

    def note(self, cells: Cells, draws: Floats) -> None:
        self.rows += len(draws)
        if not self.layout.time:
            self.layout = cells.layout
        if len(cells.table) and cells.layout.time:
            self.has_spans = is_span(str(cells.column(cells.layout.time[-1])[0]))
        times, is_utc, grain = rough_times(cells)
        self.grain = grain if self.grain is None else self.grain
        sample = {_DRAW: pa.array(draws), _TIME: pa.array(times), _IS_UTC: pa.array(is_utc)}
        for index, key in _keys(cells.layout).items():
            sample[key] = cells.column(index).cast(pa.string())
            if key not in self.columns:
                self.columns[key] = column = cells.layout.columns[index]
                if cells.layout.is_widened or self.rows == len(draws):
                    self.in_every_file.add(key)
                in_order = sample[key].take(np.argsort(times, kind="stable"))
                if _may_name_rows(column, in_order):
                    self.labels[key] = Counter()
                    if _goes_round(in_order, times):
                        self.in_turn.add(key)
            if key in self.labels and len(self.labels[key]) < _MOST_LABELS:
                counts = pc.value_counts(pc.utf8_trim_whitespace(sample[key])).to_pylist()
                self.labels[key].update({n["values"]: n["counts"] for n in counts if n["values"]})
        if not cells.layout.is_widened:
            self.in_every_file &= sample.keys()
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
    refusals, lone_rows = {}, []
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
        if survey.grain is None:
            lone_rows.append(survey)
        else:
            _join(surveys, survey)
    for survey in lone_rows:
        _join(surveys, survey)
    return surveys, refusals


def _join(surveys: list[Survey], survey: Survey) -> None:
    if surveys and survey.likeness(closest := max(surveys, key=survey.likeness)):
        closest.absorb(survey)
    else:
        surveys.append(survey)


def check_columns_exist(hints: Hints, surveys: list[Survey]) -> None:
    named = {name: "--channel" for names in hints.channels.values() for name in names}
    for key, option in (("where", "--where"), ("where_not", "where_not")):
        named |= dict.fromkeys(hints.keys.get(key, ()), option)
    for name, option in named.items():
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
            encoding = find_encoding(
                next(part.blocks(), b""), FOREIGN_WORDS, hints.keys.get("encoding")
            )
            return f"packed {kind}" if part.packed else kind, encoding
    return "text", None


def _request(hints: Hints) -> Request:
    keys = hints.keys
    return Request(
        wanted=lambda layout: Wanted((), tuple(_keys(layout))),
        timestamp=keys.get("timestamp", ()),
        encoding=keys.get("encoding"),
        expected_words=FOREIGN_WORDS,
        sheet=keys.get("sheet"),
        header_row=keys.get("header_row"),
        timestamp_format=keys.get("timestamp_format"),
        named_columns=(
            *chain(keys.get("where", ()), *hints.channels.values()),
            keys.get("device", ""),
        ),
    )


@lru_cache(maxsize=64)
def _keys(layout: Layout) -> dict[int, str]:
    skipped = {*layout.time, *(column.unit_column for column in layout.columns)}
    return {n: name_key(name) for n, name in enumerate(layout.names) if n not in skipped}


def _is_word(cell: str | None) -> bool:
    return bool(cell and any(map(str.isalpha, cell)) and not re.match(CODE_WORDS, cell))


def _may_name_rows(column: Column, cells: pa.Array) -> bool:
    name = phrase(column.name)
    if column.unit or re.search(r"\b(status|state|mode|flag|error|alarm|comment|note)", name):
        return False
    if is_site_id(column.name) or re.search(r"(id|\bno|\bnr|number|key|code|string|mppt)$", name):
        return True
    start = parse_numbers(cells[:60])
    return bool(start.filled.any() and np.isnan(start.values).all()) or _numbers_devices(
        start.values
    )


def _goes_round(labels: pa.Array, times: Integers) -> bool:
    """Whether rows with times of their own belong to a few labels in turn."""
    codes = labels.fill_null("").dictionary_encode().indices.to_numpy()
    count = int(codes.max(initial=0)) + 1
    if not 1 < count <= len(codes) / 10 or len(np.unique(times)) < 0.9 * len(times):
        return False
    # Several within the hour: a tariff's or a weekday's name goes round more slowly.
    is_quick = np.median(np.diff(np.sort(times))) * count <= DAY / 24
    takes_turns = np.mean(codes[1:] != codes[:-1]) > _MOSTLY
    return bool(is_quick and takes_turns and np.mean(codes[count:] == codes[:-count]) > _MOSTLY)


def _numbers_devices(values: Floats) -> bool:
    """Whether it goes 1, 2, 3, 1, 2, 3, as the addresses of inverters that are polled in turn."""
    count = len(np.unique(values))
    is_round = 1 < count <= len(values) / 2 and np.array_equal(values[count:], values[:-count])
    return is_round and bool((values % 1 == 0).all())
