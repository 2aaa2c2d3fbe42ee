"""A system's days from first to last, and the spells of days on which a fault shows."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from pv_pipeline.config.systems import System
from pv_pipeline.core.channels import CHANNELS, split_sensor_column
from pv_pipeline.core.findings import Finding, Severity
from pv_pipeline.quality.days import Floats, Ints, Mask, median, sensors_of


@dataclass(frozen=True)
class Episode:
    """The days that one finding is about."""

    days: Ints  # Positions in the history.
    first: date
    last: date
    spells: int = 1

    @property
    def when(self) -> str:
        if self.first == self.last:
            return f"on {self.first}"
        if self.spells == 1:
            return f"from {self.first} to {self.last}"
        return f"on {len(self.days)} days between {self.first} and {self.last}"

    def finding(self, code: str, severity: Severity, message: str) -> Finding:
        return Finding(code, severity, message, self.first, self.last)


class History:
    """`history[feature]` has a value for each day with readings; NaN where it is unknown."""

    def __init__(self, days: pd.DataFrame, system: System) -> None:
        self.system = system
        self.dates = days["date"].to_numpy().astype("datetime64[D]")
        features = days.drop(columns="date")
        table = np.ascontiguousarray(features.to_numpy(np.float64, na_value=np.nan).T)
        self._features = dict(zip(features.columns, table, strict=True))
        self._columns = [
            name.removeprefix("first/") for name in self._features if name.startswith("first/")
        ]

    def __len__(self) -> int:
        return len(self.dates)

    def __getitem__(self, feature: str) -> Floats:
        return self._features[feature]

    def sensors(self, channel: str) -> list[str]:
        return sensors_of(channel, self._columns)

    def episode(self, days: Ints) -> Episode:
        spells = 1 + int((np.diff(days) > 1).sum())
        return Episode(days, self.dates[days[0]].item(), self.dates[days[-1]].item(), spells)

    def report(
        self,
        faulty: Mask,
        describe: Callable[[Episode], Finding],
        *,
        at_most: int = 4,
        pause_days: int = 2,
    ) -> list[Finding]:
        """A finding per spell, short pauses aside. Past `at_most`, the shortest share one."""
        days = np.flatnonzero(faulty)
        if not len(days):
            return []
        found = np.split(days, np.flatnonzero(np.diff(days) > pause_days + 1) + 1)
        if len(found) > at_most:
            found.sort(key=lambda days: (-len(days), -days[0]))
            found[at_most - 1 :] = [np.sort(np.concatenate(found[at_most - 1 :]))]
        return [describe(self.episode(days)) for days in sorted(found, key=lambda days: days[0])]

    def left_out(self, figures: str) -> str:
        """A sentence on what became of the flagged readings."""
        if self.system.analysis.screening:
            return f"These readings are left out of {figures}."
        return f"Screening is off, so these readings still count in {figures}."


def sensor_name(column: str) -> str:
    channel, logger_column = split_sensor_column(column)
    kind = "reading" if channel.startswith(("ac_", "dc_")) else "sensor"
    return f"{CHANNELS[channel].label} {kind}" + (f' "{logger_column}"' if logger_column else "")


def spells(faulty: Mask) -> list[Ints]:
    """The positions of each unbroken run of faulty days."""
    edges = np.flatnonzero(np.diff(faulty, prepend=False, append=False))
    return [np.arange(start, end) for start, end in edges.reshape(-1, 2)]


def bridge(faulty: Mask, judged: Mask) -> Mask:
    """Extend a fault over days that cannot tell, unless the next day that can is healthy."""
    states = faulty[judged]
    judged_so_far = np.cumsum(judged)
    before = np.append(False, states)[judged_so_far]
    after = np.append(states, True)[judged_so_far - judged]
    return before & after


def confirmed(suspect: Mask, certain: Mask, *, min_days: int = 1) -> Mask:
    """The spells of suspect days that hold at least `min_days` certain ones."""
    return suspect & (spell_sum(suspect, certain) >= min_days)


def spell_sum(faulty: Mask, values: Floats | Mask) -> Floats:
    """For each faulty day, the sum of the known values over its spell."""
    spell = np.cumsum(np.diff(faulty, prepend=False))
    return np.bincount(spell, np.nan_to_num(values))[spell].astype(np.float64)


def running_median(values: Floats, window: int) -> Floats:
    """The median of the `window` known values around each known value."""
    known = ~np.isnan(values)
    smooth = np.full(len(values), np.nan)
    if known.any():
        padded = np.pad(values[known], window // 2, constant_values=np.nan)
        smooth[known] = median(sliding_window_view(padded, window))
    return smooth


def quantile(values: Floats, share: float = 0.5) -> float:
    """A quantile of the known values, by default the median; NaN if there are none."""
    known = np.sort(values[~np.isnan(values)])
    if not len(known):
        return np.nan
    position = share * (len(known) - 1)
    return float(known[int(position)] + known[int(np.ceil(position))]) / 2


def steps(values: Floats, window: int) -> Floats:
    """At each value, the mean of the next `window` less the mean of the `window` before."""
    change = np.zeros(len(values))
    if len(values) >= 2 * window:
        means = sliding_window_view(values, window).mean(axis=1)
        change[window : len(means)] = means[window:] - means[:-window]
    return change


def unless(excluded: Mask, values: Floats) -> Floats:
    return np.where(excluded, np.nan, values)
