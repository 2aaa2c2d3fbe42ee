"""Each fault, put into a simulated year, is named once with its dates and flagged."""

import pandas as pd
import pytest

from pv_pipeline.core.flags import Flag
from pv_pipeline.demo import faults
from tests.quality.cases import CASES
from tests.quality.frames import TRUTH, screen, system_of, with_sensors, year

FIRST = "2023-05-10 13:00"


def days_apart(date, stamp):
    return abs((pd.Timestamp(date) - pd.Timestamp(stamp).normalize()).days)


@pytest.mark.parametrize("name", CASES)
def test_a_fault_is_named_once_with_its_dates(name):
    case = CASES[name]
    result = screen(case.inject(year(), first=FIRST, days=case.days))

    (finding,) = [f for f in result.findings if f.code == case.code]
    assert result.codes <= {case.code, *case.also}
    slack = 10 if case.is_gradual else 1
    assert days_apart(finding.first_date, FIRST) <= slack
    assert (
        days_apart(finding.last_date, pd.Timestamp(FIRST) + pd.Timedelta(days=case.days)) <= slack
    )
    assert str(finding.first_date) in finding.message
    if case.flag:
        caught, needless_days = case.score(year(), result, FIRST)
        assert caught > 0.85
        assert needless_days <= slack


@pytest.mark.parametrize(
    ("first", "days"),
    [
        ("2023-01-01", 60),
        ("2023-04-01", 183),
        ("2023-03-01", 400),
        ("2023-01-01", 400),
        ("2023-12-28", 9),
    ],
    ids=["from the start", "half the year", "most of the year", "always", "the last four days"],
)
def test_a_detached_sensor_is_found_however_long_it_is_off(first, days):
    result = screen(faults.detach(year(), first, days, kept=0.1))

    assert result.codes == {"module_sensor_detached"}
    agrees = result.flagged(Flag.MODULE_DETACHED) == faults.during(year(), first, days)
    assert agrees.mean() > 0.99


def test_a_detached_sensor_is_found_without_an_air_sensor():
    result = screen(faults.detach(year(), FIRST, 49, kept=0.1).drop(columns="temp_air"))

    assert result.codes == {"module_sensor_detached"}
    agrees = result.flagged(Flag.MODULE_DETACHED) == faults.during(year(), FIRST, 49)
    assert agrees.mean() > 0.98


def test_a_mounting_that_was_improved_is_not_a_loose_sensor():
    hot_at_first = faults.block_cooling(year(), "2023-01-01", 250, factor=1.8)
    assert screen(hot_at_first).codes == set()


def test_power_from_a_coarser_logger_is_not_clipping():
    frame = year(minutes=5)
    hourly = frame.groupby(frame["local_time"].dt.floor("h"))["ac_power"].transform("mean")
    assert screen(frame.assign(ac_power=hourly)).codes == set()


def test_an_outage_is_found_without_an_irradiance_sensor():
    (finding,) = screen(faults.cut_power(year(), FIRST, 21)[["local_time", "ac_power"]]).findings
    assert (finding.code, str(finding.first_date)) == ("outage", "2023-05-10")


def test_a_step_up_in_k_does_not_make_the_earlier_days_look_detached():
    result = screen(faults.block_cooling(year(), "2023-06-01", 400, factor=2))

    assert result.codes == {"runs_hot"}
    assert not result.readings["flag_bits"].any()


@pytest.mark.parametrize("minutes", [15, 60])
@pytest.mark.parametrize("rated", [False, True])
def test_clipping_is_one_finding_and_spares_the_rest(minutes, rated):
    healthy = year(minutes=minutes)
    clipped = faults.clip(healthy)
    limit_kw = clipped["ac_power"].max() / 1000
    result = screen(clipped, system_of(pac0_kw=limit_kw if rated else None))

    (finding,) = result.findings
    assert (finding.code, finding.severity) == ("clipping", "info")
    assert f"{limit_kw:.3g} kW" in finding.message
    cut = clipped["ac_power"] < healthy["ac_power"]
    assert result.flagged(Flag.CLIPPING)[cut].all()
    assert result.flagged(Flag.CLIPPING).sum() < 1.25 * cut.sum()


def test_clipping_shows_in_dc_power_alone():
    result = screen(faults.clip(year())[["local_time", "poa_global", "dc_power"]])

    assert result.codes == {"clipping"}


def test_a_rating_names_clipping_too_brief_to_show_as_a_plateau():
    days = year()[faults.during(year(), "2023-05-01", 5)]
    limit = days["ac_power"].nlargest(2).iloc[-1]
    clipped = days.assign(ac_power=days["ac_power"].clip(upper=limit))

    assert screen(clipped).codes == set()
    assert screen(clipped, system_of(pac0_kw=limit / 1000)).codes == {"clipping"}


def test_a_rating_that_the_array_passes_is_not_a_limit():
    assert screen(year(), system_of(pac0_kw=3)).codes == set()


def test_a_trip_of_two_hours_flags_those_hours_only():
    sunniest = year().loc[year()["poa_global"].idxmax(), "local_time"]
    result = screen(faults.cut_power(year(), str(sunniest), 2 / 24))

    assert result.codes == {"outage"}
    assert result.flagged(Flag.OUTAGE).equals(faults.during(year(), str(sunniest), 2 / 24))


def test_standby_power_does_not_hide_an_outage():
    out = faults.during(year(), "2023-06-01", 21)
    result = screen(year().assign(ac_power=year()["ac_power"].mask(out, 4.0)))

    assert result.codes == {"outage"}
    assert result.flagged(Flag.OUTAGE).equals(out)


def test_an_outage_in_a_frost_is_not_snow_if_the_sun_heats_the_modules():
    frosty = year().assign(temp_air=year()["temp_air"] - 15, temp_module=year()["temp_module"] - 15)
    (finding,) = screen(faults.cut_power(frosty, "2023-01-10", 21)).findings

    assert (finding.code, finding.severity) == ("outage", "warning")


def test_each_outage_has_its_own_dates_and_short_stops_share_a_note():
    mild = year().assign(temp_air=year()["temp_air"] + 15, temp_module=year()["temp_module"] + 15)
    frame = faults.cut_power(faults.cut_power(mild, "2023-02-10", 3), "2023-12-28", 9)
    for first in pd.date_range("2023-04-01 11:00", periods=10, freq="14D"):
        frame = faults.cut_power(frame, str(first), 2 / 24)
    findings = screen(frame).findings

    assert [(f.severity, f.first_date.month, f.ongoing) for f in findings] == [
        ("warning", 2, False),
        ("warning", 12, True),
        ("info", 4, False),
    ]


def test_a_frozen_logger_is_not_an_outage():
    frame = year()
    for column in frame.columns.drop("local_time"):
        frame = faults.stick(frame, column, "2023-06-01 02:00", 10)
    result = screen(frame)

    assert result.codes == {"sensor_stuck"}
    assert result.flagged(Flag.IRRADIANCE_STUCK)[faults.during(frame, "2023-06-02", 9)].all()


def test_a_logger_that_skips_the_night_shows_the_same_faults():
    frame = faults.stick(faults.detach(year(), "2023-03-01", 49), "temp_module", "2023-08-01", 21)
    frame = faults.offset(frame, "temp_air", "2023-10-01", 40, by=-15)
    result = screen(frame[frame["poa_global"] >= 100])

    assert result.codes - {"data_gap"} == {
        "module_sensor_detached",
        "sensor_stuck",
        "ambient_sensor_suspect",
    }


@pytest.mark.parametrize("count", [2, 4])
def test_the_mean_is_recomputed_without_a_drifting_sensor(count):
    healthy = with_sensors(year(), "temp_module", count)
    result = screen(faults.drift(healthy, "temp_module:S1", "2023-04-01", 120, by=-8))

    (finding,) = result.findings
    assert finding.code == "sensor_drift"
    assert '"S1"' in finding.message
    late = healthy["local_time"] >= "2023-06-01"
    others = healthy.filter(like="temp_module:").drop(columns="temp_module:S1").mean(axis=1)
    assert result.readings["temp_module"][late].to_numpy() == pytest.approx(others[late].to_numpy())
    assert set(result.readings["flag_bits"][late]) == {Flag.SENSOR_LEFT_OUT}


def test_a_pair_that_disagrees_keeps_both_sensors_when_nothing_breaks_the_tie():
    pair = with_sensors(year(), "temp_module", 2).drop(columns="temp_air")
    result = screen(faults.offset(pair, "temp_module:S2", "2023-04-01", 400, by=8))

    (finding,) = result.findings
    assert "both stay in the mean" in finding.message
    assert not result.readings["flag_bits"].any()


def test_readings_are_flagged_when_every_sensor_is_off():
    frame = with_sensors(faults.detach(year(), "2023-04-01", 49), "temp_module", 2)
    result = screen(frame)

    assert result.flagged(Flag.MODULE_DETACHED).equals(faults.during(frame, "2023-04-01", 49))


def test_an_outage_is_found_while_one_of_two_irradiance_sensors_is_dead():
    frame = faults.stick(with_sensors(year(), "poa_global", 2), "poa_global:S1", "2023-03-01", 400)
    result = screen(faults.cut_power(frame, "2023-06-01", 10))

    assert result.codes == {"sensor_stuck", "outage"}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"timezone": "UTC-06:00"}, "about 1 h ahead of"),
        ({"timezone": "UTC"}, "about 5 h behind"),
        ({"longitude": 79.95}, "west is negative"),
        ({"timezone": "UTC-06:00", "azimuth_deg": None, "latitude": None}, "ahead of"),
    ],
)
def test_a_wrong_zone_is_named_and_flags_nothing(keys, words):
    result = screen(year(), system_of(**keys))

    (finding,) = result.findings
    assert finding.code == "clock_offset"
    assert words in finding.message
    assert not result.readings["flag_bits"].any()


@pytest.mark.parametrize("longitude", [None, TRUTH.system_keys()["longitude"]])
def test_unexpected_summer_time_is_named_with_or_without_coordinates(longitude):
    frame = faults.shift_clock(year(), "2023-03-12 02:00", 238, hours=1)
    (finding,) = screen(frame, system_of(longitude=longitude)).findings

    assert days_apart(finding.first_date, "2023-03-12") <= 2
    assert days_apart(finding.last_date, "2023-11-05") <= 2
    assert "summer time" in finding.message


def test_a_sensor_that_falls_silent_is_a_gap():
    silent = faults.during(year(), "2023-06-01", 14)
    (finding,) = screen(year().assign(temp_air=year()["temp_air"].mask(silent))).findings

    assert (finding.code, finding.severity) == ("data_gap", "warning")
    assert (
        "air temperature sensor gave no valid values from 2023-06-01 to 2023-06-14"
        in finding.message
    )


def test_messages_stay_true_when_screening_is_off():
    frame = faults.detach(year(), "2023-04-01", 49)
    (finding,) = screen(frame, system_of(analysis={"screening": False})).findings

    assert "left out" not in finding.message
    assert "Screening is off" in finding.message
