"""Several faults at once, of the array and of its sensors: the account still adds up."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

from pv_pipeline.demo import faults
from pv_pipeline.performance.account import TABLES
from tests.quality.frames import by_satellite, screen, system_of, year

STEPS = ["heat", "design", "ageing", "soiling", "snow", "outage", "clipping", "other"]


def blank(frame, first, days, column):
    return frame.assign(**{column: frame[column].mask(faults.during(frame, first, days))})


FAULTS = [
    faults.cut_power,
    partial(faults.cut_power, kept=0.03),
    partial(faults.cut_power, kept=0.5),
    partial(faults.cut_power, kept=0.85),
    faults.snow,
    faults.drop,
    faults.detach,
    faults.shade_sensor,
    partial(blank, column="ac_power"),
    partial(blank, column="poa_global"),
    partial(faults.stick, column="poa_global"),
    partial(faults.stick, column="ac_power"),
    partial(faults.scale, column="poa_global", by=0.02),
    partial(faults.scale, column="poa_global", by=1.3),
    partial(faults.scale, column="ac_power", by=2),
    lambda frame, first, days: faults.clip(frame),
    lambda frame, first, days: faults.curtail(frame),
]
VIEWS = [lambda frame: frame, by_satellite, lambda frame: frame[["local_time", "ac_power"]]]


def spoiled(seed):
    rng = np.random.default_rng(seed)
    start, n_days = (
        pd.Timestamp("2023") + pd.Timedelta(days=rng.integers(200)),
        rng.choice([9, 40, 160]),
    )
    frame = year(minutes=60)[faults.during(year(minutes=60), str(start), n_days)]
    for number in rng.choice(len(FAULTS), rng.integers(2, 6)):
        first = str(frame["local_time"].iloc[rng.integers(1, len(frame))])
        frame = FAULTS[number](frame, first=first, days=rng.choice([0.2, 1, 4, n_days / 4, n_days]))
    return VIEWS[seed % len(VIEWS)](frame)


@pytest.mark.parametrize("seed", range(45))
def test_every_row_adds_up_and_no_kwh_is_told_twice(seed):
    frame = spoiled(seed)
    if not (account := screen(frame, system_of()).account):
        assert not (frame["ac_power"].nunique() > 24)
        return
    tables = {name: pd.DataFrame(getattr(account, name)()) for name in TABLES}
    ledger = tables["daily_losses"].set_index("date")

    assert not np.isinf(ledger).any(axis=None)
    rated = ledger.dropna(subset="rated_kwh")
    lost = rated[[f"{step}_kwh" for step in STEPS]].sum(axis=1, skipna=False)
    np.testing.assert_allclose(
        rated["rated_kwh"] - lost, rated["energy_kwh"], atol=1e-6, equal_nan=False
    )
    assert (ledger[["snow_kwh", "outage_kwh", "clipping_kwh", "unmeasured_kwh"]] >= 0).all(
        axis=None
    )

    costly = [each for each in account.findings if each.loss]
    assert [each.lost_kwh for each in costly] == pytest.approx(
        [sum(each.daily_lost_kwh) for each in costly]
    )
    for loss, column in {"outage": "outage_kwh", "snow": "snow_kwh", "other": "step_kwh"}.items():
        told = pd.Series(0.0, ledger.index)
        for finding in (each for each in costly if each.loss == loss):
            told[pd.to_datetime(finding.dates)] += finding.daily_lost_kwh
        np.testing.assert_allclose(told, ledger[column], atol=1e-6)
    identities = [(each.code, each.part, each.first_date, each.severity) for each in costly]
    assert len(set(identities)) == len(identities)
