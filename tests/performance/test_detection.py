"""Simulated faults, from the loggers' files to `findings` and the ledger."""

from datetime import date, timedelta
from functools import cache

import numpy as np
import pytest

from pv_pipeline.demo.losses import Losses, Spell, simulate_losses
from pv_pipeline.demo.simulator import FIELD, Truth
from tests.lakes import LakeDriver
from tests.performance import accounts
from tests.performance.accounts import daily_totals, meter_only

TRUTH = Truth(effects=FIELD)
START, DAYS, FIRST = date(2023, 3, 1), 150, 105
NO_SENSORS = ("half_satellite", "half_totals", "half_alone", "half_street")
OURS = "('underperforming', 'soiled', 'outage', 'irradiance_sensor_suspect')"


@cache
def simulated(days=DAYS, **losses):
    return simulate_losses(TRUTH, Losses(**losses), start=str(START), days=days, seed=7)


def on(day):
    return START + timedelta(day)


def scaled(frame, first, days=DAYS, **factors):
    day = (frame["local_time"] - np.datetime64(START)).dt.days
    during = day.between(first, first + days - 1)
    return frame.assign(
        **{name: frame[name] * np.where(during, by, 1) for name, by in factors.items()}
    )


def neighbour(seed):
    """A meter under the same sky, but for 3 % from day to day."""
    frame = meter_only(simulated().readings)
    cloud = np.random.default_rng(seed).normal(1, 0.03, DAYS).repeat(24)
    return frame.assign(ac_power=frame["ac_power"] * cloud)


def kwh_from(day, days=DAYS):
    return simulated().ledger["energy_kwh"].iloc[day : day + days].sum()


@pytest.fixture(scope="module")
def fleet(tmp_path_factory):
    lake = LakeDriver(tmp_path_factory.mktemp("detection"))
    healthy, sky = simulated().readings, simulated().satellite
    places = iter(range(1, 99))

    def add(system_id, readings, satellite=None, street=None, **keys):
        """Each has a place of its own, unless it shares a street."""
        if satellite is None:
            step = 0.5 * (street or -next(places)) if "poa_global" not in readings else 0
            keys["latitude"] = TRUTH.system_keys()["latitude"] + step
        accounts.add(lake, system_id, TRUTH, readings, satellite, **keys)

    half = meter_only(scaled(healthy, FIRST, ac_power=0.5))
    stopped = daily_totals(scaled(healthy, DAYS - 4, ac_power=0))
    with_dc = healthy.assign(dc_voltage=350.0 * (healthy["ac_power"] > 0))
    with_dc["dc_voltage"] -= (healthy["temp_module"] - 25) * (healthy["ac_power"] > 0)
    with_dc["dc_current"] = (1.04 * healthy["ac_power"] / with_dc["dc_voltage"]).fillna(0)
    add("healthy", healthy, sky)
    add("quarter", scaled(healthy, 90, ac_power=0.75))
    add("half", scaled(healthy, FIRST, ac_power=0.5))
    add("half_young", scaled(healthy, 5, ac_power=0.5).head(24 * 9))
    add("string", scaled(with_dc, FIRST, ac_power=0.8, dc_current=0.8))
    add("diode", scaled(with_dc, FIRST, ac_power=0.9, dc_voltage=0.9))
    add("sensor", scaled(healthy, FIRST, poa_global=1.15), sky)
    add("lone_sensor", scaled(healthy, FIRST, poa_global=1.25))
    add("repaired", simulated(560, outages=(Spell(70, 400, 0.2),)).readings)
    add("dirty", simulated(soiling_pct_per_day=0.15, days_between_rains=9999).readings)
    shrunk = {"kind": "resize", "since": str(on(FIRST)), "pdc0_kw": 0.75 * TRUTH.pdc0_kw}
    add("resized", scaled(healthy, FIRST, ac_power=0.75), events=[shrunk])
    add("half_satellite", half, sky)
    add("half_totals", daily_totals(half), sky)
    add("half_alone", half)
    add("healthy_alone", meter_only(healthy))
    limit_w = np.where(healthy.index >= 24 * FIRST, 0.45 * healthy["ac_power"].max(), np.inf)
    add("limited_alone", meter_only(healthy).assign(ac_power=healthy["ac_power"].clip(0, limit_w)))
    add("limited", healthy.assign(ac_power=healthy["ac_power"].clip(0, limit_w)))
    add("stopped_totals", stopped, sky)
    add("stopped_alone", stopped)
    add("half_street", half, street=1)
    add("next_door", daily_totals(neighbour(1)), street=1)

    for system_id, frame in (("inverters", healthy), ("inverters_alone", meter_only(healthy))):
        shares = {name: neighbour(seed)["ac_power"] / 3 for seed, name in enumerate("ABC")}
        frame = scaled(frame.drop(columns="ac_power").assign(**shares), FIRST, B=0.6)
        channels = {name: name for name in frame.columns[1:-3]} | {"ac_power": list(shares)}
        source = {"files": f"raw/{system_id}/site.parquet", "channels": channels}
        add(system_id, frame, sources=[source])
    accounts.run(lake)
    return lake


def named(lake, system_id):
    query = f"from findings where system_id = ? and code in {OURS} and severity != 'info'"
    return list(lake.frame(query, system_id).itertuples())


def days_off(finding, day):
    return abs((finding.first_date.date() - on(day)).days)


@pytest.mark.parametrize("system_id", ["healthy", "healthy_alone", "resized", "next_door"])
def test_a_sound_array_is_left_in_peace(fleet, system_id):
    assert named(fleet, system_id) == []


@pytest.mark.parametrize(
    ("system_id", "first", "share"),
    [("quarter", 90, 0.25), ("half", FIRST, 0.5), *((each, FIRST, 0.5) for each in NO_SENSORS)],
)
def test_a_step_is_named_once_with_its_start_and_cost(fleet, system_id, first, share):
    [finding] = named(fleet, system_id)

    assert (finding.code, finding.ongoing, finding.needs_action) == ("underperforming", True, True)
    assert days_off(finding, first) <= (4 if system_id == "half_alone" else 2)
    assert finding.lost_kwh == pytest.approx(share * kwh_from(first), rel=0.25)


def test_a_large_loss_is_named_in_a_record_of_days(fleet):
    [finding] = named(fleet, "half_young")
    assert (finding.code, finding.ongoing, days_off(finding, 5)) == ("underperforming", True, 0)


@pytest.mark.parametrize("system_id", ["stopped_totals", "stopped_alone"])
def test_daily_totals_that_stop_are_an_outage(fleet, system_id):
    [finding] = named(fleet, system_id)
    assert (finding.code, finding.ongoing, days_off(finding, DAYS - 4)) == ("outage", True, 0)
    assert finding.lost_kwh == pytest.approx(kwh_from(DAYS - 4), rel=0.3)


@pytest.mark.parametrize("system_id", ["limited", "limited_alone"])
def test_a_new_export_limit_is_neither_a_fault_nor_dirt(fleet, system_id):
    [message] = fleet.findings(system_id).query("code == 'curtailment'")["message"]
    assert "export limit" in message
    assert named(fleet, system_id) == []


def test_a_finding_names_no_other_system(fleet):
    [finding] = named(fleet, "half_street")
    assert "systems nearby" in finding.message
    assert "next_door" not in finding.message


@pytest.mark.parametrize("system_id", ["inverters", "inverters_alone"])
def test_the_weak_inverter_is_named(fleet, system_id):
    [finding] = named(fleet, system_id)
    assert finding.message.startswith('The inverter "B" made about')
    assert finding.lost_kwh == pytest.approx(0.4 / 3 * kwh_from(FIRST), rel=0.15)


@pytest.mark.parametrize(
    ("system_id", "code", "advice"),
    [
        ("string", "underperforming", "DC current fell"),
        ("diode", "underperforming", "DC voltage fell"),
        ("quarter", "underperforming", "one string or input in 4"),
        ("sensor", "irradiance_sensor_suspect", "calibration"),
        ("lone_sensor", "irradiance_sensor_suspect", "earlier clear days"),
        ("dirty", "soiled", "Wash"),
    ],
)
def test_causes_are_told_apart(fleet, system_id, code, advice):
    [finding] = named(fleet, system_id)
    assert (finding.code, finding.ongoing) == (code, True)
    assert advice in finding.message


def test_dirt_has_a_cost_before_any_cleaning(fleet):
    true = simulated(soiling_pct_per_day=0.15, days_between_rains=9999).ledger["soiling_kwh"].sum()
    query = "select soiling_kwh from energy_losses where system_id = 'dirty' and period = 'all'"
    assert fleet.value(query) == pytest.approx(true, rel=0.4)
    assert named(fleet, "dirty")[0].lost_kwh == pytest.approx(true, rel=0.4)


def test_a_loss_of_over_a_year_is_an_outage_to_the_end_and_its_repair_no_cleaning(fleet):
    true = simulated(560, outages=(Spell(70, 400, 0.2),)).ledger["outage_kwh"].sum()
    [finding] = named(fleet, "repaired")
    [(outage, short)] = fleet.rows(
        """select sum(outage_kwh), sum(expected_kwh - energy_kwh)
        from daily_losses where system_id = 'repaired'"""
    )

    assert (finding.first_date.date(), finding.last_date.date()) == (on(70), on(469))
    assert not finding.ongoing
    assert [finding.lost_kwh, outage, short] == pytest.approx([true] * 3, rel=0.15)
    assert fleet.rows("from cleanings where system_id = 'repaired'") == []
