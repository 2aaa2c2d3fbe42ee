"""However many rows there are, and so whichever way they are taken, the results are the same."""

import shutil

import pandas as pd
import pyarrow.parquet as pq
import pytest

from pv_pipeline.lake import parquet
from pv_pipeline.lake.incremental.derived import Derived
from pv_pipeline.lake.paths import Lake
from tests.lakes import sunny_days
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
