"""One file, read as `add` would propose it, with no lake: for `read_logger` and `inspect`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from pv_pipeline.config.systems import System
from pv_pipeline.core.channels import CHANNELS, ENERGY_OF
from pv_pipeline.core.clocks import local_times, parse_zone
from pv_pipeline.core.errors import UserError
from pv_pipeline.inference.keys import Hints, read_keys
from pv_pipeline.inference.proposal import Proposal
from pv_pipeline.inference.sources import Proposer
from pv_pipeline.inference.survey import storage_of, survey_files
from pv_pipeline.loggers.joining import readings_of
from pv_pipeline.loggers.reader import Batch, SourceReader
from pv_pipeline.weather.downloads import Download, recognise

Facts = dict[str, Any]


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


def no_facts() -> Facts:
    """Every key, as for a file of which nothing is known."""
    return {
        **dict.fromkeys(["kind", "encoding", "delimiter"]),
        **{"header_rows": 0, "timestamp": [], "date_order": None, "decimal": None},
        **{"rows": 0, "readings": 0, "first": None, "last": None, "interval_s": None},
        **{"set_aside": {}, "columns": [], "channels": {}, "units": {}, "where": {}},
        **{"doubts": [], "refusal": None},
    }


def inspect_file(path: Path, timezone: str, hints: Hints) -> tuple[Facts, Proposal | None]:
    """A weather service's download has no proposal. Raises UserError if it holds no table."""
    if download := recognise(path):
        return no_facts() | _of_download(download, timezone), None
    proposal = propose_file(str(path), timezone, hints)
    kind, encoding = storage_of(str(path), hints)
    return no_facts() | {"kind": kind, "encoding": encoding} | _of_logger(proposal), proposal


def _of_logger(proposal: Proposal) -> Facts:
    survey, trial = proposal.survey, proposal.trial
    facts = {
        "delimiter": survey.layout.delimiter,
        "header_rows": len(survey.layout.header),
        "timestamp": [survey.layout.names[index] for index in survey.layout.time],
        "date_order": trial.date_order,
        "decimal": trial.decimal,
        "rows": survey.rows,
        "readings": trial.readings,
        "interval_s": trial.interval_s,
        "set_aside": dict(trial.set_aside),
        "columns": [column.name for column in survey.columns.values()],
        "channels": {channel: guess.names for channel, guess in proposal.channels.items()},
        "units": {channel: guess.unit_in_force for channel, guess in proposal.channels.items()},
        "where": proposal.keys.get("where", {}),
        "doubts": proposal.doubts,
        "refusal": next(iter(trial.refusals.values()), None),
    }
    if trial.readings and trial.first and trial.last:
        facts |= _span(trial.first, trial.last, proposal.timezone)
    if satellite := proposal.satellite:
        facts["satellite"] = {name: guess.names for name, guess in satellite.channels.items()}
    return facts


def _of_download(download: Download, timezone: str) -> Facts:
    rows = download.rows
    channels = [name for name in CHANNELS if name in rows]
    facts = {
        "kind": f"{download.service} download",
        "rows": len(rows),
        "readings": len(rows),
        "columns": channels,
        "channels": {name: [name] for name in channels},
        "units": {name: CHANNELS[name].stored_unit for name in channels},
        "latitude": download.latitude,
        "longitude": download.longitude,
    }
    if len(rows):
        facts["interval_s"] = float(rows["interval_s"].median())
        facts |= _span(rows["ts"].min(), rows["ts"].max(), timezone)
    return facts


def _span(first: pd.Timestamp, last: pd.Timestamp, timezone: str) -> Facts:
    zone = parse_zone(timezone)
    return {"first": first.tz_convert(zone).isoformat(), "last": last.tz_convert(zone).isoformat()}
