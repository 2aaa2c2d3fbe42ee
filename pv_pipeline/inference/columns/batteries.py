"""A hybrid inverter's output is the array's, less what its battery takes, plus what it gives."""

from itertools import product

import numpy as np

from pv_pipeline.core.arrays import Floats
from pv_pipeline.inference.columns import behaviour
from pv_pipeline.inference.columns.candidates import Candidate
from pv_pipeline.inference.columns.families import take_family
from pv_pipeline.inference.columns.guesses import Guess, Guesses, best_named
from pv_pipeline.loggers.names import listed

BATTERY_FLOWS = ("battery", "charge", "discharge")
INCLUDES_BATTERY = "The inverter's output includes its battery"

Terms = dict[Candidate, int]  # Each with its sign.

_NEGLIGIBLE = 0.01
_CLOSE = 0.05  # The misfit that is left by a converter's losses.


def settle_battery(guesses: Guesses) -> bool:
    """Take the battery out of the AC power. True if that cannot be done, and DC must serve."""
    guess, hour = guesses["ac_power"], guesses.sample.hour
    if not guess.columns or guess.is_given or "coupled" in guess.columns[0].ideas:
        return False
    ac = guesses.series("ac_power")
    solar = [
        each
        for each in guesses.named("ac_power")
        if each.ideas & {"solar", "production"}
        and not behaviour.works_in_the_dark(each.values, hour)
    ]
    dc = guesses.dc
    if np.isnan(dc).all() and solar:
        dc = np.abs(best_named(solar)[0].stored("ac_power"))

    irradiance, has_dc = guesses.series("poa_global"), not np.isnan(dc).all()

    def misfit(terms: Terms) -> float:
        parts = [sign * each.stored("ac_power", guess.unit) for each, sign in terms.items()]
        return _misfit(ac + np.nansum(parts, axis=0), dc if has_dc else irradiance, hour)

    terms = min(_choices(guesses), key=misfit, default={})
    alone, mended = misfit({}), misfit(terms)
    helps = alone > _NEGLIGIBLE and mended < alone / 2
    # Heat and shade keep an array further from its irradiance than from its DC power.
    if (
        helps
        and not solar
        and mended < (_CLOSE if has_dc or np.isnan(irradiance).all() else np.inf)
    ):
        _add_terms(guesses, guess, terms)
        return False
    has_battery = bool(guesses.flows(*BATTERY_FLOWS))
    is_mixed = helps or (has_battery and has_dc and alone > 2 * _CLOSE)
    if not (is_mixed or behaviour.works_in_the_dark(ac, hour)):
        return False
    if solar or not np.isnan(guesses.dc).all():
        guess.leave_out("does not follow the array, so includes a battery or a load")
        _forget_counters(guesses)
        take_family(guesses, "ac_power", best_named(solar))
        return not solar
    if has_battery:
        guess.remarks.append("It may include the battery, whose columns do not account for it.")
    return False


def add_battery_meters(guesses: Guesses) -> bool:
    """The same for energy: what the battery took is added, and what it gave is taken away."""
    guess, hour = guesses["ac_power"], guesses.sample.hour
    into, out = ([e for e in guesses.flows(flow) if e.is_meter] for flow in ("charge", "discharge"))
    if not (len(guess.columns) == len(into) == len(out) == 1):
        return False
    output, taken, given = (
        behaviour.gains(each.stored("ac_energy", guess.unit))[behaviour.is_dark(hour)]
        for each in (*guess.columns, *into, *out)
    )
    if not np.nansum(np.abs(output + taken - given)) < np.nansum(np.abs(output)) / 4:
        return False
    _add_terms(guesses, guess, {into[0]: 1, out[0]: -1})
    return True


def _choices(guesses: Guesses) -> list[Terms]:
    """One column of either sign, all batteries together, or a column for each direction."""
    batteries = [each for each in guesses.flows(*BATTERY_FLOWS) if not each.is_meter][:8]
    signed, charge, discharge = (
        [each for each in batteries if each.meaning.flow == flow] for flow in BATTERY_FLOWS
    )
    choices = [
        dict.fromkeys(into, 1) | dict.fromkeys(out, sign)
        for into, out, sign in product(_each_and_all(charge), _each_and_all(discharge), (-1, 1))
    ]
    # One of a pair may well mend the nights, but not the days.
    alone = signed if choices else batteries
    return choices + [dict.fromkeys(g, sign) for g in _each_and_all(alone) for sign in (1, -1)]


def _each_and_all(columns: list[Candidate]) -> list[list[Candidate]]:
    return [[each] for each in columns] + [columns] * (len(columns) > 1)


def _misfit(power: Floats, sun: Floats, hour: Floats) -> float:
    """How far it is from an array's power, which follows DC or the sun, and is nil at night."""
    if np.isnan(power * sun).all():
        is_wrong = behaviour.is_dark(hour) | (power < 0)
        # The dark hours that are looked at are about a third of the night.
        wrong = 3 * np.nansum(np.abs(power[is_wrong]))
    else:
        limit = 2 * behaviour.peak(np.abs(power))  # One wild reading must not decide.
        wrong = np.nansum(np.abs(power - behaviour.ratio(power, sun) * sun).clip(max=limit))
    size = np.nansum(np.abs(power))
    return float(wrong / size) if size else np.inf


def _forget_counters(guesses: Guesses) -> None:
    """The inverter's own include the battery as well."""
    counters = [each for each in guesses.of("ac_energy") if "solar" not in each.ideas]
    guesses.free = [each for each in guesses.free if each not in counters]


def _add_terms(guesses: Guesses, guess: Guess, terms: Terms) -> None:
    guess.signs = [1] * len(guess.columns) + list(terms.values())
    guess.columns = [*guess.columns, *terms]
    guesses.free = [each for each in guesses.free if each not in terms]
    _forget_counters(guesses)
    guess.remarks = [
        f"{INCLUDES_BATTERY}, so the array's power is a sum with "
        f"{listed(each.name for each in terms)}, by the signs that fit the readings."
    ]
