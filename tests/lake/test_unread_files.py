"""No file is passed over in silence, and none is complained of without cause."""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Barrier

import pytest

from pv_pipeline.lake.paths import Lake
from pv_pipeline.lake.stores.source_store import read_month
from tests.lake.ingesting import Ingested
from tests.lakes import sunny_days


def day(date, **columns):
    frame = sunny_days(date)
    return frame[["local_time"]].assign(**{k: v * frame.poa_global for k, v in columns.items()})


def describe(lake, *sources, system_id="roof", **keys):
    tables = [{"files": files, "channels": channels} for files, channels in sources]
    lake.describe(system_id, timezone="UTC", sources=tables, **keys)


POWER = ("raw/roof/**/*.csv", {"ac_power": "Pac"})


def test_a_file_that_no_pattern_matches_is_named_until_one_does(lake):
    describe(lake, POWER)
    lake.write("raw/roof/a.csv", day("2024-05-13", Pac=4))
    lake.write("raw/roof/b.csv", day("2024-05-14", Pac=4))
    Ingested(lake)
    (lake.root / "raw/roof/a.csv").unlink()
    lake.write("raw/roof/2024/june.txt", day("2024-06-01", Pac=4))
    night = Ingested(lake)
    assert night.statuses["raw/roof/2024/june.txt"] == "refused"
    assert night.problems.keys() == {"file_unmatched"}
    assert night.problems["file_unmatched"].startswith("raw/roof/2024/june.txt: No source's")

    # A wider pattern reads only what is new, so the file that is gone is no obstacle.
    describe(lake, ("raw/roof/**", POWER[1]))
    night = Ingested(lake)
    assert (night.problems, night.work["files"], len(night.rows)) == ({}, 1, 144)


def test_litter_ignored_files_and_other_systems_files_raise_no_alarm(lake):
    describe(lake, POWER, ignore_files="raw/roof/**/*Events*")
    describe(lake, ("raw/*/shed_*.dat", {"ac_power": "Pac"}), system_id="shed")
    lake.write("raw/roof/a.csv", day("2024-05-13", Pac=4))
    for name in (
        *(".DS_Store", "Thumbs.db", "README.txt", "site.JPG", "~$b.xlsx", "b.csv.part"),
        *("@eaDir/a.csv@SynoEAStream", "Events-05.csv", "shed_05.dat"),
    ):
        lake.write(f"raw/roof/{name}", "something")
    (lake.root / "raw/roof/loop").symlink_to(".")
    night = Ingested(lake)
    assert (night.problems, night.statuses) == ({}, {"raw/roof/a.csv": "loaded"})


def test_ignoring_a_file_that_had_loaded_takes_its_rows_out(lake):
    describe(lake, POWER)
    lake.write("raw/roof/a.csv", day("2024-05-13", Pac=4))
    lake.write("raw/roof/neighbour.csv", day("2024-05-13", Pac=9))
    Ingested(lake)
    describe(lake, POWER, ignore_files=["raw/roof/neighbour.csv"])
    night = Ingested(lake)
    assert (night.problems, night.rows["ac_power:Pac"].max()) == ({}, 3600)


@pytest.mark.parametrize("pattern", ["raw/roof/**/*.csv", "raw/roof/*2025.csv"])
@pytest.mark.parametrize("others", [{}, {"dc_current": "I"}], ids=["alone", "beside another"])
@pytest.mark.parametrize("repeats_others", [False, True])
def test_a_renamed_column_is_named_until_a_second_source_reads_it(
    lake, pattern, others, repeats_others
):
    first = (POWER[0], POWER[1] | others)
    describe(lake, first)
    lake.write("raw/roof/06-2024.csv", day("2024-06-13", Pac=4, I=0.01))
    Ingested(lake)
    lake.write("raw/roof/05-2025.csv", day("2025-05-13", AC_Power=4, I=0.01))  # It sorts first.
    [message] = Ingested(lake).problems.values()
    assert all(words in message for words in ("05-2025.csv", '"Pac"', "second source"))

    describe(lake, first, (pattern, {"ac_power": "AC_Power"} | (others if repeats_others else {})))
    night = Ingested(lake)
    assert night.problems == {}
    assert {(row["status"], row["message"]) for row in night.files} == {("loaded", None)}
    second = read_month(night.stores[1], "2025-05", night.stores).to_pandas()
    assert second["ac_power:AC_Power"].max() == 3600
    assert second.filter(like="dc_current").isna().all(axis=None), "it would count twice"
    assert Ingested(lake).work == {}
    assert Ingested(lake, rebuild=True).problems == {}


def test_a_column_renamed_in_a_file_that_is_overwritten(lake):
    first = (POWER[0], POWER[1] | {"poa_global": "G"})
    describe(lake, first)
    lake.write("raw/roof/today.csv", day("2024-05-13", Pac=4, G=1))
    Ingested(lake)
    lake.write("raw/roof/today.csv", day("2024-05-14", AC=4, G=1))
    assert Ingested(lake).problems.keys() == {"column_missing"}
    describe(lake, first, (POWER[0], {"ac_power": "AC"}))
    assert Ingested(lake).problems == {}


def test_both_names_may_stand_in_one_source(lake):
    describe(lake, (POWER[0], {"ac_power": ["Pac", "Power", "East"]}))
    lake.write("raw/roof/a.csv", day("2024-05-13", Pac=4))
    lake.write("raw/roof/b.csv", day("2024-05-14", Power=4, East=2))
    assert Ingested(lake).problems == {}
    lake.write("raw/roof/c.csv", day("2024-05-15", East=2))
    assert 'c.csv has no column "Power"' in Ingested(lake).problems["column_missing"]


def test_another_inverters_column_does_not_pass_for_the_new_name(lake):
    describe(lake, POWER, (POWER[0], {"ac_power": "East"}))
    lake.write("raw/roof/a.csv", day("2024-05-13", Pac=4, East=2))
    lake.write("raw/roof/b.csv", day("2024-05-14", West=4, East=2))
    assert 'b.csv has no column "Pac"' in Ingested(lake).problems["column_missing"]


def test_a_loggers_file_in_a_source_without_channels_is_refused_with_the_cure(lake):
    describe(lake, (POWER[0], {}))
    lake.write("raw/roof/a.csv", day("2024-05-13", Pac=4))
    assert "[sources.channels]" in Ingested(lake).problems["file_refused"]


# Root may enter any folder. So the child gives up its rights, once it has imported all it needs
# and entered the lake, which another user may not be able to reach from above.
WITHOUT_RIGHTS = """
import json, os, sys
from pathlib import Path
from types import SimpleNamespace
from tests.lake.ingesting import Ingested

def night(system_id, **options):
    done = Ingested(SimpleNamespace(root=Path("/proc/self/cwd")), system_id, **options)
    return done.problems, done.statuses, len(done.rows)

os.chdir(sys.argv[1])
for system_id in ("roof", "shed"):
    night(system_id)
night("roof", rebuild=True)
if os.getuid() == 0:
    for path in [Path(), *Path().rglob("*")]:
        os.chown(path, 65534, 65534)
    os.setuid(65534)
seen = {}
for mode in (0o000, 0o444, 0o755):
    for folder in ("raw/roof/old", "raw/shed/old"):
        os.chmod(folder, mode)
    drastic = {"rebuild": True, "discard_missing": True}
    seen[f"{mode:o}"] = night("roof"), night("shed"), night("roof", **drastic)
print(json.dumps(seen))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="it reaches the lake through /proc")
def test_a_folder_that_cannot_be_read_is_named_and_its_files_are_not_called_gone(lake):
    describe(lake, POWER)
    describe(lake, ("raw/shed/*.csv", POWER[1]), system_id="shed")
    for name, date in {"roof/old/a": "05-13", "roof/b": "05-14", "shed/b": "05-14"}.items():
        lake.write(f"raw/{name}.csv", day(f"2024-{date}", Pac=4))
    lake.write("raw/shed/old/photo.png", "a picture")
    child = [sys.executable, "-c", WITHOUT_RIGHTS, lake.root]
    done = subprocess.run(child, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    seen = json.loads(done.stdout)

    loaded = {"raw/roof/old/a.csv": "loaded", "raw/roof/b.csv": "loaded"}
    for mode in ("0", "444"):
        (problems, statuses, _), (of_shed, _, _), (of_rebuild, _, n_rows) = seen[mode]
        assert problems["file_refused"].startswith("raw/roof/old/: It cannot be read (Permission")
        assert statuses == loaded | {"raw/roof/old/": "refused"}
        assert of_shed["file_unmatched"].startswith("raw/shed/old/: It cannot be read")
        assert ("system_refused" in of_rebuild, n_rows) == (True, 96)
    assert seen["755"][0] == [{}, loaded, 96]


def test_first_runs_do_not_collide_on_the_lakes_stamp(tmp_path):
    together = Barrier(4)

    def create(number):
        together.wait()
        Lake(tmp_path / str(number // 4)).create()

    with ThreadPoolExecutor(4) as threads:
        list(threads.map(create, range(80)))
    assert {path.name for path in tmp_path.glob("*/lake*")} == {"lake.json"}
    assert {Lake(root).check_format() for root in tmp_path.iterdir()} == {2}
