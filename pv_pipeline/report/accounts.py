"""A system's energy over some months: what it made, what it should have, and what went where."""

from calendar import monthrange
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from itertools import groupby

from pv_pipeline.report.facts import Row

_STEPS = {
    "heat": "Heat",
    "design": "Glass, wiring and inverter",
    "ageing": "Ageing",
    "soiling": "Dirt",
    "snow": "Snow",
    "outage": "Faults",
    "clipping": "Inverter or export limits",
    "other": "Not explained",
}
_SUMMED = (
    *("n_days", "n_judged", "n_partial", "n_spread"),
    *(
        f"{name}_kwh"
        for name in ("made", "judged", "due", "rated", "mounting", "unmeasured", *_STEPS)
    ),
)


def step_name(step: str, system: Row) -> str:
    """A step of energy_losses, in an owner's words."""
    is_before_inverter = step == "design" and system["energy_basis"] == "dc"
    return "Glass and wiring" if is_before_inverter else _STEPS[step]


@dataclass(frozen=True)
class Bar:
    """A row of the waterfall. `start` and `end` are shares of its full width."""

    step: str
    name: str
    kwh: float
    pct: float  # Of the rated energy.
    start: float
    end: float


class Account:
    def __init__(self, months: Sequence[Row]) -> None:
        self._months = months
        self._totals = months[0] if len(months) == 1 else _summed(months)
        self.n_days = int(self.total("n_days"))
        self.made_kwh = self.total("made_kwh")

    def __bool__(self) -> bool:
        return self.n_days > 0

    def total(self, column: str) -> float:
        return self._totals[column] or 0

    def lost(self, step: str) -> float:
        return self.total(f"{step}_kwh")

    @property
    def first_date(self) -> date:
        return min(month["first_date"] for month in self._months if month["n_days"])

    @property
    def last_date(self) -> date:
        return max(month["last_date"] for month in self._months if month["n_days"])

    def n_missing(self, system: Row) -> int:
        """Days without energy in these months, not counting those outside the record."""
        first, last = (date.fromisoformat(f"{self._months[i]['period']}-01") for i in (0, -1))
        last = last.replace(day=monthrange(last.year, last.month)[1])
        span = min(last, system["last_date"]) - max(first, system["first_date"])
        return span.days + 1 - self.n_days

    @property
    def vs_expected_pct(self) -> float | None:
        """Over the time that has both energy and light."""
        due = self.total("due_kwh")
        return 100 * self.total("judged_kwh") / due if due > 0 else None

    @property
    def expected_kwh(self) -> float | None:
        """What to set beside `made_kwh`; None where over 1 % of the days have no known light."""
        if self.vs_expected_pct is None or self.total("n_judged") < 0.99 * self.n_days:
            return None
        return self.made_kwh + self.total("due_kwh") - self.total("judged_kwh")

    def waterfall(self, system: Row) -> list[Bar]:
        """From rated to delivered energy. A step that would print as zero is left out."""
        left = rated = self.total("rated_kwh")
        if rated <= 0 or self.vs_expected_pct is None:
            return []
        spans = [("rated", "Sunlight, at the modules' rating", rated, 0.0, rated)]
        for step in _STEPS:
            kwh = self.lost(step)
            if abs(kwh) >= (0.5 if rated >= 100 else 0.05):
                start, end = sorted((left, left - kwh))
                spans.append((step, step_name(step, system), -kwh, start, end))
            left -= kwh
        spans.append(("energy", "Delivered", left, 0.0, left))
        width = max(end for *_, end in spans)
        return [
            Bar(step, name, kwh, 100 * kwh / rated, start / width, end / width)
            for step, name, kwh, start, end in spans
        ]


def _summed(months: Sequence[Row]) -> Row:
    return {column: sum(month[column] or 0 for month in months) for column in _SUMMED}


def by_period(months: Sequence[Row], digits: int) -> dict[str, Account]:
    """By year with 4 digits, and by month with 7."""
    groups = groupby(months, lambda month: month["period"][:digits])
    return {period: account for period, rows in groups if (account := Account(list(rows)))}


def last_year(months: Sequence[Row]) -> Account:
    """The twelve calendar months that end with the last one that has energy."""
    last = max((month["period"] for month in months if month["n_days"]), default="0001-01")
    before = f"{int(last[:4]) - 1:04}{last[4:]}"
    return Account([month for month in months if before < month["period"] <= last])
