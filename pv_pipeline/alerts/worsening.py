"""Whether a loss has become much worse: by the share of output lost, which a steady loss keeps."""

from datetime import date, timedelta

from pv_pipeline.alerts.facts import Fact, SystemFacts
from pv_pipeline.alerts.state import Incident

WINDOW_DAYS = 3
_LEAST_RISE = 0.15


def is_much_worse(share: float, told: float) -> bool:
    """The loss has doubled or the remaining output has halved, and by enough to matter."""
    return share >= max(told + _LEAST_RISE, min(2 * told, (1 + told) / 2))


def whole_share(system: SystemFacts, fact: Fact) -> float | None:
    """Over the whole episode. An outage's first day is partly sound, so a young one has none."""
    if fact.code == "outage" and (fact.last - fact.first).days < WINDOW_DAYS:
        return None
    return _share(system, fact.first - timedelta(1), fact.last, fact.lost_kwh)


def recent_share(system: SystemFacts, incident: Incident, fact: Fact) -> float | None:
    """Over the last three days, or since the run before if that is longer ago."""
    marks = [(fact.first - timedelta(1), 0.0)]
    marks += [(last, kwh) for first, last, kwh in incident.trail if first == fact.first]
    marks = [mark for mark in marks if (fact.last - mark[0]).days >= WINDOW_DAYS]
    if not marks or fact.lost_kwh is None:
        return None
    after, kwh = max(marks)
    return _share(system, after, fact.last, fact.lost_kwh - kwh)


def least_daily_share(system: SystemFacts, fact: Fact) -> float:
    """Of the last three days. The finding's cost also rises when its past is estimated anew."""
    shares = [
        1 - energy / expected
        for day, energy, expected in system.days
        if expected and fact.first <= day <= fact.last
    ]
    return min(shares[-WINDOW_DAYS:], default=1)


def _share(system: SystemFacts, after: date, last: date, lost_kwh: float | None) -> float | None:
    made = [max(0, each.energy_kwh) for each in system.days if after < each.date <= last]
    if not made or not lost_kwh or lost_kwh < 0:
        return None
    return lost_kwh / (lost_kwh + sum(made))
