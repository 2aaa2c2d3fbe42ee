"""Writing the pages, from the warehouse alone."""

import os
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from functools import cache
from hashlib import sha256
from operator import itemgetter
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlencode

import duckdb
import jinja2
from markupsafe import Markup

from pv_pipeline.core import formats
from pv_pipeline.core.constants import OPEN_RACK_K
from pv_pipeline.core.counting import plural
from pv_pipeline.core.errors import UserError, nearest
from pv_pipeline.lake.files import replacing
from pv_pipeline.lake.paths import Lake
from pv_pipeline.lake.query.warehouse import open_warehouse
from pv_pipeline.lake.sql.database import Connection
from pv_pipeline.report import (
    accounts,
    answers,
    chart_data,
    facts,
    old_warehouses,
    thermal_summary,
    wording,
)
from pv_pipeline.report.statements import Period, statement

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
    with _opened(lake) as (warehouse, notice):
        if notice and span:
            raise UserError(f"There can be no statement yet. {notice}")
        if notice and notify:
            notify(notice)
        every_id = facts.system_ids(warehouse)
        chosen = _checked(systems, every_id) or every_id
        if span:
            return _write_statements(lake, warehouse, chosen, span, is_named=bool(systems))
        pages = list(_write_systems(lake, warehouse, chosen, notice))
        return [_write_fleet(lake, warehouse, notice), *pages]


def write_system_pages(lake: Lake, system_ids: Sequence[str]) -> list[Path]:
    """A worker's share of the report. A system that was never accepted gets no page."""
    with _opened(lake) as (warehouse, notice):
        chosen = sorted(set(facts.system_ids(warehouse)).intersection(system_ids))
        return list(_write_systems(lake, warehouse, chosen, notice))


def write_fleet_page(lake: Lake) -> Path:
    with _opened(lake) as (warehouse, notice):
        return _write_fleet(lake, warehouse, notice)


def page_of(system_id: str, folder: str = "systems") -> str:
    """A system's page, relative to the report. The id is a file's name already."""
    if len(system_id.encode()) > 200:  # Near the limit of file systems.
        system_id = f"{system_id[:40]}-{sha256(system_id.encode()).hexdigest()[:16]}"
    return f"{folder}/{system_id}.html"


@contextmanager
def _opened(lake: Lake) -> Iterator[tuple[Connection, str]]:
    """The warehouse, and what the pages say if an earlier version made it."""
    with open_warehouse(lake) as warehouse:
        # One thread keeps rows in order, so the same warehouse gives the same pages.
        warehouse.execute("set threads = 1; set memory_limit = '512MB'")
        try:
            is_old = old_warehouses.stand_in_for_missing(warehouse)
            yield warehouse, old_warehouses.NOTE if is_old else ""
        except (duckdb.CatalogException, duckdb.BinderException) as error:
            raise UserError(
                f"{lake.warehouse} lacks something that the report needs "
                f"({str(error).splitlines()[0]}). Run `pv-pipeline run` once."
            ) from error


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
    lake: Lake, warehouse: Connection, system_ids: list[str], notice: str = ""
) -> Iterator[Path]:
    statements = set(lake.report.glob("[0-9][0-9][0-9][0-9]*/*.html"))
    for batch in _batches(system_ids):
        charts = chart_data.of_systems(lake, warehouse, batch)
        for system in sorted(facts.of_systems(warehouse, batch), key=itemgetter("system_id")):
            system_id, data = system["system_id"], charts[system["system_id"]]
            months, years = accounts.by_month(system["months"]), accounts.by_year(system["months"])
            data.add_accounts("months", months)
            data.add_accounts("years", years)
            pages = {period: page_of(system_id, period) for period in (*months, *years)}
            yield write_page(
                lake.report / page_of(system_id),
                "system.html",
                system=system,
                months=months,
                years=years,
                whole=accounts.Account(system["months"]),
                statements={
                    period: f"../{quote(page)}"
                    for period, page in pages.items()
                    if statements and lake.report / page in statements
                },
                answers=answers.answers(system),
                to_do=answers.to_do(system),
                summary=thermal_summary.summary(system),
                data=data,
                notice=notice,
            )


def _write_fleet(lake: Lake, warehouse: Connection, notice: str) -> Path:
    """After the systems' pages, so that it links to none that is missing. It removes the rest."""
    systems = facts.fleet(warehouse)
    index = write_page(
        lake.report / "index.html",
        "fleet.html",
        published=datetime.fromtimestamp(lake.warehouse.stat().st_mtime).astimezone(),
        systems=systems,
        by_id={system["system_id"]: system for system in systems},
        findings=facts.fleet_findings(warehouse),
        data=chart_data.of_fleet(warehouse),
        notice=notice,
    )
    wanted = {lake.report / page_of(system_id) for system_id in facts.system_ids(warehouse)}
    for page in set((lake.report / "systems").glob("*.html")) - wanted:
        page.unlink()
    return index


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
    contents = {system["system_id"]: content for system, content in found if content}
    unlinked = [
        each for each in contents if not (lake.report / page_of(each, period.name)).exists()
    ]
    paths = [
        write_page(lake.report / page_of(system_id, period.name), "statement.html", **content)
        for system_id, content in sorted(contents.items())
    ]
    # The systems' pages link to their statements.
    with_page = [each for each in sorted(unlinked) if (lake.report / page_of(each)).exists()]
    list(_write_systems(lake, warehouse, with_page))
    return paths


def _evidence_link(finding: facts.Row) -> str:
    """The fragment of a system's page that opens a finding's days. See `static/evidence.js`."""
    keys = {"from": finding["first_date"], "to": finding["last_date"]}
    keys |= {"code": finding["code"], "part": finding["part"]}
    return "#" + urlencode({key: value for key, value in keys.items() if value})


def _span(systems: list[facts.Row]) -> str:
    periods = [month["period"] for each in systems for month in each["months"] if month["n_days"]]
    return f" There is some from {min(periods)} to {max(periods)}." if periods else ""


def write_page(path: Path, template: str, **context: Any) -> Path:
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
    filters = (
        *(formats.amount, formats.number, formats.with_written_dates, plural, accounts.last_month),
        *(wording.day, wording.energy, wording.label, wording.money, wording.month_name),
        *(wording.price, wording.priced, wording.share, wording.signed, wording.upper_first),
    )
    functions = (
        *(accounts.last_month, accounts.last_year, accounts.month_so_far),
        *(
            answers.against_budget,
            answers.basis,
            answers.remedy,
            answers.verdict,
            thermal_summary.gap_gain,
        ),
        *(wording.ageing, wording.days, wording.headline),
    )
    templates.filters |= {each.__name__: each for each in filters}
    templates.filters |= {"link": lambda each: quote(page_of(each)), "evidence": _evidence_link}
    templates.globals |= {each.__name__: each for each in functions}
    templates.globals |= {
        "shared": {"labels": wording.LABELS, "open_rack_k": OPEN_RACK_K},
        "static": _static,
        "MIN_WHOLE_TOTAL": accounts.MIN_WHOLE_TOTAL,
    }
    return templates


@cache
def _static(*names: str) -> Markup:
    """Styles and scripts, without the indents and comment lines that every page would carry."""
    text = "\n".join((_HERE / "static" / name).read_text(encoding="utf-8") for name in names)
    return Markup(re.sub(r"(?m)^ *(//.*|/\*.*\*/)?\n|^ +", "", text))
