"""However many rows there are, and so whichever way they are taken, the results are the same."""

import shutil

import pandas as pd
import pyarrow.parquet as pq
import pytest

from pv_pipeline.demo import faults
from pv_pipeline.demo.simulator import Truth, simulate
from pv_pipeline.lake import parquet
from pv_pipeline.lake.incremental.derived import Derived
from pv_pipeline.lake.paths import Lake
from pv_pipeline.lake.sql import catalog
from pv_pipeline.lake.sql.tables import Tables
from tests.lakes import assert_same_tables, sunny_days
from tests.weather.homes import perform_steps


@pytest.mark.parametrize("stamps", ["start", "middle", "end"])
def test_spans_give_what_the_whole_month_does(lake, monkeypatch, stamps):
    days = sunny_days("2024-03-22", days=9, minutes=10)
    days["local_time"] += pd.Timedelta(minutes=5 if stamps == "middle" else 0)
    days["kwh"] = (days["poa_global"].cumsum() / 1500).round(3)
    days.loc[days.index % 200 == 70, "temp_air"] = 150
    lake.write("raw/roof/log.csv", days.drop(range(230, 500)))
    channels = {name: name for name in ("poa_global", "temp_air", "temp_module")}
    channels["ac_power"] = {"column": "kwh", "unit": "kWh"}
    source = {"files": "raw/roof/*.csv", "channels": channels, "stamps": stamps}
    lake.describe("roof", timezone="UTC+05:30", pdc0_kw=5, sources=[source])

    def refined():
        derived = Derived(Lake(lake.root), "roof")
        shutil.rmtree(Lake(lake.root).derived, ignore_errors=True)
        perform_steps(lake, "ingest", "refine")
        return (
            parquet.read(derived.path("readings", "2024-03")).to_pandas().drop(columns="flags"),
            derived.read("out_of_range_values").to_pandas().sort_values("line", ignore_index=True),
            derived.read("energy_days").to_pandas()[["date", "energy_kwh"]],
        )

    whole = refined()
    monkeypatch.setattr(parquet, "BATCH_ROWS", 200)
    in_spans = refined()
    path = Derived(Lake(lake.root), "roof").path("readings", "2024-03")
    assert pq.read_metadata(path).num_row_groups > 3
    assert all(len(table) for table in whole)
    for actual, expected in zip(in_spans, whole, strict=True):
        pd.testing.assert_frame_equal(actual, expected)


def test_rows_summed_in_memory_give_what_their_files_do(lake, monkeypatch):
    days = faults.clip(simulate(Truth(), days=45, minutes=30, seed=1))
    lake.add("roof", days[:-44], **Truth().system_keys())  # The last day has only night rows.

    def sums():
        shutil.rmtree(Lake(lake.root).derived, ignore_errors=True)
        read_back = perform_steps(lake, "ingest", "refine", "summarise")["roof"]["rows"]
        with Tables(Lake(lake.root)) as tables:
            names = [table.name for table in catalog.of_kind(catalog.Kind.MONTHLY)]
            for name in names:
                tables.attach(name)
            frames = {
                name: tables.connection.sql(f"from {name} order by all").df() for name in names
            }
        return read_back, frames

    read_back, from_files = sums()
    assert read_back == from_files["daily_sums"]["n_readings"].sum() == len(days) - 44
    assert from_files["daily_sums"].iloc[-1][["n_readings", "daylight_share"]].tolist() == [4, 0]
    assert all(map(len, from_files.values()))
    monkeypatch.setattr(parquet, "BATCH_ROWS", len(days))
    read_back, in_memory = sums()
    assert read_back == 0
    assert_same_tables(in_memory, from_files)
