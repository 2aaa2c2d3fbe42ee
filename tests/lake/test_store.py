"""What the store keeps, and what work it spares."""

import json

import numpy as np
import pandas as pd
import pytest

from pv_pipeline.lake import parquet
from tests.lake.ingesting import Ingested
from tests.lakes import sunny_days


def describe(lake, events=None, signs=None, **source):
    power = {"columns": ["P"]} | ({"signs": signs} if signs else {})
    source |= {"files": "raw/roof/*.csv", "channels": {"ac_power": power}}
    lake.describe("roof", timezone="UTC", sources=[source], events=events)


def power(start, days=1):
    frame = sunny_days(start, days)
    return frame[["local_time"]].assign(P=frame.poa_global * 4 + frame.index)


def stamps(lake):
    paths = (path for folder in ("store", "derived") for path in (lake.root / folder).rglob("*"))
    return {path: (path.stat().st_ino, path.stat().st_mtime_ns) for path in paths if path.is_file()}


def test_a_night_writes_only_what_changed(lake):
    describe(lake)
    lake.write("raw/roof/a.csv", power("2024-03-30", days=3))
    lake.write("raw/roof/broken.csv", b"\x00\x01\x02")
    Ingested(lake)
    before = stamps(lake)
    Ingested(lake)
    assert stamps(lake) == before

    lake.write("raw/roof/a.csv", power("2024-03-30", days=4))
    Ingested(lake)
    changed = {path for path, stamp in stamps(lake).items() if before.get(path) != stamp}
    tables = {f"{path.parent.name}/{path.stem}" for path in changed if path.suffix == ".parquet"}
    assert tables == {"rows/2024-04", "file_manifest/all"}


def test_keys_that_act_on_stored_rows_need_no_raw_file(lake):
    describe(lake)
    lake.write("raw/roof/a.csv", power("2024-03-31", days=2)[:49])
    expected = Ingested(lake).rows
    (lake.root / "raw/roof/a.csv").unlink()
    for keys in (
        {"signs": [-1]},
        {"origin": "satellite"},
        {"events": [{"kind": "rescale", "channel": "ac_power", "scale": 2}]},
        {"stamps": "end"},
        {"stamps": "middle"},
    ):
        describe(lake, **keys)
        night = Ingested(lake)
        assert (night.problems, night.statuses) == ({}, {"raw/roof/a.csv": "missing"})
        pd.testing.assert_frame_equal(night.rows, expected)
        last_month = "2024-03" if keys.get("stamps") == "end" else "2024-04"
        assert max(night.stores[0].months) == last_month


@pytest.mark.parametrize("seed", range(4))
def test_months_too_large_for_memory_merge_as_small_ones_do(lake, monkeypatch, seed):
    monkeypatch.setattr(parquet, "BATCH_ROWS", 100)
    monkeypatch.setattr(parquet, "_PIECE_ROWS", 37)
    describe(lake)
    rng, whole, files = np.random.default_rng(seed), power("2024-03-20", days=20), {}
    for night in range(4):
        for name in rng.choice(list("abcde"), 2, replace=False):
            first = rng.integers(len(whole) - 50)
            rows = whole[first : first + rng.integers(50, 500)].sample(frac=0.8, random_state=rng)
            files[name, night] = rows.assign(P=rows.P + 10 * ord(name) + night).sort_index()
            lake.write(f"raw/roof/{name}.csv", files[name, night])
        stored = Ingested(lake).rows
    winners = pd.concat(files[key] for key in sorted(files)).groupby("local_time").last()
    assert stored["ac_power:P"].tolist() == winners.P.tolist()


def as_if_an_earlier_reader_read(lake, rows):
    """Store `rows`, and leave in their place the file that they were supposedly read from."""
    describe(lake)
    lake.write("raw/roof/a.csv", rows)
    path = Ingested(lake).stores[0].folder / "manifest.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"reader_version": 1}))


def test_an_upgrade_moves_the_rows_that_an_earlier_reader_misdated(lake):
    right = power("2024-03-31", days=2)
    wrong = right.copy()
    wrong.loc[95, "local_time"] -= pd.Timedelta(days=40)
    as_if_an_earlier_reader_read(lake, wrong)
    lake.write("raw/roof/a.csv", right)
    night = Ingested(lake)
    assert night.rows.ts.dt.tz_localize(None).tolist() == right.local_time.tolist()
    assert Ingested(lake).work == {}, "it happens once"


@pytest.mark.parametrize("scale", [1, 0], ids=["producing", "dead"])
def test_an_upgrade_keeps_the_rows_of_a_file_that_was_overwritten_that_night(lake, scale):
    first, second = (power(f"2024-03-{n}").eval(f"P = P * {n * scale}") for n in (20, 21))
    as_if_an_earlier_reader_read(lake, first)
    lake.write("raw/roof/a.csv", second)
    assert Ingested(lake).rows["ac_power:P"].tolist() == [*first.P, *second.P]


@pytest.mark.parametrize("nights_between", [0, 1])
def test_a_new_file_wins_over_one_that_has_vanished_however_they_sort(lake, nights_between):
    describe(lake)
    wrong, right = power("2024-06-01", days=3).assign(P=1), power("2024-06-02")
    path = lake.write("raw/roof/june.csv", wrong)
    Ingested(lake)
    path.unlink()
    for _ in range(nights_between):
        Ingested(lake)
    lake.write("raw/roof/june (1).csv", right)
    expected = [1] * 48 + right.P.tolist() + [1] * 48
    assert Ingested(lake).rows["ac_power:P"].tolist() == expected

    manifest = Ingested(lake).stores[0].manifest_file
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"reader_version": 1}))
    assert Ingested(lake).rows["ac_power:P"].tolist() == expected, "also after an upgrade"


def test_a_file_that_vanishes_does_not_give_way_to_one_that_it_had_corrected(lake):
    describe(lake)
    lake.write("raw/roof/a.csv", power("2024-06-01").assign(P=1))
    path = lake.write("raw/roof/b.csv", right := power("2024-06-01"))
    Ingested(lake)
    path.unlink()
    lake.write("raw/roof/a_later.csv", later := power("2024-06-02"))
    assert Ingested(lake).rows["ac_power:P"].tolist() == [*right.P, *later.P]
