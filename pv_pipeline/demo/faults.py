"""Faults to put into simulated readings. Each function returns a changed copy.

`first` is a date or a time, and a fault lasts `days` days from it; fractions are allowed.
"""

import numpy as np
import pandas as pd

_OUTPUT = ["ac_power", "dc_power", "dc_current"]


def during(readings: pd.DataFrame, first: str, days: float) -> pd.Series:
    return _days_since(readings, first).between(0, days, inclusive="left")


def stick(readings: pd.DataFrame, column: str, first: str, days: float) -> pd.DataFrame:
    """The column repeats the value that it had at `first`."""
    faulty = during(readings, first, days)
    return _replace(readings, faulty, {column: readings.loc[faulty, column].iloc[0]})


def interpolate(readings: pd.DataFrame, column: str, first: str, days: float) -> pd.DataFrame:
    """A portal fills a gap in the column with a straight line."""
    faulty = during(readings, first, days)
    return _replace(
        readings, faulty, {column: readings[column].mask(faulty).interpolate().round(2)}
    )


def detach(
    readings: pd.DataFrame,
    first: str,
    days: float,
    *,
    column: str = "temp_module",
    kept: float = 0.15,
) -> pd.DataFrame:
    """The module sensor hangs in the air behind the array, and sees only `kept` of ΔT."""
    return _replace(
        readings, during(readings, first, days), {column: _scale_rise(readings, column, kept)}
    )


def block_cooling(
    readings: pd.DataFrame, first: str, days: float, *, factor: float = 1.4, gamma_pct: float = -0.4
) -> pd.DataFrame:
    """ΔT grows by `factor`, and the extra heat costs power."""
    hotter = _scale_rise(readings, "temp_module", factor)
    kept = 1 + gamma_pct / 100 * (hotter - readings["temp_module"])
    changes = {name: readings[name] * kept for name in ("ac_power", "dc_power", "dc_voltage")}
    return _replace(readings, during(readings, first, days), changes | {"temp_module": hotter})


def heat_air_sensor(
    readings: pd.DataFrame, first: str, days: float, *, share: float = 0.5
) -> pd.DataFrame:
    """The air sensor sits under the array, and picks up `share` of ΔT."""
    heated = _scale_rise(readings, "temp_module", share)
    return _replace(readings, during(readings, first, days), {"temp_air": heated})


def offset(readings: pd.DataFrame, column: str, first: str, days: float, by: float) -> pd.DataFrame:
    return _replace(readings, during(readings, first, days), {column: readings[column] + by})


def scale(readings: pd.DataFrame, column: str, first: str, days: float, by: float) -> pd.DataFrame:
    return _replace(readings, during(readings, first, days), {column: readings[column] * by})


def drift(readings: pd.DataFrame, column: str, first: str, days: float, by: float) -> pd.DataFrame:
    """The column's error grows steadily to `by`, and then stays."""
    error = by * (_days_since(readings, first) / days).clip(0, 1)
    return readings.assign(**{column: readings[column] + error})


def cut_power(readings: pd.DataFrame, first: str, days: float, *, kept: float = 0) -> pd.DataFrame:
    """An outage of the whole array, or of all but `kept` of it."""
    changes = {name: readings[name] * kept for name in _OUTPUT}
    return _replace(readings, during(readings, first, days), changes)


def snow(readings: pd.DataFrame, first: str, days: float) -> pd.DataFrame:
    """A frost, with the array under snow and the irradiance sensor clear.

    It falls in the night before `first`, since none falls in sunshine.
    """
    first = str(pd.Timestamp(first).date())
    faulty = during(readings, first, days)
    air = readings["temp_air"] - max(0, readings.loc[faulty, "temp_air"].max() + 1)
    module = air + 0.1 * (readings["temp_module"] - readings["temp_air"])
    return _replace(
        cut_power(readings, first, days), faulty, {"temp_air": air, "temp_module": module}
    )


def clip(readings: pd.DataFrame, *, share: float = 0.15) -> pd.DataFrame:
    """The inverter's limit cuts `share` of the lit readings."""
    power = readings["ac_power"]
    limit = float(power[readings["poa_global"] > 0].quantile(1 - share))
    kept = limit / power.clip(lower=limit)
    return readings.assign(**{name: readings[name] * kept for name in _OUTPUT})


def curtail(readings: pd.DataFrame, *, load_w: float = 600, battery_kwh: float = 5) -> pd.DataFrame:
    """The site may not export: once the battery is full, the array is held to a restless load."""
    power = readings["ac_power"]
    load = load_w * np.random.default_rng(0).lognormal(0, 0.3, len(readings))
    is_full = _daily_kwh(readings, (power - load).clip(lower=0)) > battery_kwh
    kept = (load / power.clip(lower=load)).where(is_full, 1)
    return readings.assign(**{name: readings[name] * kept for name in _OUTPUT})


def add_battery(readings: pd.DataFrame, *, load_w: float = 600) -> pd.DataFrame:
    """A hybrid inverter stores some of the morning's power, and serves the evening's load."""
    hour, power = readings["local_time"].dt.hour, readings["ac_power"]
    load = load_w * np.random.default_rng(0).lognormal(0, 0.3, len(readings))
    ac_power = power.mask(hour.between(8, 11), 0.4 * power).mask(hour >= 17, power.clip(lower=load))
    return readings.assign(ac_power=ac_power)


def shade_sensor(
    readings: pd.DataFrame,
    first: str,
    days: float,
    *,
    hours: tuple[float, float] = (9, 10.5),
    diffuse_wm2: float = 120,
) -> pd.DataFrame:
    """A daily shadow leaves the irradiance sensor with the sky's diffuse irradiance alone."""
    hour = readings["local_time"].dt.hour + readings["local_time"].dt.minute / 60
    faulty = during(readings, first, days) & hour.between(*hours, inclusive="left")
    poa = readings["poa_global"]
    return _replace(readings, faulty, {"poa_global": np.minimum(poa, diffuse_wm2 + poa / 10)})


def shift_clock(readings: pd.DataFrame, first: str, days: float, *, hours: float) -> pd.DataFrame:
    """The logger's clock runs ahead. Where stamps then repeat, the later reading stays."""
    shift = pd.to_timedelta(hours * during(readings, first, days), unit="h")
    shifted = readings.assign(local_time=readings["local_time"] + shift)
    shifted = shifted.drop_duplicates("local_time", keep="last")
    return shifted.sort_values("local_time", ignore_index=True)


def drop(readings: pd.DataFrame, first: str, days: float) -> pd.DataFrame:
    return readings[~during(readings, first, days)].reset_index(drop=True)


def _days_since(readings: pd.DataFrame, first: str) -> pd.Series:
    return (readings["local_time"] - pd.Timestamp(first)) / pd.Timedelta(days=1)


def _daily_kwh(readings: pd.DataFrame, power: pd.Series) -> pd.Series:
    """The energy so far on each reading's day."""
    times = readings["local_time"]
    hours = times.diff().median() / pd.Timedelta(hours=1)
    return power.groupby(times.dt.normalize()).cumsum() * hours / 1000


def _scale_rise(readings: pd.DataFrame, column: str, factor: float) -> pd.Series:
    return readings["temp_air"] + factor * (readings[column] - readings["temp_air"])


def _replace(readings: pd.DataFrame, faulty: pd.Series, changes: dict) -> pd.DataFrame:
    return readings.assign(
        **{name: readings[name].mask(faulty, new) for name, new in changes.items()}
    )
