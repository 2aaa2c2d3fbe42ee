"""What the daily account needs of the readings: a row per hour, per day, and per part and day.

No day's readings reach another day's rows, so a night measures only what is new.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from pv_pipeline.config.systems import System
from pv_pipeline.core.arrays import Floats, Mask, to_four_digits
from pv_pipeline.core.channels import part_columns
from pv_pipeline.core.flags import SPOILED_BY, Flag
from pv_pipeline.quality.days import Days, Features

# A part is off below this share of its best sibling's output: no shade or bearing takes as much.
PART_OFF_SHARE = 0.02
# Parts wake and sleep at different times, so they are compared above this share of the day's peak.
PART_AWAKE_SHARE = 0.05
# Below this irradiance, an inverter that reports nothing is asleep (W/m²).
ASLEEP_WM2 = 50
# DC current and voltage are compared above this irradiance, where both are steady (W/m²).
DC_MIN_WM2 = 400
# A wrong sensor must not rule the heat correction (°C).
MODULE_TEMPERATURE_LIMITS = (-30, 90)
# Shares of a day's peak power: its plateau, its top, and the shoulders that no limit touches.
FLAT_SHARE, TOP_SHARE, SHOULDER_SHARES = 0.997, 0.97, (0.6, 0.9)


class ArrayFeatures(NamedTuple):
    """Each is a table's columns by name. Power is in kW, irradiance in W/m², temperature in °C."""

    array_hours: Features
    array_days: Features
    part_sums: Features


@np.errstate(divide="ignore", invalid="ignore")
def measure(readings: pd.DataFrame, system: System) -> ArrayFeatures:
    """`readings` are screened: they have `flag_bits`, and the columns of `estimates.settled`."""
    days = Days(readings, system)
    bits = readings["flag_bits"].to_numpy()[days.rows]

    def sound(column: str, figure: str) -> Floats:
        return np.where(bits & SPOILED_BY[figure], np.nan, days[column])

    is_distrusted = bits & SPOILED_BY["energy"] > 0
    # A logger that froze at night repeats its zero, and every sensor's last value with it.
    is_frozen = (bits & Flag.IRRADIANCE_STUCK > 0) & (
        bits & (Flag.MODULE_STUCK | Flag.AIR_STUCK) > 0
    )
    power = days[f"{system.energy_basis}_power"]
    is_distrusted |= is_frozen & (power <= 0)
    # A hybrid inverter's AC power includes its battery's, and says little about the array.
    power = np.where(days.spread(days.has_ac) | np.isnan(power), power, days["dc_power"])
    poa = days["poa_effective"]
    is_asleep = np.isnan(power) & (poa < ASLEEP_WM2) & days.spread(np.isfinite(days.max(power)))
    power = np.where(is_distrusted, np.nan, np.where(is_asleep, 0, power.clip(0))) / 1000

    module, air = sound("temp_module", "temperature"), sound("temp_air", "air")
    air = np.where(np.isnan(air), days["sat_temp_air"], air)
    temperature = np.where(np.isnan(module), days["temp_module_modelled"], module)
    excess = np.clip(temperature, *MODULE_TEMPERATURE_LIMITS) - 25
    heat_factor = 1 + system.gamma_pct_per_c / 100 * excess
    parts, parts_off = _part_sums(days, readings.columns, is_distrusted)
    means = {
        "power_kw": power,
        "poa_sensor": days["poa_sensor_effective"].clip(0),
        "poa_horizontal": days["poa_horizontal_effective"].clip(0),
        "poa_satellite": days["sat_poa_effective"].clip(0),
        "module_c": module,
        "parts_off": parts_off,
    }

    def dc_mean(values: Floats) -> Floats:
        counts = (means["poa_sensor"] >= DC_MIN_WM2) & (power > 0) & np.isfinite(values)
        return days.sum(values, counts) / days.count(counts)

    daily = {
        "date": days.dates,
        "air_min_c": -days.max(-air),
        "air_max_c": days.max(air),
        "module_min_c": -days.max(-module),
        "current_per_sun": dc_mean(1000 * days["dc_current"] / poa),
        "voltage": dc_mean(days["dc_voltage"]),
        **_tops(days, power, poa, np.nan_to_num(heat_factor, nan=1)),
    }
    return ArrayFeatures(_hours(days, means, heat_factor), daily, parts)


def no_features(system: System) -> ArrayFeatures:
    """Those of a system that has daily totals and no readings."""
    moments = np.array([], "datetime64[us]")
    columns = {"ts": moments, "local_time": moments, "flag_bits": np.array([], np.int64)}
    return measure(pd.DataFrame(columns), system)


def _hours(days: Days, means: Mapping[str, Floats], heat_factor: Floats) -> Features:
    """An hour has several rows if its power stops, or its sources change, within it."""
    power = means["power_kw"]
    sources = [means[name] for name in ("poa_sensor", "poa_horizontal", "poa_satellite")]
    brightest = np.fmax.reduce(sources)
    is_dark = np.where(np.isnan(brightest), days["cos_zenith"] <= 0, brightest <= 0)
    kept = np.flatnonzero((~is_dark | (power > 0)) & (days.hours > 0))
    key = (24 * days.day + days.hour)[kept]
    for state in (power > 0, np.isnan(power), *map(np.isnan, sources)):
        key = 2 * key + state[kept]
    order = np.argsort(key, kind="stable")
    kept, starts = kept[order], np.flatnonzero(np.diff(key[order], prepend=-1))
    # Within an hour, the rows go by their first readings.
    in_time = np.argsort(kept[starts])
    first = kept[starts][in_time]

    def reduced(combine: np.ufunc, values: Floats) -> Floats:
        return combine.reduceat(values, starts)[in_time] if len(kept) else np.zeros(0)

    def mean(values: Floats, weight: Floats) -> Floats:
        is_blank = np.isnan(values := values[kept])
        if is_blank.all():
            return np.full(len(first), np.nan)
        weight = np.where(is_blank, 0, weight)
        total = reduced(np.add, weight * np.where(is_blank, 0, values))
        return to_four_digits(total / reduced(np.add, weight))

    hours = days.hours[kept]
    return {
        "date": days.dates[days.day[first]],
        "hour": days.hour[first],
        "hours": reduced(np.add, hours),
        "peak_kw": reduced(np.maximum, power[kept]),
        "limit_kw": reduced(np.fmin, days["power_limit"][kept]) / 1000,
        "heat_factor": mean(heat_factor, hours * (np.nan_to_num(brightest[kept]) + 1)),
        **{name: mean(values, hours) for name, values in means.items()},
    }


def _tops(days: Days, power: Floats, poa: Floats, heat_factor: Floats) -> Features:
    """How flat each day's top is, and how far it sags against the day's shoulders.

    `peak_wm2` is the irradiance at which those shoulders would reach the peak.
    """
    irradiance = poa * heat_factor
    of_peak = power / days.spread(days.max(power))
    flat, top, lit = of_peak >= FLAT_SHARE, of_peak >= TOP_SHARE, irradiance > 0
    shoulder = lit & (of_peak >= SHOULDER_SHARES[0]) & (of_peak < SHOULDER_SHARES[1])
    on_flat = np.where(flat, irradiance, np.nan)
    top_ratio = days.sum(power, top & lit) / days.sum(irradiance, top & lit)
    # A coarser logger's value is repeated on the timeline, and a coarse counter's steps are few.
    # Both also repeat while the power climbs, which a limit does not cause.
    climbing = (of_peak > 0.1) & (of_peak < SHOULDER_SHARES[1])
    is_fresh = np.diff(power, prepend=np.nan) != 0
    repeats = np.fmax(days.count(climbing) / days.count(climbing & is_fresh), 1)
    return {
        "flat_readings": np.round(days.count(flat) / repeats) * (days.count(climbing) > 0),
        "flat_hours": days.sum(days.hours, flat),
        "flat_irradiance_range": 1 + days.max(-on_flat) / days.max(on_flat),
        "peak_wm2": days.sum(poa, shoulder) / days.sum(of_peak, shoulder),
        "top_hours": days.sum(days.hours, top),
        "top_loss": 1 - top_ratio * days.sum(irradiance, shoulder) / days.sum(power, shoulder),
    }


def _part_sums(days: Days, columns: pd.Index, is_distrusted: Mask) -> tuple[Features, Floats]:
    """Each part against the mean of its running siblings, in kWh or kAh; and for each reading, the
    share of the parts that is off."""
    tables, off_share = [_NO_PARTS], np.zeros(len(days.rows))
    channels = {"inverter": f"{days.system.energy_basis}_power", "string": "dc_current"}
    for kind, channel in channels.items():
        if len(parts := part_columns(columns, channel)) < 2:
            continue
        values = np.array([days.unkept(column) for column in parts.values()])
        values[:, is_distrusted] = np.nan
        is_running = values > PART_OFF_SHARE * np.fmax.reduce(values).clip(0)
        is_blank, n_running = np.isnan(values), is_running.sum(axis=0)
        values[~is_running] = 0
        total = values.sum(axis=0)
        usual = total / np.maximum(n_running, 1)
        weight = days.hours / 1000 * (usual > days.spread(PART_AWAKE_SHARE * days.max(usual)))
        n_off = np.zeros(len(weight))
        for part, own, runs, blank in zip(parts, values, is_running, is_blank, strict=True):
            siblings = np.nan_to_num((total - own) / (n_running - runs), posinf=0) * weight
            is_off = (siblings > 0) & ~runs & ~blank
            sums = {
                "own": days.sum(own * weight, siblings > 0),
                "siblings_running": days.sum(siblings, runs),
                "siblings_stopped": days.sum(siblings, is_off),
                "n_stops": days.count(is_off & ~np.roll(is_off, 1)).astype(float),
            }
            # A part that is blank all day may not be in this batch at all, so it gets no row.
            day = np.flatnonzero(days.count(~blank))
            names = {"part": np.full(len(day), part), "kind": np.full(len(day), kind)}
            tables.append({"date": days.dates[day], **names} | {k: v[day] for k, v in sums.items()})
            n_off += is_off
        off_share = np.maximum(off_share, n_off / len(parts))
    return {name: np.concatenate([each[name] for each in tables]) for name in _NO_PARTS}, off_share


_NO_PARTS: Features = {
    "date": np.array([], "datetime64[D]"),
    **dict.fromkeys(["part", "kind"], np.array([], str)),
    **dict.fromkeys(["own", "siblings_running", "siblings_stopped", "n_stops"], np.array([])),
}
