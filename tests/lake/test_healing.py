"""Any file of the pipeline's own may be lost or damaged. The next run makes it again."""

import os
import re
import shutil
from unittest import mock

import pytest

from pv_pipeline.demo.simulator import Truth, simulate
from pv_pipeline.lake.incremental import seals
from pv_pipeline.lake.paths import Lake
from pv_pipeline.pipeline.steps import fetch
from tests.lake.ingesting import Ingested
from tests.lakes import LakeDriver, assert_same_tables, sunny_days

COLUMNS = ["local_time", "poa_global", "ac_power"]
SPOILERS = {
    "deleted": lambda path: path.unlink(),
    "emptied": lambda path: path.write_bytes(b""),
    "cut": lambda path: path.write_bytes(path.read_bytes()[: path.stat().st_size // 2]),
}


def rot(path):
    """As a failing disk does it: the size and the time stay."""
    before = path.stat()
    path.write_bytes(bytes(before.st_size))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """Two months, a value that was set aside, and a second system."""
    lake = LakeDriver(tmp_path_factory.mktemp("healing") / "lake")
    readings = simulate(Truth(), start="2023-05-25", days=16, minutes=60, seed=1)[COLUMNS]
    readings = readings.astype({"poa_global": object})
    readings.loc[30, "poa_global"] = "a word"
    lake.add("roof", readings, **Truth().system_keys())
    lake.add("barn", sunny_days()[COLUMNS[:2]])
    lake.run()
    lake.expected = lake.tables()
    return lake


@pytest.fixture
def lake(built, lake):
    shutil.copytree(built.root, lake.root)
    return lake


def test_the_seal_notices_damage_to_any_one_derived_file(lake):
    paths = Lake(lake.root)
    files = [path for path in paths.derived_of("roof").rglob("*") if path.is_file()]
    assert {path.suffix for path in files} >= {".parquet", ".arrow", ".checkpoint"}
    for path in files:
        for spoil in SPOILERS.values():
            assert seals.steps_done(paths, "roof")
            kept = shutil.copy2(path, lake.root / "kept")
            spoil(path)
            assert not seals.steps_done(paths, "roof"), path
            shutil.copy2(kept, path)


@pytest.mark.parametrize("spoil", SPOILERS.values(), ids=SPOILERS)
def test_every_kind_of_computed_file_heals_even_in_another_systems_run(lake, built, spoil):
    folders = ("derived", "editions", "report", "alerts")
    files = [path for each in folders for path in (lake.root / each).rglob("*") if path.is_file()]
    for path in [*files, lake.warehouse]:
        spoil(path)
    lake.run("--system", "barn")
    assert_same_tables(lake.tables(), built.expected)


@pytest.mark.parametrize(
    ("pattern", "spoil"),
    [
        ("readings/2023-05.parquet", SPOILERS["deleted"]),
        ("daily_sums/earlier.parquet", SPOILERS["emptied"]),
        ("daily_sums/earlier.parquet", rot),
    ],
)
def test_one_damaged_month_changes_no_figure(lake, built, pattern, spoil):
    spoil(Lake(lake.root).derived_of("roof") / pattern)
    lake.build()
    assert_same_tables(lake.tables(), built.expected)


@pytest.mark.parametrize("spoil", SPOILERS.values(), ids=SPOILERS)
@pytest.mark.parametrize(
    "pattern",
    [
        "*/rows/2023-05.parquet",
        "*/rejected.parquet",
        "*/manifest.json",
        "*/units.json",
        "system.json",
    ],
)
def test_a_damaged_file_of_the_store_loses_no_reading(lake, pattern, spoil):
    """Not even one whose raw file is gone."""
    july = lake.write("raw/roof/july.csv", sunny_days("2023-07-01").assign(ac_power=1)[COLUMNS])
    Ingested(lake)
    july.unlink()
    before = Ingested(lake)
    [path] = (lake.root / "store/roof").glob(pattern)
    spoil(path)
    after = Ingested(lake)
    assert after.rows.equals(before.rows)
    assert (after.statuses, after.problems) == (before.statuses, {})
    assert after.stores[0].rejections.exists()
    if path.suffix == ".parquet" or path.name == "manifest.json":
        [note] = after.notes
        assert note.startswith(f"{path.relative_to(lake.root)} was damaged")
    assert Ingested(lake).notes == []


def test_rebuild_finds_a_month_that_has_rotted(lake):
    expected = Ingested(lake).rows
    rot(next(lake.root.glob("store/roof/*/rows/2023-05.parquet")))
    assert Ingested(lake, rebuild=True).rows.equals(expected)


def test_readings_that_are_lost_for_good_are_counted_until_their_file_returns(lake, built):
    raw = (lake.root / "raw/roof/data.csv").rename(lake.root / "data.csv")
    SPOILERS["cut"](next(lake.root.glob("store/roof/*/rows/2023-05.parquet")))
    lost = r"store/roof/\w+/rows/2023-05.parquet was damaged, and no raw file holds 168 readings"
    assert re.search(lost, lake.run(status=1).stderr)
    assert re.search(lost, Ingested(lake).problems["store_damaged"])
    assert len(list(lake.root.glob("store/roof/damaged-*"))) == 1
    raw.rename(lake.root / "raw/roof/data.csv")
    lake.run()
    assert_same_tables(lake.tables(), built.expected)


def test_a_store_whose_description_is_lost_twice_over_is_left_alone(lake):
    for path in lake.root.glob("store/roof/system*.json"):
        path.write_bytes(b"")
    months = sorted(lake.root.glob("store/roof/*/rows/*"))
    assert "Refused: store/roof/system.json is damaged" in lake.run(status=1).stderr
    assert sorted(lake.root.glob("store/roof/*/rows/*")) == months
    assert len(Ingested(lake, rebuild=True, discard_missing=True).rows) == 16 * 24


@pytest.mark.parametrize(
    ("line", "steps"),
    [
        ('events = [{ kind = "acknowledge", code = "outage" }]', set()),
        ('events = [{ kind = "cleaning", date = 2023-06-01 }]', {"account"}),
    ],
)
def test_a_step_is_not_redone_for_a_key_that_it_does_not_read(lake, line, steps):
    path = lake.root / "systems/roof.toml"
    path.write_text(f"{line}\n{path.read_text()}")
    work = lake.build().work
    assert {step for step in work if work[step]} - {"ingest"} == steps
    assert lake.value("select count(*) from events") == 1


def test_an_interrupt_while_weather_is_fetched_costs_no_work(lake):
    with (
        mock.patch.object(fetch, "run", side_effect=KeyboardInterrupt),
        pytest.raises(KeyboardInterrupt),
    ):
        lake.build()
    assert not lake.build().work["refine"]
