"""Bounded least squares for a few unknowns. Importing SciPy's takes longer than all the fits."""

from collections.abc import Callable

import numpy as np

from pv_pipeline.core.arrays import Floats, Mask

_MOST_STEPS, _MOST_HALVINGS = 30, 6


def least_squares(
    residuals: Callable[[Floats], Floats],
    start: Floats,
    lowest: Floats,
    highest: Floats,
    nudges: Floats,
    tolerance: float,
) -> Floats:
    """Gauss–Newton steps, until one wins less than `tolerance` of the sum of squares.

    `nudges` are the small changes of each unknown by which the slopes are measured.
    """
    values, errors = start, residuals(start)
    for _ in range(_MOST_STEPS):
        slopes = np.array([residuals(values + nudge) - errors for nudge in np.diag(nudges)]).T
        step = _step(slopes, errors, values <= lowest, values >= highest) * nudges
        cost = errors @ errors
        for halvings in range(_MOST_HALVINGS):
            trial = np.clip(values + step / 2**halvings, lowest, highest)
            trial_errors = residuals(trial)
            if trial_errors @ trial_errors < cost:
                values, errors = trial, trial_errors
                break
        if errors @ errors >= cost * (1 - tolerance):
            break
    return values


def _step(slopes: Floats, errors: Floats, at_lowest: Mask, at_highest: Mask) -> Floats:
    """The linear problem's solution, without the unknowns that it would push past a bound."""
    free = np.ones(slopes.shape[1], dtype=bool)
    while True:
        moving = slopes * free
        step: Floats = free * np.linalg.lstsq(moving.T @ moving, -moving.T @ errors)[0]
        blocked = (at_lowest & (step < 0)) | (at_highest & (step > 0))
        if not blocked.any():
            return step
        free &= ~blocked
