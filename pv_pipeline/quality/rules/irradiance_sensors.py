"""An irradiance sensor that the sun, a clear sky, the satellite or the array contradicts."""

from dataclasses import dataclass

import numpy as np

from pv_pipeline.core import sun
from pv_pipeline.core.arrays import Floats, Integers, Mask, median, quantile
from pv_pipeline.core.findings import Finding
from pv_pipeline.core.flags import Flag
from pv_pipeline.core.spells import find_spells
from pv_pipeline.core.steps import DailySeries
from pv_pipeline.quality.days import Days, Features, hour_set
from pv_pipeline.quality.history import Episode, History, sensor_name
from pv_pipeline.quality.output import (
    LIT_WM2,
    USUAL_PEAK,
    WEEK,
    ArrayOutput,
    insolation,
    ratio_of_sums,
)
from pv_pipeline.quality.series import (
    bridge,
    carried,
    confirmed,
    count_nearby,
    running_median,
    unless,
)

FLAGS = {"ghi": Flag.GHI_SUSPECT, "poa_global": Flag.IRRADIANCE_SUSPECT}

# Against the night. Twilight and hourly means stretch a day by the slack. Where the latitude is not
# known, a day lasts an hour more than the record's long ones, and at most so many hours.
NIGHT_SLACK_HOURS, LONG_DAY_QUANTILE, LONGEST_DAY_HOURS = 2.5, 0.9, 19
DUSK_COS_ZENITH, NIGHT_WM2 = -0.05, 20  # The sun 3° down; and more than any sensor's offset.

# Against a clear sky. No hour's mean passes the first; cloud edges pass the second only briefly.
HIGHEST_HOUR_WM2, EXTREME_WM2, EXTREME_HOURS = 1450, 1550, 0.25
CLEAR_SKY_FACTOR, CLEAR_SKY_MARGIN_WM2 = 1.5, 150  # For cloud edges, snow and a rough model.
SOLAR_CONSTANT_WM2 = 1361
MIN_CONFIRMING_PR = 0.6  # If the array made this much, its tilt or azimuth is what is wrong.
# So many such days within this reach are a spell, which ends this long after the last.
RECURRING_DAYS, RECURRING_REACH, RECURRING_PAUSE = 3, 5, 3

# Against the satellite, which says little of a day with less insolation (kWh/m²).
DULL_KWH_M2, MIN_DAYS = 1.5, 3
USUAL_SHARES = (0.7, 1.4)  # A sound sensor's usual share of the satellite lies in here.
AGREES, DISAGREES = 1.2, 1.5  # The factors that a sound day mostly keeps within, and always.
ARRAY_CONFIRMS = 0.6  # The share of that error which the array must show too.
# Daily curves differ by a share of the insolation: the array's by under the first, the sensor's by
# over the second. The spell lasts while the sensor's is worse by the third.
ARRAY_MISFIT, SENSOR_MISFIT, MISFIT_LASTS = 0.15, 0.35, 0.1

# Against the array. A sensor has jumped if it moved by this factor, for so many days, against the
# month before; and by this many times as much as the power did, each by this quantile of its peaks.
MIN_JUMP, MIN_JUMP_DAYS, NEAR_DAYS, SENSOR_OVER_POWER, SUNNY = 1.4, 5, 30, 1.5, 0.8
RATIO_SCATTER = 0.05  # Of a day's power over its irradiance, in any weather.
MAX_BRIGHTENING = 1.15  # The most by which a month's sky beats the best hour of the month before.
# Power and sensor are out of step if, on so many days of two weeks each way, this share of the
# energy lies beyond this factor from what the sensor allows; until they agree for so many days.
OUT_OF_STEP_DAYS, OUT_OF_STEP_SHARE, BEYOND, IN_STEP_DAYS = 3, 0.15, 1.5, 5
# A sensor is covered if it stays under this share of a sunny peak, while the array makes this many
# times more for it than on so many sunny days around.
COVERED_SHARE, COVERED_FACTOR, COVERED_WINDOW = 0.5, 3, 15
SNOW_DAYS = 14  # Snow seldom lies longer on a sensor.


@dataclass(frozen=True)
class Faults:
    at_night: Mask
    too_high: Mask
    too_low: Mask
    erratic: Mask

    @property
    def all_day(self) -> Mask:
        return self.too_high | self.too_low | self.erratic


def measure(days: Days) -> Features:
    features: Features = {}
    for column in filter(days.has, FLAGS):
        hourly, values = days.hourly(column), days[column]
        own = {
            f"lit_hours/{column}": hour_set(hourly > LIT_WM2),
            f"brightest_hour/{column}": np.fmax.reduce(hourly, axis=1),
            f"extreme_hours/{column}": days.sum(days.hours, values > EXTREME_WM2),
        }
        features |= days.only_on(days.count(~np.isnan(values)) > 0, own)
    features |= {
        name: days.hourly(name) for name in filter(days.has, ["poa_global", "poa_modelled"])
    }
    if days.has("poa_global") and days.has("plane_ratio"):  # To compare with the whole array.
        features["poa_global"] = days.hourly_mean(days["poa_global"] * days["plane_ratio"])
    if days.has("poa_clear_sky"):
        clear_sky = days.hourly("poa_clear_sky")
        features["clear_sky_peak"] = np.fmax.reduce(clear_sky, axis=1)
        features["clear_sky_kwh_m2"] = insolation(clear_sky)
    if days.has("ghi") and days.has("sat_ghi"):
        ghi, satellite = days.hourly("ghi"), days.hourly("sat_ghi")
        is_dull = insolation(satellite, ~np.isnan(ghi)) < DULL_KWH_M2
        features["ghi_of_satellite"] = unless(is_dull, ratio_of_sums(ghi, satellite, satellite > 0))
    return features


def of_satellite(history: History, output: ArrayOutput, column: str) -> Floats:
    """Each bright day's irradiance by the sensor, as a share of that by the other source."""
    if column == "ghi":
        return history["ghi_of_satellite"]
    is_dull = insolation(output.modelled, ~np.isnan(output.measured)) < DULL_KWH_M2
    return unless(is_dull, ratio_of_sums(output.measured, output.modelled, output.modelled > 0))


def screen(history: History, output: ArrayOutput, column: str, stuck: Mask, frost: Mask) -> Faults:
    index = output.ratio_to(output.measured if column == "poa_global" else output.modelled)
    index = unless(np.isnan(history[f"peak/{column}"]), index)
    high, low = _against_satellite(of_satellite(history, output, column), index, frost)
    high |= _above_clear_sky(history, column, index)
    low |= _far_below_array(history[f"peak/{column}"], index)
    high, low = _against_array(history[f"brightest_hour/{column}"], output.peak, index, high, low)
    known = ~np.isnan(history[f"peak/{column}"]) & ~stuck
    erratic = (
        (_out_of_shape(output) | _out_of_step(output)) & (column == "poa_global") & ~high & ~low
    )
    faulty = np.pad(high | low | erratic, 1)
    erratic |= (count_nearby(erratic, 1) > 0) & faulty[:-2] & faulty[2:] & ~faulty[1:-1]
    return Faults(
        *(known & days for days in (at_night(history, column), high, low & ~high, erratic))
    )


def at_night(history: History, column: str) -> Mask:
    """Days with irradiance over more hours than the sun is up, which no wrong clock can explain."""
    lit = np.nan_to_num(history[f"lit_hours/{column}"]).astype(np.int64)
    dark = ~(lit | lit << 24) & (2**48 - 1)  # Two turns of the clock, so that a night is whole.
    longest_dark = np.zeros(len(history))
    for _ in range(24):
        longest_dark += dark > 0
        dark &= dark >> 1
    span = 24 - longest_dark
    if history.system.latitude is None:
        longest = min(quantile(span[span > 0], LONG_DAY_QUANTILE) + 1, LONGEST_DAY_HOURS)
        return span > longest + NIGHT_SLACK_HOURS
    return span > history.day_length_hours + NIGHT_SLACK_HOURS


def _above_clear_sky(history: History, column: str, index: Floats) -> Mask:
    """Days with an hour that no sky gives, and the duller days between them."""
    system, ceiling = history.system, CLEAR_SKY_FACTOR * history["clear_sky_peak"]
    if column == "ghi":
        ceiling = np.full(len(history), np.nan)
        if system.latitude is not None:
            noon = sun.solar_noon_utc(history.dates, 0)
            ceiling = SOLAR_CONSTANT_WM2 * np.maximum(sun.direction(noon, system.latitude, 0)[2], 0)
    else:
        ceiling = unless(index >= MIN_CONFIRMING_PR * history.rating_kw, ceiling)
    ceiling = np.fmin(ceiling + CLEAR_SKY_MARGIN_WM2, HIGHEST_HOUR_WM2)
    certain = history[f"brightest_hour/{column}"] > ceiling
    certain |= history[f"extreme_hours/{column}"] >= EXTREME_HOURS
    recurs = certain & (count_nearby(certain, RECURRING_REACH) >= RECURRING_DAYS)
    return certain | bridge(recurs, recurs | (count_nearby(recurs, RECURRING_PAUSE) == 0))


def _against_satellite(share: Floats, index: Floats, frost: Mask) -> tuple[Mask, Mask]:
    """Spells in which the sensor left the satellite, and the array did not follow it."""
    near_one = share[(share > USUAL_SHARES[0]) & (share < USUAL_SHARES[1])]
    error = np.log(np.maximum(share, 0.01) / median(near_one if len(near_one) else share))
    agrees = np.abs(error) < np.log(AGREES)
    by_array = -np.log(index / median(index[agrees]))
    # Without the array's word, snow may lie on the sensor or mislead the satellite.
    contradicted = np.where(
        np.isnan(index), ~frost & (np.abs(error) > 1), by_array / error > ARRAY_CONFIRMS
    )
    contradicted &= ~(
        frost & (error > 0)
    )  # Snow on the array, which the satellite takes for cloud.
    high, low = (
        confirmed(
            bridge(contradicted & (sign * error > np.log(DISAGREES) / 2), ~np.isnan(error)),
            contradicted & (sign * error > np.log(DISAGREES)),
            min_days=MIN_DAYS,
        )
        for sign in (1, -1)
    )
    return high, low


def _out_of_shape(output: ArrayOutput) -> Mask:
    """Spells in which the array's daily curve is the satellite's, and the sensor's is not."""
    hours = (output.modelled >= LIT_WM2) & ~np.isnan(output.measured + output.power)
    if not hours.any():
        return np.zeros(len(hours), dtype=bool)

    def misfit(values: Floats) -> Floats:
        scaled = values / ratio_of_sums(values, output.modelled, hours)[:, None]
        return ratio_of_sums(np.abs(scaled - output.modelled), output.modelled, hours)

    sensor, array = misfit(output.measured), misfit(output.power)
    is_telling = (insolation(output.modelled, hours) >= DULL_KWH_M2) & (array < ARRAY_MISFIT)
    suspect = bridge(sensor > array + MISFIT_LASTS, is_telling)
    return confirmed(suspect, is_telling & (sensor > SENSOR_MISFIT), min_days=MIN_DAYS)


def _out_of_step(output: ArrayOutput) -> Mask:
    """Spells in which the array often makes far more than the sensor allows, and often far less,
    as when the two were logged on different clocks."""
    allowed = np.fmax(output.free_ratio, running_median(output.free_ratios, NEAR_DAYS + 1))[:, None]
    allowed = allowed * output.measured
    is_known = ~np.isnan(allowed + output.power)
    beyond = ratio_of_sums((output.power - BEYOND * allowed).clip(0), output.power, is_known)
    short = ratio_of_sums((allowed / BEYOND - output.power).clip(0), allowed, is_known)
    is_beyond, is_short = (~output.is_idle & (each > OUT_OF_STEP_SHARE) for each in (beyond, short))
    is_odd = (count_nearby(is_beyond, WEEK) >= OUT_OF_STEP_DAYS) & (
        count_nearby(is_short, WEEK) >= OUT_OF_STEP_DAYS
    )
    is_odd &= is_beyond | is_short
    # Days agree by chance, and power that seems to come at night passes for a battery's. So it
    # lasts until they agree for days on end, or the power has long stayed within the sensor's.
    agrees = ~output.is_idle & ~is_beyond & ~is_short
    is_over = confirmed(agrees, agrees, min_days=IN_STEP_DAYS)
    last_beyond = np.maximum.accumulate(np.where(is_beyond, np.arange(len(is_odd)), -1))
    is_over |= ~output.is_idle & (np.arange(len(is_odd)) - last_beyond > NEAR_DAYS)
    return bridge(is_odd, is_odd | is_over)


def _against_array(
    irradiance: Floats, power: Floats, index: Floats, high: Mask, low: Mask
) -> tuple[Mask, Mask]:
    """`high` and `low`, with the steps in the ratio of power to irradiance at which the sensor
    moved and the power did not. `irradiance` and `power` are each day's peaks."""
    found = {1: high.copy(), -1: low.copy()}
    candidates = [
        (spell, sign)
        for sign in found
        for series in [DailySeries.of(sign * np.log(index), RATIO_SCATTER)]
        for spell in find_spells(series, len(index), np.log(MIN_JUMP))
    ]
    for spell, sign in sorted(candidates, key=lambda each: each[0].first):
        within = np.arange(spell.first, spell.last + 1)[:NEAR_DAYS]
        before = slice(max(0, spell.first - NEAR_DAYS), spell.first)
        if spell.n_days < MIN_JUMP_DAYS or found[-sign][before].mean() > 0.5:  # That is a repair.
            continue
        sensor_step, power_step = (
            sign * np.log(np.divide(quantile(each[within], SUNNY), quantile(each[before], SUNNY)))
            for each in (irradiance, power)
        )
        # An outage in brightening weather looks alike, but stays within what the sky gives.
        highest = MAX_BRIGHTENING * quantile(irradiance[before], 1)
        is_new = sign < 0 or quantile(irradiance[within], SUNNY) > highest
        is_sensor = sensor_step > max(np.log(MIN_JUMP), -SENSOR_OVER_POWER * power_step)
        found[sign][spell.days] |= is_new and is_sensor
    return found[1], found[-1]


def _far_below_array(irradiance: Floats, index: Floats) -> Mask:
    """Single days on which the sensor saw a fraction of the array's irradiance, as under snow."""
    sunny = irradiance >= COVERED_SHARE * quantile(irradiance, USUAL_PEAK)
    nearby = carried(running_median(unless(~sunny, index), COVERED_WINDOW))
    certain = ~sunny & (index >= COVERED_FACTOR * np.fmax(nearby, median(index[sunny])))
    return bridge(certain, ~np.isnan(index))


def flag_night(days: Days, _: Integers, *, column: str) -> Mask:
    """The lit readings after dusk; without the site's position, all of the day's."""
    latitude, longitude = days.system.latitude, days.system.longitude
    if latitude is None or longitude is None:
        return np.ones(len(days.rows), dtype=bool)
    middle = (days.seconds + 1800 * days.hours).astype("datetime64[s]")
    is_night = sun.direction(middle, latitude, longitude)[2] < DUSK_COS_ZENITH
    return is_night & (days[column] > NIGHT_WM2)


def report(
    history: History, column: str, faults: Faults, stuck: Mask, frost: Mask
) -> list[Finding]:
    figures = "every figure that uses irradiance"

    def describe(episode: Episode) -> Finding:
        symptoms = {
            "read light while the sun was down": faults.at_night & ~faults.too_high,
            "read far more light than there can have been": faults.too_high,
            "read far less light than there was": faults.too_low,
            "did not follow the day's light": faults.erratic,
        }
        did = max(symptoms, key=lambda symptom: symptoms[symptom][episode.days].sum())
        is_snow = (faults.too_low & frost)[episode.days].all() and len(episode.days) < SNOW_DAYS
        return episode.finding(
            "irradiance_sensor_suspect",
            "info" if is_snow else "warning",
            f"The {sensor_name(column)} {did} {episode.when}"
            f"{', most likely under snow' if is_snow else ''}. {history.left_out(figures)}",
            "Clean it, then check its cable and the calibration factor in the logger.",
        )

    # The day on which a sensor sticks belongs to that finding.
    suspect = (faults.all_day | faults.at_night) & (count_nearby(stuck, 1) == 0)
    return history.report(suspect, describe, pause_days=WEEK, recent_days=1)
