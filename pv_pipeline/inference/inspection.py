"""What `inspect` says of a file, as a table that JSON can hold."""

from pathlib import Path
from typing import Any

import pandas as pd

from pv_pipeline.core.channels import CHANNELS
from pv_pipeline.core.clocks import parse_zone
from pv_pipeline.inference.hints import Hints
from pv_pipeline.inference.proposal import Proposal
from pv_pipeline.inference.reading import propose_file
from pv_pipeline.inference.survey import storage_of
from pv_pipeline.weather.downloads import Download, recognise

Facts = dict[str, Any]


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
