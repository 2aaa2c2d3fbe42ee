"""Small files, read through the real reader into something easy to assert on."""

import io
from dataclasses import dataclass

import openpyxl
import pandas as pd

from pv_pipeline.config.source import Source
from pv_pipeline.loggers.reader import FileOutcome, SourceReader


@dataclass
class Read:
    frame: pd.DataFrame  # Of the files that loaded: ts, then each sensor under its column's name.
    rejected: list[tuple[int, str | None, str]]  # Line, column and reason.
    outcomes: list[FileOutcome]
    clues: dict[str, str]

    @property
    def refusal(self):
        return next(filter(None, (outcome.refusal for outcome in self.outcomes)), None)

    @property
    def times(self):
        assert not self.refusal
        return [f"{moment:%Y-%m-%d %H:%M:%S}".removesuffix(":00") for moment in self.frame["ts"]]

    def __getitem__(self, column):
        assert not self.refusal
        return [None if pd.isna(value) else round(value, 6) for value in self.frame[column]]


def read_paths(paths, channels, zone="UTC", clues=None, **keys):
    reader = SourceReader(Source(files="*", channels=channels, **keys), zone, clues=clues)
    events = list(reader.read([str(path) for path in paths]))
    outcomes = sorted((e for e in events if isinstance(e, FileOutcome)), key=lambda e: e.file)
    assert [outcome.file for outcome in outcomes] == list(range(len(paths)))
    batches = [event for event in events if not isinstance(event, FileOutcome)]
    frames = [batch.rows.to_pandas() for batch in batches if len(batch.rows)]
    frame = pd.concat(frames) if frames else pd.DataFrame({"file": [], "ts": []})
    frame = frame[frame["file"].isin([each.file for each in outcomes if not each.refusal])]
    frame = frame.rename(columns=lambda name: name.split(":", 1)[-1]).sort_values(["ts", "file"])
    assert len(frame) == sum(outcome.rows_loaded for outcome in outcomes)
    rejected = [
        (row["line"], row["column"], row["reason"])
        for batch in batches
        for row in batch.rejected.to_pylist()
    ]
    return Read(frame, sorted(rejected, key=lambda row: row[0]), outcomes, reader.clues)


def write_files(folder, files):
    """`files` is one file's text or bytes, or a map from names to those."""
    paths = []
    for name, content in (files if isinstance(files, dict) else {"log.csv": files}).items():
        paths.append(path := folder / name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    return paths


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(stream := io.BytesIO())
    return stream.getvalue()
