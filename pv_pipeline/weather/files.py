"""A weather service's files to batches of rows, for a source that maps no channels."""

from collections.abc import Iterator, Sequence

from pv_pipeline.config.source import Source
from pv_pipeline.loggers.reader import Batch, FileOutcome


class WeatherReader:
    def __init__(
        self, source: Source, timezone: str, *, clues: dict[str, str], system_file: str
    ) -> None:
        self.clues = clues
        self._cure = f"Add [sources.channels] to its source in {system_file}."

    def read(self, paths: Sequence[str]) -> Iterator[Batch | FileOutcome]:
        for file in range(len(paths)):
            yield FileOutcome(file, 0, f"Its source maps no channels. {self._cure}")
