"""Inverters, strings, trackers and contracts of simulated plants, from files to the warehouse."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from pv_pipeline.demo import faults
from pv_pipeline.demo.losses import Spell
from pv_pipeline.demo.plant import Plant, simulate_plant
from pv_pipeline.demo.simulator import FIELD, Tracker, Truth
from tests.lakes import LakeDriver

START, DAYS = "2023-04-01", 90
TRUTH = Truth(effects=FIELD, pdc0_kw=100)
PLANT = Plant(TRUTH, n_inverters=4, strings_per_inverter=5)
TRACKED = replace(PLANT, truth=replace(TRUTH, tracker=Tracker()))
INVERTERS = list(PLANT.inverters)
WEEKENDS = [(f"2023-05-{day:02}", f"2023-05-{day + 1:02}") for day in (6, 13, 20)]


def simulated(plant):
    return simulate_plant(plant, start=START, days=DAYS, seed=3)


def kwh(frame):
    return frame[INVERTERS].sum(axis=None) / 1000


def times(frame, columns, factor, first=START, days=DAYS):
    for column in columns:
        frame = faults.scale(frame, column, first, days, by=factor)
    return frame


@pytest.fixture(scope="module")
def frames():
    healthy = simulated(PLANT)
    second = ["Inverter 2", *PLANT.inverters["Inverter 2"]]
    trips, off = healthy, healthy
    for day in (3, 5, 8, 9):
        trips = times(trips, second, 0, f"2023-06-{day:02} 10:00", 4 / 24)
    for saturday, _ in WEEKENDS:
        off = times(off, INVERTERS, 0, saturday, 2)
    limit = np.where(faults.during(healthy, "2023-05-06", 14), 20_000.0, 100_000.0)
    kept = np.minimum(limit / healthy[INVERTERS].sum(axis=1), 1)
    return {
        "healthy": healthy,
        "dead_string": simulated(replace(PLANT, dead_strings={"String 3.2": Spell(40, 50)})),
        "trips": trips,
        "weak": times(healthy, ["Inverter 4"], 0.8),
        "off": off,
        "set_point": healthy.assign(**healthy[INVERTERS].mul(kept, axis=0), power_limit=limit),
        "tracking": simulated(TRACKED),
        "stalled": simulated(replace(TRACKED, stalls=(Spell(50, 21),))),
    }


@pytest.fixture(scope="module")
def fleet(tmp_path_factory, frames):
    lake = LakeDriver(tmp_path_factory.mktemp("plants"))

    def add(system_id, name=None, plant=PLANT, strings=False, **keys):
        frame = frames[name or system_id]
        sensors = ["poa_global", "temp_module", "temp_air", *["ghi"] * (plant is TRACKED)]
        channels = {each: each for each in [*sensors, "power_limit"] if each in frame}
        channels |= {"ac_power": INVERTERS} | ({"dc_current": plant.strings} if strings else {})
        lake.add(system_id, frame, channels, **plant.truth.system_keys() | keys)

    def events(kind):
        return [{"kind": kind, "since": since, "until": until} for since, until in WEEKENDS]

    for system_id in ("healthy", "dead_string", "trips"):
        add(system_id, strings=True)
    add("weak")
    ratings = [
        {"column": each, "pdc0_kw": 25 if each != "Inverter 4" else 20} for each in INVERTERS
    ]
    add("smaller", "weak", inverters=ratings, pdc0_kw=95)
    add("ordered_off", "off", events=events("curtailment"))
    add("excused", "off", events=events("excused")[:1])
    add("set_point")
    add("stalled", plant=TRACKED)
    lake.build()
    return lake


def warnings(fleet, system_id):
    found = fleet.findings(system_id).query("severity != 'info' and code != 'no_new_data'")
    return list(found.itertuples())


def whole(fleet, system_id):
    return fleet.frame("from energy_losses where system_id = ? and period = 'all'", system_id).iloc[
        0
    ]


def parts(fleet, system_id, period="all"):
    query = "from part_performance where system_id = ? and period = ?"
    return fleet.frame(query, system_id, period).set_index("part")


@pytest.mark.parametrize("system_id", ["healthy", "smaller", "ordered_off", "set_point"])
def test_these_have_no_fault(fleet, system_id):
    assert warnings(fleet, system_id) == []
    assert whole(fleet, system_id).availability_pct == 100


def test_a_dead_string_in_twenty_is_named_and_not_its_inverter(fleet, frames):
    [finding] = warnings(fleet, "dead_string")

    assert (finding.code, finding.part, finding.ongoing) == ("outage", "String 3.2", True)
    assert finding.first_date.date() == date(2023, 5, 11)
    assert finding.lost_kwh == pytest.approx(
        kwh(frames["healthy"]) - kwh(frames["dead_string"]), rel=0.05
    )
    june = parts(fleet, "dead_string", "2023-06").query("kind == 'string'")
    assert (june["vs_peers_pct"]["String 3.2"], june["rank"]["String 3.2"]) == (0, 20)
    assert june["vs_peers_pct"].drop("String 3.2").between(96, 104).all()


def test_an_inverter_that_trips_is_one_finding_and_its_strings_are_none(fleet, frames):
    [finding] = warnings(fleet, "trips")

    assert (finding.code, finding.part) == ("outage", "Inverter 2")
    assert "4 stops, on 4 days" in finding.message
    assert finding.lost_kwh == pytest.approx(
        kwh(frames["healthy"]) - kwh(frames["trips"]), rel=0.03
    )
    assert whole(fleet, "trips").outage_kwh == pytest.approx(finding.lost_kwh)


def test_an_inverter_that_was_always_weak_is_named_unless_its_rating_explains_it(fleet):
    [finding] = warnings(fleet, "weak")

    assert (finding.code, finding.part) == ("underperforming", "Inverter 4")
    assert "if it is the same size" in finding.message
    assert parts(fleet, "weak")["vs_peers_pct"]["Inverter 4"] == pytest.approx(80, abs=1.5)
    rated = parts(fleet, "smaller")
    assert rated["vs_peers_pct"].to_numpy() == pytest.approx(100, abs=1.5)
    assert rated["pr"].to_numpy() == pytest.approx(fleet.mart("smaller").pr, abs=0.015)


def test_a_stall_is_named_though_the_sensor_rides_on_the_tracker(fleet, frames):
    [finding] = warnings(fleet, "stalled")

    assert (finding.code, "facing west" in finding.message) == ("tracker_stalled", True)
    assert abs((finding.first_date.date() - date(2023, 5, 21)).days) <= 2
    assert finding.lost_kwh == pytest.approx(
        kwh(frames["tracking"]) - kwh(frames["stalled"]), rel=0.2
    )
    assert whole(fleet, "stalled").outage_kwh == pytest.approx(finding.lost_kwh)


@pytest.mark.parametrize(("system_id", "name"), [("ordered_off", "off"), ("set_point",) * 2])
def test_what_the_grid_orders_is_curtailment(fleet, frames, system_id, name):
    row = whole(fleet, system_id)

    assert row.curtailment_kwh == pytest.approx(
        kwh(frames["healthy"]) - kwh(frames[name]), rel=0.05
    )
    assert row.clipping_kwh == pytest.approx(row.curtailment_kwh)
    flagged = "select count(*) from readings where system_id = ? and list_contains(flags, ?)"
    assert (
        fleet.value(flagged, system_id, "curtailed")
        > 0
        == fleet.value(flagged, system_id, "outage")
    )


def test_an_excused_outage_counts_against_the_technical_availability_alone(fleet, frames):
    row = whole(fleet, "excused")
    first = frames["healthy"][faults.during(frames["healthy"], WEEKENDS[0][0], 2)]

    assert row.excused_kwh == pytest.approx(kwh(first), rel=0.05)
    counted = row.outage_kwh - row.excused_kwh
    assert row.contract_availability_pct == pytest.approx(100 / (1 + counted / row.energy_kwh))
    assert row.availability_pct < row.contract_availability_pct < 100


def test_a_findings_cost_is_the_sum_of_its_days_and_those_are_the_ledgers(fleet):
    apart = """select max(abs(lost_kwh - total)), count(*) from findings
        left join (select finding_id, sum(lost_kwh) as total from finding_days group by all)
            using (finding_id)
        where lost_kwh is not null"""
    [(most, n_findings)] = fleet.rows(apart)
    assert most < 1e-6 < 5 < n_findings
    by_day = """select max(abs(outage_kwh - coalesce(told, 0))) from daily_losses
        left join (
            select system_id, date, sum(lost_kwh) as told from finding_days
            where loss = 'outage' group by all
        ) using (system_id, date)"""
    assert fleet.value(by_day) < 1e-6
