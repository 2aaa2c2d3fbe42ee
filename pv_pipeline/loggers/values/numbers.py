"""Cells to numbers, whichever way the decimals, thousands and signs are written."""

import re
import unicodedata
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from pv_pipeline.core.arrays import Floats, Mask
from pv_pipeline.loggers.names import tidy
from pv_pipeline.loggers.values.units import parse_unit

NO_MARK, POINT, COMMA = 0, ord("."), ord(",")
NO_VALUE_CODES = (
    *(-273.15, -273.17, -6999, -7999),
    *(round(whole - part, 2) for whole in (-999, -9999, -99999) for part in (0, 0.9, 0.99)),
)
_REGISTER_CODES = np.outer(
    [2**15 - 1, 2**15, 2**16 - 1, 2**31 - 1, 2**31, 2**32 - 1, 999, 9999, 99_999],
    [1, 0.1, 0.01, 0.001],
).ravel()
# 1.234 and 1,234 are each a little over one or a little over a thousand.
EITHER_WAY = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"

_either_way = re.compile(EITHER_WAY).match
_PLAIN = r"^[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?$"
_GROUPED = re.compile(r"[1-9]\d{0,2}([ '’.,])(?:\d{2,3}\1)*\d{3}(?:(?!\1)([.,])\d*)?", re.ASCII)
_SIGNED = re.compile(r"([+-]?) ?([\d.,](?:[\d.,'’ ]*[\d.,])?(?:[eE][+-]?\d+)?)(-?) ?(.*)", re.ASCII)


class Number(NamedTuple):
    value: float
    mark: int = NO_MARK  # The decimal mark that the text shows or implies.
    doubtful: bool = False  # The mark may be grouping thousands instead.
    unit: str | None = None


@dataclass(frozen=True)
class Numbers:
    """A column's cells. `values` is NaN where a cell is empty or not a number."""

    values: Floats
    filled: Mask
    marks: NDArray[np.uint8] | None = None  # None: the column arrived as numbers, not as text.
    doubtful: Mask | None = None
    units: dict[str, Mask] = field(default_factory=dict)  # Units written in the cells themselves.

    def under(self, decimal_marks: NDArray[np.uint8] | int) -> Floats:
        """The values, given the decimal mark of each row's file."""
        if self.doubtful is None or not self.doubtful.any():
            return self.values
        values = self.values.copy()
        thousands = self.doubtful & (self.marks != decimal_marks)
        values[thousands] = np.rint(values[thousands] * 1000)
        return values


@lru_cache(maxsize=4096)
def parse_number(text: str) -> Number | None:
    text = tidy(unicodedata.normalize("NFKC", text[:100])).strip("='\"")
    text = re.sub(r"^\((.*)\)$", r"-\1", re.sub("[−–]", "-", text))
    if not (found := _SIGNED.fullmatch(text)):
        return None
    sign, digits, trailing_sign, rest = found.groups()
    unit = parse_unit(rest)
    if (rest and not unit) or (sign and trailing_sign):
        return None
    factor = -1 if "-" in (sign, trailing_sign) else 1
    if re.match(_PLAIN, digits):
        mark = COMMA if "," in digits else POINT if "." in digits else NO_MARK
        doubtful = bool(re.match(EITHER_WAY, digits))
        return Number(factor * float(digits.replace(",", ".")), mark, doubtful, unit)
    if grouped := _GROUPED.fullmatch(digits):
        decimal = grouped[2] or {".": ",", ",": "."}.get(grouped[1])
        value = float(digits.replace(grouped[1], "").replace(",", "."))
        return Number(factor * value, ord(decimal) if decimal else NO_MARK, False, unit)
    return None


def beyond_doubt(text: str) -> str:
    """A number that a program wrote with a point. 1.2340 cannot be taken for a thousand."""
    return f"{text}0" if _either_way(text) else text


def parse_numbers(column: pa.Array) -> Numbers:
    if pa.types.is_float64(column.type):
        filled = _mask(column.is_valid()) if column.null_count else np.ones(len(column), bool)
        return Numbers(column.to_numpy(zero_copy_only=False), filled)
    text = pc.ascii_trim_whitespace(column.fill_null(""))
    lengths = pc.binary_length(text).to_numpy()
    comma, point = (pc.find_substring(text, mark).to_numpy() for mark in ",.")
    filled = lengths > 0
    marks = np.where(comma >= 0, COMMA, POINT * (point >= 0)).astype(np.uint8)
    doubtful = (marks > 0) & (lengths - np.maximum(comma, point) == 4)
    if doubtful.any():
        doubtful[doubtful] = _mask(pc.match_substring_regex(text.filter(doubtful), EITHER_WAY))

    pointed = pc.replace_substring(text, ",", ".") if comma.max(initial=-1) >= 0 else text
    with suppress(pa.ArrowInvalid):
        return Numbers(_floats(pointed, filled), filled, marks, doubtful)
    plain = _mask(pc.match_substring_regex(text, _PLAIN))
    values = _floats(pointed, plain)
    odd = np.flatnonzero(filled & ~plain)
    cells = text.take(odd).dictionary_encode()
    parsed = [parse_number(cell) or Number(np.nan) for cell in cells.dictionary.to_pylist()]
    cell_of = cells.indices.to_numpy()
    odd_values, odd_marks, odd_doubts, odd_units = (
        np.array(values)[cell_of] for values in zip(*parsed, strict=True)
    )
    values[odd], marks[odd], doubtful[odd] = odd_values, odd_marks, odd_doubts
    units = {number.unit: np.zeros(len(text), bool) for number in parsed if number.unit}
    for unit, rows in units.items():
        rows[odd] = odd_units == unit
    return Numbers(values, filled, marks, doubtful, units)


def is_no_value(values: Floats) -> Mask:
    """Where a logger wrote one of its codes for "no value", or something that is no number."""
    unusable = ~np.isfinite(values)
    if (low := values < -273).any():
        # Single precision turns -273.17 into -273.170013.
        unusable[low] |= np.isin(values[low].clip(-1e9).round(3), NO_VALUE_CODES)
    return unusable


def is_register_code(values: Floats) -> Mask:
    """Where a value is the largest of a register or a display, such as 3276.7 in tenths."""
    return np.isclose(np.abs(values)[:, None], _REGISTER_CODES, rtol=1e-7, atol=0).any(axis=1)


def _floats(text: pa.Array, where: Mask) -> Floats:
    text = text if where.all() else pc.if_else(where, text, None)
    return text.cast(pa.float64()).to_numpy(zero_copy_only=False, writable=True)


def _mask(booleans: pa.Array) -> Mask:
    return booleans.to_numpy(zero_copy_only=False)
