"""Replace the warehouse atomically, keeping users' tables. They may have it open for writing.

A connection stays on the file that it opened, so a rename never disturbs one. Two things remain:

- An analyst's own tables. The new warehouse starts as a copy of the old one if there are any. The
  old one waits in `editions/` until nobody has it open, and stays if it has changed since the copy.
- The log that a writer keeps beside its file. DuckDB refuses a database next to another one's
  log, so while a writer holds an old `warehouse.duckdb`, that name is a link to the new one.
"""

import hashlib
import os
import shutil
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

import duckdb

from pv_pipeline.lake.files import read_json, replacing, signature, write_json
from pv_pipeline.lake.paths import Lake
from pv_pipeline.lake.query.warehouse import copy_with_log, is_held_for_writing, log_of
from pv_pipeline.lake.sql.database import identifier

_FILE = "warehouse.duckdb"

_OBJECTS = """
    select 'table', schema_name, table_name, sql from duckdb_tables() where not internal
    union all select 'view', schema_name, view_name, sql from duckdb_views() where not internal
    union all select 'macro', schema_name, function_name, macro_definition
        from duckdb_functions() where not internal
    order by all
"""


@dataclass(frozen=True)
class OwnObjects:
    """What analysts made in a warehouse. The digest is empty where there is nothing."""

    names: list[str] = field(default_factory=list)
    digest: str = ""


def new_draft(lake: Lake) -> Path:
    shutil.rmtree(lake.editions / "draft", ignore_errors=True)
    (lake.editions / "draft").mkdir(parents=True)
    return lake.editions / "draft" / _FILE


def inherit(
    lake: Lake, draft: Path, published_before: set[str], publishing: set[str]
) -> OwnObjects:
    """Start the draft as a copy of the warehouse, if analysts have made anything in it."""
    if not _has_content(lake.warehouse) or _is_untouched(lake, lake.warehouse):
        return OwnObjects()
    copy_with_log(lake.warehouse, draft)
    own = _own_objects(draft, published_before)
    # What cannot be read, or has the name of a new table, is left for the sweep to keep.
    if own and own.names and not publishing.intersection(own.names):
        return own
    draft.unlink()
    log_of(draft).unlink(missing_ok=True)
    return OwnObjects()


def put_in_place(lake: Lake, draft: Path, inherited: OwnObjects) -> None:
    stamp = f"{datetime.now():%Y%m%d-%H%M%S-%f}"
    retired = lake.warehouse.resolve().parent if lake.warehouse.is_symlink() else None
    if not retired and lake.warehouse.exists():
        retired = lake.editions / f"{stamp}-unlinked"
        retired.mkdir()
        try:
            os.link(lake.warehouse, retired / _FILE)
        except OSError:  # Some file systems have no hard links.
            shutil.copyfile(lake.warehouse, retired / _FILE)

    # These were opened under the warehouse's own name, and keep their logs beside that name.
    unlinked = sorted(lake.editions.glob("*-unlinked"))
    if any(is_held_for_writing(folder / _FILE) for folder in unlinked):
        path = draft.parent.rename(lake.editions / stamp) / _FILE
        with replacing(lake.warehouse) as link:
            link.symlink_to(path.relative_to(lake.root))
    else:
        if (log := lake.root / f"{_FILE}.wal").exists():
            owner = unlinked[-1] if unlinked else lake.editions
            log.replace(owner / log.name)
        draft.replace(lake.warehouse)
    if retired and retired.parent == lake.editions and retired.exists():
        write_json(retired / "inherited.json", inherited.digest)


def sweep(lake: Lake, published: set[str]) -> list[str]:
    """Remove the old warehouses that hold nothing of an analyst's, and tell of the rest."""
    notes = []
    for folder in sorted(lake.editions.glob("[0-9]*/")):
        path = folder / _FILE
        if path == lake.warehouse.resolve():
            continue
        if is_held_for_writing(path):
            notes.append(
                "Someone has an earlier warehouse open for writing. It is now "
                f"{lake.label(path)}, and is kept if they add to it. They must reconnect to "
                "see the new figures."
            )
            continue
        if folder.name.endswith("-unlinked") and (lake.root / f"{_FILE}.wal").exists():
            continue  # Its log may be that one; the next run fetches it.
        is_empty = not _has_content(path) or _is_untouched(lake, path)
        own = OwnObjects() if is_empty else _own_objects(path, published)
        if own and own.digest in ("", read_json(folder / "inherited.json")):
            shutil.rmtree(folder)
        else:
            folder.rename(lake.editions / f"kept-{folder.name[:22]}")
    return notes + [
        f"{lake.label(folder / _FILE)} is an earlier warehouse with work that could not be carried "
        "over. Copy what you need from it, then delete its folder."
        for folder in sorted(lake.editions.glob("kept-*"))
    ]


def note_untouched(lake: Lake, as_built: str) -> None:
    """Remember a warehouse that holds nothing of an analyst's, to spare searching it later."""
    write_json(lake.editions / "untouched.json", as_built)


def _has_content(path: Path) -> bool:
    return path.exists() and path.stat().st_size > 0


def _is_untouched(lake: Lake, path: Path) -> bool:
    noted = read_json(lake.editions / "untouched.json")
    return not log_of(path).exists() and signature(path) == noted


def _own_objects(path: Path, published: set[str]) -> OwnObjects | None:
    """None if the file cannot be read."""
    names, content = [], []
    try:
        with duckdb.connect(path, read_only=True) as connection:
            for kind, schema, name, definition in connection.execute(_OBJECTS).fetchall():
                if kind != "macro" and schema == "main" and name in published:
                    continue
                names.append(name if schema == "main" else f"{schema}.{name}")
                content.append(definition)
                if kind == "table":
                    table = f"{identifier(schema)}.{identifier(name)}"
                    rows = f"select count(*), sum(hash(whole_row)) from {table} as whole_row"
                    content.append(connection.execute(rows).fetchall())
    except duckdb.Error:
        return None
    return OwnObjects(names, hashlib.sha256(repr(content).encode()).hexdigest() if names else "")
