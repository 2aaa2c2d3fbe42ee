"""The package works outside its checkout, and a new SQL file needs no Python."""

import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from tests.lakes import sunny_days

ROOT = Path(__file__).parents[1]


def call(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The package's folder and command, from a wheel that is built out of a local git URL."""
    folder = tmp_path_factory.mktemp("install")
    source, target = folder / "source", folder / "site"
    litter = shutil.ignore_patterns("__pycache__")
    for name in ("pv_pipeline", "sql"):
        shutil.copytree(ROOT / name, source / name, ignore=litter)
    for name in ("pyproject.toml", "README.md", "dagster.yaml", ".gitignore"):
        shutil.copy(ROOT / name, source)
    git = ["git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.org"]
    for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Source"]):
        call(*git, *step)
    uv = [sys.executable, "-m", "uv", "pip", "install", "--python", sys.executable, "--no-cache"]
    call(*uv, "--no-deps", "--target", target, f"pv-pipeline @ git+{source.as_uri()}")
    shutil.rmtree(source)

    def command(*arguments):
        # Without `site`, the editable install is out of sight, but its libraries are not.
        path = os.pathsep.join([str(target), sysconfig.get_path("purelib")])
        program = [sys.executable, "-S", target / "bin" / "pv-pipeline"]
        return call(*program, *arguments, cwd=folder, env=os.environ | {"PYTHONPATH": path})

    return target / "pv_pipeline", command


def files_in(folder):
    paths = (path for path in folder.rglob("*") if "__pycache__" not in path.parts)
    return {path.relative_to(folder) for path in paths if path.is_file()}


def test_every_file_is_installed(installed):
    package, _ = installed
    sql = {"sql" / path for path in files_in(ROOT / "sql")}
    assert files_in(package) >= {*files_in(ROOT / "pv_pipeline"), *sql, Path("dagster.yaml")}


def test_it_runs_and_new_sql_files_become_described_tables(installed, lake):
    package, command = installed
    readings = sunny_days("2024-03-30", days=4)[["local_time", "poa_global"]]
    lake.add("roof", readings)
    command("run", "--lake", lake.root, "--workers", 1)  # It remembers what sql/ held.
    (package / "sql/staging/bright_sums.sql").write_text(
        "-- Bright readings per month.\n--\n-- Columns\n--   n  Readings above 800 W/m².\n"
        "select system_id, month, count(*) as n from enriched_readings where poa_global > 800\n"
        "group by all\n"
    )
    (package / "sql/analysis/bright_readings.sql").write_text(
        "-- Bright readings.\nselect system_id, sum(n)::bigint as n from bright_sums group by all\n"
    )
    command("run", "--lake", lake.root, "--workers", 1)
    assert (lake.root / "report" / "systems" / "roof.html").exists()
    assert lake.rows("from bright_readings") == [("roof", (readings.poa_global > 800).sum())]
    comment = "select comment from duckdb_columns() where table_name = ? and column_name = 'n'"
    assert lake.value(comment, "bright_readings") == "Readings above 800 W/m²."
