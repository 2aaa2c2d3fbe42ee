"""What looks like one fault and is another, or none: each is told by its cause."""

import tomllib
from datetime import date

import numpy as np
import pandas as pd
import pytest

from pv_pipeline.core.flags import SPOILED_BY, Flag
from pv_pipeline.demo import faults
from tests.quality.frames import TRUTH, by_satellite, screen, system_of, with_satellite, year

FIRST = "2023-05-10"


def only(result, code):
    assert result.codes == {code}
    (finding,) = result.findings
    return finding


def kwh(frame):
    return frame["ac_power"].clip(lower=0).sum() / 4000


@pytest.mark.parametrize("battery_kwh", [0, 5])
def test_zero_export_is_curtailment_and_blames_no_sensor(battery_kwh):
    frame = faults.curtail(year(), battery_kwh=battery_kwh)
    result = screen(frame)

    assert only(result, "curtailment").severity == "info"
    lost = year()["ac_power"] - frame["ac_power"]
    assert lost[result.flagged(Flag.CURTAILED)].sum() > 0.95 * lost.sum()
    assert not result.flagged(SPOILED_BY["irradiance"]).any()


def test_an_outage_still_shows_under_curtailment():
    result = screen(faults.cut_power(faults.curtail(year()), FIRST, 5))
    assert result.codes == {"curtailment", "outage"}


@pytest.mark.parametrize("logs_dc", [True, False])
def test_power_from_a_battery_is_no_shaded_sensor(logs_dc):
    frame = faults.add_battery(year())
    assert screen(frame if logs_dc else frame.drop(columns="dc_power")).codes == set()


@pytest.mark.parametrize("days_before", [40, 250])
def test_an_enlarged_array_gets_the_lines_that_explain_it(days_before):
    frame = faults.cut_power(year(), "2023-01-01", days_before, kept=0.5)
    finding = only(screen(frame), "rating_suspect")
    events = tomllib.loads(finding.message.split("\n\n")[1])["events"]

    assert events[0]["pdc0_kw"] == pytest.approx(TRUTH.pdc0_kw / 2, rel=0.08)
    assert abs((events[0]["until"] - date(2023, 1, 1)).days + 1 - days_before) <= 2
    assert screen(frame, system_of(events=events)).codes == set()


def test_an_array_made_smaller_is_flagged_until_the_user_says_so():
    frame = faults.cut_power(year(), "2023-03-01", 400, kept=0.5)
    resize = {"kind": "resize", "until": "2023-02-28", "pdc0_kw": TRUTH.pdc0_kw}

    unknown = screen(frame)
    known = screen(frame, system_of(pdc0_kw=TRUTH.pdc0_kw / 2, events=[resize]))

    assert unknown.flagged(Flag.OUTAGE).tail(100).all()  # Though by now it is most of the record.
    assert (unknown.codes, known.codes) == ({"underperforming"}, set())
    assert not known.flagged(Flag.OUTAGE).any()


def test_a_slow_slide_that_a_wash_ends_is_no_outage():
    day = year()["local_time"].dt.day_of_year
    kept = np.interp(day, [120, 240, 280, 281], [1, 0.55, 0.55, 1])
    assert screen(year().assign(ac_power=kept * year()["ac_power"])).codes == {"soiled"}


def test_missing_power_is_no_outage():
    frame = faults.cut_power(year(), FIRST, 2)
    frame["ac_power"] = frame["ac_power"].mask(faults.during(frame, "2023-05-12", 20))
    result = screen(frame.drop(columns="dc_power"))

    (outage,) = [finding for finding in result.findings if finding.code == "outage"]
    assert outage.last_date == date(2023, 5, 11)


def test_a_fault_that_outlasts_the_snow_is_an_outage_from_its_first_day():
    result = screen(faults.snow(faults.cut_power(year(), "2023-02-01", 20), "2023-02-01", 5))

    outage = only(result, "outage")
    assert (outage.severity, outage.first_date.day, outage.last_date.day) == ("warning", 1, 20)
    assert not result.flagged(Flag.SNOW).any()


def test_an_overcast_week_is_no_loose_sensor():
    week = faults.during(year(), FIRST, 8)
    frame = year().copy()
    frame.loc[week, ["poa_global", "ac_power", "dc_power"]] *= 0.25
    frame.loc[week, "temp_module"] = frame["temp_air"] - 0.5  # Wet with rain.
    assert screen(frame).codes == set()


@pytest.mark.parametrize("satellite", [False, True])
@pytest.mark.parametrize("factor", [0.1, 0.5, 2, 5])
def test_a_sensor_that_changes_its_scale_is_blamed_and_the_array_is_not(factor, satellite):
    frame = faults.scale(
        with_satellite(year()) if satellite else year(), "poa_global", FIRST, 30, by=factor
    )
    result = screen(frame.assign(poa_global=frame["poa_global"].where(frame["poa_global"] <= 1800)))

    assert result.codes - {"data_gap"} == {"irradiance_sensor_suspect"}
    agrees = result.flagged(Flag.IRRADIANCE_SUSPECT) == faults.during(frame, FIRST, 30)
    assert agrees.mean() > 0.99


@pytest.mark.parametrize("located", [True, False])
def test_light_at_night_is_a_suspect_sensor_and_no_outage(located):
    hour = year()["local_time"].dt.hour
    night = faults.during(year(), FIRST, 10) & ((hour < 4) | (hour >= 22))
    frame = year().assign(poa_global=year()["poa_global"].mask(night, 1000))
    result = screen(frame, system_of() if located else system_of(latitude=None, longitude=None))

    assert only(result, "irradiance_sensor_suspect").first_date == date(2023, 5, 10)
    assert result.flagged(Flag.IRRADIANCE_SUSPECT)[night].all()


def test_a_horizontal_sensor_is_screened_too():
    frame = year().assign(ghi=0.6 * year()["poa_global"])
    stuck = screen(faults.stick(frame, "ghi", f"{FIRST} 12:00", 4))
    bright = screen(faults.scale(frame, "ghi", FIRST, 30, by=2.9))

    assert "horizontal" in only(stuck, "sensor_stuck").message
    assert "horizontal" in only(bright, "irradiance_sensor_suspect").message
    assert set(stuck.readings["flag_bits"]) == {0, Flag.GHI_STUCK}
    assert set(bright.readings["flag_bits"]) == {0, Flag.GHI_SUSPECT}


@pytest.mark.parametrize(("pct_per_year", "codes"), [(0, set()), (-3, {"irradiance_drift"})])
def test_a_sensor_that_sinks_against_the_satellite(pct_per_year, codes):
    hourly = year(minutes=60)
    years = [
        hourly.assign(local_time=hourly["local_time"] + pd.Timedelta(days=365 * n))
        for n in range(3)
    ]
    frame = with_satellite(pd.concat(years, ignore_index=True))
    frame["poa_global"] *= 1 + pct_per_year / 100 * np.arange(len(frame)) / 8760
    result = screen(frame)

    assert result.codes == codes
    assert all("sank by 3." in f.message or "sank by 2.9" in f.message for f in result.findings)


def test_rows_of_zeros_leave_the_temperatures_and_spare_the_totals():
    frame = year().copy()
    night = frame["poa_global"] <= 0
    lost_day = faults.during(frame, FIRST, 1)
    frame.loc[night | lost_day, frame.columns.drop("local_time")] = 0.0
    result = screen(frame)

    assert only(result, "data_gap").severity == "info"
    assert result.flagged(SPOILED_BY["temperature"]).equals(night | lost_day)
    assert result.flagged(SPOILED_BY["energy"] | SPOILED_BY["irradiance"]).equals(lost_day)


@pytest.mark.parametrize("screening", [True, False])
def test_an_ignored_channel_spoils_its_own_figures_and_raises_nothing(screening):
    frame = faults.detach(year(), FIRST, 30)
    ignore = {"kind": "ignore", "channel": "temp_module", "since": FIRST, "until": "2023-06-08"}
    result = screen(frame, system_of(events=[ignore], analysis={"screening": screening}))

    assert result.findings == []
    assert result.flagged(SPOILED_BY["temperature"]).equals(faults.during(frame, FIRST, 30))
    assert not result.flagged(SPOILED_BY["energy"] | SPOILED_BY["irradiance"]).any()
    assert result.readings["temp_module"].equals(frame["temp_module"])


def test_rows_stamped_at_their_end_are_cured_by_stamps():
    frame = year(minutes=60).assign(local_time=lambda rows: rows["local_time"] + pd.Timedelta("1h"))
    assert 'stamps = "end"' in only(screen(frame), "clock_offset").message


@pytest.mark.parametrize("seen", [lambda frame: frame, by_satellite], ids=["sensor", "satellite"])
def test_an_outage_keeps_its_first_date_night_after_night_and_has_a_cost(seen):
    healthy = year()[faults.during(year(), "2023-04-01", 70)]
    frame = faults.cut_power(healthy, FIRST, 14)
    nights = [
        only(screen(seen(frame)[frame["local_time"] < end]), "outage")
        for end in ("2023-05-16", "2023-05-20 03:00", "2023-05-24", "2023-06-05")
    ]

    assert len({finding.first_date for finding in nights}) == 1
    assert [finding.ongoing for finding in nights] == [True, True, True, False]
    assert ["Check" in f.message for f in nights] == [True] * 3 + [False]
    assert nights[-1].lost_kwh == pytest.approx(kwh(healthy) - kwh(frame), rel=0.1)


@pytest.mark.parametrize(
    ("inject", "codes"),
    [
        (lambda frame: frame, set()),
        (lambda frame: faults.snow(frame, "2023-02-01", 5), {"snow"}),
        (faults.clip, {"clipping"}),
        (faults.curtail, {"curtailment"}),
    ],
    ids=["healthy", "snow", "clipping", "curtailment"],
)
def test_a_meter_and_a_satellite_are_enough(inject, codes):
    assert screen(by_satellite(inject(year()))).codes == codes
