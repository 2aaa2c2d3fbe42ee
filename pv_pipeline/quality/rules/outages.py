"""Light without power: outages, whole or partial, and snow on the array."""

from dataclasses import dataclass

import numpy as np

from pv_pipeline.core.findings import Finding
from pv_pipeline.core.sun import day_length_hours
from pv_pipeline.quality.days import Days, Features, Floats, Mask
from pv_pipeline.quality.history import (
    Episode,
    History,
    bridge,
    confirmed,
    quantile,
    spell_sum,
    unless,
)


@dataclass(frozen=True)
class Losses:
    stopped: Mask  # No power for some or all of the day.
    dead: Mask  # No power to speak of, all day.
    reduced: Mask  # Running, but far below the usual output.
    snow: Mask


def without_power(days: Days, *, share: float = 0.02) -> Mask:
    """Readings with next to no power for their light, by the measure of their own day."""
    light = days["poa_global"]
    peak_gain = np.maximum(days.peak_power, 0) / days.max(light)
    return (light > 0) & (days.power <= days.spread(share * peak_gain) * light)


def measure(days: Days, *, lit_wm2: float = 50, bright_wm2: float = 150) -> Features:
    light, power = days["poa_global"], days.power
    off, bright = without_power(days), light >= bright_wm2
    lit = (light >= lit_wm2) & ~np.isnan(power)
    kwh = light * days.hours / 1000
    # The day's highest readings may be clipped, and would pull its gain down.
    running = bright & ~off & (power < days.spread(0.9 * days.peak_power))
    return {
        "peak_power": days.peak_power,
        "lit_kwh": days.sum(kwh, lit),
        "lit_gain": days.sum(power, lit) / days.sum(light, lit),
        "off_kwh": days.sum(kwh, off & lit),
        "off_bright_kwh": days.sum(kwh, off & bright),
        "running_kwh": days.sum(kwh, running),
        "gain": days.sum(power, running) / days.sum(days.poa_temperature_corrected, running),
    }


def relative_gain(
    history: History, unreliable: Mask, *, min_kwh: float = 0.5
) -> tuple[Floats, float]:
    """Each day's power per unit of light as a share of the usual, and the usual in W per W/m²."""
    gain = unless(unreliable | (history["running_kwh"] < min_kwh), history["gain"])
    usual = quantile(gain[gain > 0.1 * quantile(gain, 0.95)])
    return gain / usual, usual


def judge(
    history: History,
    unreliable: Mask,
    k: Floats,
    *,
    min_lost_kwh: float = 0.15,
    dead_share: float = 0.05,
    reduced_share: float = 0.65,
    recovered_share: float = 0.8,
) -> Losses:
    """`unreliable` marks the days on which irradiance or power cannot be trusted."""
    gain, usual = relative_gain(history, unreliable)
    lit_kwh = history["lit_kwh"]
    judged = ~unreliable & (lit_kwh >= min_lost_kwh)
    nothing = (history["off_kwh"] >= 0.95 * lit_kwh) | (history["lit_gain"] < dead_share * usual)
    dead = bridge(nothing, judged) & ~unreliable
    stopped = bridge(nothing | (history["off_bright_kwh"] >= min_lost_kwh), judged)
    low = bridge(dead | (gain < recovered_share), dead | ~np.isnan(gain))
    low |= ~unreliable & (history["lit_gain"] < 0.5 * usual)  # A dull day can only join a spell.
    snow = _snow(history, stopped | confirmed(low, gain < reduced_share), dead, k)
    reduced = confirmed(low & ~dead, gain < reduced_share, min_days=2) & ~snow
    return Losses(stopped, dead, reduced, snow)


def freezing(history: History, *, below_c: float = 3) -> Mask:
    """Days cold enough for snow to lie: by day, the air or the module stays near freezing."""
    return np.fmin(history["lit_air"], history["lit_module"]) <= below_c


def _snow(
    history: History,
    losing: Mask,
    dead: Mask,
    k: Floats,
    *,
    covered_share: float = 0.4,
    part_cover_days: int = 14,
) -> Mask:
    """Spells of lost output in the cold, unless the sun heats a dead array as if it were bare."""
    cold = freezing(history)
    covered_k = covered_share * np.fmax(quantile(k[~losing]), 0.02)
    covered = cold & (k < covered_k)
    partly = ~dead & (history["off_bright_kwh"] == 0)
    bare = ~partly & (k >= covered_k)
    length, cold_days = spell_sum(losing, losing), spell_sum(losing, cold)
    buried = (spell_sum(losing, covered) > spell_sum(losing, bare) / 2) & (cold_days >= length / 2)
    # A dead string looks like a part cover, but outlasts the frost.
    dusted = (spell_sum(losing, cold & partly) >= 0.75 * length) & (length <= part_cover_days)
    return losing & (buried | dusted) & ~(dead & bare)


def report_without_light(
    history: History, *, dead_share: float = 0.005, min_days: int = 2
) -> list[Finding]:
    """Days without power at a system that has no irradiance sensor to say whether it was light."""
    if not np.isnan(history["peak/poa_global"]).all():
        return []
    peak = history["peak_power"]
    sun_rose = day_length_hours(history.dates, history.system.latitude or 0) >= 6
    dead = (peak < dead_share * quantile(peak, 0.9)) & (history["logged_hours"] >= 6) & sun_rose

    def describe(episode: Episode) -> Finding:
        return episode.finding(
            "outage",
            "warning",
            f"The array gave no power {episode.when}. The loss counts in its yield. Unless snow "
            "covered it, check the inverter's log, the breakers and the meter.",
        )

    return history.report(confirmed(dead, dead, min_days=min_days), describe)


def report(history: History, losses: Losses, gain: Floats, *, long_kwh: float = 1) -> list[Finding]:
    consequence = (
        f"{history.left_out('f_m and the coefficients')} The loss counts in yield and the "
        "performance ratio."
    )
    lost_kwh = np.where(losses.dead, history["lit_kwh"], history["off_kwh"])

    def stopped(episode: Episode) -> Finding:
        lost = lost_kwh[episode.days].sum()
        serious = lost >= long_kwh or losses.dead[episode.days].any()
        return episode.finding(
            "outage",
            "warning" if serious else "info",
            f"The array gave no power {episode.when} while {lost:.1f} kWh/m² of light fell on it. "
            f"{consequence} Check the inverter's log, the breakers and the meter.",
        )

    def reduced(episode: Episode) -> Finding:
        return episode.finding(
            "outage",
            "warning",
            f"The array gave about {quantile(gain[episode.days]):.0%} of its usual power for the "
            f"light {episode.when}. {consequence} Look for a dead inverter or string, a stalled "
            "tracker, shade or heavy dirt.",
        )

    def buried(episode: Episode) -> Finding:
        return episode.finding(
            "outage",
            "info",
            f"The array gave no power {episode.when}, most likely because snow covered it. "
            f"{consequence} If the power did not return with the thaw, check the inverter.",
        )

    def snow(episode: Episode) -> Finding:
        return episode.finding(
            "snow",
            "info",
            f"Snow seems to have covered some or all of the array {episode.when}: it was freezing, "
            f"and the array made little of the light. "
            f"{history.left_out('k, f_m and the coefficients')} Nothing needs doing.",
        )

    return [
        *history.report(losses.stopped & ~losses.snow, stopped),
        *history.report(losses.reduced, reduced, at_most=3, pause_days=10),
        *history.report(losses.dead & losses.snow, buried, at_most=1),
        *history.report(losses.snow, snow, at_most=1),
    ]
