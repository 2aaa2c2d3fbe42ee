"""Days and hours that the record lacks, for the whole logger or for one sensor."""

import numpy as np

from pv_pipeline.core.arrays import Mask
from pv_pipeline.core.channels import split_sensor_column
from pv_pipeline.core.counting import plural
from pv_pipeline.core.findings import Finding, Severity
from pv_pipeline.core.sun import day_length_hours
from pv_pipeline.quality.days import Days, Features
from pv_pipeline.quality.exclusions import ignored_days
from pv_pipeline.quality.history import Episode, History, sensor_name
from pv_pipeline.quality.rules.outages import POLAR_NIGHT_HOURS
from pv_pipeline.quality.series import confirmed, spells

_FILLS = "Files that hold them would fill the gap."


def measure(days: Days, *, min_hours: float = 1, lit_wm2: float = 200) -> Features:
    """A hole needs light on one side of it, since many loggers sleep through the night."""
    hole = np.diff(days.seconds, append=days.seconds[-1:]) / 3600 - days.hours
    hole[days.starts + days.sizes - 1] = 0
    holes = np.flatnonzero(hole >= 0.5 * days.hours + 1e-6)
    light, power = days["poa_global"], days.power
    holes = holes[np.fmax(light[holes], light[holes + 1]) >= lit_wm2]
    long, short = holes[hole[holes] >= min_hours], holes[hole[holes] < min_hours]
    bright = (light >= lit_wm2) | (power > days.spread(0.2 * np.abs(days.peak_power)))
    # A column that is silent all day has a finding of its own.
    blank = [np.isnan(each) & days.spread(~np.isnan(days.max(each))) for each in (light, power)]
    return {
        "logged_hours": np.add.reduceat(days.hours, days.starts),
        "hole_hours": np.bincount(days.day[long], hole[long], len(days)),
        "bright_hours": days.sum(days.hours, bright),
        "spotty_hours": np.bincount(days.day[short], hole[short], len(days))
        + days.sum(days.hours, bright & (blank[0] | blank[1])),
        "is_sparse": days.count((hole < 0.1) & (days.hours > 0)) <= 1,
    }


def report_missing_days(history: History, *, long_days: int = 7) -> list[Finding]:
    """A finding for each long gap, and one note for the rest and the holes within days."""
    calendar = np.arange(history.dates[0], history.dates[-1] + 1)
    missing = np.ones(len(calendar), dtype=bool)
    missing[(history.dates - calendar[0]).astype(np.int64)] = False
    # Many inverters write rows only while they produce.
    missing &= day_length_hours(calendar, history.system.latitude or 0) >= POLAR_NIGHT_HOURS
    findings = []
    for gap in spells(missing):
        if len(gap) >= long_days:
            missing[gap] = False
            episode = Episode(gap, *calendar[gap[[0, -1]]].tolist())
            message = f"There are no readings for the {len(gap)} days {episode.when}. {_FILLS}"
            findings.append(episode.finding("data_gap", "warning", message))
    holes = history["hole_hours"]
    if len(dates := np.concatenate([calendar[missing], history.dates[holes > 0]])):
        counts = {"whole day": int(missing.sum()), "daytime hour": round(holes.sum())}
        lacking = " and ".join(plural(count, unit) for unit, count in counts.items() if count)
        episode = Episode(np.arange(0), dates.min().item(), dates.max().item())
        message = f"Readings are missing for {lacking} {episode.when}. {_FILLS}"
        findings.append(episode.finding("data_gap", "info", message))
    return findings


def report_short_days(
    history: History, explained: Mask, *, min_share: float = 0.02
) -> list[Finding]:
    """Single rows and values that are missing in sunlight, where they add up to move the totals."""
    ignored = [
        ignored_days(history.dates, history.system, each) for each in history.system.channels
    ]
    spotty = np.where(np.any([explained, *ignored], axis=0), 0, history["spotty_hours"])
    if spotty.sum() < max(1, min_share * history["bright_hours"].sum()):
        return []
    episode = history.episode(np.flatnonzero(spotty), recent_days=7)
    message = (
        f"Rows, or their irradiance or power, are missing for {spotty.sum():.0f} sunlit hours in "
        f"all {episode.when}. Gaps are not filled, so the sun hours or the yield come out too low; "
        "daily_performance.coverage_pct shows the days."
    )
    advice = "Check the logger's links to its devices."
    return [episode.finding("data_gap", "warning", message, advice)]


def report_sparse(history: History, *, min_days: int = 3) -> list[Finding]:
    """Days whose rows lie further apart than the hour that a reading may last."""
    sparse = history["is_sparse"] == 1
    if sparse.sum() < max(min_days, len(history) / 2):
        return []
    episode = history.episode(np.flatnonzero(sparse), recent_days=1)
    message = (
        f"The rows are more than an hour apart {episode.when}. A reading counts for an hour at "
        "most, so sun hours, and energy that no meter counts, are far too low."
    )
    return [
        episode.finding("interval_too_long", "warning", message, "Export them hourly or finer.")
    ]


def silent_days(history: History, column: str, *, min_hours: float = 6) -> Mask:
    """Days on which the logger wrote, but not this column, which it had written before."""
    present = ~np.isnan(history[f"first/{column}"])
    # An inverter sleeps at night, so a day that has only just begun does not count.
    begun = (history["logged_hours"] >= min_hours) & ~(history["peak/poa_global"] < 100)
    begun &= history.day_length_hours >= POLAR_NIGHT_HOURS
    silent = ~present & np.logical_or.accumulate(present)
    silent &= ~ignored_days(history.dates, history.system, split_sensor_column(column)[0])
    return confirmed(silent, begun)


def report_silent(
    history: History, columns: dict[str, Mask], *, long_days: int = 14
) -> list[Finding]:
    """A finding for each long silence, shared by the columns that it took; one note for the rest.

    `columns` has the days on which each one's silence is explained already.
    """
    long: dict[tuple[int, int], tuple[Episode, list[str]]] = {}
    brief: list[tuple[Episode, str]] = []
    for column, explained in columns.items():
        for episode in history.episodes(silent_days(history, column) & ~explained, pause_days=0):
            if len(episode.days) >= (2 if episode.ongoing else long_days):
                long.setdefault((episode.days[0], episode.days[-1]), (episode, []))[1].append(
                    column
                )
            else:
                brief.append((episode, column))

    def describe(episode: Episode, silent: list[str], severity: Severity) -> Finding:
        *others, last = map(sensor_name, dict.fromkeys(silent))
        names = f"{', the '.join(others)} and the {last}" if others else last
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
