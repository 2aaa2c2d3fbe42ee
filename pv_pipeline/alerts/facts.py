"""What the warehouse says of each system, as far as it can be news."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cached_property
from typing import NamedTuple

from pv_pipeline.alerts.news import Change, News
from pv_pipeline.core.channels import CHANNELS
from pv_pipeline.core.findings import KINDS, Family
from pv_pipeline.lake.paths import Lake
from pv_pipeline.lake.query.warehouse import open_warehouse
from pv_pipeline.lake.sql.database import literal

URGENT = [code for code, kind in KINDS.items() if kind.urgency == "now"]
OUTPUT = [code for code in URGENT if KINDS[code].family is Family.ARRAYS_PRODUCING]
HISTORY_DAYS = 60  # What ended this long before a system's last reading is never news.
_LATE_DAYS = 30  # Weather that is missing for longer is not coming.

_SENTENCE_END = re.compile(r'(?<=\.) (?=[A-Z])(?=(?:[^"]*"[^"]*")*[^"]*$)')  # Outside quotes.
_INSTRUCTION = re.compile(
    r"(^|[:,] )(add|check|clean|correct|export|look|mend|remove|rule out|set|wash)\b", re.IGNORECASE
)


@dataclass(frozen=True)
class Fact:
    """A row of `findings`, or one refused file."""

    code: str
    message: str
    first: date = date.min  # Both stay so if it has no dates.
    last: date = date.min
    ongoing: bool = True
    lost_kwh: float | None = None
    acknowledged: bool = False
    is_note: bool = False  # Its severity is info.
    path: str | None = None
    part: str | None = None

    @cached_property
    def subjects(self) -> list[str]:
        """The files, columns, inverters or sensors that its first sentence names."""
        if self.path:
            return [self.path]
        opening = re.match(r'(?:"[^"]*"|(?!\. ).)*', self.message, re.DOTALL)
        sentence = opening[0] if opening else ""
        labels = [] if self.code in OUTPUT else [each.label for each in CHANNELS.values()]
        return re.findall('"([^"]*)"', sentence) or [each for each in labels if each in sentence]


class Day(NamedTuple):
    date: date
    energy_kwh: float
    expected_kwh: float | None


@dataclass
class SystemFacts:
    system_id: str
    name: str | None = None
    last_reading: date | None = None
    price_per_kwh: float | None = None
    currency: str | None = None
    doubt: str | None = None  # As in system_status.
    facts: list[Fact] = field(default_factory=list)
    days: list[Day] = field(default_factory=list)  # Those with a known energy, in order.

    def news(
        self, change: Change, code: str, message: str, key: object, lost_kwh: float | None = None
    ) -> News:
        detail, advice = _split_advice(message)
        if code in OUTPUT and self.doubt:
            doubt = KINDS[self.doubt]
            detail = f"{detail} This is not sure. {doubt.title}."
            advice = doubt.advice
        money = lost_kwh * self.price_per_kwh if lost_kwh and self.price_per_kwh else None
        incident = f"{self.system_id}/{key}"
        return News(
            change,
            code,
            detail,
            incident,
            self.system_id,
            self.name,
            lost_kwh,
            money,
            self.currency,
            advice,
            part=next((each.part for each in self.facts if each.message in message), None),
        )

    def last_seen(self, fact: Fact) -> date:
        """A smaller loss is taken to last while the weather is late, but is not seen to."""
        judged = [day for day, _, expected in self.days if expected is not None]
        if fact.ongoing and fact.code in OUTPUT and fact.code != "outage" and judged:
            is_late = fact.first <= judged[-1] and (fact.last - judged[-1]).days <= _LATE_DAYS
            return min(judged[-1], fact.last) if is_late else fact.last
        return fact.last

    def clear_days(self, code: str, after: date, before: date | None = None) -> int:
        """The days between two dates that could have shown this fault, had it gone on."""
        before = before or (self.last_reading or after) + timedelta(1)
        if code not in OUTPUT:
            return max(0, (before - after).days - 1)
        count, last_expected = 0, date.min
        for day, energy, expected in self.days:
            if expected is None:
                # Power shows that an outage is over. A smaller loss waits for the late weather.
                is_late = (day - last_expected).days <= _LATE_DAYS
                is_clear = energy > 0 and (code == "outage" or not is_late)
            else:
                is_clear, last_expected = energy > 0.2 * expected, day  # Not under snow.
            count += is_clear and after < day < before
        return count


def _split_advice(message: str) -> tuple[str, str]:
    """What happened, and the finding's own advice: all from its first sentence that instructs."""
    sentences = _SENTENCE_END.split(message)
    instructing = (n for n, each in enumerate(sentences) if n and _INSTRUCTION.search(each))
    n = next(instructing, len(sentences))
    return " ".join(sentences[:n]), " ".join(sentences[n:])


def read_facts(
    lake: Lake, system_ids: Collection[str], watched: Collection[str]
) -> list[SystemFacts]:
    """Days are read only for the `watched` systems, and those that lost output of late."""
    with open_warehouse(lake) as warehouse:
        described = warehouse.execute(
            """select system_id, name, last_date, price_per_kwh, systems.currency, doubt
            from systems join system_status using (system_id)"""
        ).fetchall()
        findings = warehouse.execute(
            f"""with files as (from ingested_files where status = 'refused' and source is not null)
            select distinct
                findings.system_id,
                code,
                coalesce(path || ': ' || files.message, findings.message),
                coalesce(first_date, date '0001-01-01'),
                coalesce(last_date, first_date, date '0001-01-01'),
                ongoing,
                if(isfinite(lost_kwh), lost_kwh, null),
                acknowledged,
                severity = 'info',
                path,
                part
            from findings
            left join files on files.system_id = findings.system_id and code = 'file_refused'
            where code in {URGENT}
            order by all"""
        ).fetchall()
        days = warehouse.execute(
            f"""select system_id, date, energy_kwh, expected_kwh from daily_performance
            where energy_kwh is not null and system_id in (
                select unnest([{", ".join(map(literal, watched))}]::varchar[])
                union
                select system_id from findings join records using (system_id)
                where code in {OUTPUT} and severity != 'info'
                    and (ongoing or findings.last_date > records.last_date - {HISTORY_DAYS})
            )
            order by system_id, date"""
        ).fetchall()
    # A system whose file was never accepted has findings and nothing else.
    systems = {each: SystemFacts(each) for each in system_ids}
    systems |= {row[0]: SystemFacts(*row) for row in described if row[0] in systems}
    for system_id, *fact in findings:
        if system_id in systems:
            systems[system_id].facts.append(Fact(*fact))
    for system_id, *day in days:
        if system_id in systems:
            systems[system_id].days.append(Day(*day))
    return list(systems.values())
