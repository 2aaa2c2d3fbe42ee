"""The per-system steps. Each is a module here with `run(task) -> Work`, and an entry in `STEPS`.

A step keeps its own checkpoints, so it costs little when its inputs are as they were.
"""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Step:
    doing: str  # For the progress bar and the log.
    reads: tuple[str, ...]  # The steps whose output it reads. They stand before it in `STEPS`.
    asset: str  # The Dagster asset for its output, beside its tables in sql/staging/.
    group: str
    description: str
    # What one call of `run` gets. A batch shares the planning of SQL, which on a night's rows costs
    # more than running it. The whole fleet is worked on in the run's own process.
    takes: Literal["system", "batch", "fleet"] = "system"


STEPS = {
    "ingest": Step(
        "Reading files",
        reads=(),
        asset="logger_rows",
        group="ingest",
        description="Each logger's rows as they were read, in stored units, with their file and "
        "line. Only new and changed files are read, and no normal run removes a row.",
    ),
    "fetch": Step(
        "Fetching weather",
        reads=("ingest",),
        asset="fetched_weather",
        group="ingest",
        description="Hourly weather for the systems that have a `[weather]` table, for the days "
        "that they lack. [Weather data by Open-Meteo.com](https://open-meteo.com/), CC BY 4.0.",
        takes="fleet",
    ),
    "refine": Step(
        "Screening",
        reads=("ingest", "fetch"),
        asset="screened_readings",
        group="quality",
        description="Readings on one timeline, checked against range limits, screened for sensor "
        "faults and validated by pandera. A Parquet file for each system and month.",
    ),
    "account": Step(
        "Finding losses",
        reads=("refine",),
        asset="loss_account",
        group="performance",
        description="Each system's expected energy, losses by cause, degradation and soiling.",
        takes="batch",
    ),
    "summarise": Step(
        "Summing",
        reads=("refine", "account"),
        asset="monthly_sums",
        group="sums",
        description="The SELECTs of `sql/staging/`, run on the months that changed.",
        takes="batch",
    ),
    "fit": Step(
        "Fitting models",
        reads=("refine", "account"),
        asset="thermal_fits",
        group="thermal",
        description="Module temperature models and the comparison of roof gaps, for each system "
        "whose twelve months of fitting have moved on.",
    ),
}


def upstream(step: str) -> list[str]:
    """All the steps that this one rests on, in order."""
    found = {each for read in STEPS[step].reads for each in (read, *upstream(read))}
    return [each for each in STEPS if each in found]


def downstream(step: str) -> set[str]:
    return {each for each in STEPS if step in upstream(each)}
