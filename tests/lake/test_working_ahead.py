"""The thread that works while Dagster records."""

from itertools import count

import pytest

from pv_pipeline.pipeline.ahead import Ahead


def test_a_failure_reaches_only_those_who_wait_for_what_it_stopped():
    def stages():
        yield "refine"
        raise OSError("The disk is full.")

    ahead = Ahead(stages())
    with pytest.raises(OSError, match="full"):
        ahead.wait_for("warehouse")
    ahead.wait_for("refine")


def test_stopped_work_is_tidied_up_before_the_caller_goes_on():
    tidied = []

    def stages():
        try:
            yield from map(str, count())
        finally:
            tidied.append(True)

    ahead = Ahead(stages())
    ahead.wait_for("3")
    ahead.stop()
    assert tidied
