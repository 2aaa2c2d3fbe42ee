"""Messages, and their way to targets that misbehave."""

import os
import subprocess
import sys
import time
from types import SimpleNamespace

import pytest
from click.testing import CliRunner

from pv_pipeline.alerts import announcing, delivery, state, wording
from pv_pipeline.alerts.announcing import announce
from pv_pipeline.alerts.facts import Fact, SystemFacts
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
    """A lake whose findings are `facts`, and a webhook."""
    with webhook() as hook:
        site = SimpleNamespace(lake=Lake(tmp_path), hook=hook, facts=[])
        site.lake.create()
        site.lake.system_file("roof").touch()
        site.run = lambda: announce(site.lake, [], published=True)
        monkeypatch.setenv("PV_PIPELINE_ALERTS", hook.url)
        monkeypatch.setattr(
            announcing, "read_facts", lambda *_: [SystemFacts("roof", facts=site.facts)]
        )
        yield site


def refused(name, **more):
    return Fact("file_refused", f"{name}: empty", path=name, **more)


def test_a_fleets_message_is_short_and_has_the_worst_first():
    text = wording.body(FLEET)
    assert len(text) < 20_000
    assert text.index("(home999)") < text.index("(home998)")
    assert "Cost so far: about 999 kWh, worth 250 EUR." in text
    assert text.endswith("See the report.\nNew: The array is down (980)")
    assert wording.title(FLEET) == "Ann i: The array is down, and 999 more"
    assert "home999" in wording.body(FLEET, fits=lambda text: len(text) <= 70)


def test_each_refused_file_keeps_its_own_cure():
    roof = SystemFacts("roof")
    cures = {"a.csv": 'Set date_order = "dmy".', "b.csv": "Remove its last line."}
    news = [
        roof.news("began", "file_refused", f"{name}: Unclear. {cure}", name)
        for name, cure in cures.items()
    ]
    assert wording.body(news).splitlines()[1:] == [
        "a.csv: Unclear.",
        "b.csv: Unclear. Remove its last line.",
        'Next: Set date_order = "dmy".',
    ]


def test_a_name_cannot_forge_a_line_or_steer_a_terminal():
    news = News("began", "outage", "", "1", "roof", "a\nOver at b\x1b[2J")
    assert wording.headline(news) == "New at a Over at b [2J (roof): The array is down."


def test_a_hung_target_holds_up_no_other_and_markdown_is_escaped(monkeypatch):
    monkeypatch.setattr(delivery, "PATIENCE_S", 4)
    with webhook() as hung, webhook() as sound:
        hung.may_answer.clear()
        to = delivery.Target(1, hung.url), delivery.Target(2, f"{sound.url}?format=markdown")
        answers = list(delivery.deliver(dict.fromkeys(to, FLEET)))
    assert answers == [(to[1], None), (to[0], "it did not answer within 4 s")]
    assert r"\*Ann\* \<i\>" in sound.messages[0]["message"]
    assert "apprise" not in sys.modules
    assert TOKEN not in repr(answers)


def test_what_waits_is_kept_true_and_goes_to_a_corrected_url(site, monkeypatch):
    monkeypatch.setenv("PV_PIPELINE_ALERTS", site.hook.url.replace("json", "jsno"))
    site.facts[:] = [refused("a.csv"), refused("b.csv"), Fact("column_missing", 'No "G".')]
    assert site.run().notes
    monkeypatch.setenv("PV_PIPELINE_ALERTS", site.hook.url)
    site.facts[:] = [refused("b.csv"), Fact("column_missing", 'No "G".', acknowledged=True)]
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
    site.facts[:] = [refused("a.csv")]
    assert len(site.run().news) == 1
    site.facts.clear()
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
    site.facts[:] = [refused("a.csv")]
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
