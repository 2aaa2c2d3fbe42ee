"""Histories with a row only when a state changes, as Home Assistant's, put on a regular clock."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from pv_pipeline.core.arrays import Integers
from pv_pipeline.core.runs import runs
from pv_pipeline.loggers.repeats import is_meter, sensor_names
from pv_pipeline.loggers.timestamps.dates import SECOND

UNAVAILABLE = np.inf  # A change to no value. NaN is a row in which another state changed.

_HOUR = 3600
_STEPS = np.array([300, 900, 1800, _HOUR])
# A recorder that is down writes nothing either. Only a zero or a counter lasts all night.
_LONGEST_HOLD, _LONGEST_REST = 3 * _HOUR, 24 * _HOUR


@dataclass
class StateSampler:
    """Takes one file's changes, whole days at a time and in order."""

    _last_changes: pa.Table | None = None
    _next_edge: int | None = None
    _step: int = _HOUR

    def sample(self, changes: pa.Table) -> pa.Table:
        """A row for each interval: each state's mean over time, or a meter's reading."""
        edges = self._edges(changes)
        if self._last_changes:
            changes = pa.concat_tables([self._last_changes, changes], promote_options="default")
        seconds = _seconds(changes)
        latest = (np.searchsorted(seconds, edges[:-1], "right") - 1).clip(0)
        rows = changes.drop_columns([*sensor_names(changes), "ts"]).take(latest)
        rows = rows.append_column("ts", [edges[:-1] * SECOND])
        has_value, last_changes = np.zeros(len(rows), bool), set()
        for name in sensor_names(changes):
            states = changes[name].to_numpy()
            if not len(at := np.flatnonzero(~np.isnan(states))):
                continue
            last_changes.add(at[-1])
            values = (_readings if is_meter(name) else _means)(seconds[at], states[at], edges)
            has_value |= ~np.isnan(values)
            rows = rows.append_column(name, [values])
        self._last_changes = changes.take(np.array(sorted(last_changes), np.int64))
        return rows.filter(has_value)

    def _edges(self, changes: pa.Table) -> Integers:
        """Each day's intervals are about as long as its busiest state lasts."""
        seconds, day = _seconds(changes), changes["day"].to_numpy()
        changed = [~np.isnan(changes[name].to_numpy()) for name in sensor_names(changes)]
        edges, edge = [], self._next_edge
        for run in runs(day):
            start = int(seconds[run.start]) // _HOUR * _HOUR
            if edge is not None:
                edges.append(np.arange(edge, start, self._step))
            edge = start if edge is None else max(edge, start)
            if len(steps := np.diff(seconds[run][max((each[run] for each in changed), key=sum)])):
                self._step = int(_STEPS[max(0, (1.2 * np.median(steps) >= _STEPS).sum() - 1)])
        # Up to the interval that starts with or after the last change, which a meter needs.
        assert edge is not None
        last = np.arange(edge, max(edge, seconds[-1]) + 2 * self._step, self._step)
        if not any(map(is_meter, sensor_names(changes))):
            last = last[last <= max(edge, seconds[-1]) + self._step]
        self._next_edge = int(last[-1])
        return np.concatenate([*edges, last])


def _seconds(changes: pa.Table) -> Integers:
    return np.asarray(changes["ts"].to_numpy() // SECOND)


def _readings(seconds: Integers, states: np.ndarray, edges: Integers) -> np.ndarray:
    at = (np.searchsorted(seconds, edges[:-1], "right") - 1).clip(0)
    is_known = (seconds[at] < edges[1:]) & (edges[:-1] - seconds[at] <= _LONGEST_REST)
    return np.where(is_known & np.isfinite(states[at]), states[at], np.nan)


def _means(seconds: Integers, states: np.ndarray, edges: Integers) -> np.ndarray:
    longest = np.where(states == 0, _LONGEST_REST, _LONGEST_HOLD) * np.isfinite(states)
    lasts = np.minimum(np.diff(seconds, append=max(seconds[-1], edges[-1])), longest)
    at = (np.searchsorted(seconds, edges, "right") - 1).clip(0)
    so_far = (edges - seconds[at]).clip(0, lasts[at])

    def integral(heights: np.ndarray) -> np.ndarray:
        return np.diff(np.append(0, np.cumsum(heights * lasts))[at] + heights[at] * so_far)

    known = integral(np.ones(len(states)))
    means = integral(np.where(np.isfinite(states), states, 0)) / known.clip(1)
    return np.where(known > 0, means.round(6), np.nan)
