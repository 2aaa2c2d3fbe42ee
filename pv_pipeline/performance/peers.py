"""An inverter against the others of its system, or a system against others nearby.

A ratio of two outputs falls when one breaks, and also when the other is repaired. So a drop counts
if most peers show it, or if the two outputs themselves say which of them moved.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from pv_pipeline.core.arrays import Floats, Integers, Mask, rolling_quantile
from pv_pipeline.performance.drops import MIN_SIZE, Drop, find_drops
from pv_pipeline.performance.index import MIN_DAYS, DailyIndex, corrected_index

MOST_PEERS = 4
MOST_KM = 25  # Farther apart, two roofs share too little of a day's cloud.
DEAD_SHARE = 0.02
SAME_START_DAYS = 7
MIN_SWINGS = 3


class Shortfall(NamedTuple):
    drop: Drop
    lost: Floats  # For each day of the calendar, in the output's unit.


def nearest(system_id: str, ids: np.ndarray, latitude: Floats, longitude: Floats) -> list[str]:
    """Of the systems that have a position, those that can stand in for this one's weather."""
    if not (is_own := ids == system_id).any():
        return []
    north, east = latitude - latitude[is_own], (longitude - longitude[is_own] + 180) % 360 - 180
    km = 111.2 * np.hypot(north, east * np.cos(np.radians(latitude[is_own])))
    near = np.flatnonzero((km <= MOST_KM) & ~is_own)
    return ids[near[np.lexsort((ids[near], km[near]))][: MOST_PEERS + 2]].tolist()


def weak_inverters(
    inverters: Mapping[str, Floats], setup: Integers, snowy: Mask
) -> list[tuple[str, Shortfall]]:
    """In a large plant, the peers are spread over the list, since adjacent ones fail together."""
    names, found = sorted(inverters), []
    for number, name in enumerate(names):
        others = names[number + 1 :] + names[:number]
        peers = [inverters[each] for each in others[:: max(len(others) // MOST_PEERS, 1)]]
        found += [(name, each) for each in shortfalls(inverters[name], peers, setup, snowy) or ()]
    return found


def shortfalls(
    own: Floats, peers: Sequence[Floats], setup: Integers, snowy: Mask, least: float | None = None
) -> list[Shortfall] | None:
    """None if no peer shares enough days with it. Those that share the latest weeks come first.

    Without `least`, the smallest drop depends on how alike the two face.
    """
    peers = sorted(peers, key=lambda peer: not ((peer > 0) & (own >= 0))[-60:].any())
    indexes = ((peer, _ratio(own, peer, setup)) for peer in peers)
    if not (pairs := list(islice(((peer, index) for peer, index in indexes if index), MOST_PEERS))):
        return None
    seen = [
        (drop, peer) for peer, index in pairs for drop in _drops(own, peer, index, snowy, least)
    ]
    found: list[Shortfall] = []
    for drop, peer in sorted(seen, key=lambda each: (each[0].proven, each[0].first)):
        if any(drop.overlaps(each.drop) for each in found):
            continue
        alike = [each for each in seen if abs(each[0].first - drop.first) <= SAME_START_DAYS]
        able = sum(np.isin(drop.day[:MIN_DAYS], index.day).mean() > 0.5 for _, index in pairs)
        if 2 * len(alike) >= able and (len(alike) > 1 or _is_own(own, peer, drop)):
            # A peer that breaks too, or falls silent, is the first or the last to see an end.
            last = sorted((each for each, _ in alike), key=lambda each: each.last)[len(alike) // 2]
            lost = _lost(own, alike, slice(drop.first, last.last + 1))
            found.append(Shortfall(replace(last, first=drop.first), lost))
    return found


def _ratio(own: Floats, peer: Floats, setup: Integers) -> DailyIndex | None:
    day = np.flatnonzero((own >= 0) & (peer > 0))
    if len(day) < MIN_DAYS:
        return None
    day = day[peer[day] >= 0.15 * rolling_quantile(peer[day], 31, 0.85)]  # Dark days prove nothing.
    ratio = own[day] / peer[day]
    floor = DEAD_SHARE * np.quantile(ratio, 0.99)
    # The days of a dead inverter are all alike, and would hide the scatter of the others.
    if (ran := ratio > floor).sum() < MIN_DAYS:
        return None
    live = day[ran]
    index = corrected_index(live, np.log(ratio[ran]), peer[live], np.zeros(len(live)), setup[live])
    value = np.where(ran, np.interp(day, live, index.value), np.log(floor))
    return DailyIndex(day, value, np.interp(day, live, index.scatter), setup[day])


def _drops(
    own: Floats, peer: Floats, index: DailyIndex, snowy: Mask, least: float | None
) -> list[Drop]:
    """Without the days on which the peer itself was at fault."""
    least = least or max(MIN_SIZE, MIN_SWINGS * _swing(own[index.day], peer[index.day]))
    if not (drops := find_drops(index, snowy, least)):
        return drops
    is_sound = np.ones(len(own), bool)
    for drop in find_drops(replace(index, value=-index.value), snowy, least):
        is_repair = any(abs(each.last - drop.first) <= SAME_START_DAYS for each in drops)
        is_sound[drop.days] &= is_repair or not _is_own(peer, own, drop)
    return drops if is_sound.all() else find_drops(index[is_sound[index.day]], snowy, least)


def _swing(own: Floats, peer: Floats) -> float:
    """How far their ratio on bright days is from that on dull ones, in the months when it is most.

    Two that face different ways differ so, and then the seasons move the ratio too.
    """
    own, peer = np.log(own[own > 0]), np.log(peer[own > 0])
    ratio, light = (each - rolling_quantile(each, 15) for each in (own - peer, own + peer))
    month = np.ones(min(31, len(own)))
    by_month = np.convolve(ratio * np.sign(light), month / month.sum(), "valid")
    return 2 * float(np.quantile(np.abs(by_month), 0.8))


def _is_own(own: Floats, peer: Floats, drop: Drop) -> bool:
    """Whether it is the one whose best days changed. In dull weather that takes some days."""
    before, after = slice(max(drop.first - 30, 0), drop.first), drop.day[:MIN_DAYS]
    if not (own[before] > 0).any() or not (peer[before] > 0).any():
        return False
    own_change, peer_change = (
        np.log(max(np.nanmax(each[after]) / np.nanmax(each[before]), DEAD_SHARE))
        for each in (own, peer)
    )
    size = float(np.median(drop.fall[:MIN_DAYS]))
    if peer_change > max(size / 2, 0.15):
        return False
    # Two that have come to agree look like a repair of the one that was behind.
    now_agree = abs(drop.level - size) < abs(drop.level) / 2
    return not now_agree or bool(len(after) >= 10 and own_change + peer_change < -size / 2)


def _lost(own: Floats, seen: Sequence[tuple[Drop, Floats]], days: slice) -> Floats:
    """The median of what the peers say of each day; of two the higher, as one may be weak too."""
    said, lost = np.full((len(seen), len(own)), np.nan), np.zeros(len(own))
    for row, (drop, peer) in zip(said, seen, strict=True):
        made, usual = own[drop.day], peer[drop.day] * np.exp(drop.level)
        row[drop.day] = np.where(made > 0.1 * usual, made * np.exp(drop.fall), usual) - made
    middle = np.isfinite(said).sum(axis=0) // 2
    lost[days] = np.nan_to_num(np.sort(said, axis=0)[middle, np.arange(len(own))])[days]
    return lost
