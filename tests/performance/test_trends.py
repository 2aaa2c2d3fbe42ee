"""Ageing, dirt and faults, planted in a daily index and recovered."""

import numpy as np
import pytest

from pv_pipeline.core.spells import deficit, find_spells
from pv_pipeline.core.steps import DailySeries
from pv_pipeline.demo.weather import red_noise
from pv_pipeline.performance.degradation import year_on_year
from pv_pipeline.performance.soiling import measure_soiling

DAYS = np.arange(1461)
NO_WASHES = np.zeros(0, np.int64)


def index_of(planted, seed=0, season=0.02):
    rng = np.random.default_rng(seed)
    noise = 0.007 * red_noise(DAYS.shape, 0.3, rng) + 0.003 * red_noise(DAYS.shape, 0.97, rng)
    value = planted + noise + season * np.cos(2 * np.pi * DAYS / 365.25)
    index = DailySeries.of(value, 0.0075, 0.012)
    return index[rng.random(len(DAYS)) < 0.85]


def soiling_pct(index):
    trend = year_on_year(index, np.zeros(len(index)))
    return measure_soiling(index, np.ones(len(DAYS)), NO_WASHES, trend).loss_pct[0]


def test_the_interval_of_the_rate_holds_the_truth_and_is_narrow():
    indices = [index_of(np.log(0.993) * DAYS / 365.25, seed) for seed in range(60)]
    _, low, high = np.array(
        [year_on_year(index, np.zeros(len(index))).pct_per_year() for index in indices]
    ).T
    assert np.mean((low < -0.7) & (high > -0.7)) >= 0.9
    assert np.max(high - low) < 0.6


@pytest.mark.parametrize("season", [0, 0.07])
def test_seasons_and_noise_are_not_dirt(season):
    assert np.mean([soiling_pct(index_of(0, seed, season)) > 0 for seed in range(40)]) <= 0.05


def test_the_seasons_rise_across_a_gap_in_the_record_is_no_cleaning():
    index = index_of(0, season=0.07)
    assert soiling_pct(index[(index.day % 365 < 220) | (index.day % 365 > 320)]) == 0


@pytest.mark.parametrize("season", [0, 0.07, -0.07])
def test_dirt_is_measured_whatever_the_seasons(season):
    dirt = 0.001 * (DAYS % 50)
    found = soiling_pct(index_of(-dirt, season=season))
    assert found == pytest.approx(100 * dirt.mean(), abs=0.8)


@pytest.mark.parametrize(
    ("first", "end", "depth"),
    [(400, 460, 0.1), (1400, 1461, 0.25), (300, 1200, 0.15), (700, 703, 0.3)],
)
def test_a_step_is_a_spell_and_its_end_no_cleaning(first, end, depth):
    is_planted = (first <= DAYS) & (end > DAYS)
    index = index_of(-depth * is_planted)
    [spell] = find_spells(index, len(DAYS), 0.06)

    is_found = deficit([spell], len(DAYS)) > 0
    assert np.sum((is_found != is_planted)[index.day]) <= 1
    assert (spell.depth, spell.ongoing) == (pytest.approx(depth, abs=0.02), end == len(DAYS))
    assert soiling_pct(index[~is_found[index.day]]) == 0


def test_a_second_fault_within_a_first_is_a_spell_of_its_own():
    index = index_of(-0.1 * (DAYS >= 400) - 0.3 * ((DAYS >= 600) & (DAYS < 620)))
    spells = find_spells(index, len(DAYS), 0.06)
    assert [(round(each.first, -1), each.ongoing) for each in spells] == [(400, True), (600, False)]


@pytest.mark.parametrize(
    "planted",
    [-0.002 * (DAYS % 150), 0.15 * ((DAYS >= 700) & (DAYS < 730))],
    ids=["soiling and cleaning", "a sensor that read low is mended"],
)
def test_these_are_no_spells(planted):
    assert find_spells(index_of(planted), len(DAYS), 0.06) == []
