from collections import Counter
from itertools import pairwise

import numpy as np
import pytest

from pv_pipeline.lake.incremental.fit_window import window_months
from tests.thermal.simulated import a_system


def window(last_day, system, first_month="2021-01"):
    last_day = np.datetime64(last_day)
    months = np.arange(np.datetime64(first_month), last_day.astype("datetime64[M]") + 1)
    return window_months(list(map(str, months)), last_day, system)


@pytest.mark.parametrize(
    ("last_day", "last_month"),
    [("2021-03-10", "2021-03"), ("2021-08-10", "2021-07"), ("2021-12-31", "2021-12")],
)
def test_the_first_year_is_used_as_it_comes(last_day, last_month):
    months = window(last_day, a_system())
    assert (months[0], months[-1]) == ("2021-01", last_month)


def test_a_fleets_refits_are_rare_and_spread_over_the_nights():
    nights = np.arange("2023-01-01", "2023-07-02", dtype="datetime64[D]")
    refits = Counter()
    for number in range(30):
        system = a_system(latitude=50 + number / 100, longitude=8)
        windows = [window(night, system) for night in [nights[0] - 1, *nights]]
        moved = nights[[old != new for old, new in pairwise(windows)]]
        assert len(moved) == 2
        assert {len(months) for months in windows} == {12}
        assert windows[-1][-1] >= "2023-03"
        refits.update(moved)
    assert max(refits.values()) <= 3
