"""Names for the kinds of array, and the medians of their known values. NaN is an unknown value.

On the few thousand days of a record, sorting takes a fraction of the time of NumPy's own medians.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Mask = NDArray[np.bool_]
Dates = NDArray[np.datetime64]  # Days, or moments.

_FOUR_DIGITS_BITS = 13


def quantile(values: Floats, share: float) -> float:
    """Of the known values; NaN if there are none."""
    ordered = np.sort(values)
    if not (n_known := int(ordered.searchsorted(np.nan))):
        return np.nan
    position = share * (n_known - 1)
    return float(ordered[int(position)] + ordered[math.ceil(position)]) / 2


def median(values: Floats) -> float:
    return quantile(values, 0.5)


def row_medians(table: Floats) -> Floats:
    """The median of the known values along the last axis."""
    ordered = np.sort(table, axis=-1)
    known = (~np.isnan(ordered)).sum(axis=-1, keepdims=True)
    low, high = (np.take_along_axis(ordered, i, -1) for i in ((known - 1) // 2, known // 2))
    return (low + high)[..., 0] / 2


def rolling_quantile(values: Floats, window: int, share: float = 0.5) -> Floats:
    """Over an odd number of neighbours, mirrored at the ends. None may be NaN."""
    reach = window // 2
    if len(values) >= reach:  # `np.pad` would take as long as the sorting.
        padded = np.concatenate([values[:reach][::-1], values, values[::-1][:reach]])
    else:
        padded = np.pad(values, reach, "symmetric")
    windows = as_strided(padded, (len(values), window), padded.strides * 2)
    return np.sort(windows)[:, round(share * (window - 1))]


def to_four_digits(values: Floats) -> Floats:
    """Within 0.013 %. The rest of a mean's digits are noise, which no compression shrinks."""
    mantissa, exponent = np.frexp(values)
    return np.ldexp((mantissa * 2**_FOUR_DIGITS_BITS).round(), exponent - _FOUR_DIGITS_BITS)


def seconds_of(moments: Dates) -> Floats:
    """Since 1970."""
    return moments.astype("datetime64[us]", copy=False).view(np.int64) / 1e6


def moments_of(seconds: Floats) -> Dates:
    return (seconds * 1e6).round().astype(np.int64).view("datetime64[us]")
