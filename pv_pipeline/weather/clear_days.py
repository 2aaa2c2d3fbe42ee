"""The clearest days of a power record, and its clock's error, found without a model."""

import numpy as np
import pandas as pd
from scipy.stats import trim_mean

from pv_pipeline.core import sun
from pv_pipeline.core.arrays import Dates, Floats, Mask, seconds_of

# An hour's readings must last this long together (s).
MIN_COVERED_S = 2700
# An hour's envelope is this quantile of it within this many days either way. The sun's path
# moves little in that time.
ENVELOPE_QUANTILE, ENVELOPE_REACH_DAYS = 0.9, 10
# Hours below this share of the day's envelope are twilight, and say nothing about clouds.
MIN_ENVELOPE_SHARE = 0.1
MIN_HOURS_PER_DAY = 5
# A clear day has this share of its envelope, and leaves the envelope's shape by at most this much.
MIN_LEVEL, MAX_ROUGHNESS = 0.8, 0.12
# An hour further below its envelope than this share of the day's peak had a cloud in it.
MAX_SHORTFALL = 0.08
# Each month gives this many days at most, so that a sunny season does not outvote the others. The
# months of a short record give more, up to the second number in all.
DAYS_PER_MONTH, DAYS_WANTED = 6, 24
# An hour that comes this near to the record's ceiling may be clipped. A spike does not set that.
CLIPPING_SHARE, CEILING_QUANTILE = 0.97, 0.995

# Diffuse irradiance alone gives this share of the day's peak, whichever way the array faces.
AWAKE_SHARE = 0.002
# An array is awake for the length of the day, give or take its logging interval and this much (s).
AWAKE_TOLERANCE_S = 5400
# Hills and an inverter's start-up move the middle of the day by up to this much (s).
CLOCK_TOLERANCE_S = 300
_TRIMMED_SHARE = 0.15  # At each end, for days with snow at dawn or a change of the clock.
_NORTHERN_SUMMER_TIME = (80, 303)  # Days of the year; countries differ by a week or two.
_SOUTHERN_WINTER_TIME = (95, 278)


def clear_hours(readings: pd.DataFrame, latitude: float, longitude: float) -> pd.DataFrame:
    """Hourly means of the clear days: `day`, `power`, and `seconds`, the true UTC of the middle.

    `readings` has `ts`, `interval_s` and `power`.
    """
    readings = readings[readings["power"].notna() & readings["interval_s"].between(1, 3600)]
    middles = seconds_of(readings["ts"].to_numpy("datetime64[us]")) + readings["interval_s"] / 2
    # Days are the sun's, so that no midnight splits the daylight.
    day, hour = divmod((middles // 3600).astype(np.int64) + round(longitude / 15), 24)
    rows = readings.assign(seconds=middles, day=day, hour=hour, power=readings["power"].clip(0))
    hours = _hourly(rows)
    ceiling = CLIPPING_SHARE * hours["peak"].quantile(CEILING_QUANTILE)
    hours = _clearest(hours) if len(hours) else hours
    hours = hours[hours["peak"].between(0, ceiling, inclusive="neither")]
    is_summer = _is_summer(hours["day"].to_numpy().astype("datetime64[D]"), latitude)
    winter_s, summer_s = _clock_errors(rows[rows["day"].isin(hours["day"])], latitude, longitude)
    seconds = hours["seconds"] - np.where(is_summer, summer_s, winter_s)
    return hours[["day", "power"]].assign(seconds=seconds)


def _hourly(rows: pd.DataFrame) -> pd.DataFrame:
    weighted = rows[["seconds", "power"]].mul(rows["interval_s"], axis="index")
    by_hour = weighted.assign(covered=rows["interval_s"], peak=rows["power"]).groupby(
        [rows["day"], rows["hour"]]
    )
    sums = by_hour.sum()
    hours = sums[["seconds", "power"]].div(sums["covered"], axis="index")
    return hours.assign(peak=by_hour["peak"].max())[sums["covered"] >= MIN_COVERED_S].reset_index()


def _clearest(hours: pd.DataFrame) -> pd.DataFrame:
    table = hours.pivot(index="day", columns="hour", values="power")
    table = table.reindex(range(table.index[0], table.index[-1] + 1))
    nearby = table.rolling(2 * ENVELOPE_REACH_DAYS + 1, center=True, min_periods=3)
    envelope = nearby.quantile(ENVELOPE_QUANTILE, interpolation="higher")
    peak = envelope.max(axis="columns")
    is_day = envelope.gt(MIN_ENVELOPE_SHARE * peak, axis="index")
    is_cloudy = (envelope - table).gt(MAX_SHORTFALL * peak, axis="index")
    envelope = envelope.where(is_day & table.notna())
    table = table.where(envelope.notna())
    level = table.sum(axis="columns") / envelope.sum(axis="columns")
    misfit = (table - envelope.mul(level, axis="index")).abs()
    roughness = misfit.sum(axis="columns") / table.sum(axis="columns")
    is_clear = (level >= MIN_LEVEL) & (roughness <= MAX_ROUGHNESS)
    is_clear &= table.mask(is_cloudy).count(axis="columns") >= MIN_HOURS_PER_DAY
    days = roughness[is_clear].sort_values(kind="stable").index.to_series()
    months = days.to_numpy().astype("datetime64[D]").astype("datetime64[M]").view(np.int64)
    quota = max(DAYS_PER_MONTH, DAYS_WANTED // max(len(set(months)), 1))
    cells = hours["day"] - table.index[0], table.columns.get_indexer(pd.Index(hours["hour"]))
    return hours[hours["day"].isin(days.groupby(months).head(quota)) & ~is_cloudy.to_numpy()[cells]]


def _clock_errors(rows: pd.DataFrame, latitude: float, longitude: float) -> tuple[float, float]:
    """How far the clock is ahead in winter and in summer (s); 0 where that cannot be told.

    A clock's error would pass for a turn in azimuth. But solar noon lies midway between an array's
    waking and its sleeping, whichever way it faces.
    """
    is_awake = rows["power"] > AWAKE_SHARE * rows.groupby("day")["power"].transform("max")
    awake = rows[is_awake].groupby("day")["seconds"].agg(["min", "max"])
    first, last = awake["min"].to_numpy(), awake["max"].to_numpy()
    dates, interval_s = awake.index.to_numpy().astype("datetime64[D]"), rows["interval_s"].median()
    unusual_s = np.abs(last - first - 3600 * sun.day_length_hours(dates, latitude))
    if not (is_whole := unusual_s <= AWAKE_TOLERANCE_S + interval_s).any():
        return 0, 0
    ahead: Floats = ((first + last) / 2 - seconds_of(sun.solar_noon_utc(dates, longitude)))[
        is_whole
    ]
    is_summer = _is_summer(dates[is_whole], latitude)
    summer_time = 0
    if is_summer.any() and not is_summer.all():
        summer, winter = (
            trim_mean(ahead[each], _TRIMMED_SHARE) for each in (is_summer, ~is_summer)
        )
        summer_time = 3600 * round((summer - winter) / 3600)
    error = float(trim_mean(ahead - summer_time * is_summer, _TRIMMED_SHARE))
    # Readings round dawn and dusk to their interval, and that averages out only over months.
    n_months = len(np.unique(dates[is_whole].astype("datetime64[M]")))
    if abs(error) < CLOCK_TOLERANCE_S + 2 * interval_s / np.sqrt(24 * n_months):
        error = 0
    return error, error + summer_time


def _is_summer(dates: Dates, latitude: float) -> Mask:
    first, last = _NORTHERN_SUMMER_TIME if latitude >= 0 else _SOUTHERN_WINTER_TIME
    day = sun.day_of_year(dates)
    return np.asarray(((day >= first) & (day <= last)) == (latitude >= 0))
