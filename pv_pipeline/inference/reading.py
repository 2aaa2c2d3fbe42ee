"""One file, read as `add` would propose it, with no lake."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from pv_pipeline.config.systems import System
from pv_pipeline.core.channels import CHANNELS, ENERGY_OF
from pv_pipeline.core.clocks import local_times, parse_zone
from pv_pipeline.core.errors import UserError
from pv_pipeline.inference.hints import Hints
from pv_pipeline.inference.keys import read_keys
from pv_pipeline.inference.proposal import Proposal
from pv_pipeline.inference.sources import Proposer
from pv_pipeline.inference.survey import survey_files
from pv_pipeline.loggers.joining import readings_of
from pv_pipeline.loggers.reader import Batch, SourceReader
from pv_pipeline.weather.downloads import recognise


def propose_file(path: str, timezone: str, hints: Hints) -> Proposal:
    """Raises UserError, without the path, if the file holds no table."""
    surveys, refusals = survey_files([path], hints)
    if refusals:
        raise UserError(refusals[path])
    return Proposer(hints, timezone).propose(surveys)[0]


def read_logger(
    path: str | Path, timezone: str, keys: Mapping[str, Any] | None = None
) -> pd.DataFrame:
    """`ts`, `local_time` and the channels found, before range limits and screening.

    A file of daily totals gives `date` and `energy_kwh`. `attrs["doubts"]` says what to check.
    """
    parse_zone(timezone)
    hints = read_keys(keys or {}, timezone)
    try:
        if download := recognise(Path(path)):
            rows = download.rows
            local = local_times(rows["ts"].to_numpy("datetime64[us]"), timezone)
            frame = rows.assign(local_time=local)
            frame = frame[["ts", "local_time", *(name for name in CHANNELS if name in rows)]]
            frame.attrs["doubts"] = [f"It is satellite data, from {download.service}."]
            return frame
        proposal = propose_file(str(path), timezone, hints)
        for refusal in proposal.trial.refusals.values():
            raise UserError(refusal)
        if not proposal.channels:
            raise UserError(proposal.why_unused())
        frame = _readings(proposal, hints)
    except (UserError, OSError) as error:
        raise UserError(f"{path}: {error}") from None
    frame.attrs["doubts"] = proposal.doubts
    return frame


def _readings(proposal: Proposal, hints: Hints) -> pd.DataFrame:
    source = proposal.source().model_copy(update={"origin": "site"})
    system = System.model_validate(
        hints.facts | {"timezone": proposal.timezone, "sources": [source]}
    )
    events = SourceReader(source, proposal.timezone).read(proposal.paths)
    batches = [event.rows for event in events if isinstance(event, Batch) and len(event.rows)]
    if not batches:
        raise UserError("It has no readings.")
    rows = pa.concat_tables(batches, promote_options="permissive").sort_by("ts")
    rows = rows.drop_columns("file").append_column("path", pa.repeat(proposal.paths[0], len(rows)))
    readings = readings_of(system, [rows])
    if readings is None:
        power = proposal.output or next(iter(ENERGY_OF.values()))
        return proposal.daily_kwh(power).rename_axis("date").reset_index(name="energy_kwh")
    return readings[["ts", "local_time", *(name for name in CHANNELS if name in system.channels)]]
