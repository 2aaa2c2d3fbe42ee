"""A month of the store is written aside, and takes its place only once it is whole."""

from contextlib import closing

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from pv_pipeline.lake.stores.merge import Intake


def test_a_full_disk_leaves_no_half_written_month(tmp_path, monkeypatch):
    def full(*_):
        raise OSError("No space left on device")

    monkeypatch.setattr(pq.ParquetWriter, "write_table", full)
    with closing(Intake(tmp_path, "UTC", stamped_at_end=False)) as intake:
        intake.add(pa.table({"ts": np.array(["2024-03-01"], "datetime64[us]"), "path": ["a.csv"]}))
        with pytest.raises(OSError, match="No space"):
            intake.merge()
    assert list(tmp_path.iterdir()) == []
