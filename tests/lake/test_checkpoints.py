"""Work that was cut short never passes for done."""

import pytest

from pv_pipeline.lake.incremental.checkpoints import strike_out, updating


def stale(path, wanted):
    with updating(path, wanted) as keys:
        return keys


def test_what_changed_or_went_away_is_stale_once(tmp_path):
    path = tmp_path / "system" / "summed.checkpoint"
    assert stale(path, {"may": "a", "june": "b"}) == ["june", "may"]
    assert stale(path, {"june": "c", "july": "d"}) == ["july", "june", "may"]
    assert stale(path, {"june": "c", "july": "d"}) == []
    strike_out(path)
    assert stale(path, {"june": "c"}) == ["july", "june"]


def test_failed_work_is_stale_even_if_its_input_changes_back(tmp_path):
    path = tmp_path / "summed.checkpoint"
    stale(path, {"may": "a"})
    with pytest.raises(OSError, match="full"), updating(path, {"may": "b", "june": "c"}):
        raise OSError("The disk is full.")
    assert stale(path, {"may": "a"}) == ["june", "may"]


def test_a_line_that_was_cut_short_costs_only_itself(tmp_path):
    path = tmp_path / "summed.checkpoint"
    stale(path, {"may": "a"})
    stale(path, {"may": "a", "june": "b"})
    path.write_bytes(path.read_bytes()[:-3])
    assert stale(path, {"may": "a", "june": "b"}) == ["june"]
    assert stale(path, {"may": "a", "june": "b"}) == []


def test_years_of_nights_leave_a_small_file(tmp_path):
    path = tmp_path / "summed.checkpoint"
    for night in range(300):
        assert stale(path, {"may": "a", "june": str(night)})[0] == "june"
    assert stale(path, {"may": "a", "june": "299"}) == []
    assert path.stat().st_size < 1000
