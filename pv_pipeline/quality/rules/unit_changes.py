"""A column whose unit changes partway through the record, as after a firmware update.

It is judged on values from before the range limits, which would hide the larger unit.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from itertools import pairwise

import numpy as np

from pv_pipeline.config.systems import System
from pv_pipeline.core.arrays import Dates, Floats, Integers, Mask, median, quantile
from pv_pipeline.core.channels import CHANNELS, ENERGY_OF, split_sensor_column
from pv_pipeline.core.findings import Finding
from pv_pipeline.core.runs import run_starts
from pv_pipeline.quality.days import Features
from pv_pipeline.quality.series import bridge, count_nearby, spells

_IRRADIANCE = ("poa_global", "ghi")
# The daily low and high (°C) that a temperature does not pass.
_HOTTEST = {"temp_air": (40, 58), "temp_module": (42, 105)}
WATCHED = (*ENERGY_OF, *_IRRADIANCE, *_HOTTEST)


@dataclass(frozen=True)
class UnitChange:
    """From `since` to `until`, the true value is value * scale + offset. None is an open end."""

    sensor: str
    since: datetime | None
    until: datetime | None
    scale: float
    offset: float = 0.0

    def touches(self, dates: Dates) -> Mask:
        since = np.datetime64(self.since or datetime.min, "D")
        return (dates >= since) & (dates < np.datetime64(self.until or datetime.max))


def measure(seconds: Integers, values: Floats) -> Features:
    """Each day's range, how round its curve is, and its largest jump, which may be the change.

    `seconds` are on the logger's clock.
    """
    if not (known := ~np.isnan(values)).all():
        seconds, values = seconds[known], values[known]
    starts = run_starts(seconds // 86_400)
    sizes = np.diff(np.append(starts, len(values)))
    before = np.append(values[:1], values[:-1])
    jump = np.abs(values - before)
    largest = np.flatnonzero(jump == np.maximum.reduceat(jump, starts).repeat(sizes))
    largest = largest[np.searchsorted(largest, starts)]
    peak, positive = np.maximum.reduceat(values, starts), np.maximum(values, 0)
    full = peak * np.add.reduceat(values > (0.02 * peak).repeat(sizes), starts, dtype=np.int32)
    return {
        "date": (seconds[starts] // 86_400).view("datetime64[D]"),
        "low": np.minimum.reduceat(values, starts),
        "peak": peak,
        "fill": np.add.reduceat(positive, starts) / np.where(full > 0, full, np.nan),
        "jump_at": seconds[largest].view("datetime64[s]"),
        "before_jump": before[largest],
        "after_jump": values[largest],
    }


def find(levels: Mapping[str, Features], system: System) -> list[UnitChange]:
    """`levels` has each sensor's rows of `measure`, for the whole record."""
    channels = {sensor: split_sensor_column(sensor)[0] for sensor in levels}
    changes = []
    for sensor, channel in channels.items():
        table = levels[sensor]
        rows = np.flatnonzero(table["peak"] > table["low"])
        if channel not in WATCHED or len(rows) < 5:
            continue
        rows = rows[np.argsort(table["date"][rows].view(np.int64), kind="stable")]
        days = {name: column[rows] for name, column in table.items()}
        if channel in _HOTTEST:
            found = _other_degrees(days, *_HOTTEST[channel])
        else:
            share_w = 800 * (system.pdc0_kw or 0) / list(channels.values()).count(channel)
            found = _other_powers_of_ten(days, 900 if channel in _IRRADIANCE else share_w)
        for spell, scale, offset in found:
            since = _moment(days, spell[0], scale, offset, begins=True)
            until = _moment(days, spell[-1] + 1, scale, offset, begins=False)
            changes.append(UnitChange(sensor, since, until, scale, offset))
    return changes


def _other_powers_of_ten(
    days: Features, likely_peak: float, *, near_days: int = 20, slack: float = 1.7
) -> Iterator[tuple[Integers, float, float]]:
    """Spells with the usual daily curve, at a power of ten from the days beside them."""
    peak = np.where(days["peak"] > 0, days["peak"], np.nan)
    if not likely_peak:  # Then the latest unit is taken for right, unless it looks like kW.
        latest = quantile(peak[-near_days:], 0.9)
        likely_peak = latest if latest >= 50 else quantile(peak, 0.98)
    small, large = peak < 0.025 * likely_peak, peak > 3 * likely_peak
    right = ~small & ~large & ~np.isnan(peak)
    # In a larger unit, a dull day's peak can pass for a sunny day's in the right one.
    dull = count_nearby(large, 2) >= 2
    large = bridge(large, large | (right & ~dull))
    small = bridge(small, ~np.isnan(peak))
    for spell in (*spells(small), *spells(large)):
        beside = np.flatnonzero(right & ~large)
        distance = np.minimum(np.abs(beside - spell[0]), np.abs(beside - spell[-1]))
        beside = beside[np.argsort(distance, kind="stable")[:near_days]]
        if len(spell) < 2 or len(beside) < 3:
            continue
        inside = spell[-near_days:] if beside[0] > spell[0] else spell[:near_days]
        # Neither standby power nor a code for no value has the curve of a day.
        fill = quantile(days["fill"][beside], 0.8)
        if not 0.7 * fill < quantile(days["fill"][inside], 0.8) < fill + 0.12:
            continue
        ratio = quantile(peak[beside], 0.8) / quantile(peak[inside], 0.8)
        scale = 10 ** np.round(np.log10(ratio))
        # Snow lets a hundredth of the light through, for days on end.
        is_long_enough = len(spell) >= (14 if scale == 100 else 2)
        if scale not in (1, 10) and 1 / slack < ratio / scale < slack and is_long_enough:
            yield spell, float(scale), 0.0


def _other_degrees(
    days: Features, hottest_low_c: float, hottest_c: float, *, window: int = 5
) -> Iterator[tuple[Integers, float, float]]:
    """Spells that are too hot for °C, and begin or end with the step that another unit explains."""
    sound = (days["low"] > -100) & (days["peak"] < 400)
    low, peak = (np.where(sound, days[name], np.nan) for name in ("low", "peak"))
    kelvin = bridge(low > 200, sound)
    if (sound & ~kelvin).any():
        yield from ((spell, 1.0, -273.15) for spell in spells(kelvin) if len(spell) >= 2)
    too_hot = ((low > hottest_low_c) | (peak > hottest_c)) & ~kelvin
    if too_hot.sum() < 2:
        return
    scale, offset = CHANNELS["temp_air"].units["F"]
    middle = (low + peak) / 2
    step = np.nan_to_num(np.diff(middle, prepend=np.nan))
    # A change at midday is spread over two days.
    edges = {0: 0.0, len(low): 0.0}
    for near in spells(np.abs(step + np.roll(step, 1)) > 18):
        day = int(near[np.argmax(np.abs(step[near]))])
        before, after = median(middle[:day][-window:]), median(middle[day:][:window])
        cooler, hotter = sorted((before, after))
        if hotter - cooler > 18 and abs(hotter * scale + offset - cooler) < 10:
            edges[day] = np.sign(after - before)
    for start, end in pairwise(sorted(edges)):
        is_raised = edges[start] > edges[end]
        if is_raised and too_hot[start:end].sum() >= 2:
            yield np.arange(start, end), scale, offset


def _moment(
    days: Features, day: int, scale: float, offset: float, *, begins: bool
) -> datetime | None:
    """When the unit changed: at a jump that it explains on the days beside, else at midnight."""
    if day in (0, len(days["date"])):
        return None
    near = slice(day - 1, day + 1)
    before, after = days["before_jump"][near], days["after_jump"][near]
    wrong, right = (after, before) if begins else (before, after)
    converted = wrong * scale + offset
    if offset:
        fits = np.abs(converted - right) < 0.4 * np.abs(wrong - right)
    else:
        slack = 1.5 if scale == 0.1 else 4
        fits = (converted > right / slack) & (converted < right * slack)
    moment = days["jump_at"][near][fits][0] if fits.any() else days["date"][day]
    return moment.astype("datetime64[s]").item()


def report(change: UnitChange, dates: Dates, *, is_only_sensor: bool) -> Finding:
    channel, column = split_sensor_column(change.sensor)
    dates = dates[change.touches(dates)]
    first, last = dates.min().item(), dates.max().item()
    if change.offset:
        reads = f"seems to be in {'kelvin' if change.scale == 1 else '°F'}"
    else:
        times = max(change.scale, 1 / change.scale)
        reads = f"reads {times:,.0f} times too {'low' if change.scale > 1 else 'high'}"
    lines = ["[[events]]", 'kind = "rescale"', f'channel = "{channel}"']
    if change.since:
        lines.append(f"since = {_in_toml(change.since, timedelta(0))}")
    if change.until:
        lines.append(f"until = {_in_toml(change.until, timedelta(1))}")
    if change.scale != 1:
        lines.append(f"scale = {change.scale:.6g}")
    if change.offset:
        lines.append(f"offset = {change.offset:.6g}")
    caveat = "" if is_only_sensor else f", if every column of {channel} changed with it"
    return Finding(
        "unit_suspect",
        "error",
        f'Column "{column}" {reads} from {first} to {last}, so its unit changed. Add these lines '
        f"to the end of the system file{caveat}:\n\n" + "\n".join(lines),
        first,
        last,
        ongoing=change.until is None,
    )


def _in_toml(moment: datetime, back: timedelta) -> str:
    """A date where that says the same. As an event's `until`, a date includes its day."""
    return (moment - back).date().isoformat() if moment.time() == time() else moment.isoformat()
