"""Snow on the array: output that is lost in a frost, and comes back with the thaw."""

import numpy as np

from pv_pipeline.core.arrays import Floats, Mask
from pv_pipeline.core.findings import Finding
from pv_pipeline.quality.days import Days, Features
from pv_pipeline.quality.history import Episode, History
from pv_pipeline.quality.output import ArrayOutput, insolation, ratio_of_sums
from pv_pipeline.quality.rules.outages import Losses
from pv_pipeline.quality.series import bridge, carried, count_nearby, running_median, spells, unless


def measure(days: Days) -> Features:
    features: Features = {}
    if not np.isnan(days.air).all():
        features |= {"air_low": -days.max(-days.air), "air_high": days.max(days.air)}
    if days.has("temp_module"):
        features["module_low"] = -days.max(-days["temp_module"])
    return features


def frost(history: History, *, air_c: float = 2, module_c: float = 0) -> Mask:
    """Days on which snow could have fallen, that day or the night before."""
    air = history["air_low"]
    cold = np.where(np.isnan(air), history["module_low"] <= module_c, air <= air_c)
    return cold | np.append(False, cold[:-1])


def judge(history: History, output: ArrayOutput, losses: Losses, module_unsound: Mask) -> Mask:
    """Spells of lost output that begin in a frost, for as long as snow can explain them."""
    cold = frost(history)
    snow = np.zeros(len(history), dtype=bool)
    if not cold.any():
        return snow
    lit = output.poa >= 50
    judged = insolation(output.poa, lit & ~np.isnan(output.power)) >= output.tolerance(0.1, 1)
    ratio = unless(~judged, ratio_of_sums(output.power, output.poa, lit))
    share = ratio / output.usual
    # Against the weeks around it too, since winter's long shadows are no snow.
    usual = np.fmin(output.usual, running_median(unless(losses.any, ratio), 31))
    weak = cold & ~output.held.any(axis=1) & (ratio < output.tolerance(0.65, 0.4) * usual)
    is_mild = count_nearby(~(history["air_high"] > 11), 1) == 0
    losing = losses.any | weak
    losing |= bridge(losing, losing | judged) & cold & (history["peak_power"] > -np.inf)
    against, supports = _evidence(history, output, losses, share, module_unsound)
    for spell in spells(losing):
        if not cold[spell[0]] or is_mild[spell[0]]:
            continue
        doubt = against[spell]
        if doubt.sum() < min(2.5, 0.75 * max(1, judged[spell].sum())):
            snow[spell] = True
        elif len(proof := np.flatnonzero(supports[spell] & (np.cumsum(doubt) < 2.5))):
            snow[spell[: proof[-1] + 1]] = True  # A fault outlasted the snow.
    return snow


def _evidence(
    history: History, output: ArrayOutput, losses: Losses, share: Floats, module_unsound: Mask
) -> tuple[Floats, Mask]:
    """How much each day speaks against snow, where 2.5 rules it out; and the days for it."""
    sunny = np.fmax.reduce(output.poa, axis=1) >= 400
    module = np.where(module_unsound, np.nan, history["peak/temp_module"])
    air = history["air_high"]
    # Under snow a module stays near the air's temperature, or at melting point.
    rise = module - np.where(np.isnan(air), history["module_low"] + 8, air)
    heated = sunny & (rise >= 0.015 * np.fmax.reduce(output.poa, axis=1))
    running = output.bright & (output.ratio > 0.7 * output.usual)
    tripped = (np.logical_or.accumulate(running, axis=1) & output.off & (output.poa >= 400)).any(1)
    full_snow_cover = sunny & (module <= 8) & ~heated
    # Some light gets through snow, and the cover changes from day to day. A fault does neither.
    trickle = ratio_of_sums(output.power, output.poa, output.off & output.bright) / output.usual
    is_nil = losses.dead & ~(trickle >= 0.002)
    is_steady = (share > 0.25) & (np.abs(share / np.roll(carried(share), 1) - 1) < 0.12)
    evidence = [
        (full_snow_cover, 0),
        (tripped & heated & (trickle < 0.002) & (count_nearby(full_snow_cover, 2) == 0), 2.5),
        (~frost(history) | (is_nil & (heated | (module >= 20))), 1),
        (is_steady | (is_nil & (air >= 10)), 0.7),
        (air >= 10, 0.3),
        (sunny & ~losses.dead, 0.1),
    ]
    against = np.select([days for days, _ in evidence], [weight for _, weight in evidence])
    return against, full_snow_cover | (np.isnan(module) & (air <= 2))


def report(history: History, snow: Mask, dead: Mask) -> list[Finding]:
    def covered(episode: Episode) -> Finding:
        return episode.finding(
            "snow",
            "info",
            f"Snow seems to have covered some or all of the array {episode.when}: it was freezing, "
            f"and the array made little of the light. "
            f"{history.left_out('k, f_m and the coefficients')}",
        )

    # Only the thaw can prove that snow was the cause.
    unproven = [
        episode.finding(
            "outage",
            "info",
            f"The array gave no power {episode.when}, most likely because snow covers it.",
            "If the power does not return with the thaw, check the inverter.",
        )
        for episode in history.episodes(snow & dead, pause_days=0)
        if episode.ongoing
    ]
    return history.note(snow, covered, recent_days=0) + unproven
