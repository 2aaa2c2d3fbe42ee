"""A system's days from first to last, and the episodes that findings are about."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np

from pv_pipeline.config.systems import System
from pv_pipeline.core.arrays import Dates, Floats, Integers, Mask
from pv_pipeline.core.channels import CHANNELS, split_sensor_column
from pv_pipeline.core.findings import Finding, Severity
from pv_pipeline.core.sun import day_length_hours
from pv_pipeline.quality.days import Features, sensors_of
from pv_pipeline.quality.series import carried

PAUSE_DAYS = 2  # A fault can hide for a dull day or two, and is still one episode.
BRIEF_DAYS, MIN_RECURRENCES = 3, 3  # So many episodes this short are a habit, and one note.


@dataclass(frozen=True)
class Episode:
    """The days that one finding is about."""

    days: Integers  # Positions in the history.
    first: date
    last: date
    ongoing: bool = False
    spells: int = 1
    dates: Sequence[date] = ()

    @property
    def when(self) -> str:
        if self.first == self.last:
            return f"on {self.first}"
        if self.spells > 1:
            return f"on {len(self.days)} days between {self.first} and {self.last}"
        return f"from {self.first} to {self.last}"

    def finding(
        self,
        code: str,
        severity: Severity,
        message: str,
        advice: str = "",
    ) -> Finding:
        """The advice is given only while the episode lasts."""
        message = f"{message} {advice}" if advice and self.ongoing else message
        return Finding(
            code, severity, message, self.first, self.last, self.ongoing, dates=self.dates
        )


class History:
    """`history[feature]` has a value for each day with readings; NaN where it is unknown."""

    def __init__(self, features: Features, system: System) -> None:
        self.system, self._features = system, features
        self.dates: Dates = features["date"]
        self._unknown = np.full(len(self.dates), np.nan)
        self._columns = [
            name.removeprefix("first/") for name in self._features if name.startswith("first/")
        ]

    def __len__(self) -> int:
        return len(self.dates)

    def __getitem__(self, feature: str) -> Floats:
        return self._features.get(feature, self._unknown)

    def has(self, column: str) -> bool:
        return column in self._columns

    def hourly(self, feature: str) -> Floats:
        """A row per day and a column per hour."""
        return self._features.get(feature, np.broadcast_to(np.nan, (len(self), 24)))

    def sensors(self, channel: str) -> list[str]:
        return sensors_of(channel, self._columns)

    @cached_property
    def size(self) -> Floats:
        """The array's rating on each day, as a share of that on the last."""
        rating = carried(self.system.rating_on(self.dates))
        return np.nan_to_num(rating / rating[-1], nan=1)

    @cached_property
    def rating_kw(self) -> float:
        """On the last day; NaN if it is not known. It is also the rated power in W per W/m²."""
        return float(self.system.rating_on(self.dates[-1:])[0])

    @cached_property
    def day_length_hours(self) -> Floats:
        return day_length_hours(self.dates, self.system.latitude or 0)

    def episode(self, days: Integers, *, recent_days: int = 0) -> Episode:
        """It is ongoing if it reaches the last day, or comes within `recent_days` of it."""
        first, last = self.dates[days[[0, -1]]].tolist()
        ongoing = bool(days[-1] >= len(self) - 1 - recent_days)
        n_spells = 1 + int((np.diff(days) > 1).sum())
        return Episode(days, first, last, ongoing, n_spells, self.dates[days].tolist())

    def episodes(
        self, faulty: Mask, *, pause_days: int = PAUSE_DAYS, recent_days: int = 0
    ) -> list[Episode]:
        """One for each spell, short pauses aside."""
        if not (days := np.flatnonzero(faulty)).size:
            return []
        spells = np.split(days, np.flatnonzero(np.diff(days) > pause_days + 1) + 1)
        return [self.episode(spell, recent_days=recent_days) for spell in spells]

    def together(self, episodes: Sequence[Episode]) -> Episode:
        days = np.unique(np.concatenate([episode.days for episode in episodes]))
        return replace(self.episode(days), ongoing=any(each.ongoing for each in episodes))

    def report(
        self,
        faulty: Mask,
        describe: Callable[[Episode], Finding],
        *,
        pause_days: int = PAUSE_DAYS,
        recent_days: int = 0,
    ) -> list[Finding]:
        """A finding per episode. Brief ones that keep coming and going are one note, once over."""
        episodes = self.episodes(faulty, pause_days=pause_days, recent_days=recent_days)
        is_brief = [len(each.days) <= BRIEF_DAYS and not each.ongoing for each in episodes]
        if sum(is_brief) < MIN_RECURRENCES:
            return list(map(describe, episodes))
        brief = [each for each, chosen in zip(episodes, is_brief, strict=True) if chosen]
        rest = [each for each, chosen in zip(episodes, is_brief, strict=True) if not chosen]
        return [*map(describe, rest), replace(describe(self.together(brief)), severity="info")]

    def left_out(self, figures: str) -> str:
        """A sentence on what became of the flagged readings."""
        if self.system.analysis.screening:
            return f"These readings are left out of {figures}."
        return f"Screening is off, so these readings still count in {figures}."


def sensor_name(column: str) -> str:
    channel, logger_column = split_sensor_column(column)
    kind = "reading" if channel.startswith(("ac_", "dc_")) else "sensor"
    return f"{CHANNELS[channel].label} {kind}" + (f' "{logger_column}"' if logger_column else "")
