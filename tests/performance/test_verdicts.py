"""One cause for each loss, on simulated years and with no lake."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from pv_pipeline.demo import faults
from pv_pipeline.demo.losses import Losses, simulate_losses
from tests.quality.frames import TRUTH, by_satellite, screen, system_of, year

METER = ["local_time", "ac_power"]


@pytest.fixture(scope="module")
def years():
    return simulate_losses(TRUTH, Losses(), start="2021-01-01", days=900, seed=2).readings


def kwh(frame):
    return frame["ac_power"].clip(lower=0).sum() / 1000


def told(result):
    return [each for each in result.findings if each.code != "ageing_unchecked"]


def shaded(frame, since):
    """The afternoon's beam is lost, and dull hours are spared."""
    is_shaded = frame["local_time"].dt.hour.between(14, 15) & (frame["local_time"] >= since)
    kept = np.minimum(1, (150 + 0.2 * frame["poa_global"]) / frame["poa_global"].clip(lower=1))
    return frame.assign(ac_power=frame["ac_power"] * kept.where(is_shaded, 1))


@pytest.mark.parametrize(("since", "severity"), [("2021-01-01", "info"), ("2022-05-01", "warning")])
def test_standing_shade_is_a_note_and_new_shade_a_warning(years, since, severity):
    result = screen(frame := shaded(years, since))

    assert {each.code for each in told(result)} == {"shading"}
    finding = max(told(result), key=lambda each: each.lost_kwh)
    assert finding.severity == severity
    assert abs((finding.first_date - date.fromisoformat(since)).days) < 21
    shading_kwh = result.account.ledger.columns["shading_kwh"].sum()
    assert shading_kwh == pytest.approx(kwh(years) - kwh(frame), rel=0.25)


def test_a_small_lasting_step_is_a_finding_of_its_own_and_no_ageing(years):
    frame = faults.scale(years, "ac_power", "2022-06-10", 999, by=0.945)
    result = screen(frame)

    [finding] = told(result)
    assert (finding.code, finding.ongoing) == ("output_step", True)
    assert abs((finding.first_date - date(2022, 6, 10)).days) < 10
    assert finding.lost_kwh == pytest.approx(kwh(years) - kwh(frame), rel=0.25)
    assert result.account.trends.degradation.pct_per_year()[0] == pytest.approx(0, abs=0.5)


def test_clipping_is_counted_in_full_and_a_lower_limit_is_named(years):
    limit = np.where(years["local_time"] < "2022-05-01", 3400, 3100)
    frame = years.assign(ac_power=years["ac_power"].clip(upper=limit))
    found = {each.code: each for each in told(screen(frame))}

    assert found.keys() == {"clipping", "limit_lowered"}
    assert found["clipping"].lost_kwh == pytest.approx(kwh(years) - kwh(frame), rel=0.15)
    assert "3.1 kW, down from 3.4 kW" in found["limit_lowered"].message
    assert abs((found["limit_lowered"].first_date - date(2022, 5, 1)).days) <= 5


def test_a_bare_meter_ages_by_its_clear_days():
    ageing = Losses(ageing_pct_per_year=-2)
    record = simulate_losses(TRUTH, ageing, start="2019-01-01", days=1826, seed=2)
    result = screen(record.readings[METER])

    _, low, high = result.account.trends.degradation.pct_per_year()
    assert (result.account.trends.basis, result.findings) == ("clear_days", [])
    assert low < -2 < high < 0


def test_a_dead_inverter_is_snow_only_until_the_thaw():
    frame = faults.snow(faults.cut_power(year(minutes=60), "2023-02-01", 99), "2023-02-01", 4)
    frame.loc[frame["local_time"] >= "2023-02-05", "temp_air"] = 17 + frame["temp_air"] / 10

    def on(night):
        found = screen(by_satellite(frame[frame["local_time"] < night])).findings
        return {(each.code, each.severity, str(each.first_date)) for each in found if each.ongoing}

    assert on("2023-02-05") == {("snow", "info", "2023-02-01"), ("outage", "info", "2023-02-01")}
    assert on("2023-02-09") == {("outage", "warning", "2023-02-01")}


def test_a_thaw_while_the_meter_is_silent_does_not_make_snow_an_outage():
    frame = faults.snow(year(minutes=60), "2023-02-01", 4)
    frame.loc[frame["local_time"] >= "2023-02-05", ["temp_air", "ac_power"]] = 17, np.nan
    codes = screen(by_satellite(frame[frame["local_time"] < "2023-02-15"])).codes
    assert codes & {"snow", "outage"} == {"snow"}


def test_an_inverter_that_trips_in_the_sun_of_a_frosty_day_is_not_snow():
    frame = year(minutes=60).query("local_time < '2023-03-01'")
    noon = frame["local_time"][frame["poa_global"][-200:].idxmax()]
    frame = frame.assign(temp_air=frame["temp_air"] - 25, temp_module=frame["temp_module"] - 35)
    frame = frame.assign(ac_power=frame["ac_power"].where(frame["local_time"] < noon, 0))
    codes = screen(frame[frame["local_time"] < noon.ceil("D")]).codes
    assert codes & {"snow", "outage"} == {"outage"}


def test_a_frost_the_week_before_does_not_hide_a_small_fault():
    frame = year(minutes=60).query("local_time < '2023-05-18'")
    is_frosty = frame["local_time"].between("2023-05-04", "2023-05-08")
    colder = {name: frame[name] - 25 * is_frosty for name in ("temp_air", "temp_module")}
    kept = np.where(frame["local_time"] >= "2023-05-14", 0.91, 1 + 0.1 * is_frosty)
    assert (
        "underperforming" in screen(frame.assign(**colder, ac_power=kept * frame["ac_power"])).codes
    )


def test_two_dull_days_that_the_satellite_missed_are_no_fault_of_a_new_system():
    frame = year(minutes=60).query("'2023-06-01' <= local_time < '2023-06-08'")
    frame = frame.assign(
        ac_power=frame["ac_power"] * np.where(frame["local_time"].dt.day > 5, 0.5, 1)
    )
    assert "underperforming" not in screen(by_satellite(frame)).codes


@pytest.mark.parametrize(("first", "code"), [("2023-01-20", "snow"), ("2023-07-10", "outage")])
def test_with_no_temperature_the_season_and_the_place_allow_for_snow(first, code):
    frame = faults.cut_power(year(minutes=60), first, 9)[[*METER, "poa_global"]]
    assert screen(frame, system_of(latitude=51.0, longitude=None)).codes == {code}


def test_the_days_before_an_arrays_first_power_are_no_outage():
    frame = faults.cut_power(year(minutes=60), "2023-01-01", 120)
    assert screen(frame[frame["local_time"] >= pd.Timestamp("2023-04-10")]).codes == set()
