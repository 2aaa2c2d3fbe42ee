"""Snow on the array: output that is lost when snow can fall, and is back by the thaw.

A loss that outlasts the thaw was never snow, from its first day on.
"""

from functools import lru_cache

import numpy as np

from pv_pipeline.core.arrays import Floats, Mask
from pv_pipeline.core.runs import true_runs
from pv_pipeline.core.spells import Spell
from pv_pipeline.core.steps import DailySeries
from pv_pipeline.performance.record import Record
from pv_pipeline.performance.stops import Stops
from pv_pipeline.quality.series import bridge, carried

# Snow can fall if the air gets this cold, on a day or after one that stays this cool.
FROST_C, MAX_COOL_DAY_C = 2, 10
MODULE_RISE_C = 0.045  # Per W/m², at most. The air is no colder than a module less this.
NIGHT_COOLING_C = 1  # A module under a clear night sky is at least this much colder than the air.
SNOWFALL_DAYS = 7  # Where the weather has snowfall, there must have been some in so many days.
# With no temperature, a rough climate stands in: the usual daily high at the equator, and per
# degree of latitude how much lower its yearly mean is, and how far it swings.
EQUATOR_HIGH_C, MEAN_C_PER_DEG, SWING_C_PER_DEG = 43, 0.55, 0.27
MIDWINTER_DAY = 22  # Of the year, in the north. The cold lags the solstice by a month.
# Snow can then fall while the usual high is under this, and lies on days that are so much colder.
MAX_SNOW_SEASON_C, COLD_SPELL_C = 21, 4
MIN_WINTRINESS = -0.1  # In the north, from mid-October to the end of April.

# Snow is gone after this much thaw. A day that reaches 13 °C gives 1, and none gives over 1.5.
THAW, THAW_FROM_C, THAW_PER_C, MAX_DAILY_THAW = 3.0, 5, 1 / 8, 1.5
BLIND_THAW = 0.1  # The least on a day with no temperature, so snow may lie for a month.
# A cover changes from day to day, and a fault does not. So a steady share counts like a thaw.
STEADY_THAW, STEADY_CHANGE, STEADY_MIN_SHARE = 0.4, 0.1, 0.25
# Some light gets through snow, and no module under it is this warm.
NIL_SHARE, BARE_MODULE_C = 0.002, 15
# Nor so far above the day's warmest air: per W/m², and in all.
BARE_RISE_C, BARE_MIN_RISE_C = 0.012, 4
# No cloud that snows lets this much through, and no covered array makes this share of its usual.
SUNSHINE_WM2, RAN_SHARE = 400, 0.3
# Snow on the lowest row of cells, too little to be named, can take this much for days.
SLIGHT_COVER, SLIGHT_COVER_DAYS = 0.18, 4
MIN_BARE_DAYS = 2  # One low day proves nothing.


@lru_cache(maxsize=1)  # Every part of a system asks.
def can_fall(record: Record) -> Mask:
    """The days on which snow could have fallen, or in the night before."""
    lowest, highest = (_of_two_days(each) for each in _air_temperatures(record))
    is_cold = (lowest <= FROST_C) & (highest <= MAX_COOL_DAY_C)
    in_season = (_usual_high_c(record) <= MAX_SNOW_SEASON_C) & (
        _wintriness(record) > MIN_WINTRINESS
    )
    is_cold = np.where(np.isnan(lowest), in_season, is_cold)
    fallen = np.convolve(record.days["snowfall_cm"], np.ones(SNOWFALL_DAYS))[: record.n_days]
    return is_cold & ~(fallen == 0)


def beyond_slight_cover(record: Record, spells: list[Spell], series: DailySeries) -> list[Spell]:
    """Without the shallow ones that have shown only on days on which some snow may lie."""
    may_lie = np.convolve(can_fall(record), np.ones(SLIGHT_COVER_DAYS)) > 0
    return [
        each
        for each in spells
        if each.depth >= SLIGHT_COVER
        or (~may_lie[series.between(each.first, each.last + 1).day]).sum() >= MIN_BARE_DAYS
    ]


def bare_and_off(record: Record, stopped: Mask, typical_kw: Floats) -> Mask:
    """The days on which the sun warmed a module while the array gave nothing at all."""
    module, air = record.hours["module_c"], record.days["air_max_c"][record.day]
    is_heated = (module - air >= BARE_RISE_C * record.poa) & (module - air >= BARE_MIN_RISE_C)
    rows = stopped & (is_heated | (module >= BARE_MODULE_C))
    made, typical = record.daily_kwh(record.power, rows), record.daily_kwh(typical_kw, rows)
    return (made <= NIL_SHARE * typical) & (typical > record.daily_kwh(typical_kw, stopped) / 2)


def stopped_in_sun(record: Record, stops: Stops, usual_kw: Floats) -> Mask:
    """The days of stops that began in sunshine, on an array that had just run. No snow falls so."""
    first = stops.starts[stops.starts > 0]
    is_sudden = record.is_measured[first] & (record.poa[first] >= SUNSHINE_WM2)
    is_sudden &= record.day[first - 1] == record.day[first]
    is_sudden &= record.power[first - 1] >= RAN_SHARE * usual_kw[first - 1]
    stop = np.searchsorted(stops.starts, np.arange(len(usual_kw)), "right")
    return record.daily_any(stops.rows & np.isin(stop, stop[first[is_sudden]]))


def snow_days(record: Record, is_low: Mask, share: Floats, is_bare: Mask | bool = False) -> Mask:
    """Of the days with low output, those that snow explains.

    `share` is each day's output over its usual; NaN on a day too dark to tell.
    """
    possible, is_snow = can_fall(record), np.zeros(record.n_days, bool)
    if not (possible & is_low).any():
        return is_snow
    is_judged = is_low | np.isfinite(share)
    warmest = _air_temperatures(record)[1]
    likely = np.where(np.isnan(warmest), _usual_high_c(record) - COLD_SPELL_C, warmest)
    thaw = ((likely - THAW_FROM_C) * THAW_PER_C).clip(
        BLIND_THAW * np.isnan(warmest), MAX_DAILY_THAW
    )
    change = np.abs(share / np.roll(carried(share), 1) - 1)
    thaw += STEADY_THAW * ((change < STEADY_CHANGE) & (share > STEADY_MIN_SHARE)) + is_bare
    is_bare = is_low & is_bare
    # A day of frost takes some of the thaw back, since more snow may have fallen.
    thaw -= (thaw == 0) & (warmest <= 0) | (record.days["snowfall_cm"] >= 1)
    for start, end in zip(*true_runs(is_low | bridge(is_low, is_judged)), strict=True):
        days = slice(start, end)
        unseen_since = np.flatnonzero(is_judged[:start]).max(initial=start - 1) + 1
        # It must be seen to outlast the thaw, and the last day's warmth may be what ended it.
        last = start + np.flatnonzero(is_low[days]).max(initial=0)
        melted = np.cumsum(np.append(0, thaw[start : last + (last == record.n_days - 1)]))
        has_thawed = (melted - np.minimum.accumulate(melted)).max() >= THAW
        was_bare = is_bare[days].sum() > is_low[days].sum() / 2
        is_snow[days] = possible[unseen_since : min(start + 2, end)].any() and not (
            has_thawed or was_bare
        )
    return is_snow


@lru_cache(maxsize=1)
def _air_temperatures(record: Record) -> tuple[Floats, Floats]:
    """Each day's lowest and highest, by the modules where the air's is not known (°C)."""
    lowest, highest = record.days["air_min_c"], record.days["air_max_c"]
    in_the_sun = record.daily_max(
        record.hours["module_c"] - MODULE_RISE_C * np.nan_to_num(record.poa)
    )
    at_night = record.days["module_min_c"] + NIGHT_COOLING_C
    return np.where(np.isnan(lowest), at_night, lowest), np.where(
        np.isnan(highest), in_the_sun, highest
    )


def _usual_high_c(record: Record) -> Floats:
    swing = SWING_C_PER_DEG * _wintriness(record)
    return EQUATOR_HIGH_C - abs(record.latitudes[0]) * (MEAN_C_PER_DEG + swing)


def _wintriness(record: Record) -> Floats:
    """1 at midwinter, and −1 at midsummer."""
    day_of_year = (record.calendar - record.calendar.astype("datetime64[Y]")).astype(np.int64)
    return np.cos(2 * np.pi * (day_of_year - MIDWINTER_DAY) / 365) * np.sign(record.latitudes[0])


def _of_two_days(values: Floats) -> Floats:
    """The lower of each day's and that of the day before."""
    return np.fmin(values, np.append(np.nan, values[:-1]))
