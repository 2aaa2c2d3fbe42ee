"""Past a limit a file is refused; below them, it is read a block at a time."""

import gzip
import io

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest

from pv_pipeline.config.source import Source
from pv_pipeline.loggers import limits
from pv_pipeline.loggers.formats import containers
from pv_pipeline.loggers.reader import Batch, SourceReader
from tests.loggers.reading import read_paths
from tests.loggers.test_bytes import zipped

START = "Time,G\n2023-05-21 10:00,500\n"


def test_a_file_past_the_size_limit_is_refused_unread(tmp_path):
    with (path := tmp_path / "huge.csv").open("wb") as sparse:
        sparse.truncate(limits.FILE_BYTES + limits.GB)
    assert "33.0 GB, and the limit is 32 GB" in read_paths([path], {"poa_global": "G"}).refusal


@pytest.mark.parametrize("pack", [gzip.compress, lambda data: zipped({"log.csv": data})])
def test_a_file_that_unpacks_out_of_all_proportion_is_refused(read, pack):
    data = START.encode() + b"2023-05-21 10:00,500\n" * (limits.FREELY_UNPACKED_BYTES // 19)
    assert "more than 250 times its size" in read(pack(data)).refusal


@pytest.mark.parametrize("length", [limits.LINE_BYTES + 1, 3 * containers.BLOCK_BYTES])
def test_an_endless_line_is_refused(read, length):
    assert "line longer than 1 MB" in read(START + "9" * length).refusal


def test_columns_are_read_up_to_their_limit(read):
    def table(count):
        names = "".join(f"c{n}," for n in range(count - 2))
        return f"Time,{names}G\n2023-05-21 10:00,{'1,' * (count - 2)}500\n"

    assert read(table(limits.COLUMNS))["G"] == [500]
    assert "the limit is 10,000" in read(table(limits.COLUMNS + 1)).refusal


def test_the_readings_must_start_within_the_header_limit(read):
    assert read("note\n" * (limits.HEADER_LINES - 2) + START)["G"] == [500]
    assert "first 500 lines" in read("note\n" * limits.HEADER_LINES + START).refusal


def test_a_sheet_with_a_far_stray_cell_is_refused(read):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1000000"] = "Time", 1
    book.save(stream := io.BytesIO())
    assert "reaches to cell XFD1000000" in read(stream.getvalue()).refusal


def inverter_after_inverter(path, count):
    times = pd.date_range("2023-01-01", periods=count, freq="5min").strftime("%d/%m/%Y %H:%M")
    frames = (pd.DataFrame({"Time": times, "Inverter": n, "P": np.arange(count)}) for n in "ab")
    pd.concat(frames).to_csv(path, index=False, lineterminator="\r\n")
    return path


@pytest.mark.usefixtures("small_blocks")
def test_rows_that_are_many_blocks_apart_still_meet(tmp_path):
    found = read_paths([inverter_after_inverter(tmp_path / "log.csv", 6000)], {"ac_power": "P"})
    assert found["P"] == list(range(0, 12_000, 2))
    assert (found.times[-1], found.rejected) == ("2023-01-21 19:55", [])


@pytest.mark.usefixtures("small_blocks")
def test_states_hold_from_one_block_and_batch_to_the_next(read):
    times = pd.date_range("2023-01-01 00:02", periods=3000, freq="5min")
    lines = [f"sensor.pv,{n % 7 * 100},{at:%FT%TZ}\n" for n, at in enumerate(times)]
    lines += [f"sensor.air,{n % 9},{at:%FT%TZ}\n" for n, at in enumerate(times[::12])]
    text = "entity_id,state,last_changed\n" + "".join(lines)
    found = read(text, {"ac_power": "sensor.pv", "temp_air": "sensor.air"})
    expected = [(2 * ((n - 1) % 7) + 3 * (n % 7)) * 20 for n in range(1, 3000)]
    assert found["sensor.pv"][1:] == expected
    assert None not in found["sensor.air"]


@pytest.mark.usefixtures("small_blocks")
def test_the_rows_in_memory_do_not_grow_with_the_file(tmp_path):
    def most_bytes_held(count):
        path = inverter_after_inverter(tmp_path / f"{count}.csv", count)
        reader = SourceReader(Source(files="*", channels={"ac_power": "P"}), "UTC")
        before = pa.total_allocated_bytes()
        events = reader.read([str(path)])
        return max(pa.total_allocated_bytes() - before for e in events if isinstance(e, Batch))

    # The last block stays, whatever its size. The file is over a hundred blocks long.
    assert most_bytes_held(50_000) < most_bytes_held(5000) + 3 * containers.BLOCK_BYTES
