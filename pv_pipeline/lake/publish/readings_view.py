"""The Parquet files behind `readings`, and any other table whose header says `Storage: view`.

Steps replace their files one by one, so a view on those would run ahead of the other tables. It
reads hard links to them instead. There are two sets of links: a run brings the idle one up to
date, and the new warehouse points to it.
"""

import glob
import os
import re
import shutil
from collections.abc import Sequence
from pathlib import Path

from pv_pipeline.lake.files import replacing, signature
from pv_pipeline.lake.paths import Lake, folder_name
from pv_pipeline.lake.sql import catalog, database

# The second form is that of format 1.
_IN_VIEW = re.compile(
    r"/((?:editions/readings-[ab]/\*(?:/\w+)?|derived/systems/\*/readings)/\*\.parquet)'"
)


def views_of(warehouse: database.Connection) -> list[tuple[str, str, str]]:
    """Each view on Parquet: its name, its files within its lake, wherever that was, and its SQL."""
    views = warehouse.execute("select view_name, sql from duckdb_views() where not internal")
    found = ((name, _IN_VIEW.search(sql), sql) for name, sql in views.fetchall())
    return [(name, match[1], sql) for name, match, sql in found if match]


def patterns_of(warehouse: database.Connection) -> dict[str, str]:
    return {name: pattern for name, pattern, _ in views_of(warehouse)}


def select(folder: Path, pattern: str) -> str | None:
    """None where no file matches."""
    files = database.read_parquet([f"{glob.escape(str(folder))}/{pattern}"])
    return f"select * from {files}" if any(folder.glob(pattern)) else None


def of_systems(lake: Lake, pattern: str, system_ids: Sequence[str]) -> str | None:
    """A view's SELECT on the files of these systems alone, where the view would open them all."""
    own = [pattern.replace("*", glob.escape(folder_name(each)), 1) for each in system_ids]
    files = [database.exact_pattern(path) for each in own for path in sorted(lake.root.glob(each))]
    return f"select * from {database.read_parquet(files)}" if files else None


def query(links: Path, table: catalog.Table) -> str | None:
    return select(links, str(Path("*", _subfolder(table), "*.parquet")))


def link(lake: Lake, in_use: str) -> Path:
    """Bring the set that the pattern `in_use` does not name up to date, and return its folder."""
    idle = lake.editions / ("readings-b" if "readings-a" in in_use else "readings-a")
    sources = {folder_name(each): lake.derived_of(each) for each in lake.system_ids()}
    for folder in idle.glob("*/"):
        if folder.name not in sources:
            shutil.rmtree(folder)
    for table in (table for table in catalog.published() if table.is_on_parquet):
        for name, source in sources.items():
            _mirror(source / table.name, idle / name / _subfolder(table))
    return idle


def _subfolder(table: catalog.Table) -> str:
    return "" if table.name == "readings" else table.name


def _mirror(source: Path, target: Path) -> None:
    wanted, present = _inodes(source), _inodes(target)
    for name in present.keys() - wanted.keys():
        (target / name).unlink()
    for name in (name for name, inode in wanted.items() if present.get(name) != inode):
        try:
            with replacing(target / name) as draft:
                os.link(source / name, draft)
        except OSError:  # Some file systems have no hard links.
            if signature(source / name) != signature(target / name):
                with replacing(target / name) as draft:
                    shutil.copy2(source / name, draft)


def _inodes(folder: Path) -> dict[str, int]:
    """A listing has them at no cost, so a night touches only the files that changed."""
    try:
        with os.scandir(folder) as entries:
            return {each.name: each.inode() for each in entries if each.name.endswith(".parquet")}
    except FileNotFoundError:
        return {}
