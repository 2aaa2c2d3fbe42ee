"""The rules, on made-up daily series."""

import numpy as np
import pytest

from pv_pipeline.demo.simulator import Truth, simulate
from pv_pipeline.performance.drops import find_drops
from pv_pipeline.performance.index import DailyIndex
from pv_pipeline.performance.peers import nearest, shortfalls, weak_inverters
from pv_pipeline.performance.slides import find_slides

DAY = np.arange(200)
NEVER, ONE_SIZE = np.zeros(200, bool), np.zeros(200, int)


def index_of(level, scatter=0.01, seed=0):
    day = np.arange(len(level))
    noise = np.random.default_rng(seed).normal(0, scatter, len(day))
    return DailyIndex(day, level + noise, np.full(len(day), scatter), 0 * day)


def drops_by(night, index):
    return find_drops(index[index.day <= night], np.zeros(night + 1, bool))


def street(count, seed):
    rng = np.random.default_rng(seed)
    return rng.uniform(1.5, 6, 200) * rng.normal(1, 0.03, (count, 200))


def test_a_drop_keeps_its_start_every_night_until_it_is_mended():
    index = index_of(-0.1 * ((DAY >= 60) & (DAY < 120)))
    nights = [drops_by(night, index) for night in range(62, 200)]

    assert not any(drops_by(night, index) for night in range(14, 61))
    assert {drop.first for [drop] in nights} == {60}
    assert [drop.ongoing for [drop] in nights] == [night <= 120 for night in range(62, 200)]
    assert nights[-1][0].last == 119


def test_the_threshold_follows_the_scatter():
    assert drops_by(110, index_of(-0.08 * (DAY >= 100), scatter=0.01))
    assert not drops_by(110, index_of(-0.08 * (DAY >= 100), scatter=0.1))


def test_a_partial_repair_does_not_end_it():
    [drop] = drops_by(199, index_of(-0.7 * (DAY >= 60) + 0.4 * (DAY >= 100)))
    assert (drop.ongoing, drop.size) == (True, pytest.approx(0.3, abs=0.05))


def test_a_repair_in_another_season_ends_it():
    [drop] = drops_by(199, index_of(-0.0007 * DAY - 0.2 * ((DAY >= 40) & (DAY < 180))))
    assert (drop.first, drop.last, drop.ongoing) == (40, 179, False)


def test_wiping_the_sensor_is_no_fault_but_a_fall_after_washing_the_array_is():
    creep = 0.002 * np.clip(DAY - 110, 0, 70) * (DAY < 190)
    assert not drops_by(199, index_of(creep))
    assert not find_slides(index_of(creep), np.ones((1, 200)), np.array([], int))
    dirt = 0.001 * np.clip(DAY - 30, 0, 100) * (DAY < 160)
    assert drops_by(199, index_of(-dirt - 0.1 * (DAY >= 190)))[-1].first == 190


def test_a_slide_is_dirt_unless_the_sun_sinks_with_it():
    index, no_washes = index_of(-0.001 * np.maximum(DAY - 60, 0)), np.array([], int)
    sinking = 0.95 - 0.0025 * np.maximum(DAY - 60, 0)[None]
    [slide] = find_slides(index, np.ones((1, 200)), no_washes)
    [washed] = find_slides(index, np.ones((1, 200)), np.array([198]))

    assert slide.ongoing
    assert slide.ratio[-1] == pytest.approx(0.87, abs=0.02)
    assert (washed.ongoing, washed.last) == (False, 197)
    assert not drops_by(199, index)
    assert not find_slides(index, sinking, no_washes)


def test_the_year_after_an_unusually_high_one_is_no_slide():
    day, sun, no_washes = np.arange(1050), np.ones((1, 1050)), np.array([], int)
    high = np.interp(day, [365, 450, 700, 780], [0, 0.09, 0.09, 0])
    dirty = -0.001 * np.maximum(day - 900, 0)

    assert not any(each.last > 850 for each in find_slides(index_of(high), sun, no_washes))
    assert find_slides(index_of(high + dirty), sun, no_washes)[-1].ongoing


def test_a_dip_that_comes_and_goes_every_summer_was_no_dirt_in_the_first_either():
    index = index_of(0.04 * np.cos(2 * np.pi * np.arange(800) / 365))
    assert not find_slides(index, np.ones((1, 800)), np.array([], int))


def test_a_gap_while_the_season_lifts_the_index_is_no_slide():
    day = np.arange(900)
    index = index_of(0.1 * np.cos(2 * np.pi * day / 365))
    index = index[(day < 610) | (day > 700)]
    slides = find_slides(index, np.ones((1, 900)), np.array([], int))
    assert not any(each.last > 600 for each in slides)


def test_dirt_that_comes_every_year_starts_with_its_dry_season():
    day = np.arange(1090)
    dirt = 0.0015 * np.maximum(day % 365 - 260, 0)
    slides = find_slides(index_of(-dirt), np.ones((1, 1090)), np.array([], int), np.exp(-dirt))

    assert [each.first for each in slides] == pytest.approx([260, 625, 990], abs=20)
    assert slides[-1].ongoing


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("count", [2, 4])
@pytest.mark.parametrize(("first", "end"), [(60, 200), (60, 120), (0, 120), (20, 180)])
def test_a_fault_and_its_repair_never_accuse_a_neighbour(count, first, end, seed):
    broken, *sound = street(count, seed)
    broken[first:end] *= 0.6

    assert shortfalls(sound[0], [broken, *sound[1:]], ONE_SIZE, NEVER) == []
    found = shortfalls(broken, sound, ONE_SIZE, NEVER)
    spells = [day for drop, _ in found for day in (drop.first, drop.last)]
    assert spells == pytest.approx([first, end - 1] if first else [], abs=1)


def test_two_inverters_of_three_that_fail_together_are_both_named():
    inverters = dict(zip("ABC", street(3, seed=1), strict=True))
    true = inverters["A"][100:].sum()
    inverters["A"][100:] = 0
    inverters["B"][100:] *= 0.5
    found = dict(weak_inverters(inverters, ONE_SIZE, NEVER))

    assert found.keys() == {"A", "B"}
    assert found["A"].lost.sum() == pytest.approx(true, rel=0.3)


def test_the_seasons_of_another_roof_are_no_fault_but_a_dead_inverter_is():
    roofs = {"A": {"tilt_deg": 30}, "B": {"tilt_deg": 30, "azimuth_deg": 90}}
    years = {name: simulate(Truth(**keys), minutes=60, seed=100) for name, keys in roofs.items()}
    kwh = {name: each["ac_power"].to_numpy().reshape(-1, 24).sum(1) for name, each in years.items()}

    def named_on(night):
        so_far = {name: each[:night] for name, each in kwh.items()}
        return [name for name, _ in weak_inverters(so_far, ONE_SIZE[:night], NEVER[:night])]

    assert not any(named_on(night) for night in range(20, 100, 8))
    kwh["B"][100:] = 0
    assert named_on(104) == ["B"]


def test_neighbours_are_near_also_across_the_date_line():
    ids, east = np.array(["own", "far", "over", "next"]), np.array([179.99, 179, -179.9, 179.98])
    assert nearest("own", ids, np.full(4, -17.0), east) == ["next", "over"]
