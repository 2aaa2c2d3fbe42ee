"""Publishing: build the warehouse under another name, check it, and rename it into place."""

import shutil
from dataclasses import dataclass
from pathlib import Path

from pv_pipeline.core.errors import UserError
from pv_pipeline.lake.files import read_json, signature, write_json
from pv_pipeline.lake.paths import Lake, folder_name
from pv_pipeline.lake.publish import draft, readings_view, swap
from pv_pipeline.lake.query.warehouse import open_warehouse
from pv_pipeline.lake.sql import catalog, violations
from pv_pipeline.lake.sql.database import identifier
from pv_pipeline.lake.sql.violations import Violation


@dataclass
class Publication:
    notes: list[str]  # For the user, such as what became of analysts' own tables.
    violations: list[Violation]  # Each of these systems kept its last good rows in that table.
    refusals: list[str]
    previews: dict[str, draft.Preview]


def publish(lake: Lake, cores: int = 1) -> Publication:
    """Raises SchemaError, and leaves the last warehouse, if a whole table breaks its schema."""
    names = {table.name for table in catalog.published()}
    record = lake.editions / "published.json"
    published_before = set(read_json(record, list(names)))

    links = readings_view.link(lake, _links_in_use(lake))
    path = swap.new_draft(lake)
    inherited = swap.inherit(lake, path, published_before, names)
    try:
        found, previews = draft.build(lake, path, published_before - names, links, cores)
        write_json(record, sorted(names | published_before), durable=True)
        as_built = signature(path)
        swap.put_in_place(lake, path, inherited)
    finally:
        shutil.rmtree(path.parent, ignore_errors=True)
    write_json(record, sorted(names), durable=True)
    violations.save(_violations_file(lake), found)
    _forget_removed_systems(lake)
    notes = swap.sweep(lake, names | published_before)
    if inherited.names:
        notes.insert(0, f"Carried over from the last warehouse: {', '.join(inherited.names)}.")
    else:
        swap.note_untouched(lake, as_built)
    return Publication(notes, found, [f"{each.system_id}: {each}." for each in found], previews)


def check_published(lake: Lake, name: str) -> list[Violation]:
    """What pandera finds in a table as it stands, and what was kept out of it."""
    kept_out = [each for each in violations.load(_violations_file(lake)) if each.table == name]
    with open_warehouse(lake) as warehouse:
        return kept_out + draft.check(warehouse, catalog.tables()[name], identifier(name))


def _violations_file(lake: Lake) -> Path:
    return lake.editions / "violations.json"


def _links_in_use(lake: Lake) -> str:
    try:
        with open_warehouse(lake) as warehouse:
            return readings_view.patterns_of(warehouse).get("readings", "")
    except UserError:
        return ""


def _forget_removed_systems(lake: Lake) -> None:
    """Their stores stay, so putting a system's file back brings back all its readings."""
    current = set(map(folder_name, lake.system_ids()))
    for folder in lake.derived_systems.glob("*/"):
        if folder.name not in current:
            shutil.rmtree(folder)
