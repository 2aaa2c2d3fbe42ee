"""Writing the pages, from the warehouse alone."""

from datetime import datetime
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any
from urllib.parse import quote

import duckdb
import jinja2
from markupsafe import Markup

from pv_pipeline.core.counting import plural
from pv_pipeline.core.errors import UserError
from pv_pipeline.lake.database import Connection
from pv_pipeline.lake.files import replacing
from pv_pipeline.lake.paths import Lake
from pv_pipeline.lake.warehouse import open_warehouse
from pv_pipeline.report import chart_data, facts, wording
from pv_pipeline.report.summary import summary

_HERE = Path(__file__).parent
_SYSTEMS_AT_ONCE = 25  # Few queries, in bounded memory.


def write_report(lake: Lake) -> list[Path]:
    """Write every page and return their paths, the fleet's first. Hold the lake's lock."""
    with open_warehouse(lake) as warehouse:
        # One thread keeps rows in order, so the same warehouse gives the same pages.
        warehouse.execute("set threads = 1; set memory_limit = '256MB'")
        try:
            pages = _write_pages(lake, warehouse)
        except (duckdb.CatalogException, duckdb.BinderException) as error:
            raise UserError(
                f"{lake.warehouse} lacks something that the report needs "
                f"({str(error).splitlines()[0]}). `pv-pipeline run` makes a new one."
            ) from error
    for page in set((lake.report / "systems").glob("*.html")) - set(pages):
        page.unlink()
    return pages


def page_of(system_id: str) -> str:
    """A system's page, relative to the report. The id is a file's name already."""
    if len(system_id.encode()) > 200:  # Near the limit of file systems.
        system_id = f"{system_id[:40]}-{sha256(system_id.encode()).hexdigest()[:16]}"
    return f"systems/{system_id}.html"


def _write_pages(lake: Lake, warehouse: Connection) -> list[Path]:
    published = datetime.fromtimestamp(lake.warehouse.stat().st_mtime).astimezone()

    def write(page: str, template: str, **context: Any) -> Path:
        html = _templates().get_template(template).render(published=published, **context)
        with replacing(lake.report / page) as draft:
            draft.write_text(html, encoding="utf-8")
        return lake.report / page

    pages, system_ids = [], facts.system_ids(warehouse)
    for start in range(0, len(system_ids), _SYSTEMS_AT_ONCE):
        batch = system_ids[start : start + _SYSTEMS_AT_ONCE]
        data = chart_data.of_systems(warehouse, batch)
        for system in facts.of_systems(warehouse, batch):
            system_id = system["system_id"]
            context = {"system": system, "summary": summary(system), "data": data[system_id]}
            pages.append(write(page_of(system_id), "system.html", **context))
    # Last, so that it never links to a page that is not there yet.
    index = write(
        "index.html",
        "fleet.html",
        systems=facts.mart(warehouse),
        findings=facts.fleet_findings(warehouse),
        data=chart_data.of_fleet(warehouse),
    )
    return [index, *pages]


@cache
def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_HERE / "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        auto_reload=False,
        lstrip_blocks=True,
    )
    templates.filters |= {
        "day": wording.day,
        "label": wording.label,
        "link": lambda system_id: quote(page_of(system_id)),
        "listed": wording.listed,
        "number": wording.number,
        "plural": plural,
        "upper_first": wording.upper_first,
    }
    templates.globals |= {
        "days": wording.days,
        "labels": wording.LABELS,
        "lacking": wording.lacking,
        "static": _static,
    }
    return templates


@cache
def _static(name: str) -> Markup:
    return Markup((_HERE / "static" / name).read_text(encoding="utf-8"))
