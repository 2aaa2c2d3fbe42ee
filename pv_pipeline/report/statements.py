"""An owner's statement for a month or a year. It holds no script, so any mail program shows it."""

import re
from calendar import monthrange
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

from pv_pipeline.core.counting import plural
from pv_pipeline.core.errors import UserError
from pv_pipeline.report import answers
from pv_pipeline.report.accounts import Account, by_period
from pv_pipeline.report.facts import Row
from pv_pipeline.report.wording import prose

_MOST_EVENTS = 6  # With more, a year would not fit on two sheets.


@dataclass(frozen=True)
class Period:
    name: str  # 'YYYY' or 'YYYY-MM'.
    first: date
    last: date

    @classmethod
    def parse(cls, text: str) -> "Period":
        if not (match := re.fullmatch(r"([1-9][0-9]{3})(?:-(0[1-9]|1[0-2]))?", text)):
            raise UserError(
                f'The period "{text}" is not a year like 2024, or a month like 2024-05.'
            )
        year, first, last = int(match[1]), int(match[2] or 1), int(match[2] or 12)
        return cls(text, date(year, first, 1), date(year, last, monthrange(year, last)[1]))

    @property
    def is_year(self) -> bool:
        return len(self.name) == 4

    @property
    def title(self) -> str:
        return self.name if self.is_year else f"{self.first:%B %Y}"

    @property
    def n_days(self) -> int:
        return (self.last - self.first).days + 1

    @property
    def year_before(self) -> "Period":
        return Period.parse(f"{max(self.first.year - 1, 1000)}{self.name[4:]}")

    def account(self, system: Row) -> Account:
        return Account([row for row in system["months"] if row["period"].startswith(self.name)])


@dataclass(frozen=True)
class Column:
    """A day or a month of the chart."""

    label: str
    made_kwh: float | None = None
    expected_kwh: float | None = None


def statement(system: Row, period: Period) -> dict[str, Any] | None:
    """What the template needs; None for a system with no energy in the period."""
    if not (account := period.account(system)):
        return None
    months = by_period([m for m in system["months"] if m["period"].startswith(period.name)], 7)
    events = [each for each in system["findings"] if each["code"] in answers.OUTPUT_FAULTS]
    costliest = sorted(events, key=lambda each: (not each["ongoing"], -(each["lost_kwh"] or 0)))
    before = period.year_before.account(system)
    is_comparable = _is_whole(account, period) and _is_whole(before, period.year_before)
    is_dirty_now = any(each["code"] == "soiled" and each["needs_action"] for each in events)
    return {
        "period": period,
        "account": account,
        "before": before if is_comparable else None,
        "months": months if period.is_year else {},
        "columns": _months(months, period) if period.is_year else _days(system, period),
        "made": prose([*_extent(account, period), *answers.made(system, account)]),
        "losses": prose(answers.losses(system, account)),
        "events": [
            each | {"period_kwh": _ledger_cost(each, events, system["days"])}
            for each in events
            if each in costliest[:_MOST_EVENTS]
        ],
        "n_events": len(events),
        "washing": prose(answers.washing(system)) if is_dirty_now else "",
        "caveats": prose(_caveats(system, account)),
    }


def _ledger_cost(event: Row, events: list[Row], days: list[Row]) -> float | None:
    """Its share of the waterfall's step, so that a sheet has one figure for one loss.

    None where the ledger cannot tell it from another fault on the same days.
    """

    def step(of: Row) -> str:
        return "soiling_kwh" if of["code"] == "soiled" else "outage_kwh"

    first, last = event["first_date"], event["last_date"]
    alike = [each for each in events if step(each) == step(event)]
    if sum(each["first_date"] <= last and each["last_date"] >= first for each in alike) > 1:
        return None
    return float(sum(day[step(event)] or 0 for day in days if first <= day["date"] <= last))


def _is_whole(account: Account, period: Period) -> bool:
    return account.n_days - account.total("n_partial") >= 0.98 * period.n_days


def _extent(account: Account, period: Period) -> Iterator[str]:
    if (account.first_date, account.last_date) != (period.first, period.last):
        yield f"The readings cover only part of {period.title}."


def _days(system: Row, period: Period) -> list[Column]:
    known = {row["date"]: row for row in system["days"]}
    dates = (period.first + timedelta(days=n) for n in range(period.n_days))
    return [
        Column(str(each.day), known[each]["energy_kwh"], known[each]["due_kwh"])
        if each in known
        else Column(str(each.day))
        for each in dates
    ]


def _months(months: dict[str, Account], period: Period) -> list[Column]:
    columns = []
    for first in (period.first.replace(month=month) for month in range(1, 13)):
        account = months.get(f"{first:%Y-%m}")
        figures = (account.made_kwh, account.expected_kwh) if account else ()
        columns.append(Column(f"{first:%b}", *figures))
    return columns


def _caveats(system: Row, account: Account) -> Iterator[str]:
    if system["simulated"]:
        yield "These readings are simulated, not measured."
    if system["energy_basis"] == "dc":
        yield "Energy is measured before the inverter, so a meter will show a few percent less."
    if spread := int(account.total("n_spread")):
        yield f"For {plural(spread, 'day')}, the meter's total was shared out by estimate."
    if account.vs_expected_pct is None:
        yield "The sunlight on the array is not known, so nothing is said of what it should make."
        return
    yield (
        "What it should make is worked out from the sunlight, the heat, and the array's own best "
        "days, allowing for its age."
    )
    bases = [row["irradiance_basis"] for row in system["days"]]
    if n := bases.count("satellite"):
        extent = "" if n >= account.n_days else f" on {plural(n, 'day')}"
        yield f"The sunlight{extent} is an estimate from satellite data."
    if "horizontal" in bases:
        yield "The sunlight on the modules is estimated from a sensor that lies level."
    if system["temp_module_basis"] == "modelled":
        yield "The modules' temperature is estimated from the weather."
