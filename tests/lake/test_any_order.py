"""Many small runs give the tables of one run. Each system is one seeded history of files."""

import random
import shutil
from itertools import chain

from pv_pipeline.core.channels import MAPPABLE
from pv_pipeline.demo.simulator import FIELD, Truth, simulate
from tests.lakes import LakeDriver, assert_same_tables

NIGHTS = 5
ROWS_A_DAY = 48


def versions(rows, rng):
    """A file as it is on each night. Its last version holds every timestamp it ever held."""
    arrives = rng.randrange(NIGHTS)
    settles = rng.randrange(arrives, NIGHTS)
    lengths = sorted(rng.randint(1, len(rows)) for _ in range(arrives, settles))
    for night, length in zip(range(arrives, settles), lengths, strict=True):
        draft = rows.iloc[:length].copy()
        if rng.random() < 0.5:  # To be corrected later.
            draft.iloc[rng.randrange(length) :, 1:] = rng.choice([-9999, 12.5, 5000])
        yield night, b"\x00\x01\x02" if rng.random() < 0.1 else draft
    yield settles, rows


def history(seed):
    """A system's keys, and (night, path, content) for each write to its files."""
    rng = random.Random(seed)
    truth = Truth(pac0_kw=3.5, effects=FIELD)
    readings = simulate(truth, start="2023-12-10", days=70, minutes=30, seed=seed)
    start = rng.randrange(50) * ROWS_A_DAY
    fault = readings.index[start : start + 15 * ROWS_A_DAY]
    stuck, detached = 21.5, readings.loc[fault, "temp_air"] + 0.5
    readings.loc[fault, "temp_module"] = stuck if seed % 2 else detached
    readings.loc[rng.sample(list(readings.index), 5), "poa_global"] = 4000

    readings["east"], readings["west"] = 0.4 * readings["ac_power"], 0.6 * readings["ac_power"]
    readings["ac_energy"] = readings["ac_power"].fillna(0).clip(0).cumsum() / 2

    wind = {"wind_speed": ["wind_speed"]}
    array = {name: [name] for name in MAPPABLE if name in readings and name not in wind}
    array["ac_power"] = ["east", "west"]
    sources, writes = [], []
    for logger, channels in {"array": array, "mast": wind}.items():
        folder = f"raw/{seed}/{logger}"
        stamps = rng.choice(["start", "end"])
        sources.append({"files": f"{folder}/*.csv", "channels": channels, "stamps": stamps})
        for number in range(8):
            first = rng.randrange(len(readings) - 10)
            rows = readings.iloc[first : first + rng.randint(5, 30 * ROWS_A_DAY)]
            rows = rows[["local_time", *chain(*channels.values())]].copy()
            rows.iloc[:, 1] += number / 10  # So that it shows which of two overlapping files won.
            writes += [
                (night, f"{folder}/{number}.csv", each) for night, each in versions(rows, rng)
            ]
    roof = {"technology": "hjt", "mounting": "retrofitted", "roof_material": "steel", "gap_cm": 10}
    events = [{"kind": "cleaning", "date": "2024-01-10"}]
    return truth.system_keys() | roof | {
        "sources": sources,
        "events": events,
        "budget": {"monthly_kwh": [500] * 12},
    }, writes


def test_any_order_of_arriving_growing_and_corrected_files_gives_one_runs_tables(lake, tmp_path):
    writes = []
    for seed in range(4):
        keys, own_writes = history(seed)
        lake.describe(f"history_{seed}", **keys)
        writes += own_writes
    for tonight in range(NIGHTS):
        for night, path, content in writes:
            if night == tonight:
                lake.write(path, content)
        lake.build()

    clean = LakeDriver(tmp_path / "clean")
    for folder in ("systems", "raw"):
        shutil.copytree(lake.root / folder, clean.root / folder)
    clean.build()
    expected = clean.tables()
    assert_same_tables(lake.tables(), expected)
    assert [name for name, table in expected.items() if table.empty] == [], "each table takes part"
