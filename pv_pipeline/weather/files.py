"""A weather service's files to batches of rows, for a source that maps no channels."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import pyarrow as pa

from pv_pipeline.config.source import Source
from pv_pipeline.core.errors import UserError
from pv_pipeline.loggers.reader import Batch, FileOutcome
from pv_pipeline.loggers.rejections import REJECTED
from pv_pipeline.weather.downloads import Download, recognise


class WeatherReader:
    """Reads as a SourceReader does. The keys of `clues` are the services that it has met."""

    def __init__(
        self, source: Source, timezone: str, *, clues: dict[str, str], system_file: str
    ) -> None:
        self.clues = clues
        self._unknown = (
            "It is no NSRDB, NASA POWER, PVGIS or Open-Meteo file. If it is a logger's, add "
            f"[sources.channels] to its source in {system_file}."
        )

    def read(self, paths: Sequence[str]) -> Iterator[Batch | FileOutcome]:
        for file, path in enumerate(paths):
            try:
                if (download := recognise(Path(path))) is None:
                    raise UserError(self._unknown)
            except UserError as error:
                yield FileOutcome(file, 0, str(error))
                continue
            self.clues[download.service] = ""
            yield (batch := _batch(file, download))
            yield FileOutcome(file, len(batch.rows))


def _batch(file: int, download: Download) -> Batch:
    """Each row carries what its file was made for, so a better download replaces that too."""
    facts = {"latitude": download.latitude, "longitude": download.longitude}
    if download.plane:
        facts["tilt_deg"], facts["azimuth_deg"] = download.plane
    rows = pa.table(
        {
            name: pa.array(column, from_pandas=True)
            for name, column in download.rows.assign(**facts).items()
        }
    )
    rejected = download.set_aside.assign(file=file).astype(object)
    return Batch(
        rows.append_column("file", pa.repeat(pa.scalar(file, pa.int32()), len(rows))),
        pa.Table.from_pandas(rejected, REJECTED, preserve_index=False).replace_schema_metadata(),
    )
