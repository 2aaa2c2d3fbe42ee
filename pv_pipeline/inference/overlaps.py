"""Sources that tell of the same thing. Their powers would be added, so it must count once."""

import re
from collections.abc import Sequence
from itertools import combinations
from pathlib import Path

import numpy as np

from pv_pipeline.core.channels import CHANNELS, ENERGY_OF
from pv_pipeline.inference.columns import behaviour
from pv_pipeline.inference.columns.guesses import Guess
from pv_pipeline.inference.columns.words import ideas
from pv_pipeline.inference.energy_checks import SAME_UNIT, total_kwh, usual_ratio
from pv_pipeline.inference.grains import Grain
from pv_pipeline.inference.proposal import Proposal
from pv_pipeline.loggers.names import quoted
from pv_pipeline.loggers.vocabulary import phrase

_SAME_OUTPUT = 0.08  # With the losses between DC, the inverters and their meter.
_ADDS_UP = 0.04  # A plant's meter against the sum of its inverters.
_ELECTRICAL = (*ENERGY_OF, "dc_voltage", "dc_current")


def count_once(proposals: Sequence[Proposal]) -> None:
    """`proposals` are in the order of their sources."""
    on_site = [p for p in proposals if p.channels and p.keys.get("origin") != "satellite"]
    for power in ENERGY_OF:
        _leave_out_loads(_makers(on_site, power), power)
        _leave_out_lone_totals(_makers(on_site, power), power)
        for grain in Grain:
            _leave_out_total([p for p in _makers(on_site, power) if p.grain == grain], power)
        _demote_coarser(_makers(on_site, power), power)
    for earlier, later in combinations(on_site, 2):
        are_twins = later.twin_of and later.twin_of is earlier.twin_of
        if not (are_twins or earlier.needless or later.needless) and _meet(earlier, later):
            _give_way(later, earlier)
    kept = [each for each in on_site if not each.needless]
    for proposal in kept[1:]:
        _check_timeline(proposal, kept[0])


def _makers(proposals: Sequence[Proposal], power: str) -> list[Proposal]:
    return [each for each in proposals if power in each.channels and not each.needless]


def _meet(one: Proposal, other: Proposal) -> bool:
    """One logger's files before and after a change of its columns may share a day."""
    ours, theirs = one.trial.days, other.trial.days
    return len(ours & theirs) > (min(len(ours), len(theirs)) > 2) or not (ours and theirs)


def _file_name(proposal: Proposal) -> str:
    return Path(proposal.paths[0]).name


def _leave_out_output(proposal: Proposal, power: str, why: str) -> None:
    """Its currents would be added to the other sources' as well."""
    for channel in ("dc_voltage", "dc_current"):
        proposal.guesses[channel] = Guess()
    proposal.leave_out(power, why)


def _leave_out_loads(makers: Sequence[Proposal], power: str) -> None:
    """Portals write a file for each quantity, and call its column "Power" in all of them."""

    def is_load(proposal: Proposal) -> bool:
        guess, said = proposal.guesses[power], ideas(phrase(_file_name(proposal)))
        if guess.is_given:
            return False
        if said & {"load", "import", "export", "battery", "self_use", "grid"}:
            return not said & {"production", "solar", "inverter"}
        values = proposal.guesses.series(power)
        return behaviour.works_in_the_dark(values, proposal.guesses.sample.hour)

    loads = list(filter(is_load, makers))
    for proposal in loads if len(loads) < len(makers) else ():
        _leave_out_output(proposal, power, "is taken for a load, the grid or a battery")


def _leave_out_lone_totals(makers: Sequence[Proposal], power: str) -> None:
    """A year's file with one month in it has a single row, which looks like one day's."""
    others = [each for each in makers if each.trial.readings > 1]
    for proposal in [each for each in makers if others and each not in others]:
        if proposal.daily_kwh(power).sum() > 3 * total_kwh(others, power).max():
            proposal.leave_out(power, "is taken for a month's or a year's total")


def _leave_out_total(makers: Sequence[Proposal], power: str) -> None:
    """A file for the plant, beside one for each of its inverters."""
    if len(makers) < 3:
        return
    days = {each: each.daily_kwh(power) for each in makers}
    largest = max(makers, key=lambda each: np.nan_to_num(days[each].median()))
    parts = [each for each in makers if each is not largest]
    shapes = [re.sub(r"\d+", "", each.paths[0]) for each in (largest, *parts)]
    adds_up = abs(usual_ratio(days[largest], total_kwh(parts, power)) - 1) < _ADDS_UP
    if adds_up and shapes.count(shapes[0]) == 1 and not largest.guesses[power].is_given:
        _leave_out_output(largest, power, "is the total of the other files' inverters")


def _demote_coarser(makers: Sequence[Proposal], power: str) -> None:
    """Month files beside day files hold the same energy, and mend the days' gaps."""
    grains = sorted({each.grain for each in makers})
    for proposal in makers:
        if proposal.grain == grains[0]:
            continue
        if proposal.grain == Grain.DAYS and proposal.guesses[power].is_meter:
            _make_meter(proposal, power)
        else:
            proposal.leave_out(power, "is left to the files that have finer readings")


def _make_meter(proposal: Proposal, power: str) -> None:
    guesses = proposal.guesses
    guesses[ENERGY_OF[power]], guesses[power] = guesses[power], Guess()


def _give_way(later: Proposal, earlier: Proposal) -> None:
    """Two loggers' columns for one channel would be averaged or added."""
    shared = [name for name in CHANNELS if name in later.channels and name in earlier.channels]
    power = next((name for name in ENERGY_OF if name in shared), None)
    if power and _are_different_inverters(earlier, later, power):
        shared = [channel for channel in shared if channel not in _ELECTRICAL]
        later.guesses[power].remarks.append(
            f"It is added to that of {quoted(_file_name(earlier))}, as another inverter's. If the "
            "two are the same output, or one includes the other, remove one."
        )
    for channel in shared:
        loser = min(later, earlier, key=lambda each: _claim(each, channel))
        if channel in ENERGY_OF and loser.guesses[channel].is_meter:
            _make_meter(loser, channel)
        else:
            loser.leave_out(channel, "is in another source as well")
    for one, other in ((later, earlier), (earlier, later)):
        for channel in one.channels.keys() - other.channels.keys() - {*shared, *_ELECTRICAL}:
            other.guesses[channel].notes.clear()  # Its near misses no longer matter.


def _claim(proposal: Proposal, channel: str) -> tuple[bool, bool, bool, int]:
    guess = proposal.guesses[channel]
    is_whole = channel in ENERGY_OF and _is_whole(proposal, channel)
    return guess.is_given, not guess.is_meter, is_whole, guess.columns[0].meaning.rank


def _is_whole(proposal: Proposal, power: str) -> bool:
    """Whether its names say that it is the plant's. A "total" yield may be one inverter's."""
    column = proposal.guesses[power].columns[0]
    names = phrase(f"{_file_name(proposal)} {'' if column.is_meter else column.name}")
    return "whole" in ideas(names) and "inverter" not in ideas(names)


def _are_different_inverters(one: Proposal, other: Proposal, power: str) -> bool:
    ours, theirs = (each.guesses[power].columns[0] for each in (one, other))
    if ours.family == theirs.family and ours.phrase != theirs.phrase:
        return True
    times = usual_ratio(one.daily_kwh(power), other.daily_kwh(power))
    includes_other = _is_whole(one if times > 1 else other, power)
    is_comparable = behaviour.is_within(times, SAME_UNIT)
    return is_comparable and abs(times - 1) > _SAME_OUTPUT and not includes_other


def _check_timeline(proposal: Proposal, first: Proposal) -> None:
    """A source with output, or with the first one's channels, goes on with its timeline."""
    ours, theirs = proposal.trial.days, first.trial.days
    goes_on = proposal.channels.keys() & {*first.channels, *ENERGY_OF, *ENERGY_OF.values()}
    only_output = first.channels.keys() <= {*ENERGY_OF, *ENERGY_OF.values()}
    if len(ours - theirs) > len(ours) / 2 and proposal.grain == Grain.READINGS:
        proposal.notes.append(
            f"Only {len(ours & theirs)} of its {len(ours)} days are in the first source"
            + ("." if goes_on or only_output else ", and its readings of the others are not used.")
        )
