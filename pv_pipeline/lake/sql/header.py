"""The comment that opens a file in `sql/`. It is the one description of that table.

    -- What the table is.
    --
    -- Key: system_id, period
    -- Check: k_low <= k <= k_high
    --
    -- Columns
    --   period  [varchar, matches all|\\d{4}] What the column means.
    --   n       [bigint, not null, >= 1] Readings in the fit.
    --   r2      [double, 0 to 1] A long line goes on
    --           below, indented.
    --   status  [not null]

The brackets hold, in any order: a DuckDB type; `not null`, or `null` for a part of the key that
may be; a range; `one of a b c`; `matches` and a regular expression. A column with no description,
listed or not, is as in the first input that has it, but may be NULL.

A `Check` compares sums of columns with `<=` or `=`, in the rows where none of them is NULL.
`Step` names the step that fills a table whose file has no SELECT. With `Storage: view`, such a
table stays in its Parquet files, and the warehouse has a view on them.
"""

import math
import re
from dataclasses import dataclass, replace
from typing import Any, get_args

from pv_pipeline.core.channels import CHANNELS, Channel
from pv_pipeline.core.findings import KINDS
from pv_pipeline.core.flags import SPOILED_BY, Flag

_TYPE = re.compile(r"(double|integer|bigint|boolean|varchar|json|date|time(stamp(tz)?)?)(\[])?")
_NUMBER = r"(-?\d+(?:\.\d+)?(?:e\d+)?)"
_FACT = re.compile(r"(?m)^(Key|Step|Storage|Check): (.*(?:\n .*)*)")
_ENTRY = re.compile(r"(?m)^  (\$?\w+)(.*(?:\n   .*)*)")
_SUM = r"[\w.]+( [+-] [\w.]+)*"
# A channel's limits are one sensor's or one inverter's, so a sum of many may pass them.
_MOST_SUMMED_COLUMNS = 1000


@dataclass(frozen=True)
class Column:
    description: str = ""
    type: str = ""
    nullable: bool | None = None  # None: unless it is part of the key.
    low: float = -math.inf
    high: float = math.inf
    includes_low: bool = True
    values: tuple[str, ...] = ()  # For a list, those of its items.
    pattern: str = ""

    @property
    def range(self) -> str:
        if self.high < math.inf:
            return f"{self.low:g} to {self.high:g}" if self.low > -math.inf else f"<= {self.high:g}"
        return f"{'>=' if self.includes_low else '>'} {self.low:g}" if self.low > -math.inf else ""

    @property
    def rules(self) -> list[str]:
        """In the header's own words."""
        rules = [
            "" if self.nullable else "not null",
            self.range,
            f"one of {' '.join(self.values)}" if self.values else "",
            f"matches {self.pattern}" if self.pattern else "",
        ]
        return list(filter(None, rules))

    def inheriting(self, source: "Column") -> "Column":
        stated = {k: v for k, v in vars(self).items() if v != getattr(Column, k)}
        return replace(replace(source, nullable=None), **stated)


@dataclass(frozen=True)
class Header:
    description: str
    key: tuple[str, ...]
    step: str | None
    is_on_parquet: bool
    checks: tuple[str, ...]
    columns: dict[str, Column]


def parse(text: str) -> tuple[Header, str]:
    """A file's header, and the SQL after it. Raises ValueError for what it cannot read."""
    comment = "".join(re.findall(r"\A(?:--.*(?:\n|\Z))*", text))
    prose, _, entries = re.sub(r"(?m)^-- ?", "", comment).partition("\nColumns\n")
    facts = [(label, _one_line(value)) for label, value in _FACT.findall(prose)]
    checks = tuple(value for label, value in facts if label == "Check")
    for check in checks:
        if not re.fullmatch(f"{_SUM}( <?= {_SUM})+", check):
            raise ValueError(f'"{check}" is not a check like "a <= b <= c" or "a = b + c"')
    columns: dict[str, Column] = {}
    for name, entry in _ENTRY.findall(entries):
        if name == "$channels":
            columns |= {each: _channel_column(channel) for each, channel in CHANNELS.items()}
        else:
            columns[name] = _column(_one_line(entry))
    header = Header(
        description=_one_line(_FACT.sub("", prose)),
        key=tuple(re.findall(r"\w+", dict(facts).get("Key", ""))),
        step=dict(facts).get("Step", "").partition(",")[0] or None,
        is_on_parquet=dict(facts).get("Storage") == "view",
        checks=checks,
        columns=columns,
    )
    return header, text.removeprefix(comment).strip().removesuffix(";")


def _column(entry: str) -> Column:
    if not (bracketed := re.fullmatch(r"\[(.*?)](?: (.*))?", entry)):
        return Column(entry)
    fields: dict[str, Any] = {}
    for rule in bracketed[1].split(", "):
        fields |= _rule(rule)
    return Column(bracketed[2] or "", **fields)


def _rule(rule: str) -> dict[str, Any]:
    if _TYPE.fullmatch(rule):
        return {"type": rule}
    if rule in ("null", "not null"):
        return {"nullable": rule == "null"}
    if ends := re.fullmatch(f"{_NUMBER} to {_NUMBER}", rule):
        return {"low": float(ends[1]), "high": float(ends[2])}
    if low := re.fullmatch(f">(=?) {_NUMBER}", rule):
        return {"low": float(low[2]), "includes_low": bool(low[1])}
    if high := re.fullmatch(f"<= {_NUMBER}", rule):
        return {"high": float(high[1])}
    if rule.startswith("one of $"):
        return {"values": _vocabulary(rule.removeprefix("one of $"))}
    if rule.startswith("one of "):
        return {"values": tuple(rule.split()[2:])}
    if rule.startswith("matches "):
        return {"pattern": rule.removeprefix("matches ")}
    raise ValueError(f'"{rule}" is not a type, "not null", a range, "one of" or "matches"')


def _vocabulary(name: str) -> tuple[str, ...]:
    """The lists that Python defines."""
    from pv_pipeline.config import events, systems  # They load pydantic.

    lists: dict[str, Any] = {
        "channels": CHANNELS,
        "event_kinds": get_args(events.EventKind),
        "figures": SPOILED_BY,
        "finding_codes": KINDS,
        "flags": map(str.lower, Flag.__members__),
        "mountings": get_args(systems.Mounting),
        "roof_materials": get_args(systems.RoofMaterial),
        "technologies": get_args(systems.Technology),
    }
    if name not in lists:
        raise ValueError(f"there is no list ${name}, only {', '.join(lists)}")
    return tuple(lists[name])


def _channel_column(channel: Channel) -> Column:
    scale = _MOST_SUMMED_COLUMNS if channel.combine == "sum" else 1
    low, high = channel.limits
    return Column(channel.description, "double", low=scale * low, high=scale * high)


def _one_line(text: str) -> str:
    return " ".join(text.split())
