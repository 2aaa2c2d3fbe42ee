"""Writing the pages, from the warehouse alone."""

import os
import re
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any
from urllib.parse import quote

import duckdb
import jinja2
from markupsafe import Markup

from pv_pipeline.core.constants import OPEN_RACK_K
from pv_pipeline.core.counting import plural
from pv_pipeline.core.errors import UserError, nearest
from pv_pipeline.lake.files import replacing
from pv_pipeline.lake.paths import Lake
from pv_pipeline.lake.query.warehouse import open_warehouse
from pv_pipeline.lake.sql.database import Connection
from pv_pipeline.report import accounts, answers, chart_data, facts, stand_ins, wording
from pv_pipeline.report.statements import Period, statement
from pv_pipeline.report.summary import summary

_HERE = Path(__file__).parent
_SYSTEMS_AT_ONCE = 50  # Few queries, in bounded memory.


def write_report(
    lake: Lake,
    systems: Sequence[str] = (),
    period: str | None = None,
    notify: Callable[[str], None] | None = None,
) -> list[Path]:
    """Write pages for these systems, or all, and return their paths. Hold the lake's lock.

    The fleet's page comes first. With a period they are statements, and the fleet has none.
    """
    span = None if period is None else Period.parse(period)
    with open_warehouse(lake) as warehouse:
        # One thread keeps rows in order, so the same warehouse gives the same pages.
        warehouse.execute("set threads = 1; set memory_limit = '512MB'")
        try:
            notice = stand_ins.NOTE if stand_ins.stand_in_for_missing(warehouse) else ""
            if notice and span:
                raise UserError(f"There can be no statement yet. {notice}")
            if notice and notify:
                notify(notice)
            every_id = facts.system_ids(warehouse)
            chosen = _checked(systems, every_id) or every_id
            if span:
                return _write_statements(lake, warehouse, chosen, span, is_named=bool(systems))
            pages = list(_write_systems(lake, warehouse, chosen, notice))
            # Last, so that it never links to a page that is not there yet.
            index = _write_fleet(lake, warehouse, notice)
        except (duckdb.CatalogException, duckdb.BinderException) as error:
            raise UserError(
                f"{lake.warehouse} lacks something that the report needs "
                f"({str(error).splitlines()[0]}). Run `pv-pipeline run` once."
            ) from error
    wanted = {lake.report / page_of(system_id) for system_id in every_id}
    for page in set((lake.report / "systems").glob("*.html")) - wanted:
        page.unlink()
    return [index, *pages]


def page_of(system_id: str, folder: str = "systems") -> str:
    """A system's page, relative to the report. The id is a file's name already."""
    if len(system_id.encode()) > 200:  # Near the limit of file systems.
        system_id = f"{system_id[:40]}-{sha256(system_id.encode()).hexdigest()[:16]}"
    return f"{folder}/{system_id}.html"


def _checked(systems: Sequence[str], known: list[str]) -> list[str]:
    for system_id in sorted(set(systems) - set(known)):
        closest = nearest(system_id, known)
        cure = f'Did you mean "{closest}"?' if closest else "Add it, and run."
        raise UserError(f'The warehouse has no system "{system_id}". {cure}')
    return sorted(set(systems))


def _batches(system_ids: list[str]) -> Iterator[list[str]]:
    for start in range(0, len(system_ids), _SYSTEMS_AT_ONCE):
        yield system_ids[start : start + _SYSTEMS_AT_ONCE]


def _write_systems(
    lake: Lake, warehouse: Connection, system_ids: list[str], notice: str
) -> Iterator[Path]:
    for batch in _batches(system_ids):
        charts = chart_data.of_systems(warehouse, batch)
        for system in facts.of_systems(warehouse, batch):
            months, data = system["months"], charts[system["system_id"]]
            year, years = accounts.last_year(months), accounts.by_period(months, 4)
            data.add_accounts("months", accounts.by_period(months, 7))
            data.add_accounts("years", years)
            yield _write(
                lake.report / page_of(system["system_id"]),
                "system.html",
                system=system,
                account=year,
                years=years,
                whole=accounts.Account(months),
                verdict=answers.verdict(system),
                answers=answers.answers(system, year),
                to_do=answers.to_do(system),
                summary=summary(system),
                data=data,
                notice=notice,
            )


def _write_fleet(lake: Lake, warehouse: Connection, notice: str) -> Path:
    return _write(
        lake.report / "index.html",
        "fleet.html",
        published=datetime.fromtimestamp(lake.warehouse.stat().st_mtime).astimezone(),
        systems=facts.fleet(warehouse),
        findings=facts.fleet_findings(warehouse),
        data=chart_data.of_fleet(warehouse),
        notice=notice,
    )


def _write_statements(
    lake: Lake, warehouse: Connection, system_ids: list[str], period: Period, is_named: bool
) -> list[Path]:
    found = [
        (system, statement(system, period))
        for batch in _batches(system_ids)
        for system in facts.of_period(warehouse, batch, period.first, period.last)
    ]
    for system, content in found:
        if is_named and not content:
            raise UserError(
                f'"{system["system_id"]}" has no energy in {period.title}.{_span([system])}'
            )
    if not any(content for _, content in found):
        raise UserError(f"No system has energy in {period.title}.{_span([s for s, _ in found])}")
    return [
        _write(
            lake.report / page_of(system["system_id"], period.name),
            "statement.html",
            system=system,
            **content,
        )
        for system, content in found
        if content
    ]


def _span(systems: list[facts.Row]) -> str:
    periods = [month["period"] for each in systems for month in each["months"] if month["n_days"]]
    return f" There is some from {min(periods)} to {max(periods)}." if periods else ""


def _write(path: Path, template: str, **context: Any) -> Path:
    """A page that has not changed keeps its file, so that a sync to a web server skips it."""
    html = _templates().get_template(template).render(context).encode()
    if not (path.is_file() and path.stat().st_size == len(html) and path.read_bytes() == html):
        with replacing(path) as draft:
            draft.write_bytes(html)
    return path


class _Loader(jinja2.FileSystemLoader):
    """Drops the templates' indents, which every row of every page would carry."""

    def get_source(self, environment: jinja2.Environment, template: str) -> tuple[str, str, Any]:
        source, path, is_current = super().get_source(environment, template)
        return re.sub(r"(?m)^ +", "", source), path, is_current


def _compiled_templates() -> jinja2.BytecodeCache | None:
    """Kept with Python's own bytecode, since compiling takes as long as fifty pages."""
    if not os.access(folder := _HERE / "__pycache__", os.W_OK):
        return None
    return jinja2.FileSystemBytecodeCache(str(folder), f"jinja-{jinja2.__version__}-%s.cache")


@cache
def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=_Loader(_HERE / "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        auto_reload=False,
        bytecode_cache=_compiled_templates(),
    )
    words = ("amount", "day", "energy", "label", "money", "number", "priced", "share")
    templates.filters |= {name: getattr(wording, name) for name in (*words, "upper_first")}
    templates.filters |= {"link": lambda system_id: quote(page_of(system_id)), "plural": plural}
    templates.globals |= {
        "basis": answers.basis,
        "days": wording.days,
        "headline": wording.headline,
        "kind_of": wording.kind_of,
        "shared": {"labels": wording.LABELS, "open_rack_k": OPEN_RACK_K},
        "static": _static,
    }
    return templates


@cache
def _static(*names: str) -> Markup:
    """Styles and scripts, without the indents and comment lines that every page would carry."""
    text = "\n".join((_HERE / "static" / name).read_text(encoding="utf-8") for name in names)
    return Markup(re.sub(r"(?m)^ *(//.*|/\*.*\*/)?\n|^ +", "", text))
