"""Light without power: an array, or a large part of it, that is plainly down."""

from dataclasses import dataclass, replace

import numpy as np

from pv_pipeline.core.arrays import Floats, Integers, Mask, median, quantile
from pv_pipeline.core.findings import Finding
from pv_pipeline.core.sun import POLAR_NIGHT_HOURS
from pv_pipeline.quality.days import Days, with_neighbours
from pv_pipeline.quality.history import Episode, History
from pv_pipeline.quality.output import ArrayOutput, insolation, ratio_of_sums
from pv_pipeline.quality.series import bridge, carried, confirmed, drops, running_median, unless

NO_POWER_ADVICE = "Check the inverter's log, the breakers and the meter."


@dataclass(frozen=True)
class Losses:
    """Days on which output was lost, whether to a fault or to snow."""

    dead: Mask  # No power to speak of, all day.
    stopped: Mask  # No power for some hours.
    reduced: Mask  # Running, but far below the output before.

    @property
    def any(self) -> Mask:
        return self.dead | self.stopped | self.reduced

    def without(self, days: Mask) -> "Losses":
        return Losses(self.dead & ~days, self.stopped & ~days, self.reduced & ~days)


def judge(history: History, output: ArrayOutput, unreliable: Mask) -> Losses:
    """`unreliable` marks the days on which the power cannot be trusted."""
    peak = unless(unreliable, history["peak_power"] / output.size)
    of_best = peak / quantile(peak, 0.9)
    lit = (output.poa >= 50) & ~np.isnan(output.power)
    judged = insolation(output.poa, lit) >= output.tolerance(0.15, 1)
    nothing = ratio_of_sums(output.power, output.poa, lit) <= 0.05 * np.nan_to_num(output.usual)
    nothing &= judged
    if not history.has("poa_global"):
        # With no light to go by, one dark day may be the weather.
        hours = history["metered_hours"]
        idle = ~judged & (of_best < 0.005) & (hours >= max(6, 0.8 * median(hours)))
        idle &= history.day_length_hours >= POLAR_NIGHT_HOURS
        nothing |= confirmed(idle | nothing, idle | nothing, min_days=2)
    judged |= nothing | (of_best > 0.05)

    stopped = insolation(output.poa, output.off & output.bright) >= output.tolerance(0.15, 1.5)
    # A dull day belongs to an outage that was there before it and after it.
    down = bridge(nothing | (stopped & _ends_off(output)), judged) & ~np.isnan(peak)
    dead = down & (nothing | ~judged)
    reduced = np.zeros(len(history), dtype=bool)
    index = unless(dead, output.normalized_power)
    for spell, _ in drops(index, 0.65, 0.8, min_days=1):
        reduced[spell] = True
    return Losses(dead, stopped & ~dead, reduced & ~dead & ~np.isnan(peak))


def lasting(losses: Losses, output: ArrayOutput) -> Losses:
    """Without the falls in output that are too brief to tell from an odd day's light."""
    weight = np.where(np.isnan(output.normalized_power), 0, output.tolerance(1 / 2, 1 / 3))
    proven = confirmed(losses.reduced | losses.dead, losses.reduced * weight + losses.dead)
    return Losses(losses.dead, losses.stopped, losses.reduced & proven)


def _ends_off(output: ArrayOutput) -> Mask:
    """Days on which the power did not come back after the last bright hour without it."""
    hour = np.arange(24)
    last_off = np.where(output.off & output.bright, hour, -1).max(axis=1)
    is_on = (output.poa >= 50) & (output.ratio > 0) & ~output.off
    return last_off > np.where(is_on, hour, -1).max(axis=1)


def flag(days: Days, hours: Integers, *, share: float = 0.02) -> Mask:
    """Readings with next to no power, in the hours that had none and those beside them."""
    idle = days.power <= days.spread(share * np.maximum(days.peak_power, 0))
    return days.during(with_neighbours(hours)) & idle & ~(days.poa <= 0)


def lost_kwh(history: History, output: ArrayOutput, losses: Losses, healthy: Mask) -> Floats:
    """What each day fell short of the healthy days before it; NaN if there are none."""
    level = carried(running_median(unless(~healthy, output.normalized_power), 15))
    level = np.where(np.isnan(level), 0.85 * history.rating_kw, level)
    highest = quantile(np.fmax.reduce(output.power, axis=1)[healthy], 0.98)
    expected = np.minimum(level[:, None] * output.poa, np.nan_to_num(highest, nan=np.inf))
    off = output.off & output.bright
    near_off = output.off | np.roll(off, 1, axis=1) | np.roll(off, -1, axis=1)
    hours = (near_off | (losses.dead | losses.reduced)[:, None]) & ~output.held & (output.poa > 0)
    shortfall = np.nansum(np.where(hours, expected - np.maximum(output.power, 0), 0), axis=1)
    by_light = np.maximum(shortfall, 0) / 1000 * history["heat_factor"] * output.size
    by_light = unless(np.isnan(level), by_light)
    energy = history["energy_kwh"]
    by_habit = np.maximum(carried(running_median(unless(~healthy, energy), 15)) - energy, 0)
    return np.where(np.isnan(output.poa).all(axis=1), by_habit, by_light)


def report(
    history: History, output: ArrayOutput, losses: Losses, lost: Floats, *, long_kwh_m2: float = 2.5
) -> list[Finding]:
    """A finding for each outage, and one note for the short stops that are over.

    An array that runs low for days is `underperforming`, which `performance.detection` reports.
    """
    runs_low = confirmed(losses.reduced, losses.reduced & ~losses.stopped, min_days=2)
    losses = replace(losses, reduced=losses.reduced & ~runs_low)
    missed = insolation(output.poa, output.off & output.bright)
    ends_down = losses.dead[-1] or losses.reduced[-1] or _ends_off(output)[-1]

    def cost(episode: Episode) -> tuple[float | None, str]:
        if np.isnan(lost[episode.days]).all():
            return None, "."
        kwh = float(np.nansum(lost[episode.days]))
        return kwh, f", which cost an estimated {kwh:,.{int(kwh < 10)}f} kWh."

    findings, short = [], []
    for episode in history.episodes(losses.any):
        days = episode.days
        episode = replace(episode, ongoing=episode.ongoing and bool(ends_down), spells=1)
        is_long = missed[days].sum() >= (1 if episode.ongoing else long_kwh_m2)
        is_long |= losses.dead[days].any() and (episode.ongoing or missed[days].sum() >= 1)
        if not (is_long or (losses.dead | losses.reduced)[days].sum() >= 2):
            short.append(episode)
            continue
        kwh, costing = cost(episode)
        is_whole = losses.dead[days].sum() >= max(1, days[-1] - days[0] - 1)
        how = "" if is_whole else " for hours at a time"
        message = f"The array gave no power{how} {episode.when}{costing}"
        is_blind = np.isnan(np.fmin(history["air_low"], history["module_low"])[days]).all()
        if is_blind and _is_winter(history, days):
            message += " The cause may be snow: there is no temperature to tell by."
        findings.append(episode.finding("outage", "warning", message, NO_POWER_ADVICE, kwh))
    if short:
        episode = history.together(short)
        kwh, costing = cost(episode)
        message = f"The array stopped for part of the day {episode.when}{costing}"
        findings.append(episode.finding("outage", "info", message, lost_kwh=kwh))
    return findings


def _is_winter(history: History, days: Integers, *, short_day_hours: float = 10.8) -> bool:
    return bool((history.day_length_hours[days] < short_day_hours).all())
