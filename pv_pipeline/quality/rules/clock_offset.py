"""A logger's clock that is off against the sun, or that shifts.

The middle of the daylight is found from dawn and dusk rather than from the brightest hour, since
the sky lights a sensor at dawn whichever way it faces.
"""

from dataclasses import replace

import numpy as np

from pv_pipeline.config.systems import System
from pv_pipeline.core.arrays import Floats, Mask, median
from pv_pipeline.core.clocks import DAY_S
from pv_pipeline.core.findings import Finding
from pv_pipeline.core.steps import DailySeries, find_steps
from pv_pipeline.core.sun import day_length_hours, solar_noon_utc
from pv_pipeline.quality.days import Days, Features
from pv_pipeline.quality.history import History
from pv_pipeline.quality.series import bridge, confirmed, running_median, unless

# A reading counts as daylight from nothing at a sensor's offset, to fully at this irradiance.
OFFSET_WM2, DAYLIGHT_WM2 = 5, 30
# A day tells the time if it gets this bright, has so many hours of daylight, and no hole begins or
# ends above this irradiance.
MIN_PEAK_WM2, DAYLIGHT_HOURS, CUT_WM2 = 150, (4, 21), 350
# An offset must pass these minutes, beyond its allowance, on so many days, on a median of so many.
# It lasts while this share of that is passed. Half an hour is the least that zones differ by.
MIN_OFFSET_MINUTES, MIN_DAYS, OFFSET_WINDOW, OFFSET_LASTS = 25, 7, 11, 0.7
# The allowance, in minutes for each hour of the logging interval. Power shows dawn less sharply.
SENSOR_BLUR, POWER_BLUR = 15, 25
# A plane this flat, or this near to facing the equator or the pole, sees dawn and dusk alike, to
# within these minutes.
FLAT_TILT_DEG, NOON_AZIMUTH_DEG, UNEVEN_MINUTES = 5, 15, 10
# A jump, between spans of so many days, on a median of so many. Weather moves the middle less.
MIN_SHIFT_MINUTES, SHIFT_DAYS, SHIFT_WINDOW = 40, 10, 5
SCATTER_MINUTES, MIN_SHIFT_SCORE = 10, 3  # Of a day's middle; and for `find_steps`.
# Summer time: the size of its jumps, their months, and the longest wait for the next.
SUMMER_MINUTES, SUMMER_MONTHS, SUMMER_WAIT = (45, 75), (3, 4, 9, 10, 11), np.timedelta64(250, "D")
CURED_MINUTES = 20  # What another setting of `stamps` may leave of the offset.

# The share of an interval from a row's stamp to its middle. Under "start", a reading
# may be a mean over the interval or a sample at its start, so that aims between the two.
_TO_MIDDLE = {"start": 0.25, "middle": 0.0, "end": -0.5}


def measure(days: Days) -> Features:
    irradiance, hourly = days["poa_global"], days.hourly("poa_global")
    if (no_sensor := np.isnan(days.max(irradiance))).any():
        scale = np.where(days.peak_power > 0, 1000 / days.peak_power, np.nan)
        irradiance = np.where(days.spread(no_sensor), days.power * days.spread(scale), irradiance)
        hourly = days.hourly_mean(irradiance)
    weight = (
        np.fmin(np.fmax(irradiance - OFFSET_WM2, 0) / (DAYLIGHT_WM2 - OFFSET_WM2), 1) * days.hours
    )
    daylight = days.hourly_sum(weight)
    hour_utc = days.hourly_sum(weight * (days.seconds % DAY_S)) / daylight / 3600
    # A mean of angles, because daylight may span the clock's midnight.
    angle = np.nan_to_num(hour_utc) * np.pi / 12
    middle = np.arctan2(
        (daylight * np.sin(angle)).sum(axis=1), (daylight * np.cos(angle)).sum(axis=1)
    )
    unknown = np.isnan(hourly)
    cut_short = (hourly > CUT_WM2) & (np.roll(unknown, 1, axis=1) | np.roll(unknown, -1, axis=1))
    hours = daylight.sum(axis=1)
    is_telling = (
        ~cut_short.any(axis=1)
        & (np.fmax.reduce(hourly, axis=1) >= MIN_PEAK_WM2)
        & (hours >= DAYLIGHT_HOURS[0])
        & (hours <= DAYLIGHT_HOURS[1])
    )
    return {
        "midday_utc_hours": unless(~is_telling, middle * 12 / np.pi),
        "daylight_hours": hours,
        "interval_hours": days.max(days.hours),
    }


def _minutes_ahead(history: History) -> Floats:
    """How long after solar noon the daylight centres. With no longitude, only changes count."""
    system = history.system
    noon = solar_noon_utc(history.dates, system.longitude or 0) - history.dates
    # `ts` is an interval's start.
    stamp_hours = history["interval_hours"] / (4 if system.sources[0].stamps == "start" else 2)
    hours = history["midday_utc_hours"] + stamp_hours - noon / np.timedelta64(1, "h")
    angle = hours[~np.isnan(hours)] * np.pi / 12
    centre = np.arctan2(np.sin(angle).sum(), np.cos(angle).sum()) * 12 / np.pi
    return 60 * (centre + (hours - centre + 12) % 24 - 12)


def _allowance_minutes(history: History, is_telling: Mask) -> Floats:
    """How far the array's azimuth, fog and the logging interval can move the middle of the day.

    Daylight that the sensor missed may all belong to one end of the day.
    """
    system = history.system
    day_length = 12 if system.latitude is None else day_length_hours(history.dates, system.latitude)
    unseen = unless(~is_telling, 60 / 2 * np.maximum(day_length - history["daylight_hours"], 0))
    if _faces_noon(system) and is_telling.sum() >= MIN_DAYS:
        # What it usually misses, it misses evenly.
        unseen = np.minimum(unseen, UNEVEN_MINUTES + np.maximum(unseen - median(unseen), 0))
    blur = np.where(np.isnan(history["peak/poa_global"]), POWER_BLUR, SENSOR_BLUR)
    return unseen + blur * history["interval_hours"]


def _faces_noon(system: System) -> bool:
    if system.tilt_deg is not None and system.tilt_deg <= FLAT_TILT_DEG:
        return True
    azimuth = system.azimuth_deg
    return azimuth is not None and abs((azimuth + 90) % 180 - 90) <= NOON_AZIMUTH_DEG


def _shifts(ahead: Floats) -> list[tuple[int, float]]:
    """The day and the size of each lasting jump."""
    series = DailySeries.of(running_median(ahead, SHIFT_WINDOW), SCATTER_MINUTES)
    steps = find_steps(series, MIN_SHIFT_MINUTES, MIN_SHIFT_SCORE, [(SHIFT_DAYS, SHIFT_DAYS)])
    lasting = range(SHIFT_DAYS, len(series) - SHIFT_DAYS + 1)
    return [(step.day, float(step.size)) for step in steps if step.position in lasting]


def report(history: History, unreliable: Mask) -> list[Finding]:
    ahead = unless(unreliable, _minutes_ahead(history))
    is_telling = ~np.isnan(ahead)
    smooth = running_median(ahead, OFFSET_WINDOW)
    limit = MIN_OFFSET_MINUTES * (1 + 1 / is_telling.sum())  # Few days prove less.
    limit += running_median(_allowance_minutes(history, is_telling), OFFSET_WINDOW)
    excess = np.abs(smooth) / limit * (history.system.longitude is not None)
    min_days = min(MIN_DAYS, max(1, is_telling.sum()))
    off = confirmed(bridge(excess > OFFSET_LASTS, is_telling), excess > 1, min_days=min_days)
    if shifts := _shifts(ahead):
        return [_describe_shifts(history, shifts, off, history.dates[is_telling][-1])]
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
    """The setting of `stamps` that would put the irradiance back at noon, if there is one."""
    current = history.system.sources[0].stamps
    left = {
        stamps: abs(ahead_minutes + (share - _TO_MIDDLE[current]) * interval_minutes)
        for stamps, share in _TO_MIDDLE.items()
    }
    best = min(left, key=left.__getitem__)
    return best if best != current and left[best] <= CURED_MINUTES else None


def _describe_shifts(
    history: History, shifts: list[tuple[int, float]], off: Mask, last_seen: np.datetime64
) -> Finding:
    days = np.append(np.flatnonzero(off), [day for day, _ in shifts])
    episode = history.episode(np.arange(days.min(), days.max() + 1))
    # Summer time comes back, so it is not over while it rests for the winter.
    is_seasonal = all(
        SUMMER_MINUTES[0] <= abs(size) <= SUMMER_MINUTES[1]
        and history.dates[day].item().month in SUMMER_MONTHS
        for day, size in shifts[-2:]
    )
    is_recent = last_seen - history.dates[shifts[-1][0]] < SUMMER_WAIT
    net_minutes = abs(sum(size for _, size in shifts))
    unsettled = history.system.longitude is None and net_minutes >= MIN_SHIFT_MINUTES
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
