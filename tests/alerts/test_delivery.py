"""Messages, and their way to targets that misbehave."""

import json
import os
import subprocess
import sys
import threading
import time
from dataclasses import replace
from datetime import date
from types import SimpleNamespace

import pytest
from click.testing import CliRunner

from pv_pipeline.alerts import announcing, delivery, state, tracking, wording
from pv_pipeline.alerts.announcing import announce
from pv_pipeline.alerts.findings import FindingRow, SystemFindings
from pv_pipeline.alerts.news import News
from pv_pipeline.cli import main
from pv_pipeline.lake.paths import Lake
from tests.alerts.targets import TOKEN, webhook

FLEET = [
    News("began", "outage", "No power. " * 200, str(n), f"home{n}", "*Ann* <i>", n, n / 4, "EUR")
    for n in range(1000)
]


@pytest.fixture
def site(tmp_path, monkeypatch):
    """A lake whose findings are `findings`, and a webhook."""
    with webhook() as hook:
        site = SimpleNamespace(lake=Lake(tmp_path), hook=hook, findings=[])
        site.lake.create()
        site.lake.system_file("roof").touch()
        site.run = lambda: announce(site.lake, [], published=True)
        monkeypatch.setenv("PV_PIPELINE_ALERTS", hook.url)
        monkeypatch.setattr(
            announcing,
            "read_findings",
            lambda *_: {"roof": SystemFindings("roof", findings=site.findings)},
        )
        yield site


def refused(name, **more):
    return FindingRow("file_refused", f"{name}: empty", part=name, **more)


def test_a_fleets_message_is_short_and_has_the_worst_first():
    text = wording.body(FLEET)
    assert len(text) < 20_000
    assert text.index("(home999)") < text.index("(home998)")
    assert "Cost so far: about 999 kWh, worth 250 EUR." in text
    assert text.endswith("See the report.\nNew: The array is down (980)")
    assert wording.title(FLEET) == "Ann i: The array is down, and 999 more"
    assert "home999" in wording.body(FLEET, fits=lambda text: len(text) <= 70)


def test_each_refused_file_keeps_its_own_cure():
    cures = {"a.csv": 'Set date_order = "dmy".', "b.csv": "Remove its last line."}
    rows = [FindingRow("file_refused", f"{it}: Unclear. {cures[it]}", part=it) for it in cures]
    news = tracking.system_news(SystemFindings("roof", findings=rows), state.SystemState())
    assert wording.body(news).splitlines()[1:] == [
        "a.csv: Unclear.",
        "b.csv: Unclear. Remove its last line.",
        'Next: Set date_order = "dmy".',
    ]


def test_a_name_cannot_forge_a_line_or_steer_a_terminal():
    news = News("began", "outage", "", "1", "roof", "a\nOver at b\x1b[2J")
    assert wording.headline(news) == "New at a Over at b [2J (roof): The array is down."


def test_a_hung_target_holds_up_no_other_and_markdown_is_escaped(monkeypatch):
    monkeypatch.setattr(delivery, "TIMEOUT_S", 2)
    with webhook() as hung, webhook() as sound:
        hung.may_answer.clear()
        to = delivery.Target(1, hung.url), delivery.Target(2, f"{sound.url}?format=markdown")
        answers = list(delivery.deliver(dict.fromkeys(to, FLEET)))
    assert answers == [(to[1], None), (to[0], delivery.NO_ANSWER)]
    assert r"\*Ann\* \<i\>" in sound.messages[0]["message"]
    assert TOKEN not in repr(answers)


def test_a_target_that_never_answers_in_time_gets_a_message_twice_at_most(site, monkeypatch):
    sent = []

    def slow(messages):
        sent.extend(messages.values())
        return [(target, delivery.NO_ANSWER) for target in messages]

    monkeypatch.setattr(delivery, "deliver", slow)
    site.findings[:] = [refused("a.csv")]
    first, second, third = (site.run().notes for _ in range(3))
    assert ("tries again" in first[0], "not sent a third" in second[0], third) == (True, True, [])
    assert len(sent) == 2


def test_apprise_waits_for_a_slow_target_as_long_as_the_run_does(site):
    site.hook.may_answer.clear()
    threading.Timer(1.5, site.hook.may_answer.set).start()
    target = delivery.Target(1, f"{site.hook.url}?rto=0.01")
    assert list(delivery.deliver({target: []})) == [(target, None)]


@pytest.mark.parametrize("separator", [" ", ",", ", ", ";", " ,\n"])
def test_urls_are_told_apart_but_a_list_of_recipients_is_not(separator, monkeypatch):
    urls = ["json://127.0.0.1/a", "mailto://127.0.0.1?to=a@example.org,b@example.org"]
    monkeypatch.setenv("PV_PIPELINE_ALERTS", separator.join(urls))
    assert [each.url for each in delivery.targets()] == urls


def test_the_state_of_the_last_release_carries_over(site, monkeypatch):
    incident = dict.fromkeys(["since", "first", "told_on"], "2021-06-05") | {
        "code": "outage",
        "subjects": ["East"],
        "last": "2021-06-07",
        "key": "0a1b2c3d",
        "is_open": True,
        "told_share": 0.1,
        "trail": [["2021-06-05", "2021-06-07", 61.0]],
    }
    roof = {"incidents": [incident], "conditions": [["file_refused", "a.csv"]]}
    state.path_of(site.lake).parent.mkdir(exist_ok=True)
    state.path_of(site.lake).write_text(json.dumps({"posted": {"roof": roof}, "salt": "00"}))
    today = date(2021, 6, 8)
    down = FindingRow("outage", '"East" is off.', date(2021, 6, 4), today, part="P1")
    rows = [refused("a.csv"), replace(down, recent_shares=[0.5] * 3)]
    system = SystemFindings("roof", last_reading=today, findings=rows)
    monkeypatch.setattr(announcing, "read_findings", lambda *_: {"roof": system})
    assert site.run() == announcing.Announcement()


def test_what_waits_is_kept_true_and_goes_to_a_corrected_url(site, monkeypatch):
    monkeypatch.setenv("PV_PIPELINE_ALERTS", site.hook.url.replace("json", "jsno"))
    site.findings[:] = [refused("a.csv"), refused("b.csv"), FindingRow("column_missing", 'No "G".')]
    assert site.run().notes
    monkeypatch.setenv("PV_PIPELINE_ALERTS", site.hook.url)
    site.findings[:] = [
        refused("b.csv"),
        FindingRow("column_missing", 'No "G".', acknowledged=True),
    ]
    assert site.run().n_messages == 1
    [message] = site.hook.messages
    assert message["message"].splitlines()[1::4] == [
        "b.csv: empty",
        "This no longer holds for a.csv.",
    ]
    assert "column" not in message["message"]
    assert site.run().n_messages == 0


def test_without_urls_nothing_piles_up(site, monkeypatch):
    monkeypatch.delenv("PV_PIPELINE_ALERTS")
    site.findings[:] = [refused("a.csv")]
    assert len(site.run().news) == 1
    site.findings.clear()
    assert len(site.run().news) == 1
    monkeypatch.setenv("PV_PIPELINE_ALERTS", site.hook.url)
    assert site.run().news == site.hook.messages == []


def test_a_kill_while_sending_loses_nothing(site):
    site.hook.may_answer.clear()
    site.hook.status = 500
    program = (
        "import sys, pathlib; from pv_pipeline.alerts.announcing import Lake, announce;"
        "announce(Lake(pathlib.Path(sys.argv[1])), ['roof'], published=False, failure='No disk.')"
    )
    with subprocess.Popen([sys.executable, "-c", program, site.lake.root], env=os.environ) as run:
        while run.poll() is None and not state.path_of(site.lake).exists():
            time.sleep(0.02)
        run.kill()
    site.hook.may_answer.set()
    site.hook.status = 200
    for _ in range(2):
        announce(site.lake, ["roof"], published=False, failure="No disk.")
    [message] = site.hook.messages
    assert "No disk." in message["message"]


def test_a_record_that_is_damaged_or_cannot_be_written_stops_no_alert(site):
    site.findings[:] = [refused("a.csv")]
    path = state.path_of(site.lake)
    path.with_name("state.json.draft").mkdir(parents=True)
    path.write_text('{"posted": [')
    told = site.run()
    assert ["damaged" in told.notes[0], "cannot be written" in told.notes[1]] == [True, True]
    assert len(site.hook.messages) == 1


def test_a_lost_lake_is_told_and_not_made_anew(site, tmp_path):
    assert announce(Lake(tmp_path / "gone"), [], published=False, failure="Gone.").n_messages == 1
    assert not (tmp_path / "gone").exists()


def test_the_test_message_names_targets_by_number(site):
    urls = f"{site.hook.url}, {TOKEN} {site.hook.url}"
    done = CliRunner(env={"PV_PIPELINE_ALERTS": urls}).invoke(main, ["alerts", "--test"])
    assert done.exit_code == 1
    assert done.stdout == "Target 1 took the test message.\n"
    assert done.stderr.startswith("Target 2 did not take")
    assert TOKEN not in done.output
    assert [each["title"] for each in site.hook.messages] == ["pv-pipeline: test"]
    done = CliRunner(env={"PV_PIPELINE_ALERTS": None}).invoke(main, ["alerts", "--test"])
    assert (done.exit_code, "is not set" in done.stderr) == (2, True)
