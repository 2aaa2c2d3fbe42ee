"""The Parquet files behind the warehouse's view `readings`.

Steps replace their files one by one, so a view on those would run ahead of the other tables. It
reads hard links to them instead. There are two sets of links: a run brings the idle one up to
date, and the new warehouse points to it.
"""

import glob
import os
import re
import shutil
from pathlib import Path

from pv_pipeline.lake.files import replacing, signature
from pv_pipeline.lake.paths import Lake, folder_name
from pv_pipeline.lake.sql import database

# The second form is that of earlier releases.
_IN_VIEW = re.compile(r"/((?:editions/readings-[ab]/\*|derived/systems/\*/readings)/\*\.parquet)'")


def pattern_of(warehouse: database.Connection) -> str | None:
    """The files that a warehouse reads, relative to its lake, wherever that was."""
    views = warehouse.execute("select sql from duckdb_views() where view_name = 'readings'")
    return next((found[1] for (sql,) in views.fetchall() if (found := _IN_VIEW.search(sql))), None)


def query(lake: Lake, pattern: str) -> str:
    return f"select * from {database.read_parquet([f'{glob.escape(str(lake.root))}/{pattern}'])}"


def link(lake: Lake, in_use: str | None) -> str | None:
    """Bring the set that is not `in_use` up to date. Return its pattern, unless it is empty."""
    idle = lake.editions / ("readings-b" if "readings-a" in (in_use or "") else "readings-a")
    sources = {folder_name(each): lake.derived_of(each) / "readings" for each in lake.system_ids()}
    for folder in idle.glob("*/"):
        if folder.name not in sources:
            shutil.rmtree(folder)
    n_files = sum(_mirror(source, idle / name) for name, source in sources.items())
    return f"{lake.label(idle)}/*/*.parquet" if n_files else None


def _mirror(source: Path, target: Path) -> int:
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
    return len(wanted)


def _inodes(folder: Path) -> dict[str, int]:
    """A listing has them at no cost, so a night touches only the files that changed."""
    try:
        with os.scandir(folder) as entries:
            return {each.name: each.inode() for each in entries if each.name.endswith(".parquet")}
    except FileNotFoundError:
        return {}
