"""Days and hours that the record lacks, for the whole logger or for one sensor."""

import numpy as np

from pv_pipeline.core.findings import Finding
from pv_pipeline.quality.days import Days, Features, Mask
from pv_pipeline.quality.history import Episode, History, confirmed, sensor_name

_CURE = "If the logger or its portal still holds them, add the files to the lake."


def measure(days: Days, *, min_hours: float = 1, lit_wm2: float = 200) -> Features:
    """A hole needs light on one side of it, since many loggers sleep through the night."""
    hole = np.diff(days.seconds, append=days.seconds[-1:]) / 3600 - days.hours
    hole[days.starts + days.sizes - 1] = 0
    holes = np.flatnonzero(hole >= 0.5 * days.hours + 1e-6)
    light, power = days["poa_global"], days["ac_power"]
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


def report_missing_days(history: History, *, long_days: int = 7, at_most: int = 3) -> list[Finding]:
    """A finding for each of the longest gaps, and one for the rest and the holes within days."""
    first, last = history.dates[:-1] + 1, history.dates[1:] - 1
    lengths = (last - first).astype(np.int64) + 1
    longest = np.argsort(-lengths, kind="stable")[:at_most]
    longest = np.sort(longest[lengths[longest] >= long_days])
    findings = [
        Finding(
            "data_gap",
            "warning",
            f"There are no readings for the {lengths[gap]} days from {first[gap]} to {last[gap]}. "
            + _CURE,
            first[gap].item(),
            last[gap].item(),
        )
        for gap in longest
    ]
    lengths[longest] = 0
    holes = history["hole_hours"]
    dates = np.concatenate([first[lengths > 0], last[lengths > 0], history.dates[holes > 0]])
    if len(dates):
        lacking = [
            f"{count:.0f} {unit}{'' if round(count) == 1 else 's'}"
            for count, unit in ((lengths.sum(), "whole day"), (holes.sum(), "daytime hour"))
            if count
        ]
        episode = Episode(np.arange(0), dates.min().item(), dates.max().item())
        message = f"Readings are missing for {' and '.join(lacking)} {episode.when}. {_CURE}"
        findings.append(episode.finding("data_gap", "info", message))
    return findings


def report_short_days(history: History, *, min_share: float = 0.02) -> list[Finding]:
    """Single rows and values that are missing in sunlight, where they add up to move the totals."""
    spotty = history["spotty_hours"]
    if spotty.sum() < max(1, min_share * history["bright_hours"].sum()):
        return []
    episode = history.episode(np.flatnonzero(spotty))
    message = (
        f"Rows, or their irradiance or power, are missing for {spotty.sum():.0f} sunlit hours in "
        f"all {episode.when}. Gaps are not filled, so the sun hours or the yield come out too low; "
        "daily_performance.coverage_pct shows the days. Check the logger's links to its devices."
    )
    return [episode.finding("data_gap", "warning", message)]


def report_sparse(history: History, *, min_days: int = 3) -> list[Finding]:
    """Days whose rows lie further apart than the hour that a reading may last."""
    sparse = history["is_sparse"] == 1
    if sparse.sum() < max(min_days, len(history) / 2):
        return []
    episode = history.episode(np.flatnonzero(sparse))
    message = (
        f"The rows are more than an hour apart {episode.when}. A reading counts for an hour at "
        "most, so sun hours, energy and yield are far too low. Export them hourly or finer."
    )
    return [episode.finding("interval_too_long", "warning", message)]


def silent_days(history: History, column: str, *, min_hours: float = 6) -> Mask:
    """Days on which the logger wrote, but not this column, which it had written before."""
    present = ~np.isnan(history[f"first/{column}"])
    # An inverter sleeps at night, so a day that has only just begun does not count.
    begun = (history["logged_hours"] >= min_hours) & ~(history["peak/poa_global"] < 100)
    silent = ~present & np.logical_or.accumulate(present)
    return confirmed(silent, begun)


def report_silent(history: History, columns: list[str], *, long_days: int = 7) -> list[Finding]:
    """Columns that fall silent on the same days share their findings."""
    groups: dict[bytes, list[str]] = {}
    for column in columns:
        if (silent := silent_days(history, column)).any():
            groups.setdefault(silent.tobytes(), []).append(column)

    findings = []
    for key, group in groups.items():
        names = " and the ".join(map(sensor_name, group))

        def describe(episode: Episode, names: str = names) -> Finding:
            return episode.finding(
                "data_gap",
                "warning" if episode.spells == 1 and len(episode.days) >= long_days else "info",
                f"The {names} gave no valid values {episode.when}, though the logger ran. "
                "Check the device and its link to the logger, and whether its column was renamed.",
            )

        findings += history.report(np.frombuffer(key, dtype=bool), describe, at_most=2)
    return findings
