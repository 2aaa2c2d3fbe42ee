"""Each system's findings, as the warehouse has them."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

from pv_pipeline.core.channels import CHANNELS
from pv_pipeline.core.findings import KINDS, Family
from pv_pipeline.lake.paths import Lake
from pv_pipeline.lake.query.warehouse import open_warehouse

RECENT_DAYS = 3  # A loss must keep its depth for so many days to count as deeper.

_SYSTEMS = """
select system_id, name, last_date, price_per_kwh, systems.currency, doubt
from systems join system_status using (system_id)
"""
_FINDINGS = f"""
with refused_files as (from ingested_files where status = 'refused' and source is not null),

recent as (
    select
        finding_id,
        arg_max(
            lost_kwh / coalesce(expected_kwh, energy_kwh + outage_kwh), date, {RECENT_DAYS}
        ) as shares
    from finding_days join daily_losses using (system_id, date)
    where lost_kwh is not null and coalesce(expected_kwh, energy_kwh + outage_kwh) > 0
    group by finding_id
)

select distinct
    findings.system_id,
    code,
    coalesce(path || ': ' || refused_files.message, findings.message),
    coalesce(first_date, date '0001-01-01'),
    coalesce(last_date, first_date, date '0001-01-01'),
    ongoing,
    if(isfinite(lost_kwh), lost_kwh, null),
    coalesce(part, path),
    acknowledged,
    severity = 'info',
    coalesce(shares, []),
    finding_id
from findings
left join recent using (finding_id)
left join refused_files on refused_files.system_id = findings.system_id and code = 'file_refused'
order by all
"""


@dataclass(frozen=True)
class FindingRow:
    """A row of `findings`, or one refused file."""

    code: str
    message: str
    first: date = date.min  # Both stay so if it has no dates.
    last: date = date.min
    ongoing: bool = True
    lost_kwh: float | None = None
    part: str | None = None  # An inverter's or a string's column, or a file's path.
    acknowledged: bool = False
    is_note: bool = False
    recent_shares: list[float] = field(default_factory=list)  # Of the expected energy, lost daily.
    finding_id: str = ""

    @property
    def is_dated(self) -> bool:
        return self.first != date.min

    @property
    def is_urgent(self) -> bool:
        return KINDS[self.code].urgency == "now" and not (self.is_note or self.acknowledged)

    @cached_property
    def subjects(self) -> list[str]:
        """The part, file, columns or sensors that it is about. A part's own name comes first."""
        if self.part and not self.is_dated:
            return [self.part]
        opening = re.match(r'(?:"[^"]*"|(?!\. ).)*', self.message, re.DOTALL)
        sentence = opening[0] if opening else ""
        named = re.findall('"([^"]*)"', sentence)
        if self.part:
            return list(dict.fromkeys([*named[:1], self.part]))
        if named or KINDS[self.code].family is Family.ARRAYS_PRODUCING:
            return named
        return [each.label for each in CHANNELS.values() if each.label in sentence]


@dataclass
class SystemFindings:
    system_id: str
    name: str | None = None
    last_reading: date | None = None
    price_per_kwh: float | None = None
    currency: str | None = None
    doubt: str | None = None  # As in system_status.
    findings: list[FindingRow] = field(default_factory=list)


def read_findings(lake: Lake, system_ids: Collection[str]) -> dict[str, SystemFindings]:
    with open_warehouse(lake) as warehouse:
        described = warehouse.execute(_SYSTEMS).fetchall()
        findings = warehouse.execute(_FINDINGS).fetchall()
    # A system whose file was never accepted has findings and nothing else.
    systems = {each: SystemFindings(each) for each in system_ids}
    systems |= {row[0]: SystemFindings(*row) for row in described if row[0] in systems}
    for system_id, code, *row in findings:
        if system_id in systems and code in KINDS:
            systems[system_id].findings.append(FindingRow(code, *row))
    return systems
