"""Which days to ask Open-Meteo for, in which requests, and when its free limits allow them.

Days are counted from 1970 in UTC, and moments are in seconds.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from math import ceil
from typing import NamedTuple

import numpy as np

from pv_pipeline.core.arrays import Integers
from pv_pipeline.weather.open_meteo import VARIABLES, Columns, Place

Days = Integers

DAY_S = 86_400
FIRST_DAY = int(np.datetime64("1940-01-01").astype(int))

# Seconds -> calls. The month is the longest that there is.
_FREE_LIMITS = {60: 600, 3600: 5_000, DAY_S: 10_000, 31 * DAY_S: 300_000}
_REVISED_FOR_S = 2 * DAY_S  # The latest hours are forecasts at first.
_FRESH_FOR_S = 3600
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


def day_states(stored: Columns, needed: Days, now: float) -> tuple[Days, Days]:
    """Of the needed days, those that are missing, and those that may have been revised since."""
    days = (stored["stamp"] // DAY_S).astype(np.int64)
    held, firsts, n_hours = np.unique(days, return_index=True, return_counts=True)
    fetched = stored["fetched"][firsts]
    is_provisional = fetched < (held + 1) * DAY_S + _REVISED_FOR_S
    is_whole = n_hours >= np.minimum(24, (fetched - held * DAY_S) // 3600)
    revised = held[is_whole & is_provisional & (now - fetched > _FRESH_FOR_S)]
    return np.setdiff1d(needed, held[is_whole]), np.intersect1d(needed, revised)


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
    """The calls made to one server, as (moment, cost), oldest first."""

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
