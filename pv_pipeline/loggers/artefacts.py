"""Values in a column of output that are no measurement, whatever the array's rating."""

import numpy as np

from pv_pipeline.core.arrays import Floats, Mask
from pv_pipeline.core.clocks import DAY_S, HOUR_S
from pv_pipeline.core.runs import run_starts, runs

WILD = "a register's largest number, a wrapped negative, or far above all other values"
HELD = "the last value, repeated through the night"

# A register's largest number, and how far below it a wrapped negative may lie.
_REGISTERS = {2**15: 2, 2**16: 300, 2**24: 2, 2**31: 5000, 2**32: 500_000}
# The leading digits of those, and of a display's nines, as logarithms.
_CODES = [
    np.log10([9.9989, 9.9999995]),
    *(np.log10([top - wrapped, top * 1.00001]) % 1 for top, wrapped in _REGISTERS.items()),
]
_WILD_LEAP = 10  # Sorted, an array's highest values lie close together.
_CLOUD_EDGE = 1.25  # The most that true output passes its usual peak by.
_VARIED = 20  # Distinct values among the highest hundred: those are readings, and not more codes.
_HIGH, _STANDBY = 0.3, 0.03  # Of the peak.
_HELD_SHARES = (0.001, 0.9)  # Of the peak: above a zero's offset, and below clipping.
_HELD_FOR_S = (1.5 * HOUR_S, 20 * HOUR_S)  # From the shortest night to the longest.
_NIGHT_FROM_NOON_S = 9.5 * HOUR_S  # Dark in any season, short of the far north.


def wild_values(values: Floats, plausible: float | None = None, leeway: float = 1) -> Mask:
    """A value up to `plausible` is wild only if it is a register's code.

    `leeway` widens the margins, for values that differ more than the peaks of power do.
    """
    sizes = np.abs(values)
    is_wild = np.zeros(len(values), bool)
    rows = np.flatnonzero(sizes > 0)
    if not len(rows):
        return is_wild
    is_code = is_register_code(sizes[rows])
    others = np.sort(sizes[rows[~is_code]])
    # An unknown code may fill every night, so the highest value counts only once.
    n_below = int(np.searchsorted(others, others[-1])) if len(others) else 0
    if n_below and len(others) - n_below > 1 and len(np.unique(others[:n_below][-100:])) > _VARIED:
        others = others[: n_below + 1]
    top = others[-(len(others) // 20 + 1) :]
    leaps = np.flatnonzero(
        (top[1:] > _WILD_LEAP * leeway * top[:-1]) & (top[1:] > (plausible or 0))
    )
    peak = top[leaps[0] if len(leaps) else -1] if len(top) else 0
    is_wild[rows] = sizes[rows] > _CLOUD_EDGE * leeway * peak

    # On a large array a code is a possible value, but not between two that are near zero.
    codes = rows[is_code & (sizes[rows] > _HIGH * peak)]
    if len(codes):
        is_sound = ~np.isnan(values) & ~is_wild
        is_sound[codes] = False
        after = np.searchsorted(np.flatnonzero(is_sound), codes)
        sound = np.concatenate([[0], sizes[is_sound], [0]])
        is_wild[codes] |= np.maximum(sound[after], sound[after + 1]) < sizes[codes] / _WILD_LEAP
    return is_wild


def is_register_code(sizes: Floats) -> Mask:
    """In any decimal scale, since a register may count in tenths or in kilowatts."""
    digits = np.log10(sizes)
    digits -= np.floor(digits)
    return np.logical_or.reduce([(digits >= low) & (digits <= high) for low, high in _CODES])


def made_positive(values: Floats, solar: Floats) -> Floats:
    """Production that is written as negative, throughout or until a clamp was turned round."""
    if is_written_as_negative(values, solar):
        return 0 - values
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    if -low > high / 10 > 0:
        values = values.copy()
        for day in runs(solar // DAY_S):
            is_producing = -np.fmin.reduce(values[day]) > _STANDBY * high
            if is_producing and is_written_as_negative(values[day], solar[day]):
                values[day] = 0 - values[day]
    return values


def is_written_as_negative(values: Floats, solar: Floats) -> bool:
    """Whether production counts as negative. A dead inverter's steady draw does not."""
    known = ~np.isnan(values)
    if not known.any() or -np.fmin.reduce(values) < 5 * np.fmax.reduce(values):
        return False
    low, nearly_all, high = np.quantile(values[known], [0.02, 0.9, 0.98])
    is_midday = np.abs(solar[known] % DAY_S - DAY_S / 2) < 4 * HOUR_S
    by_day = values[known][is_midday].sum() < 0.5 * values[known].sum() < 0
    return bool(by_day and high < -0.05 * low and nearly_all > 0.5 * low)


def held_overnight(values: Floats, solar: Floats) -> Mask:
    """What a logger repeats while its inverter sleeps. A longer spell is left to screening."""
    is_held = np.zeros(len(values), bool)
    rows = np.flatnonzero(~np.isnan(values))
    if not len(rows):
        return is_held
    known, moments = values[rows], solar[rows]
    first = run_starts(known)
    last = np.append(first[1:], len(known)) - 1
    share = known[first] / max(known.max(), 1e-9)
    runs = (last - first >= 2) & (share > _HELD_SHARES[0]) & (share < _HELD_SHARES[1])
    for start, end in zip(first[runs], last[runs], strict=True):
        spell = moments[start : end + 1]
        is_night = np.abs(spell % DAY_S - DAY_S / 2) >= _NIGHT_FROM_NOON_S
        if is_night.any() and _HELD_FOR_S[0] <= spell[-1] - spell[0] < _HELD_FOR_S[1]:
            # The first of them is the inverter's true last word, if the record shows it.
            is_held[rows[start + (start > 0) : end + 1]] = True
    return is_held
