"""What is news, night by night. Days are numbers, and the findings are made up."""

from dataclasses import replace
from datetime import date, timedelta
from functools import partial

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pv_pipeline.alerts.findings import FindingRow, SystemFindings
from pv_pipeline.alerts.state import Incident, State, SystemState
from pv_pipeline.alerts.tracking import failure_news, recovery_news, system_news
from pv_pipeline.alerts.wording import body, title
from pv_pipeline.core.findings import KINDS

WEAK, DOWN, DIRTY, STUCK = "underperforming", "outage", "soiled", "sensor_stuck"
STEP, STALLED, BLANK = "output_step", "tracker_stalled", "power_missing"


def day(number):
    return date(2021, 1, 1) + timedelta(number)


class Roof:
    """It should make 20 kWh a day, and loses the shares in `losses`."""

    def __init__(self, losses=(), first_run=99):
        self.told, self.losses = SystemState(), dict(losses)
        if first_run:
            assert self.run(first_run) == []

    def run(self, today, *findings):
        """A finding is a row, or a code, its first day and, if it is over, its last."""
        rows = [it if isinstance(it, FindingRow) else self.finding(today, *it) for it in findings]
        self.news = system_news(SystemFindings("roof", None, day(today), findings=rows), self.told)
        return [f"{each.change} {each.code}" for each in self.news]

    def finding(self, today, code, first, last=None, **more):
        shares = [self.losses.get(each, 0) for each in range(first, (last or today) + 1)]
        row = FindingRow(code, "", day(first), day(last or today), not last, 20 * sum(shares))
        return replace(row, recent_shares=shares[-3:], finding_id=f"{code}{first}", **more)

    def replay(self, nights, findings):
        told = {today: self.run(today, *findings(today)) for today in nights}
        return {today: news for today, news in told.items() if news}


def loss(share, first, last=400):
    return dict.fromkeys(range(first, last + 1), share)


def test_a_first_run_tells_what_is_ongoing_and_never_what_was_over():
    roof = Roof(loss(0.2, 90), first_run=None)
    old = [(DOWN, 20, 30), (STUCK, 95, 97)]
    assert roof.replay(range(99, 110), lambda _: [*old, (WEAK, 90)]) == {99: [f"began {WEAK}"]}


def test_a_steady_loss_is_told_as_it_begins_and_as_it_ends():
    told = Roof(loss(0.2, 100, 250)).replay(
        range(102, 270), lambda today: [(WEAK, 100, 250 if today > 250 else None)]
    )
    assert told == {102: [f"began {WEAK}"], 253: [f"ended {WEAK}"]}


@given(
    st.lists(
        st.tuples(
            st.integers(1, 2),
            st.sampled_from([WEAK, DOWN, DIRTY, STEP, STALLED, "vanished", "paused", "refused"]),
            st.integers(-12, 3),
        ),
        max_size=12,
    )
)
def test_no_shift_relabelling_or_flicker_is_news(nights):
    roof, today = Roof(loss(0.4, 100)), 104
    assert roof.run(today, (WEAK, 100)) == [f"began {WEAK}"]
    for step, state, shift in nights:
        today += step
        findings = {
            "vanished": [],
            "paused": [(WEAK, 100, today - 1)],
            "refused": [FindingRow("step_failed", "")],
        }.get(state, [(state, 100 + shift)])
        told = roof.run(today, *findings) + roof.run(today, (WEAK, 100))
        assert [each for each in told if "step_failed" not in each] == []


def test_a_fault_between_two_runs_is_told_once():
    roof = Roof(loss(1, 103, 105))
    assert roof.run(130, (DOWN, 103, 105)) == [f"passed {DOWN}"]
    assert roof.news[0].lost_kwh == 60
    assert roof.run(130, (DOWN, 103, 105)) == roof.run(131, (WEAK, 102, 106)) == []


def test_one_that_has_only_just_stopped_is_not_yet_called_over():
    roof = Roof(loss(1, 103, 105) | loss(1, 107))
    assert roof.run(106, (DOWN, 103, 105)) == [f"began {DOWN}"]
    assert roof.news[0].next_step.startswith("Nothing yet")  # As its page says.
    assert roof.run(107, (DOWN, 103)) == []


@pytest.mark.parametrize(
    ("rest", "doubt", "step"),
    [
        ("", None, KINDS[WEAK].advice),
        (" The DC current fell: check each fuse. Or not.", None, "The DC current fell: check each"),
        (" Look at its display.", "clock_offset", KINDS["clock_offset"].advice),
    ],
)
def test_the_one_next_step_is_the_findings_own_unless_its_readings_are_in_doubt(rest, doubt, step):
    account = 'Inverter "A. Check" is weak. It cost 3 kWh.'
    system = SystemFindings("roof", None, day(9), doubt=doubt)
    system.findings.append(FindingRow(WEAK, account + rest, day(5), day(9)))
    _, detail, next_step = body(system_news(system, SystemState())).splitlines()
    assert detail == account + " This is not sure. The logger's clock is off." * bool(doubt)
    assert next_step.startswith(f"Next: {step}")


def test_a_fault_found_in_hindsight_is_news_but_old_files_are_not():
    roof = Roof()
    roof.run(150)
    assert roof.run(151, (DOWN, 10, 15), (DOWN, 110, 115), (DIRTY, 130, 145)) == [f"passed {DIRTY}"]


def test_a_second_outage_is_its_own_news():
    roof = Roof(loss(1, 100, 104) | loss(1, 110))
    roof.run(102, (DOWN, 100))
    assert roof.run(111, (DOWN, 100, 104), (DOWN, 110)) == [f"ended {DOWN}", f"began {DOWN}"]


def test_a_relapse_is_told_though_the_rule_joins_it_to_the_first_spell():
    roof = Roof(loss(0.3, 100, 110) | loss(0.3, 116))
    roof.run(103, (WEAK, 100))
    assert roof.run(114, (WEAK, 100, 110)) == [f"ended {WEAK}"]
    assert roof.run(118, (WEAK, 100)) == [f"began {WEAK}"]


def test_an_outage_that_may_be_snow_is_not_called_over():
    roof = Roof(loss(1, 100))
    roof.run(101, (DOWN, 100))
    assert not roof.replay(range(102, 130), lambda n: [roof.finding(n, DOWN, 100, is_note=True)])
    assert roof.run(130, (DOWN, 100)) == []


def test_a_brief_stop_that_shrinks_to_a_note_is_over():
    roof = Roof()
    roof.run(100, (DOWN, 100))
    note = roof.finding(103, DOWN, 20, 100, is_note=True)
    assert roof.replay(range(101, 110), lambda _: [note]) == {103: [f"ended {DOWN}"]}


def test_notes_and_curtailment_are_never_news():
    roof = Roof()
    assert not roof.run(105, ("curtailment", 100), roof.finding(105, DOWN, 100, is_note=True))


def test_missing_power_is_news_once_though_a_counter_makes_it_an_outage():
    roof = Roof(loss(1, 100, 110))
    assert roof.run(101, (BLANK, 100)) == [f"began {BLANK}"]
    assert roof.run(111, (DOWN, 100, 110)) == []
    assert roof.run(113, (DOWN, 100, 110)) == [f"ended {DOWN}"]


def test_two_parts_are_two_alerts_and_each_is_named():
    roof = Roof()
    east = partial(roof.finding, code=DOWN, first=100, part="P1", message='The inverter "East".')
    assert roof.run(101, east(101)) == [f"began {DOWN}"]
    assert body(roof.news).startswith("New at roof: Part of the array is down (East).")
    assert title(roof.news) == "roof: Part of the array is down, East"
    assert roof.run(102, east(102), roof.finding(102, DOWN, 101, part="P2")) == [f"began {DOWN}"]
    assert roof.news[0].part == "P2"


def test_a_loss_that_is_traced_to_a_part_is_the_same_fault():
    roof = Roof()
    roof.run(103, (WEAK, 100))
    assert not roof.replay(range(104, 120), lambda n: [roof.finding(n, WEAK, 101, part="P1")])


def test_a_plant_whose_inverters_all_stop_is_one_entry():
    roof = Roof(loss(1, 100))
    roof.run(100, *(roof.finding(100, DOWN, 100, part=f"INV{n:02}") for n in range(22)))
    text = body(roof.news)
    assert title(roof.news) == "roof: Part of the array is down, 22 parts"
    assert (text.count("New at"), text.count("Next:")) == (1, 1)
    assert "INV21" in text
    assert "about 440 kWh" in text


def test_what_a_release_told_as_one_fault_is_not_told_again_part_by_part():
    roof = Roof()
    roof.told.incidents.append(Incident(WEAK, [], day(80), day(80), day(99), day(83)))

    def parts(today):
        return [roof.finding(today, DOWN, first, part=f"P{first}") for first in (70, 90, 105)]

    told = roof.replay(range(99, 120), lambda n: [it for it in parts(n) if it.first <= day(n)])
    assert told == {105: [f"began {DOWN}"]}


def test_a_second_loss_on_top_of_an_old_one_is_its_own_news():
    roof = Roof()
    roof.run(103, (WEAK, 100))
    assert roof.run(150, (WEAK, 100), (WEAK, 146)) == [f"began {WEAK}"]
    assert roof.run(160, (WEAK, 100), (WEAK, 146, 155)) == [f"ended {WEAK}"]


def test_episodes_that_split_or_merge_stay_one_fault():
    roof = Roof(loss(0.3, 100))
    roof.run(115, (WEAK, 100))
    assert roof.run(116, (WEAK, 100, 105), (WEAK, 111)) == []
    assert roof.replay(range(117, 130), lambda _: [(WEAK, 100)]) == {}


def test_a_fault_that_is_hidden_in_another_for_weeks_is_not_told_again():
    roof = Roof()
    roof.run(104, (WEAK, 100), (DOWN, 100))
    assert not roof.replay(range(105, 130), lambda _: [(DOWN, 100)])
    assert not roof.run(130, (WEAK, 100), (DOWN, 100))


def test_two_faults_that_merge_are_over_once():
    roof = Roof()
    roof.run(104, (WEAK, 102))
    assert roof.run(108, (WEAK, 102), (DOWN, 108)) == [f"began {DOWN}"]
    assert roof.run(111, (WEAK, 102), (DOWN, 103, 108)) == [f"ended {DOWN}"]
    assert not roof.replay(range(112, 125), lambda _: [(DOWN, 103, 108)])


def test_a_fault_in_pieces_is_over_when_its_last_piece_is():
    roof = Roof()
    roof.run(150, (WEAK, 100))
    told = roof.replay(range(151, 160), lambda _: [(WEAK, 100, 120), (WEAK, 130, 150)])
    assert told == {153: [f"ended {WEAK}"]}


def test_an_old_step_does_not_keep_an_outage_from_ending():
    roof = Roof()
    roof.run(100, (STEP, 10), (DOWN, 100))
    note = roof.finding(103, DOWN, 100, 100, is_note=True)
    assert roof.run(103, (STEP, 10), note) == [f"ended {DOWN}"]


def test_a_finding_that_is_taken_back_is_not_called_mended():
    roof = Roof()
    roof.run(103, (WEAK, 100))
    assert roof.replay(range(104, 120), lambda _: []) == {110: [f"withdrawn {WEAK}"]}


@pytest.mark.parametrize(
    ("before", "after", "is_news"), [(0.1, 0.4, 1), (0.3, 0.4, 0), (0.6, 0.9, 1)]
)
def test_much_worse_is_told_once_however_long_the_loss_had_lasted(before, after, is_news):
    roof = Roof(loss(before, 100) | loss(after, 200))
    roof.run(102, (WEAK, 100))
    told = roof.replay(range(103, 230), lambda _: [(WEAK, 100)])
    assert list(told.values()) == [[f"worsened {WEAK}"]] * is_news
    assert all(200 <= today <= 202 for today in told)


def test_neither_one_bad_day_nor_a_revised_cost_is_much_worse():
    roof = Roof(loss(0.1, 100) | {150: 0.9})
    assert list(roof.replay(range(102, 160), lambda _: [(WEAK, 100)])) == [102]
    assert roof.run(160, roof.finding(160, WEAK, 100, lost_kwh=400)) == []


def test_an_outage_that_began_in_the_afternoon_does_not_get_worse_by_lasting():
    roof = Roof(loss(1, 100) | {100: 0.2})
    assert roof.replay(range(100, 120), lambda _: [(DOWN, 100)]) == {100: [f"began {DOWN}"]}


def test_a_weak_array_that_stops_is_told_each_time():
    roof = Roof(loss(0.2, 100) | loss(1, 120, 124) | loss(1, 140))
    spells = [(WEAK, 100, 119), (DOWN, 120, 124), (WEAK, 125, 139), (DOWN, 140, 400)]
    told = roof.replay(
        range(102, 150),
        lambda today: [(c, a, b if b < today else None) for c, a, b in spells if a <= today],
    )
    assert [today for today, news in told.items() if f"began {DOWN}" in news] == [120, 140]


def test_an_outage_inside_a_lasting_loss_is_told_beside_it():
    roof = Roof(loss(0.1, 100) | loss(1, 121, 122))
    roof.run(119, (DIRTY, 100))
    assert roof.run(126, (DIRTY, 100), (DOWN, 121, 122)) == [f"passed {DOWN}"]
    assert roof.run(127, (DIRTY, 100), (DOWN, 121, 122)) == []


@pytest.mark.parametrize(
    ("code", "one", "other"),
    [
        (STUCK, "The wind sensor stayed at 0.5.", "The air temperature sensor stayed at 3."),
        (WEAK, 'Inverter "A. east" is weak.', 'Inverter "A. west" is weak.'),
    ],
)
def test_another_device_is_another_fault(code, one, other):
    roof = Roof()
    roof.run(105, roof.finding(105, code, 100, message=one))
    both = (
        roof.finding(110, code, 100, 106, message=one),
        roof.finding(110, code, 107, message=other),
    )
    assert roof.run(110, *both) == [f"ended {code}", f"began {code}"]


@pytest.mark.parametrize("is_told_first", [True, False])
def test_what_is_acknowledged_neither_worsens_nor_ends(is_told_first):
    roof = Roof(loss(0.1, 100) | loss(0.6, 110, 120) | loss(0, 121))
    if is_told_first:
        roof.run(103, (WEAK, 100))

    def known(today):
        return [roof.finding(today, WEAK, 100, 120 if today > 120 else None, acknowledged=True)]

    assert roof.replay(range(104, 135), known) == {}


def test_each_refused_file_is_told_once_and_a_refused_system_hides_the_rest():
    roof = Roof()
    a, b = (FindingRow("file_refused", f"{name}: empty", part=name) for name in ("a.csv", "b.csv"))
    assert roof.run(100, a) == roof.run(101, a, b) == ["began file_refused"]
    assert roof.news[0].detail == "b.csv: empty"
    assert roof.run(101, FindingRow("system_refused", 'Unknown key "x".')) == [
        "began system_refused"
    ]
    assert roof.run(101, FindingRow("system_refused", 'Unknown key "y".')) == []
    assert roof.run(102, a, b) == ["ended system_refused"]
    assert roof.run(103, b) == ["ended file_refused"]
    assert "a.csv" in roof.news[0].detail


def test_a_silent_logger_is_told_once_and_so_is_its_return():
    roof = Roof()
    assert roof.run(99, ("no_new_data", 99)) == ["began no_new_data"]
    # Its backlog arrives in part, then the finding fades to a note.
    assert roof.run(99, ("no_new_data", 99)) == roof.run(101, ("no_new_data", 101)) == []
    assert roof.run(101, roof.finding(101, "no_new_data", 101, is_note=True)) == []
    assert roof.run(101) == []  # Retired.
    assert roof.run(200) == ["ended no_new_data"]


def test_an_archive_is_not_a_silent_logger():
    roof = Roof()
    assert roof.run(100, roof.finding(100, "no_new_data", 100, is_note=True)) == []


def test_a_failure_is_news_once_for_each_cause_until_a_run_of_its_systems_goes_through():
    state = State()
    assert failure_news(state, "Worker 4711 died in /tmp/abc.", [])
    assert not failure_news(state, "Worker 815 died in /tmp/xyz.", [])
    assert failure_news(state, "The disk is full.", [])
    assert not failure_news(state, "Worker 1 died in /tmp/q.", [])
    assert not recovery_news(state, left_out={"barn"})
    assert recovery_news(state, left_out=set())
    assert not recovery_news(state, left_out=set())
    assert failure_news(state, "The disk is full.", ["roof"])
    assert recovery_news(state, left_out={"barn"})
