"""Which point of its interval a row's time marks, where the files show it."""

import pandas as pd

from pv_pipeline.core.clocks import parse_zone
from pv_pipeline.inference.columns.behaviour import is_counter
from pv_pipeline.inference.grains import Grain
from pv_pipeline.inference.proposal import Proposal
from pv_pipeline.loggers.timestamps.wall_clock import SKIPPED_HOUR

_HOUR = pd.Timedelta(hours=1)


def guess_stamps(proposal: Proposal) -> None:
    trial, keys = proposal.trial, proposal.keys
    if trial.set_aside[SKIPPED_HOUR]:
        proposal.notes.append(
            f"Some rows are in the hour that {proposal.timezone} skips in spring. Portals pad that "
            "hour. If the logger's clock has no summer time, set timezone to its offset instead."
        )
    if "stamps" in keys or proposal.survey.has_spans:  # A span is read as its start.
        return
    if proposal.survey.layout.stamps_mark_end or _counts_to_clock_times(proposal):
        keys["stamps"] = "end"
    elif trial.first and trial.last and trial.interval_s and proposal.grain == Grain.READINGS:
        zone, step = parse_zone(proposal.timezone), pd.Timedelta(seconds=trial.interval_s)
        first, last = (
            each.tz_convert(zone).tz_localize(None) for each in (trial.first, trial.last)
        )
        if first - step == first.normalize() and last == last.normalize():
            keys["stamps"] = "end"
            proposal.notes.append(
                "The rows run from one interval after midnight to midnight, so each time is taken "
                "for the end of its interval."
            )
        elif step == _HOUR and {first.minute, last.minute, trial.first.minute} == {30}:
            keys["stamps"] = "middle"
            proposal.notes.append("The rows are at half past, which is taken for mid-hour.")


def _counts_to_clock_times(proposal: Proposal) -> bool:
    """A counter's gain belongs to the interval before its time, but to the day of a bare date."""
    channel = proposal.output or next(iter(proposal.channels), None)
    if not (channel and proposal.guesses[channel].is_meter):
        return False
    meters = proposal.sensors(channel)
    if proposal.guesses[channel].signs:
        meters = meters.sum(axis=1, min_count=1).to_frame()
    times = pd.DatetimeIndex(meters.index)
    has_clock = bool((times != times.normalize()).any())
    return has_clock and any(is_counter(column.to_numpy()) for _, column in meters.items())
