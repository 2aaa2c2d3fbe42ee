"""The array's output, among the powers and meters of a site with loads, a grid and a battery."""

import re

import numpy as np

from pv_pipeline.core.channels import ENERGY_OF
from pv_pipeline.inference.columns import behaviour
from pv_pipeline.inference.columns.batteries import (
    BATTERY_FLOWS,
    add_battery_meters,
    settle_battery,
)
from pv_pipeline.inference.columns.candidates import Candidate
from pv_pipeline.inference.columns.families import best_or_larger, take_family
from pv_pipeline.inference.columns.guesses import Guess, Guesses, best_named, each_of
from pv_pipeline.inference.columns.meanings import AC_OR_DC, NET_OF_LOAD, Rank
from pv_pipeline.loggers.names import listed, quoted

# Of the strongest input's. An open input may float at some volts.
_IDLE_SHARE = {"dc_voltage": 0.1, "dc_current": 0.03}
_LOSSLESS = 0.005  # The best inverters lose 1 %.
_EFFICIENCY = (0.85, 1 - _LOSSLESS)
_SAME_ARRAY = (0.6, 1.25)  # Output over DC. Beyond it, the two do not measure the same modules.
_OTHER_PREFIX = 300  # A ratio this far from 1 is a kilo too many or too few.
_ARRAY_LIFT, _LOAD_LIFT = 1.4, 1.15  # Of `behaviour.midday_lift`: the least, and the most.
_LEAST_STRING_V = 15  # Above a logger's own supply.
_FLOWS = ("power", "energy")
_ELECTRICAL = ("ac_power", "dc_power", "dc_current", "dc_voltage")


def leave_out_dead(guesses: Guesses) -> None:
    """Beside a column that shows the array at work, a quantity that stays at zero is not wired."""
    flows = (e for e in guesses.sample.candidates() if e.meaning.quantity.endswith(_FLOWS))
    if not any(map(guesses.follows_the_sun, flows)):
        return
    for channel in (*_ELECTRICAL, *ENERGY_OF.values()):
        columns = guesses.named(channel)
        if not any(np.nan_to_num(each.values).any() for each in columns):
            guesses.leave_out(channel, columns, "stays at zero while another column shows output")


def guess_dc(guesses: Guesses) -> None:
    if guesses.sample.is_daily and (guesses.named("ac_energy") or guesses.named("dc_energy")):
        return  # Beside a day's energy, these are its peaks or means.
    for channel in _IDLE_SHARE:
        _leave_out_idle_inputs(guesses, channel)
    voltages = guesses.best("dc_voltage") or [
        each
        for each in guesses.of("dc_voltage", Rank.UNPROVEN)
        if behaviour.peak(each.values) > _LEAST_STRING_V and not behaviour.is_steady(each.values)
    ]
    take_family(guesses, "dc_voltage", voltages)
    currents = guesses.best("dc_current")
    if voltages and voltages[0].meaning.rank == Rank.UNPROVEN:
        currents = currents or guesses.of("dc_current", Rank.UNPROVEN)
    take_family(guesses, "dc_current", currents)
    take_family(guesses, "dc_power", guesses.best("dc_power"))
    # No inverter is without losses, so a power that equals its inputs is their sum.
    inputs = (guesses.volts_times_amps, guesses.series("dc_power"))
    lossless = [
        each
        for each in guesses.named("ac_power")
        if "ac" not in each.ideas
        and any(abs(behaviour.ratio(each.stored("dc_power"), dc) - 1) < _LOSSLESS for dc in inputs)
    ]
    if guesses["dc_power"].columns:
        guesses.leave_out("ac_power", lossless, "equals the DC power, so is no AC")
    elif lossless:
        guesses.take("dc_power", lossless[:1], "")
        guesses["dc_power"].notes.append("It equals voltage times current, so is taken for DC.")


def guess_ac(guesses: Guesses) -> None:
    """From power, else from a meter, else from the places that the production went to."""
    _leave_out_generators(guesses)
    _leave_out_the_grid(guesses)
    _leave_out_consumers(guesses)
    _guess_coupled(guesses)
    powers = guesses.named("ac_power")
    if guesses.named("ac_energy"):
        is_daily = guesses.sample.is_daily
        powers = [each for each in powers if not (is_daily or behaviour.is_dead(each.values))]
    take_family(guesses, "ac_power", best_or_larger(powers))
    if settle_battery(guesses):
        _guess_meter(guesses, "dc_power")
        return
    _guess_meter(guesses, "ac_power")
    _guess_shares(guesses)
    _guess_from_inverters(guesses)
    if not guesses["ac_power"].columns:
        _guess_meter(guesses, "dc_power")
    if np.isnan(guesses.dc).all() and not guesses["dc_power"].columns:
        _guess_full_export(guesses)
        _guess_reversed_meter(guesses)


def _possible_outputs(guesses: Guesses) -> list[Candidate]:
    """Free columns that behave like an output, and are not named as something else."""
    vague = {"on_site", "solar", "production", "inverter", "whole", "sampling"}
    return [
        each
        for each in guesses.free
        if each.ideas <= vague
        and each.column.unit in (None, "W/m2")  # Power may be given for each m² of module.
        and guesses.follows_the_sun(each)
    ]


def mention_possible_outputs(guesses: Guesses) -> None:
    has_output = any(guesses[channel].columns for channel in _ELECTRICAL)
    if not has_output and (columns := _possible_outputs(guesses)):
        names = [each.name for each in columns]
        unit = " --set ac_power.unit=W" * bool(columns[0].column.unit)
        guesses["ac_power"].notes.append(
            f"Left out: {each_of(names)} follows the sun, but does not say what it is. If it is "
            f"the array's output, use --channel ac_power={quoted(names[0])}{unit}."
        )


def check_power_against_dc(guesses: Guesses) -> None:
    ac = guesses["ac_power"]
    if _EFFICIENCY[0] < behaviour.ratio(guesses.series("ac_power"), guesses.dc) < _EFFICIENCY[1]:
        ac.remarks = [remark for remark in ac.remarks if AC_OR_DC not in remark]
    product = "dc_voltage × dc_current", guesses.volts_times_amps
    pairs = [(channel, *product) for channel in ENERGY_OF]
    if np.isnan(product[1]).all():
        pairs = [("ac_power", "dc_power", guesses.dc)]
    for channel, name, dc in pairs:
        times = behaviour.ratio(guesses.series(channel), dc)
        if times > _SAME_ARRAY[1] or 0 < times < _SAME_ARRAY[0]:
            cause = (
                "unit_suspect: one of them has another unit than its header says"
                if max(times, 1 / times) > _OTHER_PREFIX
                else "They may measure different parts of the array"
            )
            guesses[channel].remarks.append(f"It is {times:.3g} times {name}. {cause}.")


def _leave_out_idle_inputs(guesses: Guesses, channel: str) -> None:
    peaks = {e: np.nan_to_num(behaviour.peak(e.stored(channel))) for e in guesses.named(channel)}
    strongest: dict[object, float] = {}
    for each, high in peaks.items():
        strongest[each.family] = max(high, strongest.get(each.family, 0))
    idle = [e for e, high in peaks.items() if high < _IDLE_SHARE[channel] * strongest[e.family]]
    guesses.leave_out(channel, idle, "stays near zero, as an input with no string does")


def _leave_out_generators(guesses: Guesses) -> None:
    flows = [each for each in guesses.free if each.meaning.quantity.endswith(_FLOWS)]
    has_solar = any("solar" in each.ideas for each in flows)
    engines = [
        each
        for each in flows
        if "generator" in each.ideas
        and not each.ideas & {"solar", "dc", "inverter"}
        and (has_solar or re.search("genset|diesel", each.phrase))
    ]
    guesses.leave_out("ac_power", engines, "is taken for an engine's output")


def _leave_out_the_grid(guesses: Guesses) -> None:
    """A meter at the grid sees the array alone only where the site uses nothing."""
    has_load = bool(guesses.flows("load", "self_use", "direct_use", "share", *BATTERY_FLOWS))
    net = [
        each
        for each in guesses.flows("grid")
        if (has_load and "inverter" not in each.ideas)
        or behaviour.goes_both_ways(each.values)
        or (not each.is_meter and behaviour.works_in_the_dark(each.values, guesses.sample.hour))
    ]
    if not has_load:  # Then a bare "Energy" that goes both ways is no hybrid inverter's either.
        bare = [*guesses.of("ac_power", Rank.LIKELY), *guesses.of("ac_energy", Rank.LIKELY)]
        net += [e for e in bare if e not in net and behaviour.is_net(e.values, guesses.sample.hour)]
    guesses.leave_out("ac_power", net, "is taken for the exchange with the grid")


def _leave_out_consumers(guesses: Guesses) -> None:
    """A name that does not say whose output it is may be an appliance's, or in unknown words."""
    has_battery = bool(guesses.flows(*BATTERY_FLOWS))  # A hybrid inverter works all night.
    own = {"solar", "production", "inverter", "export"} | ({"ac"} if has_battery else set())
    outputs = [*guesses.named("ac_power"), *guesses.named("ac_energy"), *guesses.flows("export")]
    lifts = {each: behaviour.midday_lift(each.per_row, guesses.sample.hour) for each in outputs}
    # A meter beside a power is checked later, by its days.
    sunlit = {each.is_meter for each in outputs if lifts[each] > _ARRAY_LIFT}
    idle = [
        e for e in outputs if e.is_meter in sunlit and lifts[e] < _LOAD_LIFT and not e.ideas & own
    ]
    guesses.leave_out("ac_power", idle, "does not follow the sun")


def _guess_coupled(guesses: Guesses) -> None:
    """Some modules feed the battery directly, and the others an inverter of their own."""
    parts = [
        each
        for each in guesses.sample.candidates()
        if {"solar", "coupled"} <= each.ideas and each.meaning.quantity.endswith("c_power")
    ]
    if len({each.meaning.quantity for each in parts}) > 1 and not guesses["ac_power"].columns:
        if not guesses["dc_power"].is_given:
            guesses["dc_power"] = Guess()
        guesses.take("ac_power", parts, "is a part of the array, so they are added up")
        guesses["ac_power"].signs = [1] * len(parts)


def _guess_meter(guesses: Guesses, power: str) -> None:
    """Beside power, a meter mends its gaps. Alone, it gives the power."""
    if guesses[power].is_meter or guesses[ENERGY_OF[power]].columns:
        return
    meters = guesses.named(ENERGY_OF[power])
    # A hybrid inverter's own yield includes its battery.
    has_battery = bool(guesses.flows(*BATTERY_FLOWS))
    is_mixed = has_battery or any(_counts_in_the_dark(guesses, e) for e in best_named(meters))
    solar = [each for each in meters if each.ideas & {"solar", "dc"}]
    has_power = guesses[power].columns or (power == "dc_power" and not np.isnan(guesses.dc).all())
    if is_mixed and not (solar or has_power) and guesses.named("dc_energy"):
        guesses.leave_out(power, meters, "may include the battery, so the DC energy is taken")
        return
    channel = ENERGY_OF[power] if has_power else power
    take_family(guesses, channel, best_or_larger(solar if is_mixed and solar else meters))
    if has_battery and meters and not (solar or has_power or add_battery_meters(guesses)):
        guesses[power].remarks.append(
            "The site has a battery. If this is a hybrid inverter's output, it includes what the "
            "battery gave back, and lacks what it took."
        )


def _counts_in_the_dark(guesses: Guesses, meter: Candidate) -> bool:
    return behaviour.works_in_the_dark(meter.per_row, guesses.sample.hour)


def _guess_shares(guesses: Guesses) -> None:
    """Some portals give only where the production went."""
    for quantity in ("energy", "power"):
        terms = _shares(guesses.of(quantity))
        if terms and not guesses["ac_power"].columns:
            guesses.take("ac_power", terms)
            guesses["ac_power"].signs = [1] * len(terms)
            guesses["ac_power"].remarks.append(
                f"The production is taken to be the sum of {listed(e.name for e in terms)}."
                + " What went into the battery may be missing." * _lacks_battery(guesses, terms)
            )
            if spare := [each.name for each in guesses.flows("share") if not each.column.unit]:
                guesses["ac_power"].remarks.append(f"{listed(spare)} may belong to it too.")


def _lacks_battery(guesses: Guesses, terms: list[Candidate]) -> bool:
    has_stored = any(each.ideas & {"battery", "charge", "stored", "self_use"} for each in terms)
    return bool(guesses.flows(*BATTERY_FLOWS)) and not has_stored


def _shares(columns: list[Candidate]) -> list[Candidate]:
    def first(flow: str) -> list[Candidate]:
        return [each for each in columns if each.meaning.flow == flow][:1]

    shares = [each for each in columns if each.meaning.flow == "share"]
    places = set().union(*(each.ideas for each in shares))
    used = [] if places & {"load", "household"} else first("direct_use")
    stored = first("charge") if used and "battery" not in places else []
    fed_in = [] if places & {"grid", "export"} else first("export")
    if len(shares) < 2 and first("self_use") and first("export") and not used:
        # Self-consumption includes what the battery took, unless that is named as the sun's too.
        stored = [each for each in first("charge") if "solar" in each.ideas]
        return first("self_use") + stored + first("export")
    terms = [*shares, *used, *stored, *fed_in]
    return terms if len(shares) > 1 or (len(terms) > 1 and (shares or (fed_in and used))) else []


def _guess_from_inverters(guesses: Guesses) -> None:
    """Columns with only an inverter's name are its output, if they follow the sun."""
    powers = list(filter(guesses.follows_the_sun, guesses.of("ac_power", Rank.UNPROVEN)))
    # A column of inverters' numbers repeats itself.
    meters = guesses.of("ac_energy", Rank.UNPROVEN)
    meters = [each for each in meters if len(np.unique(each.values)) > len(each.values) / 4]
    take_family(guesses, "ac_power", powers or meters)


def _guess_full_export(guesses: Guesses) -> None:
    """A plant with no load feeds in all that it makes."""
    if guesses["ac_power"].columns or not (exports := guesses.flows("export", "share")):
        return
    if guesses.flows("load", *BATTERY_FLOWS):
        guesses.leave_out("ac_power", exports, "lacks what the site uses itself")
        return
    take_family(guesses, "ac_power", [e for e in exports if e.is_meter == exports[0].is_meter])
    guesses["ac_power"].remarks.insert(0, f"It is what was fed in, and {NET_OF_LOAD}.")


def _guess_reversed_meter(guesses: Guesses) -> None:
    """To a meter that faces the array, production is an import. No load follows the sun."""
    imports = [e for e in guesses.flows("load") if "import" in e.ideas and "load" not in e.ideas]
    meters = [each for each in imports if each.is_meter]
    powers = [each for each in imports if not each.is_meter and guesses.follows_the_sun(each)]
    chosen = powers or list(filter(guesses.follows_the_sun, meters))
    if chosen and not guesses["ac_power"].columns:
        take_family(guesses, "ac_power", chosen)
        guesses["ac_power"].remarks.append(
            "It is called an import, but follows the sun, so it is taken for the array's output."
        )
        take_family(guesses, "ac_energy", meters if powers else [])
