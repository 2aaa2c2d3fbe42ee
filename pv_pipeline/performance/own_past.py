"""What can be said of a meter with no weather and no neighbour: it stopped, or its best days fell.

Cloud can take any day down, but not every day for weeks. So only a large loss shows, and late.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pv_pipeline.core.arrays import Floats, Mask
from pv_pipeline.core.runs import true_runs
from pv_pipeline.core.sun import day_length_hours
from pv_pipeline.performance.drops import Spell
from pv_pipeline.performance.output import Output
from pv_pipeline.quality.rules.outages import POLAR_NIGHT_HOURS

DAYS_BEFORE, MIN_DAYS_BEFORE = 30, 14
LOW_SHARE, BACK_SHARE = 0.7, 0.82  # Of the good days before.
MIN_DAYS, MIN_WINTER_DAYS = 14, 28
STOPPED_SHARE = 0.01
USUAL_TILT_DEG = 25


def lowered_ceilings(output: Output) -> list[tuple[Spell, Floats]]:
    """Each spell, with what it cost on each day of the calendar (kWh).

    It goes by the day's highest power, for which a gap in the clouds is enough, or else by energy.
    """
    by_power = np.isfinite(output.peak_kw).sum() > np.isfinite(output.energy_kwh).sum() / 2
    made = np.where(output.energy_kwh > 0, output.peak_kw if by_power else output.energy_kwh, 0)
    day = np.flatnonzero((made > 0) & ~stopped_days(output))
    if len(day) < MIN_DAYS_BEFORE + MIN_DAYS:
        return []
    # With no latitude, there is a row for each hemisphere, and a loss must show in both.
    value = (made / output.pdc0_kw / _clear_sky(output, by_power))[:, day]
    found, free = [], MIN_DAYS_BEFORE
    good = _good_days(value)
    following = sliding_window_view(value, MIN_DAYS, axis=1).max(axis=2)
    is_low = (following < LOW_SHARE * good[:, : following.shape[1]]).all(axis=0)
    for start in np.flatnonzero(is_low).tolist():
        if start < free:
            continue
        share = value[:, start:] / good[:, start, None]
        length = int(np.append(share.max(axis=0) >= LOW_SHARE, True).argmax())
        least = MIN_WINTER_DAYS if output.is_winter[day[start]] and not by_power else MIN_DAYS
        if length < max(least, 2 * _longest_dull_spell(value[:, :start], good[:, :start])):
            continue
        end = start + _recovery(share, length)
        ongoing = end == len(day)
        kept = float(np.quantile(share[:, : min(end - start, 45)].max(axis=0), 0.8))
        last = len(made) - 1 if ongoing else day[end - 1]
        spell = Spell(int(day[start]), int(last), bool(ongoing), -np.log(kept))
        lost = np.zeros(len(made))
        lost[spell.days] = np.nan_to_num(output.energy_kwh[spell.days]) * (1 / kept - 1)
        found.append((spell, lost))
        value[:, start:end] /= kept
        good, free = _good_days(value), end
    return found


def stopped_days(output: Output) -> Mask:
    """Days with next to nothing of what the array makes on a good one."""
    made = output.energy_kwh / output.pdc0_kw
    if not (made > 0).any():
        return np.zeros(len(made), bool)
    stopped = made <= STOPPED_SHARE * np.quantile(made[made > 0], 0.9)
    stopped &= np.maximum.accumulate(made > 0)  # Days before the first output are none.
    hours = day_length_hours(output.calendar[stopped], output.system.latitude or 0)
    stopped[stopped] = hours >= POLAR_NIGHT_HOURS
    return stopped


def _clear_sky(output: Output, by_power: bool) -> Floats:
    """A clear day's output through the seasons, roughly, for an array that faces the equator."""
    system = output.system
    sine = np.maximum(output.noon_sun, 0.05)
    tilt = np.radians(USUAL_TILT_DEG if system.tilt_deg is None else system.tilt_deg)
    if system.azimuth_deg is not None and system.latitude is not None:
        tilt *= -np.cos(np.radians(system.azimuth_deg)) * np.sign(system.latitude)
    facing = np.maximum(np.sin(np.arcsin(sine) + tilt), 0)
    peak = 0.7 ** (sine**-0.678) * (facing + 0.15)  # Meinel's direct light, and some of the sky's.
    return peak if by_power else peak * np.sqrt(sine)


def _good_days(value: Floats) -> Floats:
    """What one day in five reached, in the month before each."""
    padded = np.pad(value, ((0, 0), (DAYS_BEFORE, 0)), "symmetric")[:, :-1]
    return np.sort(sliding_window_view(padded, DAYS_BEFORE, axis=1))[..., DAYS_BEFORE * 4 // 5]


def _longest_dull_spell(value: Floats, good: Floats) -> int:
    starts, ends = true_runs(np.logical_and.reduce(value < LOW_SHARE * good))
    return int((ends - starts).max(initial=0))


def _recovery(share: Floats, proven: int) -> int:
    """How many days it lasts: until two of five are back, or far above all the weeks before."""
    low = share.mean(axis=0)
    ceiling = sliding_window_view(np.pad(low, (DAYS_BEFORE + 5, 0), "edge"), DAYS_BEFORE).max(1)
    is_up = (low >= BACK_SHARE) | (low >= 1.5 * ceiling[: len(low)])
    is_up[:proven] = False
    is_back = is_up & (np.convolve(is_up, np.ones(5))[4:] >= 2)
    return int(np.append(is_back, True).argmax())
