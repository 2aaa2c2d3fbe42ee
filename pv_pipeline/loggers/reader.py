"""One source's files to batches of readings."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial

from pv_pipeline.config.source import Source
from pv_pipeline.core.clocks import parse_zone
from pv_pipeline.core.errors import UserError
from pv_pipeline.loggers.formats.cells import Request, Wanted
from pv_pipeline.loggers.formats.containers import BLOCK_BYTES, explaining_damage, read_small_text
from pv_pipeline.loggers.formats.delimited import TextReader
from pv_pipeline.loggers.formats.layout import Layout
from pv_pipeline.loggers.formats.regular import Lines
from pv_pipeline.loggers.formats.tables import read_cells
from pv_pipeline.loggers.loading import Batch, Loader, Undecided
from pv_pipeline.loggers.outcomes import FileOutcome
from pv_pipeline.loggers.selection import mapped_columns, select
from pv_pipeline.loggers.values.conventions import Choice, Conventions, Evidence
from pv_pipeline.loggers.values.evidence import note_marks
from pv_pipeline.loggers.values.numbers import parse_numbers

__all__ = ["Batch", "FileOutcome", "SourceReader"]

_GROUP_ROWS = 100_000
_Event = Batch | FileOutcome | Undecided


class SourceReader:
    """Reads the files of one `[[sources]]` table.

    `clues` holds what its files have settled so far, such as the order of their dates. Keep it,
    and pass it back when reading only the files that are new.
    """

    def __init__(
        self,
        source: Source,
        timezone: str,
        *,
        clues: dict[str, str] | None = None,
        system_file: str = "the system file",
    ) -> None:
        self.source = source
        self.clues = dict(clues or {})
        selection = lru_cache(64)(partial(select, source, system_file=system_file))
        self._conventions = Conventions(source, self.clues, system_file)
        zone = parse_zone(source.timezone or timezone)
        self._loader = Loader(source, zone, self._conventions, selection, system_file)
        labels = (*source.timestamp_columns, *source.where, *map(str, source.where.values()))
        self._request = Request(
            wanted=lambda layout: selection(layout).wanted,
            timestamp=source.timestamp_columns,
            encoding=source.encoding,
            expected_words=(*mapped_columns(source), *labels, source.device or ""),
            sheet=source.sheet,
            named_columns=(*mapped_columns(source), *source.where, source.device or ""),
            header_row=source.header_row,
            timestamp_format=source.timestamp_format,
        )
        self._text_reader = TextReader(self._request)

    def read(self, paths: Sequence[str]) -> Iterator[Batch | FileOutcome]:
        """Batches of rows, and one outcome for each path, after that file's last batch.

        A bad file raises nothing: its outcome holds a refusal, and its rows are to be dropped.
        Files that need clues from the others come last.
        """
        waiting: dict[int, Evidence] = {}
        for event in self._read(dict(enumerate(paths)), settled={}):
            if isinstance(event, Undecided):
                waiting[event.file] = event.evidence
            else:
                yield event

        for evidence in waiting.values():
            if evidence.doubtful and not evidence.marks and not self.source.decimal:
                self._look_at_other_columns(evidence)
        self._conventions.learn_together(waiting.values())
        settled = {}
        for file, evidence in sorted(waiting.items()):
            try:
                settled[file] = self._conventions.choose(evidence)
            except UserError as error:
                yield FileOutcome(file, 0, str(error))
        for event in self._read({file: paths[file] for file in settled}, settled):
            assert not isinstance(event, Undecided)
            yield event

    def _read(self, paths: Mapping[int, str], settled: Mapping[int, Choice]) -> Iterator[_Event]:
        for group in _in_groups(self._open_small(file, path) for file, path in paths.items()):
            if isinstance(group, int):
                yield from self._read_alone(group, paths[group], settled)
            else:
                yield from self._read_together(group, paths, settled)

    def _open_small(self, file: int, path: str) -> Lines | int:
        """A small text file's lines. Any other file, or a bad one, is left to be read alone."""
        try:
            with explaining_damage():
                data = read_small_text(path)
            return (data is not None and self._text_reader.open_small(file, data)) or file
        except UserError:
            return file

    def _read_alone(self, file: int, path: str, settled: Mapping[int, Choice]) -> Iterator[_Event]:
        try:
            with explaining_damage():
                cells = read_cells(file, path, self._request, self._text_reader)
                yield from self._loader.load(cells, {file: path}, settled)
        except UserError as error:
            yield FileOutcome(file, 0, str(error))

    def _read_together(
        self, group: list[Lines], paths: Mapping[int, str], settled: Mapping[int, Choice]
    ) -> Iterator[_Event]:
        """Small files are parsed as one. If any is refused, the group is split to find it."""
        try:
            cells = self._text_reader.read_small(group)
            own_paths = {lines.file: paths[lines.file] for lines in group}
            events = list(self._loader.load(cells, own_paths, settled))
        except UserError as error:
            if len(group) == 1:
                yield FileOutcome(group[0].file, 0, str(error))
            else:
                yield from self._read_together(group[: len(group) // 2], paths, settled)
                yield from self._read_together(group[len(group) // 2 :], paths, settled)
        else:
            yield from events

    def _look_at_other_columns(self, evidence: Evidence) -> None:
        """A column that the source leaves out may still show the file's decimal mark."""
        request = replace(self._request, wanted=_every_column)
        with suppress(UserError), explaining_damage():
            for cells in read_cells(0, evidence.path, request):
                if len(cells.table):
                    others = Evidence(evidence.path)
                    for index in _every_column(cells.layout).numbers:
                        text = cells.column(index)
                        note_marks({0: others}, cells.table, parse_numbers(text), text)
                    evidence.marks |= others.marks
                    return


def _every_column(layout: Layout) -> Wanted:
    return Wanted(tuple(n for n in range(len(layout.columns)) if n not in layout.time), ())


def _in_groups(files: Iterable[Lines | int]) -> Iterator[list[Lines] | int]:
    """Neighbours with one layout, up to a block's worth."""
    group: list[Lines] = []
    size = rows = 0
    for lines in files:
        if isinstance(lines, int):
            yield lines
            continue
        if group and (
            size + len(lines.body) > BLOCK_BYTES
            or rows + lines.count > _GROUP_ROWS
            or (lines.layout is not group[0].layout and lines.layout != group[0].layout)
        ):
            yield group
            group, size, rows = [], 0, 0
        group.append(lines)
        size += len(lines.body)
        rows += lines.count
    if group:
        yield group
