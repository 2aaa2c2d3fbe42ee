"""Columns of one quantity: siblings add up, but a total or a second meter must not be added."""

import re
from collections import Counter
from collections.abc import Callable, Hashable

import numpy as np

from pv_pipeline.core.arrays import Floats
from pv_pipeline.core.channels import MAPPABLE
from pv_pipeline.inference.columns import behaviour
from pv_pipeline.inference.columns.candidates import Candidate
from pv_pipeline.inference.columns.guesses import Guesses, best_named
from pv_pipeline.inference.columns.meanings import Rank
from pv_pipeline.inference.columns.words import ideas
from pv_pipeline.loggers.names import listed
from pv_pipeline.loggers.timeline import sum_of_known

Family = list[Candidate]

_ADDS_UP = 0.015  # A total and its parts differ by rounding, and by when each was polled.
_SAME_OUTPUT = 0.07  # With the losses between inverters and their meter.
_COARSE_WH = 1000  # A counter in such steps shows little of a small roof's day.
_SAME_SHAPE, _SAME_SKY = 0.9, 0.5  # Correlations: of a part with its total, of east with west.
_AC_OVER_DC = (0.7, 1.05)
_IN_STEP = (0.7, 1.4)  # Two arrays' ratio in dull weather, over that in sunshine.


def take_family(guesses: Guesses, channel: str, columns: list[Candidate]) -> None:
    """Give the channel those of these columns that make up the whole, once."""
    if not columns or guesses[channel].columns:
        return
    families = _families(columns, channel)
    best = max(families, key=lambda family: _merit(guesses, channel, family))
    if MAPPABLE[channel].combine == "mean":
        guesses.take(channel, best + _renamed(guesses, best))
        return
    gaps = {id(family): _gap(family, best, channel) for family in families}
    same = [family for family in families if family is best or gaps[id(family)] < _SAME_OUTPUT]
    whole = min(same, key=lambda family: (len(family), family[0].is_numbered))
    # The parts let inverters be compared.
    parts = (f for f in same if _are_inverters(f) and _gap(f, whole, channel) < _ADDS_UP)
    chosen = next(parts, whole)
    renamed = _renamed(guesses, chosen)
    guesses.take(channel, _with_idle_siblings(guesses, chosen) + renamed)

    guess = guesses[channel]
    if renamed:
        names = listed([each.name for each in renamed], 4)
        guess.remarks.append(f"It is taken to be called {names} in the other files or rows.")
    elif channel == "ac_power" and _are_phases(guess.columns):
        guess.signs = [1] * len(guess.columns)
    elif len(guess.columns) > 1 and len(same) == 1 and channel == "ac_power":
        are_named = all("inverter" in each.ideas for each in guess.columns)
        (guess.notes if are_named else guess.remarks).append(
            f"These {len(guess.columns)} columns are added up. If they belong to different "
            "systems, keep only this one's."
        )
    others = [e.name for f in families if f not in same for e in f if e not in renamed]
    # Most inverters have several counters, and their names then have a word in common.
    said = {each.ideas & {"ac", "solar", "production", "inverter"} for f in families for each in f}
    if others and not (chosen[0].is_meter and all(said)):
        guess.remarks.append(f"{listed(others, 4)} could serve instead, or as well.")


def best_or_larger(columns: list[Candidate]) -> list[Candidate]:
    """The best-named columns, and any total that shows them to be only a part of the plant."""
    best = best_named(columns)
    if not any(each.is_numbered for each in best):
        return best
    parts = sum_of_known([each.stored("ac_power") for each in best])
    return best + [
        each
        for each in columns
        if each not in best
        and "whole" in each.ideas
        and behaviour.correlation(each.values, parts) > _SAME_SHAPE
        and behaviour.ratio(each.stored("ac_power"), parts) > 1 + 2 * _SAME_OUTPUT
    ]


def _families(columns: list[Candidate], channel: str) -> list[Family]:
    families = []
    for kind in _grouped(columns, lambda each: (each.ideas - {"household"}, each.column.unit)):
        by_name = _grouped(kind, lambda each: each.family)
        if all(len(family) == 1 for family in by_name) and _are_named_apart(kind, channel):
            families.append(kind)
            columns = [each for each in columns if each not in kind]
    families += _grouped(columns, lambda each: each.family)
    return [part for family in families for part in _without_total(family, channel)]


def _grouped(columns: list[Candidate], key: Callable[[Candidate], Hashable]) -> list[Family]:
    groups: dict[Hashable, Family] = {}
    for each in columns:
        groups.setdefault(key(each), []).append(each)
    return list(groups.values())


def _are_named_apart(columns: list[Candidate], channel: str) -> bool:
    """As "PV garage" and "PV barn" are: each has a word of its own, and an output of its own."""
    names = [set(each.phrase.split()) for each in columns]
    shared = set.intersection(*names)
    own_ideas = [ideas(" ".join(name - shared)) if name - shared else {""} for name in names]
    first, *others = columns
    if not others or any(each - {"household", "inverter"} for each in own_ideas):
        return False
    is_named = bool(shared and first.ideas & {"solar", "production", "inverter"})
    return all(
        behaviour.correlation(first.values, other.values) > _SAME_SKY
        and _gap([first], [other], channel) > (_ADDS_UP if is_named else _SAME_OUTPUT)
        and _kind_of_meter(first) == _kind_of_meter(other)
        and (is_named or (channel == "ac_power" and _keep_in_step(first.per_row, other.per_row)))
        for other in others
    )


def _keep_in_step(one: Floats, other: Floats) -> bool:
    """As two arrays do. What is fed in stops in dull weather, and what is used does not peak."""
    high, in_sunshine = behaviour.peak(one), behaviour.ratio(other, one)
    is_dull = (one > behaviour.NEAR_ZERO * high) & (one < behaviour.HIGH_SHARE * high)
    when_dull = other[is_dull].sum() / one[is_dull].sum() if is_dull.any() else 0
    return bool(_IN_STEP[0] * in_sunshine < when_dull < _IN_STEP[1] * in_sunshine)


def _kind_of_meter(column: Candidate) -> tuple[bool, bool]:
    """Whether it counts up, and whether it starts again from nothing."""
    values = column.values
    return behaviour.is_counter(values), behaviour.floor(values) < 0.1 * behaviour.peak(values)


def _without_total(family: Family, channel: str) -> list[Family]:
    """A total may bear the site's name. Of like inverters, one may be as large as the others."""
    shapes = {each: re.sub(r"\d+", "", each.phrase) for each in family}
    counts = Counter(shapes.values())
    largest = max(family, key=lambda each: _spread([each], channel))
    rest = [each for each in family if each is not largest]
    if len(rest) > 1 and counts[shapes[largest]] == 1 and _gap(rest, [largest], channel) < _ADDS_UP:
        return [[largest], rest]
    return [family]


def _are_inverters(family: Family) -> bool:
    return len(family) > 1 and all(
        "phase" not in each.ideas
        and ("inverter" in each.ideas or each.device or each.family != family[number - 1].family)
        for number, each in enumerate(family)
    )


def _are_phases(family: Family) -> bool:
    """By their names; or because there are three, with no device's name, that move as one."""
    if all("phase" in each.ideas for each in family):
        return 1 < len(family) <= 3
    gaps = (_gap([each], family[:1], "ac_power") for each in family)
    return len(family) == 3 and not _are_inverters(family) and max(gaps) < _ADDS_UP


def _sum(family: Family, channel: str) -> Floats:
    """Counters start anywhere, so each is taken from its lowest value."""
    values = [each.stored(channel) for each in family]
    if family[0].is_meter:
        values = [each - behaviour.floor(each) for each in values]
    return np.abs(sum_of_known(values))


def _spread(family: Family, channel: str) -> float:
    return float(np.nan_to_num(behaviour.peak(_sum(family, channel))))


def _gap(one: Family, other: Family, channel: str) -> float:
    """By what share the two usually differ; infinite if there is no telling."""
    ours, theirs = _sum(one, channel), _sum(other, channel)
    share = behaviour.ratio(np.abs(ours - theirs), theirs)
    return np.inf if np.isnan(share) else share


def _merit(guesses: Guesses, channel: str, family: Family) -> tuple[bool, bool, float]:
    spread = _spread(family, channel)
    if not family[0].is_meter:
        over_dc = behaviour.ratio(_sum(family, channel), guesses.dc)
        return True, behaviour.is_within(over_dc, _AC_OVER_DC), spread
    # A counter spans gaps; but read once a day, it lacks the first day.
    counts_up = any(behaviour.is_counter(each.values) for each in family)
    step = min(behaviour.resolution(each.stored(channel)) for each in family)
    is_daily = guesses.sample.is_daily
    if is_daily:  # Too few days may not show which one counts up, but it is the larger.
        return not counts_up, True, spread / max(behaviour.peak(family[0].stored(channel)), 1)
    return step < _COARSE_WH, counts_up, spread


def _with_idle_siblings(guesses: Guesses, family: Family) -> Family:
    """An inverter that is dead, or not yet there, counts from the day on which it works."""
    first = family[0]
    return [
        each
        for each in guesses.free
        if each in family
        or (
            (each.family, each.meaning) == (first.family, first.meaning)
            and behaviour.is_dead(each.values)
            and (each.is_meter or not np.nan_to_num(each.values).any())
        )
    ]


def _renamed(guesses: Guesses, family: Family) -> Family:
    """Columns of the same quantity that only the tables without this family have."""
    partial = guesses.sample.in_some_files
    if not all(each.name in partial for each in family):
        return []
    present = ~np.isnan([each.values for each in family]).all(axis=0)
    others = [
        each
        for each in guesses.of(family[0].meaning.quantity)
        if each.meaning.rank >= Rank.LIKELY
        and each not in family
        and each.name in partial
        and np.isnan(each.values[present]).all()
    ]
    return max(_grouped(others, lambda each: each.family), key=len, default=[])
