"""Runs of equal keys in sorted arrays."""

from collections import defaultdict
from itertools import pairwise

import numpy as np
import pyarrow as pa

from pv_pipeline.core.arrays import Integers, Mask


def run_starts(*keys: np.ndarray) -> Integers:
    """The index at which each run begins."""
    starts = np.zeros(len(keys[0]), bool)
    starts[:1] = True
    for key in keys:
        starts[1:] |= key[1:] != key[:-1]
    return np.flatnonzero(starts)


def runs(*keys: np.ndarray) -> list[slice]:
    return [slice(*ends) for ends in pairwise([*run_starts(*keys).tolist(), len(keys[0])])]


def true_runs(holds: Mask) -> tuple[Integers, Integers]:
    """Where each run of True starts, and the position just past its end."""
    edges = np.flatnonzero(np.diff(holds, prepend=False, append=False))
    return edges[::2], edges[1::2]


def run_of_each(starts: Integers, length: int) -> Integers:
    """The number of the run that each element is in."""
    return np.repeat(np.arange(len(starts)), np.diff(starts, append=length))


def group_codes(rows: pa.Table, label: str) -> np.ndarray:
    """A number for each distinct text in a column; all zero if the table lacks it."""
    if label not in rows.column_names:
        return np.zeros(len(rows), np.int32)
    return rows[label].combine_chunks().fill_null("").dictionary_encode().indices.to_numpy()


def split_by(table: pa.Table, column: str) -> defaultdict[str, pa.Table]:
    """The rows with each text in a column, in the order that they had. Any other text has none."""
    parts: defaultdict[str, pa.Table] = defaultdict(lambda: table[:0])
    texts = table[column].combine_chunks().dictionary_encode()
    codes = texts.indices.to_numpy()
    order = np.argsort(codes, kind="stable")
    grouped = table.take(order) if (np.diff(codes) < 0).any() else table
    parts.update(
        zip(texts.dictionary.to_pylist(), (grouped[run] for run in runs(codes[order])), strict=True)
    )
    return parts


def counts_of(keys: np.ndarray) -> list[tuple[int, int]]:
    """Each run's key and length."""
    starts = run_starts(keys)
    return list(zip(keys[starts].tolist(), np.diff(starts, append=len(keys)).tolist(), strict=True))
