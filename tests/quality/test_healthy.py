"""Healthy simulated years raise no finding and carry no flag."""

import pytest

from pv_pipeline.demo.simulator import FIELD, IDEAL, Truth
from pv_pipeline.demo.weather import SITES
from tests.quality.frames import screen, system_of, textbook_year, with_sensors, year


def assert_silent(frame, system):
    result = screen(frame, system)
    assert result.findings == []
    assert not result.readings["flag_bits"].any()


@pytest.mark.parametrize("climate", SITES)
@pytest.mark.parametrize(
    "keys",
    [
        {"effects": IDEAL},
        {"effects": FIELD},
        {"effects": FIELD, "azimuth_deg": 90, "tilt_deg": 40, "k": 0.056},
    ],
    ids=["ideal", "field", "hot and facing east"],
)
def test_a_healthy_year(climate, keys):
    truth = Truth(climate=climate, **keys)
    assert_silent(year(truth), system_of(truth))


@pytest.mark.parametrize("climate", SITES)
@pytest.mark.parametrize("model", ["ross", "faiman"])
@pytest.mark.parametrize(
    ("minutes", "decimals", "noise"), [(5, 6, 0), (5, 0, 0), (60, 0, 0), (60, 1, 0.02)]
)
def test_interpolated_and_rounded_weather(climate, model, minutes, decimals, noise):
    frame = textbook_year(climate, minutes=minutes, model=model, decimals=decimals, noise=noise)
    assert_silent(frame, system_of(Truth(climate=climate)))


@pytest.mark.parametrize("channel", ["poa_global", "temp_module", "temp_air"])
@pytest.mark.parametrize("count", [2, 3])
def test_sensors_that_differ_a_little(channel, count):
    assert_silent(with_sensors(year(), channel, count), system_of())


@pytest.mark.parametrize("column", year().columns.drop("local_time"))
def test_any_one_channel_alone_or_missing(column):
    assert_silent(year()[["local_time", column]], system_of())
    assert_silent(year().drop(columns=column), system_of())


def test_a_logger_that_keeps_utc_far_from_greenwich():
    truth = Truth(climate="sand_point", effects=FIELD)
    frame = year(truth).set_index("local_time").shift(freq="9h").reset_index()
    assert_silent(frame, system_of(truth, timezone="UTC"))


def test_an_array_shaded_each_morning_is_not_a_shaded_sensor():
    shade = year()["local_time"].dt.hour.between(8, 9)
    frame = year().assign(ac_power=year()["ac_power"].mask(shade, 0.3 * year()["ac_power"]))
    result = screen(frame)

    assert [(each.code, each.severity) for each in result.findings] == [("shading", "info")]
    assert not result.readings["flag_bits"].any()
