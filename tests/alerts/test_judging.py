"""What is news, night by night. Days are numbers, and the findings are made up."""

from dataclasses import replace
from datetime import date, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pv_pipeline.alerts.facts import Day, Fact, SystemFacts
from pv_pipeline.alerts.judging import failure_news, news_of, recovery_news
from pv_pipeline.alerts.state import Memory, State
from pv_pipeline.alerts.wording import body
from pv_pipeline.core.findings import KINDS

WEAK, DOWN, DIRTY, STUCK = "underperforming", "outage", "soiled", "sensor_stuck"


def day(number):
    return date(2021, 1, 1) + timedelta(number)


class Roof:
    """It should make 20 kWh a day, and loses the shares in `losses`. None is an unknown day."""

    def __init__(self, losses=(), first_run=99):
        self.memory, self.losses, self.expected = Memory(), dict(losses), lambda _day: 20
        if first_run:
            assert self.run(first_run) == []

    def run(self, today, *findings):
        """A finding is a Fact, or a code, its first day and, if it is over, its last."""
        days = [
            Day(day(each), 20 * (1 - loss), self.expected(each))
            for each in range(today + 1)
            if (loss := self.losses.get(each, 0)) is not None
        ]
        facts = [each if isinstance(each, Fact) else self.fact(today, *each) for each in findings]
        system = SystemFacts("roof", None, day(today), facts=facts, days=days)
        self.news = news_of(system, self.memory)
        return [f"{each.change} {each.code}" for each in self.news]

    def fact(self, today, code, first, last=None, **more):
        lost = sum(20 * (self.losses.get(each) or 0) for each in range(first, (last or today) + 1))
        return replace(Fact(code, "", day(first), day(last or today), not last, lost), **more)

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


def test_a_loss_that_ended_while_the_weather_was_late_is_over_as_soon_as_that_comes():
    roof = Roof(loss(0.5, 100, 112))
    assert roof.run(105, (WEAK, 100)) == [f"began {WEAK}"]
    roof.expected = lambda each: 20 if each <= 105 else None
    assert roof.run(120, (WEAK, 100)) == []
    roof.expected = lambda _: 20
    assert roof.run(120, (WEAK, 100, 112)) == [f"ended {WEAK}"]


@given(
    st.lists(
        st.tuples(
            st.integers(1, 2),
            st.sampled_from([WEAK, DOWN, DIRTY, "vanished", "paused", "refused"]),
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
            "refused": [Fact("step_failed", "")],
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
    system = SystemFacts("roof", None, day(9), doubt=doubt)
    system.facts.append(Fact(WEAK, account + rest, day(5), day(9)))
    _, detail, next_step = body(news_of(system, Memory())).splitlines()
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


@pytest.mark.parametrize("blank", [None, 0.95], ids=["no energy logged", "under snow"])
def test_days_that_show_nothing_end_nothing(blank):
    roof = Roof(loss(0.3, 100) | loss(blank, 106, 125))
    roof.run(105, (WEAK, 100))
    assert roof.run(125, (WEAK, 100, 105)) == roof.run(129, (WEAK, 100, 105), (WEAK, 126)) == []


def test_late_weather_ends_nothing():
    roof = Roof(loss(0.3, 100))
    roof.expected = lambda each: 20 if each <= 105 else None
    roof.run(105, (WEAK, 100))
    assert roof.run(115, (WEAK, 100, 105)) == []


def test_episodes_that_split_or_merge_stay_one_fault():
    roof = Roof(loss(0.3, 100))
    roof.run(115, (WEAK, 100))
    assert roof.run(116, (WEAK, 100, 105), (WEAK, 111)) == []
    assert roof.replay(range(117, 130), lambda _: [(WEAK, 100)]) == {}


def test_a_finding_that_is_taken_back_is_not_called_mended():
    roof = Roof()
    roof.run(103, (WEAK, 100))
    assert roof.replay(range(104, 120), lambda _: []) == {110: [f"withdrawn {WEAK}"]}


@pytest.mark.parametrize("has_light", [True, False])
@pytest.mark.parametrize(
    ("before", "after", "is_news"), [(0.1, 0.4, 1), (0.3, 0.4, 0), (0.6, 0.9, 1)]
)
def test_much_worse_is_told_once_however_long_the_loss_had_lasted(
    before, after, is_news, has_light
):
    roof = Roof(loss(before, 100) | loss(after, 200))
    roof.expected = lambda _: 20 if has_light else None
    roof.run(102, (WEAK, 100))
    told = roof.replay(range(103, 230), lambda _: [(WEAK, 100)])
    assert list(told.values()) == [[f"worsened {WEAK}"]] * is_news
    assert all(200 <= today <= 202 for today in told)


def test_neither_one_bad_day_nor_a_revised_cost_is_much_worse():
    roof = Roof(loss(0.1, 100) | {150: 0.9})
    assert list(roof.replay(range(102, 160), lambda _: [(WEAK, 100)])) == [102]
    assert roof.run(160, roof.fact(160, WEAK, 100, lost_kwh=400)) == []


def test_an_outage_that_began_in_the_afternoon_does_not_get_worse_by_lasting():
    roof = Roof(loss(1, 100) | {100: 0.2})
    assert roof.replay(range(100, 120), lambda _: [(DOWN, 100)]) == {100: [f"began {DOWN}"]}


def test_a_weak_array_that_stops_is_worse_each_time_and_never_over():
    roof = Roof(loss(0.2, 100) | loss(1, 120, 124) | loss(1, 140))
    spells = [(WEAK, 100, 119), (DOWN, 120, 124), (WEAK, 125, 139), (DOWN, 140, 400)]
    told = roof.replay(
        range(102, 150),
        lambda today: [(c, a, b if b < today else None) for c, a, b in spells if a <= today],
    )
    assert told == {102: [f"began {WEAK}"], 120: [f"worsened {DOWN}"], 140: [f"worsened {DOWN}"]}


def test_an_outage_inside_a_lasting_loss_is_told_beside_it():
    roof = Roof(loss(0.1, 100) | loss(1, 121, 122))
    roof.run(119, (DIRTY, 100))
    assert roof.run(126, (DIRTY, 100), (DOWN, 121, 122)) == [f"passed {DOWN}"]
    assert roof.run(127, (DIRTY, 100), (DOWN, 121, 122)) == []


def test_an_outage_between_two_runs_is_told_though_it_cuts_a_loss_in_two():
    roof = Roof(loss(0.2, 100) | loss(1, 121, 122))
    roof.run(119, (WEAK, 100))
    findings = (WEAK, 100, 120), (DOWN, 121, 122), (WEAK, 123)
    assert roof.replay([126, 133], lambda _: findings) == {126: [f"passed {DOWN}"]}


@pytest.mark.parametrize(
    ("code", "one", "other"),
    [
        (STUCK, "The wind sensor stayed at 0.5.", "The air temperature sensor stayed at 3."),
        (WEAK, 'Inverter "A. east" is weak.', 'Inverter "A. west" is weak.'),
    ],
)
def test_another_device_is_another_fault(code, one, other):
    roof = Roof()
    roof.run(105, roof.fact(105, code, 100, message=one))
    both = roof.fact(110, code, 100, 106, message=one), roof.fact(110, code, 107, message=other)
    assert roof.run(110, *both) == [f"ended {code}", f"began {code}"]


@pytest.mark.parametrize("is_told_first", [True, False])
def test_what_is_acknowledged_neither_worsens_nor_ends(is_told_first):
    roof = Roof(loss(0.1, 100) | loss(0.6, 110, 120) | loss(0, 121))
    if is_told_first:
        roof.run(103, (WEAK, 100))

    def known(today):
        return [roof.fact(today, WEAK, 100, 120 if today > 120 else None, acknowledged=True)]

    assert roof.replay(range(104, 135), known) == {}


def test_each_refused_file_is_told_once_and_a_refused_system_hides_the_rest():
    roof = Roof()
    a, b = (Fact("file_refused", f"{name}: empty", path=name) for name in ("a.csv", "b.csv"))
    assert roof.run(100, a) == roof.run(101, a, b) == ["began file_refused"]
    assert roof.news[0].detail == "b.csv: empty"
    assert roof.run(101, Fact("system_refused", 'Unknown key "x".')) == ["began system_refused"]
    assert roof.run(101, Fact("system_refused", 'Unknown key "y".')) == []
    assert roof.run(102, a, b) == ["ended system_refused"]
    assert roof.run(103, b) == ["ended file_refused"]
    assert "a.csv" in roof.news[0].detail


def test_a_silent_logger_is_told_once_and_so_is_its_return():
    roof = Roof()
    assert roof.run(99, ("no_new_data", 99)) == ["began no_new_data"]
    # Its backlog arrives in part, then the finding fades to a note.
    assert roof.run(99, ("no_new_data", 99)) == roof.run(101, ("no_new_data", 101)) == []
    assert roof.run(101, roof.fact(101, "no_new_data", 101, is_note=True)) == []
    assert roof.run(101) == []  # Retired.
    assert roof.run(200) == ["ended no_new_data"]


def test_an_archive_is_not_a_silent_logger():
    roof = Roof()
    assert roof.run(100, roof.fact(100, "no_new_data", 100, is_note=True)) == []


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
