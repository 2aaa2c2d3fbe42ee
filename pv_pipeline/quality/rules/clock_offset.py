"""A logger's clock that is off against the sun, or that shifts.

The middle of the daylight is found from dawn and dusk rather than from the brightest hour, since
the sky lights a sensor at dawn whichever way it faces.
"""

from dataclasses import replace

import numpy as np

from pv_pipeline.config.systems import System
from pv_pipeline.core.arrays import Floats, Integers, Mask, median
from pv_pipeline.core.findings import Finding
from pv_pipeline.core.sun import day_length_hours, solar_noon_utc
from pv_pipeline.quality.days import Days, Features
from pv_pipeline.quality.history import History
from pv_pipeline.quality.series import bridge, confirmed, running_median, spells, steps, unless

# The share of an interval from a row's stamp to the middle of its light. Under "start", a reading
# may be a mean over the interval or a sample at its start, so that aims between the two.
_TO_MIDDLE = {"start": 0.25, "middle": 0.0, "end": -0.5}


def measure(days: Days, *, daylight_wm2: float = 30, cut_wm2: float = 350) -> Features:
    light, hourly = days["poa_global"], days.hourly("poa_global")
    if (no_sensor := np.isnan(days.max(light))).any():
        scale = np.where(days.peak_power > 0, 1000 / days.peak_power, np.nan)
        light = np.where(days.spread(no_sensor), days.power * days.spread(scale), light)
        hourly = days.hourly_mean(light)
    # Full weight from `daylight_wm2` up, and none for a sensor's offset at night.
    weight = np.fmin(np.fmax(light - 5, 0) / (daylight_wm2 - 5), 1) * days.hours
    daylight = days.hourly_sum(weight)
    hour_utc = days.hourly_sum(weight * (days.seconds % 86400)) / daylight / 3600
    # A mean of angles, because daylight may span the clock's midnight.
    angle = np.nan_to_num(hour_utc) * np.pi / 12
    middle = np.arctan2(
        (daylight * np.sin(angle)).sum(axis=1), (daylight * np.cos(angle)).sum(axis=1)
    )
    unknown = np.isnan(hourly)
    cut_short = (hourly > cut_wm2) & (np.roll(unknown, 1, axis=1) | np.roll(unknown, -1, axis=1))
    hours = daylight.sum(axis=1)
    judged = (
        ~cut_short.any(axis=1)
        & (np.fmax.reduce(hourly, axis=1) >= 150)
        & (hours >= 4)
        & (hours <= 21)
    )
    return {
        "midday_utc_hours": unless(~judged, middle * 12 / np.pi),
        "daylight_hours": hours,
        "interval_hours": days.max(days.hours),
    }


def _minutes_ahead(history: History) -> Floats:
    """How much later than solar noon the light centres. Without a longitude only changes count."""
    system = history.system
    noon = solar_noon_utc(history.dates, system.longitude or 0) - history.dates
    # `ts` is an interval's start.
    stamp_hours = history["interval_hours"] / (4 if system.sources[0].stamps == "start" else 2)
    hours = history["midday_utc_hours"] + stamp_hours - noon / np.timedelta64(1, "h")
    angle = hours[~np.isnan(hours)] * np.pi / 12
    centre = np.arctan2(np.sin(angle).sum(), np.cos(angle).sum()) * 12 / np.pi
    return 60 * (centre + (hours - centre + 12) % 24 - 12)


def _allowance_minutes(history: History, judged: Mask, *, min_days: int = 7) -> Floats:
    """How far the array's bearing, fog and the logging interval can move the middle of the light.

    Daylight that the sensor missed may all belong to one end of the day.
    """
    system = history.system
    day_length = 12 if system.latitude is None else day_length_hours(history.dates, system.latitude)
    unseen = unless(~judged, 30 * np.maximum(day_length - history["daylight_hours"], 0))
    if _faces_noon(system) and judged.sum() >= min_days:
        # What it usually misses, it misses evenly.
        unseen = np.minimum(unseen, 10 + np.maximum(unseen - median(unseen), 0))
    # Power stands in for a missing sensor, and shows the dawn less sharply.
    blur = np.where(np.isnan(history["peak/poa_global"]), 25, 15)
    return unseen + blur * history["interval_hours"]


def _faces_noon(system: System) -> bool:
    if system.tilt_deg is not None and system.tilt_deg <= 5:
        return True
    return system.azimuth_deg is not None and abs((system.azimuth_deg + 90) % 180 - 90) <= 15


def _shifts(ahead: Floats, *, window: int = 10, min_minutes: float = 40) -> list[tuple[int, float]]:
    """The day and the size of each lasting jump."""
    days: Integers = np.flatnonzero(~np.isnan(ahead))
    change = steps(running_median(ahead[days], 5), window)
    jumps = [
        near[np.argmax(np.abs(change[near]))] for near in spells(np.abs(change) >= min_minutes)
    ]
    return [(int(days[jump]), float(change[jump])) for jump in jumps]


def report(history: History, unreliable: Mask, *, min_minutes: float = 25) -> list[Finding]:
    ahead = unless(unreliable, _minutes_ahead(history))
    judged = ~np.isnan(ahead)
    smooth = running_median(ahead, 11)
    limit = min_minutes * (1 + 1 / judged.sum())  # Few days prove less.
    limit += running_median(_allowance_minutes(history, judged), 11)
    excess = np.abs(smooth) / limit * (history.system.longitude is not None)
    off = confirmed(bridge(excess > 0.7, judged), excess > 1, min_days=min(7, max(1, judged.sum())))
    if shifts := _shifts(ahead):
        return [_describe_shifts(history, shifts, off, history.dates[judged][-1])]
    return [_describe_offset(history, smooth, off)] if off.any() else []


def _describe_offset(history: History, ahead: Floats, off: Mask) -> Finding:
    episode = history.episode(np.flatnonzero(off))
    minutes = median(ahead[off])
    advice = (
        "Set timezone to the zone that the logger keeps, and check longitude (west is negative)."
    )
    if stamps := _better_stamps(history, minutes, 60 * median(history["interval_hours"][off])):
        advice = (
            f"That is what rows look like whose time marks the {stamps} of their interval: set "
            f'stamps = "{stamps}" in the source. If they do not, correct timezone.'
        )
    return episode.finding(
        "clock_offset",
        "warning",
        f"By the sun, the logger's clock ran about {_duration(median(np.abs(ahead[off])))} "
        f'{"ahead of" if minutes > 0 else "behind"} "{history.system.timezone}" {episode.when}. '
        "That moves the heating hours, and so k.",
        advice,
    )


def _better_stamps(history: History, ahead_minutes: float, interval_minutes: float) -> str | None:
    """The setting of `stamps` that would put the light back at noon, if there is one."""
    current = history.system.sources[0].stamps
    left = {
        stamps: abs(ahead_minutes + (share - _TO_MIDDLE[current]) * interval_minutes)
        for stamps, share in _TO_MIDDLE.items()
    }
    best = min(left, key=left.__getitem__)
    return best if best != current and left[best] <= 20 else None


def _describe_shifts(
    history: History, shifts: list[tuple[int, float]], off: Mask, last_seen: np.datetime64
) -> Finding:
    days = np.append(np.flatnonzero(off), [day for day, _ in shifts])
    episode = history.episode(np.arange(days.min(), days.max() + 1))
    # Summer time comes back, so it is not over while it rests for the winter.
    is_seasonal = all(45 <= abs(size) <= 75 for _, size in shifts[-2:]) and all(
        history.dates[day].item().month in (3, 4, 9, 10, 11) for day, _ in shifts[-2:]
    )
    is_recent = last_seen - history.dates[shifts[-1][0]] < np.timedelta64(250, "D")
    unsettled = history.system.longitude is None and abs(sum(size for _, size in shifts)) >= 40
    episode = replace(
        episode, ongoing=bool(episode.ongoing or unsettled or (is_seasonal and is_recent))
    )
    latest = ", then ".join(
        f"{'forward' if size > 0 else 'back'} by about {_duration(abs(size))} "
        f"near {history.dates[day]}"
        for day, size in shifts[-3:]
    )
    times = f" {len(shifts)} times, lately" if len(shifts) > 3 else ""
    return episode.finding(
        "clock_offset",
        "warning",
        f'The logger\'s clock did not keep to "{history.system.timezone}" {episode.when}: against '
        f"the sun it jumped{times} {latest}.",
        'If that is summer time, set timezone to a place like "Europe/Berlin" for a clock that '
        'keeps it, or to an offset like "UTC+01:00" for one that does not. Otherwise set the '
        "logger's clock.",
    )


def _duration(minutes: float) -> str:
    hours, rest = divmod(15 * round(minutes / 15), 60)
    return " ".join(f"{count} {unit}" for count, unit in ((hours, "h"), (rest, "min")) if count)
