"""Which days to ask Open-Meteo for, in which requests, and when its free limits allow them.

Days are counted from 1970 in UTC, and moments are in seconds.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from math import ceil
from typing import NamedTuple

import numpy as np

from pv_pipeline.core.arrays import Integers
from pv_pipeline.core.clocks import DAY_S
from pv_pipeline.weather.open_meteo import VARIABLES, Columns, Place
from pv_pipeline.weather.screening import bridge_gaps

Days = Integers

FIRST_DAY = int(np.datetime64("1940-01-01").astype(int))

# Seconds -> calls. The month is the longest that there is.
_FREE_LIMITS = {60: 600, 3600: 5_000, DAY_S: 10_000, 31 * DAY_S: 300_000}
_REVISED_FOR_S = 2 * DAY_S  # The latest hours are forecasts at first.
_FRESH_FOR_S = 3600
# A day that comes with gaps is asked for on every run for this long, and then once in this time.
_PATIENCE_S = 7 * DAY_S
_MOST_PLACES = 50
_MOST_PLACE_DAYS = 2000  # An answer of about 2 MB.


class Request(NamedTuple):
    places: list[Place]
    first: date
    last: date

    @property
    def cost(self) -> float:
        """In the service's calls."""
        fortnights = max(1, ((self.last - self.first).days + 1) / 14)
        return len(self.places) * max(1, len(VARIABLES) / 10 * fortnights)

    def halves(self) -> list["Request"]:
        middle = len(self.places) // 2
        return [self._replace(places=half) for half in (self.places[:middle], self.places[middle:])]


def days_lacking(stored: Columns, quantities: Iterable[str], needed: Days) -> Days:
    """Those of the needed days for which an hour that is past lacks one of the quantities."""
    hours = bridge_gaps(stored)
    held, firsts, of_hour = _stored_days(stored)
    is_known = ~np.isnan([hours[name] for name in quantities]).any(axis=0)
    n_past = np.minimum(24, (stored["fetched"][firsts] - held * DAY_S) // 3600)
    return np.setdiff1d(needed, held[np.bincount(of_hour, is_known, len(held)) >= n_past])


def days_to_fetch(stored: Columns, quantities: Iterable[str], needed: Days, now: float) -> Days:
    """Those that lack something, and those that may have been revised since."""
    held, firsts, _ = _stored_days(stored)
    fetched, first_fetched = stored["fetched"][firsts], stored["first_fetched"][firsts]
    is_provisional = fetched < (held + 1) * DAY_S + _REVISED_FOR_S
    revised = held[is_provisional & (now - fetched > _FRESH_FOR_S)]
    resting = held[(fetched - first_fetched > _PATIENCE_S) & (now - fetched < _PATIENCE_S)]
    lacking = np.setdiff1d(days_lacking(stored, quantities, needed), resting)
    return np.union1d(lacking, np.intersect1d(needed, revised))


def _stored_days(stored: Columns) -> tuple[Days, Integers, Integers]:
    """The days, each one's first row, and each row's day."""
    days = (stored["stamp"] // DAY_S).astype(np.int64)
    return np.unique(days, return_index=True, return_inverse=True)


def plan(wanted: Mapping[Place, Days]) -> list[Request]:
    """The latest days come first, so that a long catching up never holds back last night's."""
    places_of: dict[tuple[date, date], list[Place]] = defaultdict(list)
    for place, days in sorted(wanted.items()):
        dates = days.astype("datetime64[D]")
        breaks = (np.diff(days) > 1) | (np.diff(dates.astype("datetime64[Y]")).astype(int) > 0)
        for run in np.split(dates, np.flatnonzero(breaks) + 1) if len(days) else ():
            places_of[run[0].item(), run[-1].item()].append(place)

    requests = []
    for (first, last), places in places_of.items():
        # Places share a request, and so its fate, only where there would be many requests.
        size = min(
            ceil(len(places) / 10), _MOST_PLACES, _MOST_PLACE_DAYS // ((last - first).days + 1)
        )
        requests += [
            Request(places[n : n + size], first, last) for n in range(0, len(places), size)
        ]
    return sorted(requests, key=lambda request: (request.last, request.first), reverse=True)


@dataclass
class Quota:
    """The free calls that were made, as (moment, cost), oldest first."""

    calls: list[tuple[float, float]]

    def wait_s(self, cost: float, now: float) -> float:
        """How long until a request of this cost is within every limit."""
        wait = 0.0
        for window, limit in _FREE_LIMITS.items():
            total = cost
            for moment, spent in reversed(self.calls):
                if (total := total + spent) > limit:
                    wait = max(wait, min(moment, now) + window - now)
                    break
        return wait

    def spend(self, cost: float, now: float) -> None:
        self.calls = [call for call in self.calls if call[0] > now - max(_FREE_LIMITS)]
        self.calls.append((now, cost))
