"""A column whose unit changes partway through the record, as after a firmware update.

The values are taken as written, before range limits and a counter's repairs hide the change.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from itertools import pairwise

import numpy as np

from pv_pipeline.config.systems import System
from pv_pipeline.core.arrays import Dates, Floats, Integers, Mask, median
from pv_pipeline.core.channels import CHANNELS, ENERGY_OF, split_sensor_column
from pv_pipeline.core.clocks import DAY_S
from pv_pipeline.core.findings import Finding
from pv_pipeline.core.runs import run_starts, runs
from pv_pipeline.quality.days import Features
from pv_pipeline.quality.rules import decimal_shifts
from pv_pipeline.quality.series import bridge, spells

POWER_OF = {energy: power for power, energy in ENERGY_OF.items()}
IRRADIANCE = ("poa_global", "ghi")
# The daily low and high (°C) that a temperature does not pass.
HOTTEST_C = {"temp_air": (40, 58), "temp_module": (42, 105)}
WATCHED = (*ENERGY_OF, *POWER_OF, *IRRADIANCE, *HOTTEST_C)

MIN_RECORD_DAYS, MIN_SPELL_DAYS = 5, 2  # One odd day is more often a glitch than a unit.
DAYLIGHT_SHARE = 0.02  # Of a day's peak. Less is the night's offset.
# What a sunny day reaches, in W/m² and in W for each kW of the rating.
SUNNY_PEAK_WM2, SUNNY_PEAK_W_PER_KW = 900, 800
TEMPERATURE_RANGE = (-100, 400)  # In any unit. Beyond it lie the codes for no value.
MIN_KELVIN = 200  # Too hot for °C and for °F.
# A step to °F is larger than this, and converts back to within this, on medians of so many days.
MIN_FAHRENHEIT_STEP, FAHRENHEIT_TOLERANCE_C, FAHRENHEIT_DAYS = 18, 10, 5
# A jump between two readings is the change if the conversion leaves less than this share of a
# temperature's, or this factor of another's. Clouds alone can nearly make a tenfold jump.
MAX_JUMP_LEFT, JUMP_TOLERANCE, TENFOLD_JUMP_TOLERANCE = 0.4, 4, 1.5


@dataclass(frozen=True)
class UnitChange:
    """From `since` to `until`, the true value is value * scale + offset. None is an open end."""

    sensor: str
    since: datetime | None
    until: datetime | None
    scale: float
    offset: float = 0.0
    # A counter's reader converts a change that it sees, but has only two months to choose by.
    converted_right: tuple[date, ...] = ()
    converted_wrong: tuple[date, ...] = ()

    @property
    def channel(self) -> str:
        return split_sensor_column(self.sensor)[0]

    def screened_channel(self, system: System) -> str:
        """That of the readings. A meter gives the power where no source has any."""
        power = POWER_OF.get(self.channel, self.channel)
        is_logged = any(power in source.channels for source in system.sources)
        return self.channel if is_logged else power

    def touches(self, dates: Dates) -> Mask:
        since = np.datetime64(self.since or datetime.min, "D")
        return (dates >= since) & (dates < np.datetime64(self.until or datetime.max))

    def spoils(self, dates: Dates) -> Mask:
        """The days that were read in a wrong unit."""
        right, wrong = (
            np.isin(dates, np.array(each, "datetime64[D]"))
            for each in (self.converted_right, self.converted_wrong)
        )
        return self.touches(dates) & ~right | wrong


def measure(seconds: Integers, values: Floats, exponents: Integers | None = None) -> Features:
    """Each day's range, the shape of its curve, and its largest jump, which may be the change.

    `seconds` are on the logger's clock. `exponents` are the powers of ten that a counter's reader
    took out of each value. A day's total has no curve, and its `fill` is NaN.
    """
    exponents = np.zeros(len(values), np.int64) if exponents is None else exponents
    if not (known := ~np.isnan(values)).all():
        seconds, values, exponents = seconds[known], values[known], exponents[known]
    starts = run_starts(seconds // DAY_S)
    sizes = np.diff(np.append(starts, len(values)))

    def place_of_highest(of: Floats) -> Integers:
        rows = np.flatnonzero(of == np.maximum.reduceat(of, starts).repeat(sizes))
        return rows[np.searchsorted(rows, starts)]

    before = np.append(values[:1], values[:-1])
    change = np.abs(values - before)
    is_converted = np.logical_or.reduceat(exponents != 0, starts)
    # A converted counter tells its very row, even at night.
    is_change = np.diff(exponents, prepend=exponents[:1]) != 0
    jump = place_of_highest(np.where(is_change, np.inf, change) if is_change.any() else change)
    peak = np.maximum.reduceat(values, starts)
    at_peak = place_of_highest(values) if is_converted.any() else starts
    n_daylight = np.add.reduceat(values > (DAYLIGHT_SHARE * peak).repeat(sizes), starts, dtype=int)
    full = np.where((peak > 0) & (sizes > 1), peak * n_daylight, np.nan)
    travel = np.add.reduceat(change, starts) - change[starts]
    return {
        "date": (seconds[starts] // DAY_S).view("datetime64[D]"),
        "low": np.where(sizes > 1, np.minimum.reduceat(values, starts), np.nan),
        "peak": peak,
        "fill": np.add.reduceat(np.maximum(values, 0), starts) / full,
        "roughness": travel / np.where(np.isnan(full), np.nan, peak),
        "converted": np.where(is_converted, exponents[at_peak], np.nan),
        "jump_at": seconds[jump].view("datetime64[s]"),
        "before_jump": np.where(is_change[jump], 10.0 ** exponents[jump - 1], before[jump]),
        "after_jump": np.where(is_change[jump], 10.0 ** exponents[jump], values[jump]),
    }


def find(
    levels: Mapping[str, Features], system: System, weather: Features | None = None
) -> list[UnitChange]:
    """`levels` has each column's rows of `measure`, for the whole record.

    `weather` has the satellite's `poa_kwh_m2` by `date`.
    """
    channels = {sensor: split_sensor_column(sensor)[0] for sensor in levels}
    watched = {s: _varying_days(levels[s]) for s, each in channels.items() if each in WATCHED}
    watched = {s: days for s, days in watched.items() if len(days["date"]) >= MIN_RECORD_DAYS}
    changes: list[UnitChange] = []
    # Power comes last: the sensors that kept their unit tell its weather.
    for sensor in sorted(watched, key=lambda each: channels[each] not in (*IRRADIANCE, *HOTTEST_C)):
        channel, days = channels[sensor], watched[sensor]
        if channel in HOTTEST_C:
            found = _other_degrees(days, *HOTTEST_C[channel])
            changes += [_change(sensor, days, *each) for each in found]
        elif channel in IRRADIANCE:
            column = decimal_shifts.Column.of_irradiance(days, SUNNY_PEAK_WM2)
            changes += _decimal_changes(sensor, days, column)
        else:
            sound = {s: own for s, own in watched.items() if all(s != c.sensor for c in changes)}
            share_kw = (system.pdc0_kw or np.nan) / list(channels.values()).count(channel)
            column = decimal_shifts.Column.of_output(
                days,
                SUNNY_PEAK_W_PER_KW * share_kw,
                _irradiance(days, [own for s, own in sound.items() if channels[s] in IRRADIANCE]),
                _on(days["date"], weather, "poa_kwh_m2"),
                system,
            )
            changes += _decimal_changes(sensor, days, column)
    return changes


def _varying_days(table: Features) -> Features:
    rows = np.flatnonzero(~(table["peak"] <= table["low"]) & (table["peak"] != 0))
    rows = rows[np.argsort(table["date"][rows].view(np.int64), kind="stable")]
    return {name: column[rows] for name, column in table.items()}


def _irradiance(days: Features, sensors: Sequence[Features]) -> Floats:
    """Each day's peak, by the sensor with the longest record."""
    longest = max(sensors, key=lambda each: len(each["date"]), default=None)
    return _on(days["date"], longest, "peak")


def _on(dates: Dates, table: Features | None, column: str) -> Floats:
    if not table or not len(table["date"]):
        return np.full(len(dates), np.nan)
    order = np.argsort(table["date"])
    rows = order[np.searchsorted(table["date"], dates, sorter=order).clip(max=len(order) - 1)]
    return np.where(table["date"][rows] == dates, table[column][rows], np.nan)


def _decimal_changes(
    sensor: str, days: Features, column: decimal_shifts.Column
) -> Iterator[UnitChange]:
    exponents = decimal_shifts.exponents(column)
    right, wrong = (
        tuple(days["date"][chosen].tolist())
        for chosen in (exponents == days["converted"], np.abs(exponents - days["converted"]) > 0)
    )
    for run in runs(exponents):
        if exponent := int(exponents[run.start]):
            change = _change(sensor, days, np.arange(run.start, run.stop), 10.0**-exponent, 0.0)
            yield replace(change, converted_right=right, converted_wrong=wrong)


def _other_degrees(
    days: Features, hottest_low_c: float, hottest_c: float
) -> Iterator[tuple[Integers, float, float]]:
    """Spells that are too hot for °C, and begin or end with the step that another unit explains."""
    sound = (days["low"] > TEMPERATURE_RANGE[0]) & (days["peak"] < TEMPERATURE_RANGE[1])
    low, peak = (np.where(sound, days[name], np.nan) for name in ("low", "peak"))
    kelvin = bridge(low > MIN_KELVIN, sound)
    if (sound & ~kelvin).any():
        yield from ((each, 1.0, -273.15) for each in spells(kelvin) if len(each) >= MIN_SPELL_DAYS)
    too_hot = ((low > hottest_low_c) | (peak > hottest_c)) & ~kelvin
    if too_hot.sum() < MIN_SPELL_DAYS:
        return
    scale, offset = CHANNELS["temp_air"].units["F"]
    middle = (low + peak) / 2
    step = np.nan_to_num(np.diff(middle, prepend=np.nan))
    edges = {0: 0.0, len(low): 0.0}
    # A change at midday is spread over two days.
    for near in spells(np.abs(step + np.roll(step, 1)) > MIN_FAHRENHEIT_STEP):
        day = int(near[np.argmax(np.abs(step[near]))])
        before = median(middle[:day][-FAHRENHEIT_DAYS:])
        after = median(middle[day:][:FAHRENHEIT_DAYS])
        cooler, hotter = sorted((before, after))
        converts = abs(hotter * scale + offset - cooler) < FAHRENHEIT_TOLERANCE_C
        if hotter - cooler > MIN_FAHRENHEIT_STEP and converts:
            edges[day] = np.sign(after - before)
    for start, end in pairwise(sorted(edges)):
        is_raised = edges[start] > edges[end]
        if is_raised and too_hot[start:end].sum() >= MIN_SPELL_DAYS:
            yield np.arange(start, end), scale, offset


def _change(
    sensor: str, days: Features, spell: Integers, scale: float, offset: float
) -> UnitChange:
    since = _moment(days, spell[0], scale, offset, begins=True)
    until = _moment(days, spell[-1] + 1, scale, offset, begins=False)
    return UnitChange(sensor, since, until, scale, offset)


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
        fits = np.abs(converted - right) < MAX_JUMP_LEFT * np.abs(wrong - right)
    else:
        slack = TENFOLD_JUMP_TOLERANCE if scale in (0.1, 10) else JUMP_TOLERANCE
        fits = (converted > right / slack) & (converted < right * slack)
    fits &= ~np.isnan(days["low"][near])
    # Days without output belong to neither unit.
    midnight = days["date"][day] if begins else days["date"][day - 1] + 1
    moment = days["jump_at"][near][fits][0] if fits.any() else midnight
    return moment.astype("datetime64[s]").item()


def report(changes: Sequence[UnitChange], levels: Mapping[str, Features]) -> Iterator[Finding]:
    """One finding for the columns of a channel that changed together."""
    together: dict[tuple[object, ...], list[UnitChange]] = {}
    for change in changes:
        days = (each and each.date() for each in (change.since, change.until))
        together.setdefault((change.channel, change.scale, change.offset, *days), []).append(change)
    channels = [split_sensor_column(sensor)[0] for sensor in levels]
    for group in together.values():
        is_whole = len(group) == channels.count(group[0].channel)
        yield _describe(group, levels[group[0].sensor], is_whole_channel=is_whole)


def _describe(group: Sequence[UnitChange], days: Features, *, is_whole_channel: bool) -> Finding:
    change, channel, dates = group[0], group[0].channel, days["date"]
    touched = dates[change.touches(dates)]
    first, last = touched.min().item(), touched.max().item()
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
    others = f", like {len(group) - 1} more," * (len(group) > 1)
    is_spoiled = any(each.spoils(dates).any() for each in group)
    remark = "" if is_spoiled else " So far the counter could be converted."
    has_no_curve = np.isnan(days["fill"]).all()
    if is_spoiled and (change.scale == 10 or (change.scale > 10 and has_no_curve)):
        remark = " An array that is nearly all down looks the same, so check that first."
    caveat = "" if is_whole_channel else f", if every column of {channel} changed with it"
    return Finding(
        "unit_suspect",
        "error" if is_spoiled else "info",
        f'Column "{split_sensor_column(change.sensor)[1]}"{others} {reads} from {first} to {last}, '
        f"so its unit changed.{remark} Add these lines to the end of the system file{caveat}:\n\n"
        + "\n".join(lines),
        first,
        last,
        ongoing=change.until is None,
    )


def _in_toml(moment: datetime, back: timedelta) -> str:
    """A date where that says the same. As an event's `until`, a date includes its day."""
    return (moment - back).date().isoformat() if moment.time() == time() else moment.isoformat()
