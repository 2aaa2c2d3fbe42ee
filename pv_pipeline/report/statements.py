"""An owner's statement for a month or a year, for a reader who knows none of the field's terms.

It says what was made against what was expected, what that is worth, what went wrong, and who should
do what. It holds no script, so any mail program shows it.
"""

import re
from calendar import monthrange
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

from pv_pipeline.core.counting import plural
from pv_pipeline.core.errors import UserError
from pv_pipeline.report import answers, owner_words
from pv_pipeline.report.accounts import MIN_WHOLE_SHARE, NORMAL_SCATTER_PCT, Account, by_month
from pv_pipeline.report.facts import Row
from pv_pipeline.report.wording import day, days, energy, money, month_name, priced, prose, share

_MIN_TOLD_KWH = 0.5  # Less would print as nothing.
_MOST_PROBLEMS = 4  # With more, a month would not fit on one sheet.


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
        return month_name(self.name)

    @property
    def n_days(self) -> int:
        return (self.last - self.first).days + 1

    @property
    def year_before(self) -> "Period":
        return Period.parse(f"{max(self.first.year - 1, 1000)}{self.name[4:]}")

    def months(self, system: Row) -> list[Row]:
        return [row for row in system["months"] if row["period"].startswith(self.name)]


@dataclass(frozen=True)
class Column:
    """A day or a month of the chart."""

    label: str
    made_kwh: float | None = None
    expected_kwh: float | None = None


@dataclass(frozen=True)
class Problem:
    """One or more findings of a kind."""

    headline: str
    when: str
    text: str


def statement(system: Row, period: Period) -> dict[str, Any] | None:
    """What the template needs; None for a system with no energy in the period."""
    if not (account := Account(period.months(system))):
        return None
    if not system["currency"]:  # A sum in no currency tells an owner nothing.
        system = system | {"price_per_kwh": None}
    months = by_month(period.months(system))
    before = Account(period.year_before.months(system))
    is_comparable = _is_whole(account, period) and _is_whole(before, period.year_before)
    steps = account.from_budget(system) or account.from_expected(system)
    groups = _alike([each for each in system["findings"] if each["is_in_period"]])
    return {
        "system": system,
        "period": period,
        "account": account,
        "before": before if is_comparable else None,
        "months": months if period.is_year else {},
        "columns": _months(months, period) if period.is_year else _days(system, period),
        "summary": prose(_summary(system, account, period)),
        "steps": [] if system["doubt"] else steps,
        "problems": [_problem(system, period, each) for each in groups[:_MOST_PROBLEMS]],
        "n_more_problems": sum(map(len, groups[_MOST_PROBLEMS:])),
        "minor_losses": prose(_minor_losses(system, account)),
        "no_problem": _no_problem(system, account),
        "actions": _actions(system, account),
        "notes": prose(_notes(system, account)),
    }


def _summary(system: Row, account: Account, period: Period) -> Iterator[str]:
    when = f"In {period.title}"
    if (account.first_date, account.last_date) != (period.first, period.last):
        yield f"The readings cover only part of {period.title}."
        span = days(account.first_date, account.last_date)
        when = f"On {span}" if account.n_days == 1 else f"From {span}"
    made = f"{when} your solar panels made {energy(account.made_kwh)} of electricity"
    pct, expected = account.vs_expected_pct, account.expected_kwh
    if system["doubt"] or pct is None:
        yield f"{made}."
    elif expected is not None:
        yield f"{made}, which is {share(pct)} % of the {energy(expected)} expected for the weather."
        yield from _unexplained(system, account)
    else:
        known = plural(int(account.total("n_compared")), "day")
        yield f"{made}. On the {known} with known weather, that was {share(pct)} % of the expected."
    if price := system["price_per_kwh"]:
        yield f"What they made is worth {money(price * account.made_kwh, system['currency'])}."
    if system["doubt"]:
        yield "Some of the readings look wrong, so these figures may change."
    else:
        yield from answers.curtailment(system, account)
        yield from answers.against_budget(account)
    yield from answers.missing_time(system, account)


def _unexplained_pct(account: Account) -> float:
    return 100 * account.unexplained_kwh / account.expected_kwh if account.expected_kwh else 0


def _unexplained(system: Row, account: Account) -> Iterator[str]:
    pct = _unexplained_pct(account)
    if pct >= NORMAL_SCATTER_PCT:
        yield f"No cause is known for {energy(account.unexplained_kwh)} of the shortfall."
    elif pct <= -NORMAL_SCATTER_PCT:
        yield "The expected figure is an estimate, and was too low this time."
    elif abs(pct) >= 0.5 and not account.from_expected(system):
        yield "So small a difference is normal."


def _alike(findings: list[Row]) -> list[list[Row]]:
    """Findings that read as one problem. What goes on comes first, then the costliest."""
    groups = defaultdict(list)
    for each in sorted(findings, key=lambda each: -(each["period_kwh"] or 0)):
        groups[owner_words.topic(each["code"]), _goes_on(each), each["acknowledged"]].append(each)
    return sorted(groups.values(), key=lambda group: (not _goes_on(group[0]), -_cost(group)))


def _goes_on(finding: Row) -> bool:
    return bool(finding["ongoing"] or finding["needs_action"])


def _cost(group: list[Row]) -> float:
    return sum(each["period_kwh"] or 0.0 for each in group)


def _when(group: list[Row]) -> str:
    if not (firsts := [each["first_date"] for each in group if each["first_date"]]):
        return ""
    spans = {(each["first_date"], each["last_date"]) for each in group}
    recurs = any(each["code"] == "outage" and each["has_breaks"] for each in group)
    if _goes_on(group[0]):
        return f"{'on and off ' if recurs else ''}since {day(min(firsts))}"
    span = days(min(firsts), max(last or min(firsts) for _, last in spans))
    return f"on and off from {span}" if recurs or len(spans) > 1 else span


def _part(group: list[Row]) -> str | None:
    """None if any of them is about the whole array."""
    return group[0]["part"] if all(each["part"] for each in group) else None


def _headline(group: list[Row]) -> str:
    return owner_words.headline(group[0]["code"], _goes_on(group[0]), _part(group))


def _problem(system: Row, period: Period, group: list[Row]) -> Problem:
    first = group[0]
    sentences = [owner_words.meaning(first["code"], _part(group))]
    if _part(group):
        sentences.append(f"This concerns {answers.some_parts(group)}.")
    if (kwh := _cost(group)) > 0:
        sentences.append(f"In {period.title} it cost about {priced(kwh, system)}.")
    # A part that was weak from its first day is in what the array is expected to make.
    if (allowed_kwh := _cost([each for each in group if each["loss"] == "design"])) > 0:
        extent = "that" if allowed_kwh == kwh else f"{energy(allowed_kwh)} of that"
        sentences.append(f"The expected figure already allows for {extent}.")
    if not _goes_on(first):
        sentences.append("It is over.")
    elif first["acknowledged"]:
        sentences.append("This is already known.")
    return Problem(_headline(group), _when(group), prose(sentences))


def _no_problem(system: Row, account: Account) -> str:
    """What can be said of a period without findings."""
    if system["doubt"] or not system["screening"]:
        return "Faults could not be looked for."
    if account.vs_expected_pct is None:
        return (
            "No breakdown was seen. The weather here is not known, so a small loss would not show."
        )
    return "No fault was found."


def _minor_losses(system: Row, account: Account) -> Iterator[str]:
    """Losses of the ledger that no warning tells of."""
    told = [each for each in system["findings"] if each["loss"] == "outage"]
    if (kwh := account.lost("outage") - _cost(told)) >= _MIN_TOLD_KWH:
        yield f"Brief stops cost about {priced(kwh, system)}."
    if (kwh := account.lost("snow")) >= _MIN_TOLD_KWH:
        yield f"Snow on the panels cost about {priced(kwh, system)}."


def _actions(system: Row, account: Account) -> list[tuple[str, str]]:
    """Who should do what, as things stood at the last reading."""
    actions = []
    for group in _alike([each for each in system["findings"] if each["needs_action"]]):
        code, is_later = group[0]["code"], not any(each["is_in_period"] for each in group)
        who, what = owner_words.action(code, answers.some_parts(group))
        news = f"{', '.join(filter(None, [_headline(group), _when(group)]))}." if is_later else ""
        actions.append((who, prose([news, what, answers.remedy(system, code)])))
    if system["status"] == "idle":
        actions.insert(0, owner_words.IDLE)
    if not actions and _unexplained_pct(account) >= NORMAL_SCATTER_PCT:
        actions.append(owner_words.UNEXPLAINED)
    return list(dict.fromkeys(actions))[:_MOST_PROBLEMS]


def _is_whole(account: Account, period: Period) -> bool:
    return account.n_days - account.total("n_incomplete") >= MIN_WHOLE_SHARE * period.n_days


def _days(system: Row, period: Period) -> list[Column]:
    known = {row["date"]: row for row in system["days"]}
    dates = (period.first + timedelta(days=n) for n in range(period.n_days))
    return [
        Column(str(each.day), known[each]["energy_kwh"], known[each]["compared_expected_kwh"])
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


def _notes(system: Row, account: Account) -> Iterator[str]:
    if system["simulated"]:
        yield "These readings are simulated, not measured."
    yield "A kWh, or kilowatt-hour, is the unit on your electricity bill."
    if system["energy_basis"] == "dc":
        yield "The energy is measured before the inverter, so a meter will show a few percent less."
    if spread := int(account.total("n_spread")):
        yield f"For {plural(spread, 'day')}, the meter's total was shared out by estimate."
    if account.vs_budget_pct is not None:
        yield "The “budget” is what was promised in advance, for average weather."
    if account.vs_expected_pct is None:
        return
    yield (
        "“Expected” is an estimate of what these panels make in the same sunshine and warmth "
        "when they are clean and nothing is wrong. It allows for their age, and is often a few "
        "percent out."
    )
    bases = [row["irradiance_basis"] for row in system["days"]]
    if n := bases.count("satellite"):
        extent = "" if n >= account.n_days else f" on {plural(n, 'day')}"
        yield f"The sunshine{extent} is an estimate from satellite data."
    if "horizontal" in bases:
        yield "The sunshine on the panels is worked out from a sensor that lies level."
    if system["is_orientation_estimated"]:
        yield "The way that the panels face is estimated from their output."
    if system["temp_module_basis"] == "modelled":
        yield "The panels' temperature is estimated from the weather."
