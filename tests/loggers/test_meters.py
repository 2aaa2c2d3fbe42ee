"""Counters of every kind and with every fault give the energy that was made."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from pv_pipeline.loggers import artefacts
from pv_pipeline.loggers.meters import daily_energy_kwh, read_meter
from pv_pipeline.loggers.timeline import Times

PEAK_W = 5000


def production(days=6, minutes=15, seed=0):
    """Simulated energy in Wh, for the interval that ends at each time."""
    times = pd.date_range("2024-05-13", periods=days * 1440 // minutes, freq=f"{minutes}min")
    hour = (times.hour + times.minute / 60).to_numpy()
    random = np.random.default_rng(seed)
    sky = random.uniform(0.25, 1, days).repeat(1440 // minutes) * random.uniform(0.7, 1, len(times))
    watts = PEAK_W * sky * np.sin((hour - 5.5) * np.pi / 15).clip(0) * (np.abs(hour - 13) < 7.5)
    return pd.Series((watts * minutes / 60).round(), times)


def day_counter(made, hour=0):
    return made.groupby((made.index - pd.Timedelta(hours=hour)).date).cumsum()


def times_of(series, **options):
    seconds = series.index.as_unit("s").asi8.astype(float)
    return Times.of(seconds, seconds, **options)


def meter_of(series, rating_w=None):
    return read_meter(times_of(series), series.to_numpy(float), rating_w)


def by_day(series):
    return daily_energy_kwh(series.index.to_numpy(), series.to_numpy(float))


def true_days(made):
    return made.resample("D").sum().to_numpy() / 1000


SOUND = {
    "lifetime": lambda made: 18e6 + made.cumsum(),
    "from zero": lambda made: made.cumsum(),
    "counting down": lambda made: -18e6 - made.cumsum(),
    "per interval": lambda made: made,
    "per interval, negative": lambda made: -made,
    **{f"reset at {h}": lambda made, h=h: day_counter(made, h) for h in (0, 2, 5, 10, 13, 22)},
    "day counter, no night rows": lambda made: day_counter(made)[(made > 0) | (made.shift(-1) > 0)],
    "day counter, zero at night": lambda made: day_counter(made) * (made > 0),
    "lifetime, zero at night": lambda made: (
        (18e6 + made.cumsum()) * made[::-1].rolling(2).max().ne(0)
    ),
    "refreshed hourly": lambda made: (18e6 + made.cumsum())[::4].reindex(made.index).ffill(),
    "rolls over at 16 bits": lambda made: (60e3 + made.cumsum()) % 2**16,
    "rolls over at 99999 kWh": lambda made: (99_960e3 + made.cumsum()) % 1e8,
    "rows only on change": lambda made: (18e6 + made.cumsum()).drop_duplicates(),
    "a total a day": lambda made: made.resample("D").sum(),
    "day counter, read each evening": lambda made: day_counter(made).at_time("22:00"),
}


@pytest.mark.parametrize("kind", SOUND)
def test_each_kind_of_meter_gives_each_days_energy(kind):
    made = production()
    assert_allclose(by_day(SOUND[kind](made)), true_days(made), rtol=0.002)


@pytest.mark.parametrize("clock", ["00:00", "23:00"])
def test_a_counter_that_is_read_once_a_day_gives_all_days_but_its_first(clock):
    made = production(days=10)
    readings = (18e6 + made.cumsum()).resample("D").last()
    readings.index += pd.Timedelta(f"{clock}:00")
    assert_allclose(by_day(readings)[-9:], true_days(made)[1:], rtol=1e-6)


def test_a_counter_that_moves_once_a_day_gives_energy_and_no_power():
    made = production()
    counter = (18e6 + made.cumsum()).at_time("23:00").reindex(made.index).ffill().fillna(18e6)
    assert_allclose(by_day(counter), true_days(made), rtol=1e-6)
    assert not (meter_of(counter).power_w > 0).any()


def test_a_slow_counter_gives_steady_power():
    made = production()
    power = meter_of(SOUND["refreshed hourly"](made)).power_w
    assert_allclose(power[41:45], made[41:45].sum())


def test_a_slow_counters_evening_steps_are_no_jumps():
    made = production(days=2, minutes=1).shift(90, fill_value=0)  # A clock ahead of the sun.
    counter = (18e6 + made.cumsum())[::15].reindex(made.index).ffill()
    assert np.nansum(meter_of(counter, PEAK_W).energy_wh) == made.sum()


def test_what_was_gained_across_days_is_shared_out_and_marked():
    made = production()
    counter = (18e6 + made.cumsum()).drop(made["2024-05-14 13:00":"2024-05-17 11:00"].index)
    meter = meter_of(counter)
    gains = meter.gains(times_of(counter))
    assert gains.wh.sum() == pytest.approx(made.sum())
    assert list(pd.to_datetime(gains.local[gains.is_shared], unit="s").day) == [14, 15, 16, 17]
    assert np.nanmax(meter.power_w) <= PEAK_W


def test_a_frozen_counter_that_catches_up_loses_nothing_and_shows_no_outage():
    made = production()
    counter = 18e6 + made.cumsum()
    counter["2024-05-14 09:00":"2024-05-14 17:00"] = counter["2024-05-14 09:00"]
    assert_allclose(by_day(counter), true_days(made), rtol=1e-6)
    assert np.isnan(meter_of(counter, PEAK_W).power_w[96 + 37 : 96 + 69]).all()


def test_a_dead_inverter_that_sleeps_at_zero_makes_nothing():
    made = production()
    assert by_day(7e6 * (made > 0)).sum() == 0


@pytest.mark.parametrize("asleep", [0, 2**32 - 1])
def test_a_record_may_start_while_its_counter_sleeps(asleep):
    made = production(days=3, minutes=60)
    made[:24] //= 10
    counter = (18e6 + made.cumsum()).where((made > 0) | (made.shift(-1) > 0), asleep)
    assert_allclose(by_day(counter), true_days(made))


@pytest.mark.parametrize("scale", [10, 1000, 0.1])
def test_a_decimal_point_that_slips_for_some_hours_costs_nothing(scale):
    made = production()
    counter = 18e6 + made.cumsum()
    counter["2024-05-14 07:00":"2024-05-14 12:00"] *= scale
    assert_allclose(by_day(counter), true_days(made))


def test_what_a_new_meter_came_with_is_no_energy():
    made = production()
    counter = 18e6 + made.cumsum()
    counter["2024-05-15":] += 1200 - counter["2024-05-15 00:00"]
    assert_allclose(by_day(counter), true_days(made))


def test_monthly_totals_are_shared_among_their_days():
    totals = pd.Series([310e3, 580e3, 620e3, 450e3], pd.date_range("2024-01", periods=4, freq="MS"))
    assert_allclose(by_day(totals).resample("MS").mean(), [10, 20, 20, 15])


@pytest.mark.parametrize(
    "totals",
    [
        [8.2, 17.9, 31.0],
        [40, 31, 65.5, 22, 45, 38],  # Nor is a bright day a register's code,
        [0.4, 0.7, 0.3, 14.2, 0.9, 0.5],  # or wild among days under snow.
        [0] * 20 + [21, 30, 12, 25, 28, 9],
        [38, 38.2, 38.1, 38.4, 38.5, 38.7, 38.65, 38.9, 39, 39.2, 39.3],
    ],
)
def test_daily_totals_are_no_counter_though_they_seldom_fall(totals):
    days = pd.Series(totals, pd.date_range("2024-05-13", periods=len(totals)))
    assert_allclose(by_day(1000 * days), totals)


def test_intervals_in_coarse_steps_are_no_counter():
    counted = (production(minutes=5).cumsum() // 1000 * 1000).diff().fillna(0)
    assert by_day(counted).sum() == counted.sum() / 1000


def test_what_an_offline_gateway_books_on_one_row_is_energy_and_no_power():
    made = production(minutes=5)
    booked, offline = made.copy(), slice("2024-05-14 09:00", "2024-05-14 15:00")
    booked[offline] = 0
    booked[offline.stop] = made[offline].sum()
    assert_allclose(by_day(booked), true_days(made))
    assert pd.Series(meter_of(booked).power_w, made.index)[offline].isna().all()


def test_a_dip_and_a_spike_are_set_aside_and_cost_nothing():
    made = production()
    counter = (18e6 + made.cumsum()).to_numpy(copy=True)
    counter[[50, 150]] = 0, 9e9
    meter = meter_of(pd.Series(counter, made.index))
    assert_array_equal(np.flatnonzero(sum(meter.set_aside.values())), [50, 150])
    assert np.nansum(meter.energy_wh) == made.sum()


@pytest.mark.parametrize(
    "code", [65535, 6553.5, 65533, 32767, 99999, 2**31 - 1, 2**32 - 4, -(2**31), 9e6]
)
@pytest.mark.parametrize("peak_w", [5e3, 2e5])
def test_a_registers_code_is_no_power(code, peak_w):
    watts = production().to_numpy() * 4 * peak_w / PEAK_W
    rows = [100, 101, 102, 200]
    watts[rows] = code
    is_noticeable = abs(code) > 0.3 * peak_w
    assert list(np.flatnonzero(artefacts.wild_values(watts))) == (rows if is_noticeable else [])


def test_an_unknown_code_may_fill_every_night():
    watts = production().to_numpy() * 4
    assert_array_equal(artefacts.wild_values(np.where(watts > 0, watts, 888_888)), watts == 0)


def test_production_is_positive_before_and_after_a_clamp_is_turned_round():
    made = production()
    written = made.to_numpy() * np.repeat([-1, 1], len(made) / 2)
    assert_array_equal(artefacts.made_positive(written, times_of(made).solar), made)


def test_a_true_value_that_looks_like_a_code_stays():
    watts = production().to_numpy() * 4
    watts[np.argmin(np.abs(watts - 3276.7))] = 3276.7
    assert not artefacts.wild_values(watts).any()


def test_a_dead_inverters_draw_is_not_production_written_as_negative():
    made = production()
    solar = times_of(made).solar
    assert artefacts.is_written_as_negative(-4 * made.to_numpy() + 3, solar)
    assert not artefacts.is_written_as_negative(np.full(len(made), -6.0), solar)
    assert not artefacts.is_written_as_negative(np.where(made > 0, 0, -6.0), solar)


def test_a_plateau_by_day_is_not_a_value_held_overnight():
    made = production()
    watts = (4 * made).clip(upper=800).to_numpy(copy=True)
    watts[50] = 3000
    assert not artefacts.held_overnight(watts, times_of(made).solar).any()
