"""Rows that are too far apart, and columns that fall silent. `energy` names missing time."""

import numpy as np

from pv_pipeline.core.arrays import Mask
from pv_pipeline.core.channels import split_sensor_column
from pv_pipeline.core.findings import Finding, Severity
from pv_pipeline.core.sun import POLAR_NIGHT_HOURS
from pv_pipeline.quality.days import Days, Features
from pv_pipeline.quality.exclusions import ignored_days
from pv_pipeline.quality.history import Episode, History, sensor_name
from pv_pipeline.quality.series import confirmed

MAX_HOLE_HOURS = 0.1  # Between rows that follow each other: stamps jitter.
MIN_SPARSE_DAYS = 3  # Fewer say nothing of a logger's interval.
# An inverter sleeps at night, so a day counts once it has these hours and this irradiance.
BEGUN_HOURS, BEGUN_WM2 = 6, 100
# A silence is a warning after so many days; sooner while it lasts, as it can still be mended.
LONG_DAYS, ONGOING_DAYS = 14, 2


def measure(days: Days) -> Features:
    hole = np.diff(days.seconds, append=days.seconds[-1:]) / 3600 - days.hours
    hole[days.starts + days.sizes - 1] = 0
    return {
        "logged_hours": np.add.reduceat(days.hours, days.starts),
        "is_sparse": days.count((hole < MAX_HOLE_HOURS) & (days.hours > 0)) <= 1,
    }


def report_sparse(history: History) -> list[Finding]:
    """Days whose rows lie further apart than the hour that a reading may last."""
    sparse = history["is_sparse"] == 1
    if sparse.sum() < max(MIN_SPARSE_DAYS, len(history) / 2):
        return []
    episode = history.episode(np.flatnonzero(sparse), recent_days=1)
    message = (
        f"The rows are more than an hour apart {episode.when}. A reading counts for an hour at "
        "most, so sun hours, and energy that no meter counts, are estimated or incomplete."
    )
    return [
        episode.finding("interval_too_long", "warning", message, "Export them hourly or finer.")
    ]


def silent_days(history: History, column: str) -> Mask:
    """Days on which the logger wrote, but not this column, which it had written before."""
    present = ~np.isnan(history[f"first/{column}"])
    begun = (history["logged_hours"] >= BEGUN_HOURS) & ~(history["peak/poa_global"] < BEGUN_WM2)
    begun &= history.day_length_hours >= POLAR_NIGHT_HOURS
    silent = ~present & np.logical_or.accumulate(present)
    silent &= ~ignored_days(history.dates, history.system, split_sensor_column(column)[0])
    return confirmed(silent, begun)


def report_silent(history: History, columns: dict[str, Mask]) -> list[Finding]:
    """A finding for each long silence, shared by the columns that it took; one note for the rest.

    `columns` has the days on which each one's silence is explained already.
    """
    long: dict[tuple[int, int], tuple[Episode, list[str]]] = {}
    brief: list[tuple[Episode, str]] = []
    power = f"{history.system.energy_basis}_power"
    others = [~np.isnan(history[f"first/{column}"]) for column in columns if column != power]
    # Power that stops alone is `power_missing`, unless a counter covers it.
    stops_alone = np.any(others, axis=0) if others else np.True_
    for column, explained in columns.items():
        days = silent_days(history, column) & ~explained & ~(stops_alone & (column == power))
        for episode in history.episodes(days, pause_days=0):
            if len(episode.days) >= (ONGOING_DAYS if episode.ongoing else LONG_DAYS):
                long.setdefault((episode.days[0], episode.days[-1]), (episode, []))[1].append(
                    column
                )
            else:
                brief.append((episode, column))

    def describe(episode: Episode, silent: list[str], severity: Severity) -> Finding:
        *firsts, last = map(sensor_name, dict.fromkeys(silent))
        names = f"{', the '.join(firsts)} and the {last}" if firsts else last
        return episode.finding(
            "data_gap",
            severity,
            f"The {names} gave no valid values {episode.when}, though the logger ran.",
            "Check the device and its link to the logger, and whether its column was renamed.",
        )

    findings = [describe(episode, silent, "warning") for episode, silent in long.values()]
    if brief:
        episodes, silent = zip(*brief, strict=True)
        findings.append(describe(history.together(episodes), list(silent), "info"))
    return findings
