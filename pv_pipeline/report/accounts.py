"""A system's energy over some months: what it made, what was expected, and the steps between."""

from calendar import monthrange
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import accumulate, groupby
from typing import NamedTuple

from pv_pipeline.report.facts import Row
from pv_pipeline.report.wording import NOT_SEEN, ageing

# The steps of energy_losses in an owner's words. Shading, curtailment and a lasting drop are split
# off the steps that hold them.
_STEPS = {
    "heat": "Heat",
    "design": "Glass, wiring and inverter",
    "shading": "Shade",
    "ageing": "Ageing",
    "soiling": "Dirt",
    "snow": "Snow",
    "outage": "Faults",
    "clipping": "The inverter's limit",
    "curtailment": "Grid or export limits",
    "step": "A lasting drop in output",
}
_PART_OF = {"design": "shading", "clipping": "curtailment"}
# What lies between expected energy and the energy made. Expected energy allows for the other steps.
SHORTFALLS = ("outage", "soiling", "snow", "step", "new_shading")
# A month of a healthy array strays this far from expected energy on satellite irradiance (%).
NORMAL_SCATTER_PCT = 5
# With the irradiance of more days unknown, the days' expected energy is not the period's.
_MIN_COMPARED_SHARE = 0.99
MIN_WHOLE_SHARE = 0.98  # Of a period's days: none missing in a month, or a week in a year.
MIN_WHOLE_TOTAL = 20  # A waterfall that starts lower, in kWh or in money, keeps its decimals.


def step_name(step: str, system: Row) -> str:
    is_before_inverter = step == "design" and system["energy_basis"] == "dc"
    return "Glass and wiring" if is_before_inverter else _STEPS[step.removeprefix("new_")]


@dataclass(frozen=True)
class Bar:
    """A row of a waterfall. `start` and `end` are shares of its full width."""

    step: str
    name: str
    kwh: float
    worth: float | None
    start: float
    end: float


class Account:
    """Sums over rows of `facts`' months. It is false where no day has energy."""

    def __init__(self, months: Sequence[Row]) -> None:
        self._months = months
        self.n_days = int(self.total("n_days"))
        self.made_kwh = self.total("made_kwh")

    def __bool__(self) -> bool:
        return self.n_days > 0

    def total(self, column: str) -> float:
        return sum(month.get(column) or 0.0 for month in self._months)

    def lost(self, step: str) -> float:
        part = self.total(f"{_PART_OF[step]}_kwh") if step in _PART_OF else 0
        return self.total(f"{step}_kwh") - part

    @property
    def period(self) -> str:
        """Its last month, as 'YYYY-MM'."""
        return str(self._months[-1]["period"])

    @property
    def first_date(self) -> date:
        return min(month["first_date"] for month in self._months if month["n_days"])

    @property
    def last_date(self) -> date:
        return max(month["last_date"] for month in self._months if month["n_days"])

    @property
    def is_whole_months(self) -> bool:
        """Whether the days with energy run from a month's first to a month's last."""
        return self.first_date.day == 1 and self.last_date == _month_end(self.period)

    @property
    def is_whole(self) -> bool:
        """Whether so few days are missing that its total can be set beside another period's."""
        if not self:
            return False
        length = sum(_month_end(month["period"]).day for month in self._months)
        return self.n_days - self.total("n_incomplete") >= MIN_WHOLE_SHARE * length

    def n_missing(self, system: Row) -> int:
        """Days without energy in these months, not counting those outside the record."""
        first = max(date.fromisoformat(f"{self._months[0]['period']}-01"), system["first_date"])
        span = min(_month_end(self.period), system["last_date"]) - first
        return max(0, span.days + 1 - self.n_days)

    @property
    def vs_expected_pct(self) -> float | None:
        """Over the time that has both energy and irradiance."""
        expected = self.total("compared_expected_kwh")
        return 100 * self.total("compared_kwh") / expected if expected > 0 else None

    @property
    def expected_kwh(self) -> float | None:
        """What to set beside `made_kwh`; None unless nearly every day can be compared."""
        is_known = self.total("n_compared") >= _MIN_COMPARED_SHARE * self.n_days
        if self.vs_expected_pct is None or not is_known:
            return None
        return self.made_kwh + self.total("compared_expected_kwh") - self.total("compared_kwh")

    @property
    def unexplained_kwh(self) -> float:
        """The shortfall against expected energy that has no named cause; negative for a gain."""
        shortfall = self.total("compared_expected_kwh") - self.total("compared_kwh")
        return shortfall - sum(map(self.lost, SHORTFALLS))

    def from_rated(self, system: Row) -> list[Bar]:
        """The whole ledger, from rated to delivered energy; empty if any month's is withheld."""
        rated = self.total("rated_kwh")
        is_withheld = any(month["n_days"] and month["rated_kwh"] is None for month in self._months)
        if rated <= 0 or is_withheld or self.vs_expected_pct is None:
            return []
        names = {step: step_name(step, system) for step in _STEPS}
        if self.lost("heat") < 0:
            names["heat"] = "Cool weather"
        if self.lost("design") < 0:
            names["design"] = "More than its rating"
        if ageing(system)[0] == NOT_SEEN:
            names["ageing"] = "Ageing, or chance"
        steps = [_Step(step, name, self.lost(step)) for step, name in names.items()]
        return _waterfall(
            _Step("rated", "Rated energy", rated),
            steps,
            "Other differences",
            self.total("energy_kwh"),
            system,
        )

    def from_expected(self, system: Row) -> list[Bar]:
        """From expected energy to what was made; empty where no named loss lies between."""
        if (expected := self.expected_kwh) is None:
            return []
        steps = [_Step(step, step_name(step, system), self.lost(step)) for step in SHORTFALLS]
        top = _Step("rated", "Expected for the weather", expected)
        is_normal = abs(self.unexplained_kwh) < NORMAL_SCATTER_PCT / 100 * expected
        rest = "Normal variation" if is_normal else "No known cause"
        bars = _waterfall(top, steps, rest, self.made_kwh, system)
        return bars if any(bar.step in SHORTFALLS for bar in bars) else []

    @property
    def vs_budget_pct(self) -> float | None:
        """Over the time that was measured, which is `budget_measured_pct` of these months."""
        budget = self.total("budget_kwh")
        return 100 * self.total("budget_energy_kwh") / budget if budget > 0 else None

    @property
    def vs_weather_adjusted_pct(self) -> float | None:
        budgeted = [month for month in self._months if month["budget_kwh"]]
        if not budgeted or not all(month["weather_adjusted_kwh"] for month in budgeted):
            return None
        return 100 * self.total("budget_energy_kwh") / self.total("weather_adjusted_kwh")

    @property
    def budget_measured_pct(self) -> float:
        return 100 * self.total("budget_kwh") / self.total("full_budget_kwh")

    def from_budget(self, system: Row) -> list[Bar]:
        """From the budget of the measured time to what was made in it."""
        if self.vs_budget_pct is None:
            return []
        sun = "Less" if self.total("budget_weather_kwh") > 0 else "More"
        names = {"weather": f"{sun} sunshine than in the budget"}
        names |= {step: _STEPS[step] for step in ("outage", "curtailment", "soiling")}
        steps = [
            _Step(step, name, self.total(f"budget_{step}_kwh")) for step, name in names.items()
        ]
        top = _Step("rated", "Budget", self.total("budget_kwh"))
        rest = "The budget's own error, and all else"
        return _waterfall(top, steps, rest, self.total("budget_energy_kwh"), system)


class _Step(NamedTuple):
    step: str
    name: str
    kwh: float


def _waterfall(
    top: _Step, losses: list[_Step], rest: str, made_kwh: float, system: Row
) -> list[Bar]:
    """From `top` to what was made. `rest` takes what is left, so each printed column adds up."""

    def column(factor: float, digits: int) -> list[float]:
        changes = [round(factor * kwh, digits) for kwh in (top.kwh, *(-each.kwh for each in shown))]
        made = round(factor * made_kwh, digits)
        return [*changes, round(made - sum(changes), digits), made]

    digits = 0 if top.kwh >= MIN_WHOLE_TOTAL else 1
    shown = [each for each in losses if round(each.kwh, digits)]
    steps = [top, *shown, _Step("other", rest, 0), _Step("energy", "Made", 0)]
    energies, price = column(1, digits), system["price_per_kwh"]
    worths = (
        column(price, 0 if price * top.kwh >= MIN_WHOLE_TOTAL else 2)
        if price
        else [None] * len(steps)
    )
    ends = [*accumulate(energies[:-1]), energies[-1]]
    starts = [0.0, *ends[:-2], 0.0]
    width = max(ends) or 1
    return [
        Bar(step, name, kwh, worth, min(start, end) / width, max(start, end) / width)
        for (step, name, _), kwh, worth, start, end in zip(
            steps, energies, worths, starts, ends, strict=True
        )
        if kwh or step != "other"
    ]


def _month_end(period: str) -> date:
    year, month = int(period[:4]), int(period[5:])
    return date(year, month, monthrange(year, month)[1])


def by_month(months: Sequence[Row]) -> dict[str, Account]:
    return {month["period"]: account for month in months if (account := Account([month]))}


def by_year(months: Sequence[Row]) -> dict[str, Account]:
    groups = groupby(months, lambda month: month["period"][:4])
    return {year: account for year, rows in groups if (account := Account(list(rows)))}


def last_month(system: Row) -> Account:
    """The latest month with energy that was over by the last reading, or else the one begun."""
    months = [month for month in system["months"] if month["n_days"]]
    over = [month for month in months if _month_end(month["period"]) <= system["last_date"]]
    return Account((over or months)[-1:])


def year_before(system: Row, month: Account) -> Account:
    """The same month a year earlier."""
    period = f"{int(month.period[:4]) - 1:04}{month.period[4:]}"
    return Account([each for each in system["months"] if each["period"] == period])


def month_so_far(system: Row) -> Account:
    """The days since `last_month`."""
    last = last_month(system)
    return Account([month for month in system["months"] if last and month["period"] > last.period])


def last_year(system: Row) -> Account:
    """The twelve calendar months that end with `last_month`, or all of a shorter record."""
    if not (last := last_month(system)):
        return last
    before = f"{int(last.period[:4]) - 1:04}{last.period[4:]}"
    if system["months"][0]["period"] > f"{_month_end(before) + timedelta(1):%Y-%m}":
        return Account(system["months"])
    return Account([month for month in system["months"] if before < month["period"] <= last.period])
