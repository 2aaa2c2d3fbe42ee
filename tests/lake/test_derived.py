"""A system's summaries: months are replaced in any order, and a kill loses or repeats none."""

from contextlib import suppress
from datetime import date
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest import mock

import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pv_pipeline.lake.incremental.derived import Derived
from pv_pipeline.lake.paths import Lake

# A run's months, each with its value or None for no rows, and the write at which it is killed.
RUNS = st.tuples(
    st.dictionaries(st.integers(1, 4), st.none() | st.integers(0, 99), min_size=1),
    st.none() | st.integers(0, 2),
)


class Killed(BaseException):
    pass


def replace(derived, table, values, killed_at):
    """Returns whether it got to the end."""
    rows = [{"month": date(2024, m, 1), "n": n} for m, n in values.items() if n is not None]
    write, writes = Derived.write_pieces, count()

    def write_until_killed(*arguments):
        write(*arguments)
        if next(writes) == killed_at:
            raise Killed

    with mock.patch.object(Derived, "write_pieces", write_until_killed), suppress(Killed):
        derived.replace_months(table, [f"2024-{m:02}" for m in values], pa.Table.from_pylist(rows))
        return True
    return False


@pytest.mark.parametrize("table", ["power_sums", "day_features"])
@given(runs=st.lists(RUNS, max_size=6))
def test_each_month_has_its_last_rows_once(table, runs):
    with TemporaryDirectory() as folder:
        derived, expected, undone = Derived(Lake(Path(folder)), "roof"), {}, {}
        for values, killed_at in runs:
            expected |= values
            undone |= values  # As the checkpoint has it.
            if replace(derived, table, undone, killed_at):
                stored, undone = derived.read(table) or pa.table({}), {}
                found = sorted((row["month"].month, row["n"]) for row in stored.to_pylist())
                assert found == sorted((m, n) for m, n in expected.items() if n is not None)


def test_a_night_leaves_the_earlier_months_untouched(tmp_path):
    derived = Derived(Lake(tmp_path), "roof")
    replace(derived, "power_sums", {1: 1, 2: 2, 3: 3}, None)
    before = {name: path.stat().st_ino for name, path in derived.parts("power_sums").items()}
    replace(derived, "power_sums", {3: 4}, None)
    after = {name: path.stat().st_ino for name, path in derived.parts("power_sums").items()}
    assert {name for name in after if after[name] != before[name]} == {"2024-03"}
