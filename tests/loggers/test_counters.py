"""A known counter, spoiled in several ways at once, still gives the energy that was made."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.loggers.test_meters import (
    PEAK_W,
    by_day,
    day_counter,
    meter_of,
    production,
    times_of,
    true_days,
)

PASSING = ["dip", "sag", "spike", "code", "missed", "frozen", "averaged with zeros"]
LASTING = ["reset", "jump", "unit"]


def spoil(counter, kind, at, end, size):
    """Put one fault into a counter. Returns the rows whose gains it hides for good."""
    match kind:
        case "dip":
            counter[at:end] = 0
        case "sag":
            counter[at:end] -= size
        case "spike":
            counter[at:end] += size
        case "code":
            counter[at:end] = 2**32 - 1
        case "missed":
            counter[at:end] = np.nan
        case "frozen":
            counter[at:end] = counter[at - 1]
        case "averaged with zeros":
            counter[at:end] *= np.resize([0.6, 0.2, 0, 0.93, 0.4], end - at)
        case "reset":
            counter[at:] -= counter[at]
        case "jump":
            counter[at:] += 1e5 + size
    return range(at - 1, (at if kind in LASTING else end) + 1)


def spoiled(seed):
    """The energy made, its counter, and the most that its faults can hide."""
    random = np.random.default_rng(seed)
    made = production(days=8, seed=seed)
    is_day_counter, resolution = random.random() < 0.4, random.choice([1, 1, 10, 100, 1000])
    counter = day_counter(made) if is_day_counter else 18e6 + made.cumsum()
    counter = (counter // resolution * resolution).to_numpy(copy=True)
    kinds = random.choice(PASSING + LASTING * (not is_day_counter), random.integers(2, 8))
    stretches = random.choice(24, len(kinds), replace=False)  # Each fault has 30 rows to itself.
    faults = sorted(zip(kinds, stretches, strict=True), key=lambda f: (f[0] not in LASTING, f[1]))
    doubt = 1e-3 + resolution * (1 + 8 * is_day_counter)
    for kind, stretch in faults:
        at = 10 + 30 * stretch + random.integers(13)
        end, size = at + random.integers(1, 13), random.choice([10, 800, 6e3, 1e5, 5e7])
        hidden = made.iloc[list(spoil(counter, kind, at, end, size))].sum() + 2 * resolution
        spans_restart = is_day_counter and (at - 1) // 96 != end // 96
        # A lifetime counter that comes back to its course loses nothing, if that can be seen.
        is_offset = kind in ("sag", "spike")
        doubt += hidden * (kind in LASTING or spans_restart or is_offset)
        # A small offset that lasts through the day's restart looks like part of the count.
        doubt += 2 * size * (spans_restart and is_offset and size <= 6e3)
    if "unit" in kinds and "reset" not in kinds:
        counter[random.integers(250, 600) :] *= random.choice([1e-3, 0.1, 10, 1e3])
    return made, pd.Series(counter, made.index), doubt


def error_and_doubt(seed):
    made, counter, doubt = spoiled(seed)
    meter = meter_of(counter, PEAK_W if seed % 2 else None)
    return np.nansum(meter.energy_wh) - made.sum(), doubt


def test_no_mix_of_faults_moves_the_energy_by_more_than_it_hides():
    results = {seed: error_and_doubt(seed) for seed in range(300)}
    assert {seed: error for seed, (error, doubt) in results.items() if abs(error) > doubt} == {}


@pytest.mark.filterwarnings("error")
def test_any_few_values_give_energy_that_is_not_negative():
    random = np.random.default_rng(0)
    for _ in range(300):
        n = random.integers(1, 14)
        steps = random.choice([1, 60, 900, 3600, 40_000, 86_400, 400_000], random.integers(1, 3))
        times = pd.to_datetime(1_700_000_000 + random.choice(steps, n).cumsum(), unit="s")
        values = random.choice([np.nan, -5, 0, 0, 10, 1000, 1001, 2e4, 1e7, 2**32 - 1], n)
        counter = pd.Series(np.sort(values) if random.random() < 0.5 else values, times)
        gains = meter_of(counter, random.choice([None, PEAK_W])).gains(times_of(counter))
        assert (gains.wh >= 0).all()
        assert (gains.duration_s >= 0).all()


@pytest.mark.parametrize("rating_w", [None, PEAK_W])
def test_a_day_counter_may_wake_at_half_of_yesterday(rating_w):
    made = production()
    yesterday = made.resample("D").sum().shift().fillna(20e3).reindex(made.index, method="ffill")
    counter = np.maximum(day_counter(made), yesterday / 2 * (made.index.hour >= 5))
    shown = counter.resample("D").last()
    # A day that never passes that value has no known total, which is not a total of zero.
    is_known = (shown == made.resample("D").sum()).to_numpy()
    energy = pd.Series(meter_of(counter, rating_w).energy_wh, made.index).resample("D").sum()
    assert is_known.sum() >= 4
    assert_allclose(energy, np.where(is_known, shown, 0))


@pytest.mark.parametrize("clock_hours", [0, 7])
def test_a_count_that_is_rounded_up_in_the_dark_gains_nothing(clock_hours):
    made = production(days=10) // 4
    counter = day_counter(made)
    counter = counter.mask(made.index.hour == 23, np.ceil(counter / 1000) * 1000)
    counter.index += pd.Timedelta(hours=clock_hours)
    assert by_day(counter).sum() == pytest.approx(made.sum() / 1000, rel=0.005)


@pytest.mark.parametrize("scale", [1e-3, 1e3])
def test_the_rating_tells_which_of_two_units_is_the_true_one(scale):
    made = production()
    counter = 18e6 + made.cumsum()
    counter[:"2024-05-16 12:00"] *= scale
    assert np.nansum(meter_of(counter, PEAK_W).energy_wh) == pytest.approx(made.sum())


def test_a_day_counter_knows_nothing_of_the_days_that_it_did_not_show():
    made = production()
    counter = day_counter(made).drop(made["2024-05-14 01:00":"2024-05-16 12:00"].index)
    days = by_day(counter)
    assert "2024-05-15" not in days.index
    assert days["2024-05-16"] == pytest.approx(true_days(made)[3])


@pytest.mark.parametrize("minutes", [5, 15])
def test_whole_kwh_give_a_power_curve_with_no_ceiling_and_no_holes(minutes):
    times = production(minutes=minutes).index
    hour = (times.hour + times.minute / 60).to_numpy()
    watts = PEAK_W * np.sin((hour - 6) * np.pi / 14).clip(0) * (1 - times.day.to_numpy() % 3 / 8)
    counter = pd.Series((18e6 + watts.cumsum() * minutes / 60) // 1000 * 1000, times)
    power, is_bright = meter_of(counter).power_w, watts > 0.3 * PEAK_W
    assert_allclose(power[is_bright], watts[is_bright], atol=0.15 * PEAK_W)
    assert (power > 0.995 * np.nanmax(power)).sum() <= 2 * (watts > 0.995 * watts.max()).sum()
    assert np.nansum(power) * minutes / 60 == pytest.approx(counter.iloc[-1] - counter.iloc[0])
