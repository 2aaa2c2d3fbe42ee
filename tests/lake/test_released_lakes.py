"""A lake of each released format opens whole. released/make.py says what is in it."""

import json
import os
import shutil
import tarfile
from pathlib import Path

import duckdb
import pandas as pd
import pytest

from pv_pipeline.config.system_files import load_system
from pv_pipeline.lake import parquet, upgrade
from pv_pipeline.lake.paths import Lake
from pv_pipeline.lake.stores.system_stores import SystemStores
from tests.lake.released.make import hours, log
from tests.lakes import LakeDriver

COUNTS = "select system_id, count(*) from readings group by all"
AS_RELEASED = {1: {"gone": 24, "meter": 48, "roof": 96}, 2: {"gone": 24, "meter": 48, "roof": 119}}


@pytest.fixture(scope="module", params=AS_RELEASED, ids="format_{}".format)
def version(request):
    return request.param


def unpack(root, version):
    """The lake as if it had been built here: the view `readings` names its folder."""
    with tarfile.open(Path(__file__).with_name("released") / f"format_{version}.tar.xz") as archive:
        archive.extractall(root, filter="data")
    with duckdb.connect(root / "warehouse.duckdb") as warehouse:
        [(view,)] = warehouse.sql("select sql from duckdb_views() where not internal").fetchall()
        warehouse.execute("drop view readings; " + view.replace("('", f"('{root}/"))
    return LakeDriver(root)


def energy_kwh(day, days=1):
    return sum(watts for _, watts in hours(day, days)) / 1000


def test_commands_that_only_read_work_before_its_first_run(tmp_path, version):
    lake = unpack(tmp_path / "lake", version)
    moved = LakeDriver(lake.root.rename(tmp_path / "moved"))
    done = moved.invoke("query", COUNTS, "--format", "json")
    assert dict(map(dict.values, json.loads(done.stdout))) == AS_RELEASED[version]
    moved.invoke("report")
    assert "roof" in (moved.root / "report/index.html").read_text()
    gap = moved.invoke("gap", "--roof", "steel", "--system", "roof", status=2)
    assert gap.stderr.startswith("roof: Gap advice needs daylight")
    period = ("--since", "2024-01-01", "--until", "2024-12-31")
    test = moved.invoke("capacity-test", "--system", "roof", *period, status=2)
    assert "Run `pv-pipeline run` once" in test.stderr
    assert Lake(moved.root).check_format() == version


@pytest.fixture(scope="module")
def upgraded(tmp_path_factory, version):
    """A first run that was cut short after its start, and then a whole one, of one system.

    The others must keep their readings and figures, though one's file has a mistake that night.
    """
    lake = unpack(tmp_path_factory.mktemp("released") / "lake", version)
    lake.write("raw/gone/b.csv", log(14))
    migrate(Lake(lake.root), ["roof"])
    assert dict(lake.rows(COUNTS)) == AS_RELEASED[version]
    lake.write("systems/meter.toml", "timezone =")
    lake.done = lake.run("--system", "roof", status=(0, 1))
    return lake


def test_readings_whose_files_are_gone_stay_and_grow(upgraded):
    energy = "select system_id, sum(energy_kwh) from daily_performance group by all"
    # From format 1, the roof gains a file that was refused, and loses a row that was stamped 2000.
    assert dict(upgraded.rows(COUNTS)) == {"gone": 48, "meter": 48, "roof": 96 + 24 - 1}
    assert dict(upgraded.rows(energy)) == pytest.approx(
        {"gone": energy_kwh(13, 2), "meter": energy_kwh(13, 2), "roof": energy_kwh(12, 5)}, 0.01
    )
    assert dict(upgraded.rows("select path, status from ingested_files where path ^@ 'raw/r'")) == {
        "raw/roof/deleted.csv": "missing",
        "raw/roof/restart.csv": "loaded",
        "raw/roof/today.csv": "loaded",
        "raw/roof/spaces.csv": "loaded",  # The first release refused it.
    }


def test_an_analysts_table_stays(upgraded):
    assert upgraded.rows("from visits") == [("roof", "washed")]


def test_the_run_says_once_which_figures_changed(upgraded, version):
    said = upgraded.done.output
    if version == 1:
        [line] = (line for line in said.splitlines() if line.startswith("  meter: "))
        assert f" to {energy_kwh(13, 2):.1f} (-" in line.split(";")[0]
    else:
        assert "meter: energy_kwh" not in said
    assert "gone: energy_kwh" not in said, "a new day is no change"
    lake = Lake(upgraded.root)
    assert lake.check_format() == 2
    assert not (lake.derived / "systems").exists()
    upgrade.begin(lake)
    assert upgrade.changed_figures(lake) == []


def migrate(lake, system_ids):
    """All that a run does to an earlier lake and could not do again. Returns the stores."""
    upgrade.begin(lake)
    held = {}
    for system_id in system_ids:
        own = SystemStores(lake, system_id)
        own.upgrade()
        own.update(load_system(lake.system_file(system_id)), rebuild=False, discard_missing=False)
        own.accepted.remove_other_stores(lake, system_id)
        [store] = own.stores
        rows = parquet.stack(map(parquet.read, store.months.values())).to_pandas()
        held[system_id] = rows, {name: each.status for name, each in store.manifest.entries.items()}
    return held


def test_a_kill_at_any_write_of_the_migration_loses_nothing(tmp_path, monkeypatch, version):
    lake = unpack(tmp_path / "lake", version)
    left = []

    def leaving_a_copy(write):
        """What lies on the disk just before a write is what a kill there would leave."""

        def watched(*arguments, **options):
            if "dir_fd" in options and arguments[0] != "rows":
                return write(*arguments, **options)  # One of many alike, in derived/.
            copy = tmp_path / str(len(left))
            shutil.copytree(lake.root, copy, copy_function=copy_file)
            left.append(Lake(copy))
            assert dict(lake.rows(COUNTS)) == AS_RELEASED[version]
            return write(*arguments, **options)

        return watched

    def copy_file(source, target):
        (shutil.copy2 if "/raw/" in source else os.link)(source, target)

    with monkeypatch.context() as patch:
        for name in ("replace", "rmdir"):
            patch.setattr(os, name, leaving_a_copy(getattr(os, name)))
        expected = migrate(Lake(lake.root), AS_RELEASED[version])
    noted = (lake.root / "editions/upgrade.json").read_text()

    assert len(left) > 15
    for killed in left:
        for system_id, (rows, statuses) in migrate(killed, AS_RELEASED[version]).items():
            pd.testing.assert_frame_equal(rows, expected[system_id][0])
            assert statuses == expected[system_id][1]
        assert (killed.editions / "upgrade.json").read_text() == noted
        assert len(list(killed.store.glob("*/*/"))) == 3
