"""A change of unit is one finding, and nothing rests on its days. All records are simulated."""

import tomllib
from datetime import date

import numpy as np
import pandas as pd
import pytest

from pv_pipeline.demo import faults
from pv_pipeline.demo.simulator import FIELD, Truth
from pv_pipeline.loggers.meters.reading import daily_energy_kwh
from pv_pipeline.quality.rules import unit_changes
from tests.lakes import LakeDriver
from tests.quality.frames import TRUTH, build_without_fits, system_of, year

HOURS = year(minutes=60)


def levels(series):
    return unit_changes.measure(series.index.as_unit("s").asi8, series.to_numpy(float))


def changes(frame, kind, system):
    """`kind` is "sensor", "bare", or "totals" for a row a day."""
    frame = frame.set_index("local_time")
    power = frame["ac_power"].resample("D").sum() / 6 if kind == "totals" else frame["ac_power"]
    columns = {"ac_power:P": levels(power)}
    if kind == "sensor":
        columns["poa_global:G"] = levels(frame["poa_global"])
    return unit_changes.find(columns, system)


@pytest.mark.parametrize("kind", ["sensor", "bare", "totals"])
@pytest.mark.parametrize("rating", [TRUTH.pdc0_kw, None])
@pytest.mark.parametrize("factor", [0.001, 0.01, 0.1, 10, 100, 1000])
def test_a_power_of_ten_is_found_with_its_dates(factor, rating, kind):
    for first, days, until in [("2023-06-10", 400, None), ("2023-05-20", 45, "2023-07-04")]:
        frame = faults.scale(HOURS, "ac_power", first, days, by=factor)
        (change,) = changes(frame, kind, system_of(pdc0_kw=rating))

        assert change.scale == pytest.approx(1 / factor)
        assert str(change.since.date()) == first
        assert (change.until and str(change.until.date())) == until


def standby(frame):
    watts = np.random.default_rng(0).uniform(2, 5, len(frame)).round(1)
    return frame.assign(ac_power=frame["ac_power"].mask(faults.during(frame, "2023-06", 40), watts))


LOOKALIKES = {
    "nothing": lambda frame: frame,
    "a fault that leaves a fifth": lambda frame: faults.cut_power(frame, "2023-06", 40, kept=0.2),
    "a week of snow": lambda frame: faults.cut_power(frame, "2023-01-20", 6, kept=0.01),
    "standby": standby,
}


@pytest.mark.parametrize("climate", ["greensboro", "sand_point"])
@pytest.mark.parametrize("name", LOOKALIKES)
def test_winter_snow_and_faults_are_no_unit(name, climate):
    truth = Truth(climate=climate, effects=FIELD)
    frame = LOOKALIKES[name](year(truth, 60))
    for kind in ("sensor", "bare", "totals"):
        for rating in (truth.pdc0_kw, None):
            assert changes(frame, kind, system_of(truth, pdc0_kw=rating)) == [], (kind, rating)


def test_snow_in_one_unit_is_not_the_other_unit():
    frame = faults.cut_power(HOURS, "2023-02-10", 4, kept=0.01)
    frame = faults.scale(frame, "ac_power", "2023-08-01", 400, by=0.01)
    for kind in ("sensor", "bare", "totals"):
        (change,) = changes(frame, kind, system_of())
        assert (change.since.date(), change.until) == (date(2023, 8, 1), None)


@pytest.mark.parametrize("kind", ["bare", "totals"])
def test_a_change_in_the_first_weeks_is_found_without_a_rating(kind):
    frame = faults.scale(HOURS, "ac_power", "2023-03-25", 400, by=100)
    (change,) = changes(frame[frame["local_time"] >= "2023-03-15"], kind, system_of(pdc0_kw=None))
    assert (change.since.date(), change.scale) == (date(2023, 3, 25), 0.01)


def test_a_day_counter_keeps_its_days_after_a_month_in_a_smaller_unit():
    watts = HOURS.set_index("local_time")["ac_power"].clip(lower=0).round()["2023-06":"2023-07"]
    counts = METERS["today"](watts)
    counts[:"2023-07-03"] /= 1000

    kwh = daily_energy_kwh(counts.index.to_numpy(), counts.to_numpy())

    assert kwh["2023-07-05":].sum() == pytest.approx(watts["2023-07-05":].sum() / 1000, rel=0.01)


def test_columns_that_change_together_are_one_finding():
    frame = faults.scale(HOURS, "ac_power", "2023-06-10", 400, by=1000).set_index("local_time")
    columns = {f"ac_power:P{n}": levels(frame["ac_power"] / 3) for n in range(3)}

    (finding,) = unit_changes.report(unit_changes.find(columns, system_of()), columns)

    assert "like 2 more" in finding.message
    assert "if every column" not in finding.message


SUMMER = HOURS[faults.during(HOURS, "2023-05-01", 110)]
METERS = {
    "power": lambda watts: watts,
    "lifetime": lambda watts: 18e6 + watts.cumsum() - watts,
    "today": lambda watts: watts.groupby(watts.index.date).cumsum() - watts,
    "totals": lambda watts: watts.resample("D").sum(),
}
# The kind of column, its channel, its factor and when that starts, the sensors, and the days dead.
RECORDS = {
    "in_kw": ("power", "ac_power", 0.001, "2023-06-20 11:00", True, 0),
    "after_outage": ("power", "ac_power", 100, "2023-06-20", True, 25),
    "tenth": ("power", "ac_power", 0.1, "2023-08-08", False, 0),
    "lifetime": ("lifetime", "ac_energy", 1000, "2023-06-20", False, 0),
    "today": ("today", "ac_power", 0.001, "2023-05-12", True, 0),
    "today_after_outage": ("today", "ac_power", 10, "2023-06-20", True, 25),
    "totals": ("totals", "ac_power", 1000, "2023-08-15", False, 0),
}


def add(lake, system_id, kind, channel, factor, first, has_sensors, dead_days, events=None):
    since = pd.Timestamp(first)
    frame = faults.cut_power(SUMMER, str(since - pd.Timedelta(days=dead_days)), dead_days)
    frame = frame.set_index("local_time")
    values = METERS[kind](frame["ac_power"].clip(lower=0)).round()
    channels = {channel: {"column": "E", "unit": "W" if kind == "power" else "Wh"}}
    channels |= {name: name for name in ("poa_global", "temp_module") if has_sensors}
    rows = frame.assign(E=values.mask(values.index >= since, factor * values)).loc[values.index]
    keys = TRUTH.system_keys() | {"retired": True, "events": events}
    lake.add(system_id, rows.reset_index(), channels, **keys)


def pasted(message):
    """The events that a finding says to add, with their times as a system file can take them."""
    events = tomllib.loads(message.split("\n\n", 1)[1])["events"]
    return [{k: str(v) if isinstance(v, date) else v for k, v in e.items()} for e in events]


def warnings(lake, system_id):
    return lake.findings(system_id).query("severity != 'info'")


def daily_kwh(lake, system_id):
    days = lake.frame("from daily_performance where system_id = ?", system_id)
    return days.set_index("date")["energy_kwh"].dropna().sort_index()


@pytest.fixture(scope="module")
def lake(tmp_path_factory):
    """The second run has the lines that the first one asked for."""
    lake = LakeDriver(tmp_path_factory.mktemp("units"))
    for system_id, record in RECORDS.items():
        add(lake, system_id, *record)
    build_without_fits(lake)
    for system_id in ("in_kw", "lifetime", "totals"):
        (message,) = warnings(lake, system_id)["message"]
        add(lake, f"{system_id}_cured", *RECORDS[system_id], pasted(message))
    build_without_fits(lake)
    return lake


TRUE_KWH = SUMMER.set_index("local_time")["ac_power"].clip(lower=0).resample("D").sum() / 1000


@pytest.mark.parametrize("system_id", RECORDS)
def test_it_is_the_only_finding_and_no_day_has_a_wrong_energy(lake, system_id):
    found = warnings(lake, system_id).set_index("code")
    *_, first, _, dead_days = RECORDS[system_id]

    assert sorted(found.index) == ["outage"] * bool(dead_days) + ["unit_suspect"]
    assert str(found["first_date"]["unit_suspect"].date()) == first[:10]
    if dead_days:
        assert found["last_date"]["outage"] < pd.Timestamp(first)
    kwh = daily_kwh(lake, system_id).loc[lambda kwh: kwh > 0]
    assert len(kwh) >= 10
    assert kwh.to_numpy() == pytest.approx(TRUE_KWH[kwh.index].to_numpy(), rel=0.01)


@pytest.mark.parametrize("system_id", ["in_kw", "lifetime", "totals"])
def test_the_lines_that_it_asks_for_cure_it(lake, system_id):
    assert warnings(lake, f"{system_id}_cured").empty
    assert daily_kwh(lake, f"{system_id}_cured").sum() == pytest.approx(TRUE_KWH.sum(), rel=1e-3)
