"""The sawtooth of an array that is known to get dirty.

    index = clean level − soiling,    clean level = group + trend + season

The clean level is drawn through the days after cleanings alone, so a dry summer cannot pass for a
season. Dirt gathers at a limited rate and leaves at any, so index + rate · time is a staircase.
"""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression

from pv_pipeline.core.arrays import Floats, Integers
from pv_pipeline.core.steps import Contrasts, DailySeries, contrasts, despiked, peaks
from pv_pipeline.performance.record import DAYS_PER_YEAR
from pv_pipeline.performance.robust import seasons, usual_level

WIDTH = 8  # Days on each side of a cleaning that measure it.
WANDER = 0.005  # How far a clean array's index strays for weeks.
SEASON = (0.015, 0.004)  # The likely size of its yearly and half-yearly swings.
LEFT_BY_RAIN = 0.15  # A first guess, as a share of what rain removes. The record may correct it.
MAX_DRY_GAP_DAYS = 14  # A longer gap in the index may hide rain as well as soiling.


class Sawtooth(NamedTuple):
    soiling: Floats  # What each day's index lacks.
    level_error: float  # Standard errors of the clean level: its mean, and its trend per year.
    trend_error: float


def fit_sawtooth(
    index: DailySeries, rises: Integers, washes: Integers, trend_error: float
) -> Sawtooth:
    """`rises` are the positions of the plain cleanings, `washes` of the declared ones among them.

    The index has had its trend removed, which may be wrong by `trend_error` a year.
    """
    values = despiked(index).value
    removed = _removed_later(index, values, rises)
    values = values - _plain_level(index, values + removed)
    clean = np.zeros(len(index))
    for _ in range(2):
        decline = _decline(index, values - clean, rises)
        clean, *errors = _clean_level(index, values, decline, removed, washes, trend_error)
    # Some weeks are dirtier than the spell that they are in.
    _, change, error = shifts(index, values - clean + decline, WIDTH)
    decline += np.cumsum(np.maximum(-change - error / 2, 0) / WIDTH)
    teeth = isotonic_regression(values - clean + decline, weights=index.weight).x - decline
    return Sawtooth(np.maximum(-teeth, 0), *errors)


def _removed_later(index: DailySeries, values: Floats, rises: Integers) -> Floats:
    """The dirt that must have lain there each day, for the later rises to be as large."""
    decline = _decline(index, values, rises)
    gains = np.zeros(len(index))
    gains[rises - 1] = np.maximum(shifts(index, values + decline, WIDTH).size[rises], 0)
    backward = np.cumsum(gains[::-1]) + decline[::-1]
    return (backward - np.minimum.accumulate(backward - gains[::-1]))[::-1]


def _plain_level(index: DailySeries, values: Floats) -> Floats:
    """Each group's level, and the seasons as far as they are too large to be dirt left over."""
    level = usual_level(values, index.weight, index.day, index.group)
    _, group = np.unique(index.group, return_inverse=True)
    season = level - (np.bincount(group, level) / np.bincount(group))[group]
    return level - season / (1 + season.var() / 0.025**2)


def _clean_level(
    index: DailySeries,
    values: Floats,
    decline: Floats,
    removed: Floats,
    washes: Integers,
    trend_error: float,
) -> tuple[Floats, float, float]:
    """A robust fit through the tops of the teeth, each raised by what its rain left behind."""
    after, jump, error = shifts(index, values + decline, WIDTH)
    tops = np.union1d(peaks(jump / error, 2, WIDTH // 2), washes)
    top, jump, error = (after - decline)[tops], np.maximum(jump[tops], 1e-3), error[tops]
    is_washed = np.isin(tops, washes)
    by_rain = jump * ~is_washed
    variance = error**2 / 2 + WANDER**2 + (0.2 * by_rain) ** 2

    years = (index.day - index.day.mean()) / DAYS_PER_YEAR
    columns = np.column_stack([years, seasons(index.day, 2), np.ones(len(index))])
    at_tops = np.column_stack([columns[tops], -by_rain])
    prior = np.diag(np.array([2 * trend_error, *SEASON, *SEASON, 0.03, LEFT_BY_RAIN]) ** -2)
    start = np.quantile(values, 0.9)
    target, fit = top + LEFT_BY_RAIN * by_rain - start, np.zeros(len(prior))
    for _ in range(8):
        # A top below the others was only partly cleaned, and a small rise deep in dirt is noise.
        residuals = target - at_tops @ fit
        left = np.maximum(start + columns[tops] @ fit[:-1] - top, removed[tops]) * ~is_washed
        trust = 1 / (1 + residuals**2 / variance / np.where(residuals < 0, 3, 16)) ** 2
        weighted = at_tops.T * trust / (1 + (left / jump / 1.2) ** 4) / variance
        covariance = np.linalg.inv(weighted @ at_tops + prior)
        fit = covariance @ (weighted @ target)
    mean = np.append(columns.mean(axis=0), 0)
    return start + columns @ fit[:-1], (mean @ covariance @ mean) ** 0.5, covariance[0, 0] ** 0.5


def _decline(index: DailySeries, values: Floats, rises: Integers) -> Floats:
    """How far the index may have declined by each day, had nothing ever cleaned the array."""
    bounds = np.union1d([0, len(index)], rises).astype(np.int64)
    rates, errors = np.zeros((2, len(bounds) - 1))
    for number, (start, end) in enumerate(pairwise(bounds)):
        days = slice(max(start, end - 60), end)
        weight = index.weight[days]
        time = index.day[days] - np.average(index.day[days], weights=weight)
        information = np.sum(weight * time**2) + 1e-9
        rates[number] = -np.sum(weight * time * values[days]) / information
        errors[number] = information**-0.5
    declined = np.maximum(rates - errors, 0) * np.minimum(np.diff(bounds), 60)
    usual = np.average(np.maximum(rates, 0), weights=declined**2 + 1e-12)
    rate = np.repeat(np.maximum(rates - errors, usual), np.diff(bounds))
    return np.cumsum(rate * np.diff(index.day, prepend=index.day[0]).clip(max=MAX_DRY_GAP_DAYS))


def shifts(index: DailySeries, values: Floats, width: int) -> Contrasts:
    """Of other values on the same days. A cleaning is sudden, so no slow error can mimic it."""
    return contrasts(replace(index, value=values, wander=0 * index.wander), width, width)
