"""Settling what single cells leave open: the order of a date, and the decimal mark.

A source's keys come first, then what the file itself shows, then the clues from its other files.
"""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import timedelta
from typing import NamedTuple

from pv_pipeline.config.source import Source
from pv_pipeline.core.errors import UserError
from pv_pipeline.loggers.names import quoted
from pv_pipeline.loggers.timestamps.dates import EPOCH, NO_DAY, ORDERS, Date, date_in_name

MIXED = "mixed"
_DAMAGED_SHARE = 0.01  # Up to this share of dates may be damaged rather than in another order.
_STATED_ORDERS = {
    "dmy": r"\b(dd?\W?mm?\W?yy|tt\W?mm\W?jj|jj\W?mm\W?aa|dd\W?mm\W?aa)",
    "mdy": r"\bmm?\W?dd?\W?yy",
    "ymd": r"\b(yy)+\W?mm\W?dd",
}


class Example(NamedTuple):
    line: int
    text: str

    def __str__(self) -> str:
        return f"{quoted(self.text)} on line {self.line}"


class Choice(NamedTuple):
    order: str | None  # None: undecided.
    mark: str | None


@dataclass
class Evidence:
    """What one file has shown so far."""

    path: str
    delimiter: str | None = None
    time_heading: str = ""
    rows_by_date: Counter[Date] = field(default_factory=Counter)  # Only dates that need an order.
    date_examples: dict[Date, Example] = field(default_factory=dict)
    marks: set[str] = field(default_factory=set)  # Those that are certainly decimal.
    doubtful: dict[str, Example] = field(default_factory=dict)  # By the mark that they hold.
    has_watt_hours: bool = False  # Then "4,233" is no count of thousandths.

    @property
    def order_key(self) -> str:
        """Files saved again by a spreadsheet change their separator along with their order."""
        return f"date_order {next(iter(self.rows_by_date)).separator}".strip()

    @property
    def mark_key(self) -> str:
        return f"decimal {self.delimiter or ''}".strip(" ")

    def misfits(self, order: str) -> list[Date]:
        return [date for date in self.rows_by_date if date.days[ORDERS.index(order)] == NO_DAY]

    def possible_orders(self) -> list[str]:
        """The orders under which its dates exist."""
        wrong = {
            order: sum(map(self.rows_by_date.__getitem__, self.misfits(order))) for order in ORDERS
        }
        allowed = min(*wrong.values(), _DAMAGED_SHARE * self.rows_by_date.total())
        return [order for order in ORDERS if wrong[order] <= allowed]

    def own_order(self) -> str | None:
        orders = self.possible_orders() if self.rows_by_date else []
        if len(orders) < 2:
            return next(iter(orders), None)
        heading = self.time_heading.lower()
        stated = [order for order in orders if re.search(_STATED_ORDERS[order], heading)]
        return (
            _only(stated)
            or self._order_by_name(orders)
            or following_order(self.rows_by_date, orders)
        )

    def own_mark(self) -> str | None:
        return _only(list(self.marks))

    def _order_by_name(self, orders: list[str]) -> str | None:
        named = date_in_name(self.path)
        if named is None or len(set(named.days)) > 1:
            return None
        fits = [o for o in orders if named.days[0] in _days(self.rows_by_date, o)]
        return _only(fits)


def following_order(dates: Iterable[Date], orders: list[str]) -> str | None:
    """The order under which more days follow one another than under any other."""
    dates = list(dates)
    followers = {}
    for order in orders:
        days = _days(dates, order)
        followers[order] = sum(day + 1 in days for day in days)
    most = max(followers.values(), default=0)
    return _only([order for order in orders if followers[order] == most]) if most else None


class Conventions:
    """One source's keys and clues, applied to each file's evidence."""

    def __init__(self, source: Source, clues: dict[str, str], system_file: str) -> None:
        self._source = source
        self._clues = clues
        self._system_file = system_file

    def choose_alone(self, evidence: Evidence) -> Choice:
        """What the file settles with no help from the others."""
        return Choice(self._order_alone(evidence), self._mark_alone(evidence))

    def learn(self, evidence: Evidence) -> None:
        if not self._source.date_order and (order := evidence.own_order()):
            self._note(evidence.order_key, order)
        if evidence.delimiter != "," and (mark := evidence.own_mark()):
            self._note(evidence.mark_key, mark)

    def learn_together(self, undecided: Iterable[Evidence]) -> None:
        """Files of one day each show their order only side by side."""
        by_key: dict[str, list[Evidence]] = {}
        for evidence in undecided:
            if evidence.rows_by_date and evidence.possible_orders():
                by_key.setdefault(evidence.order_key, []).append(evidence)
        for key, files in by_key.items():
            orders = [o for o in ORDERS if all(o in file.possible_orders() for file in files)]
            dates = (date for file in files for date in file.rows_by_date)
            if key not in self._clues and (
                order := _only(orders) or following_order(dates, orders)
            ):
                self._note(key, order)

    def choose(self, evidence: Evidence) -> Choice:
        """The last word on a file: its conventions, or why it is refused."""
        order, mark = self.choose_alone(evidence)
        return Choice(
            order or self._order_from_clues(evidence), mark or self._mark_from_clues(evidence)
        )

    def _order_alone(self, evidence: Evidence) -> str | None:
        if not evidence.rows_by_date:
            return ORDERS[0]
        orders = evidence.possible_orders()
        if given := self._source.date_order:
            return given if given in orders else None
        if orders and all(
            len({date.days[ORDERS.index(order)] for order in orders}) == 1
            for date in evidence.rows_by_date
        ):
            return orders[0]
        return evidence.own_order()

    def _mark_alone(self, evidence: Evidence) -> str | None:
        if not evidence.doubtful:
            return self._source.decimal or evidence.own_mark() or "."
        is_likely_point = "." in evidence.doubtful or evidence.has_watt_hours
        if evidence.delimiter == "," and not evidence.marks and is_likely_point:
            return self._source.decimal or "."
        return self._source.decimal or evidence.own_mark()

    def _order_from_clues(self, evidence: Evidence) -> str:
        orders = evidence.possible_orders()
        if given := self._source.date_order:
            raise UserError(
                f"{evidence.date_examples[evidence.misfits(given)[0]]} is not a date in the order "
                f'"{given}". Correct or remove date_order in {self._system_file}.'
            )
        if not orders:
            examples = {evidence.date_examples[evidence.misfits(order)[0]] for order in ORDERS[:2]}
            raise UserError(
                f"Its dates are not all in one order: {' and '.join(map(str, sorted(examples)))}. "
                "A spreadsheet may have rewritten some. Export the file again."
            )
        clue = self._clues.get(evidence.order_key)
        if clue in orders:
            return clue
        if clue is None and evidence.order_key.endswith(".") and "dmy" in orders:
            return "dmy"  # Where dates have points, the day comes first.
        date = max(evidence.rows_by_date, key=lambda date: len(set(date.days) - {NO_DAY}))
        days = [EPOCH + timedelta(date.days[ORDERS.index(order)]) for order in orders]
        readings = " or ".join(dict.fromkeys(f"{day.day} {day:%B %Y}" for day in days))
        others = ", and the source's other files differ" if clue else ""
        raise UserError(
            f"{evidence.date_examples[date]} could be {readings}{others}. "
            f"Set date_order = {' or '.join(map(quoted, orders))} in {self._system_file}."
        )

    def _mark_from_clues(self, evidence: Evidence) -> str:
        clue = self._clues.get(evidence.mark_key, MIXED)
        if clue != MIXED and not evidence.marks:
            return clue
        mark, example = min(evidence.doubtful.items(), key=lambda item: item[1])
        raise UserError(
            f'In {example}, "{mark}" could mark the decimals or the thousands. '
            f'Set decimal = "." or "," in {self._system_file}.'
        )

    def _note(self, key: str, value: str) -> None:
        self._clues[key] = value if self._clues.get(key, value) == value else MIXED


def settled(clues: dict[str, str], key: str) -> str | None:
    """The value for the source's `key`, "date_order" or "decimal", where all its files agree."""
    value = _only(list({value for name, value in clues.items() if name.startswith(key)}))
    return None if value == MIXED else value


def _days(dates: Iterable[Date], order: str) -> set[int]:
    return {date.days[ORDERS.index(order)] for date in dates} - {NO_DAY}


def _only(candidates: list[str]) -> str | None:
    return candidates[0] if len(candidates) == 1 else None
