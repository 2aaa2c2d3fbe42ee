"""The nights of one lake, through the real job, to a webhook and a mail server."""

import hashlib
import re
import shutil
from types import SimpleNamespace

import dagster as dg
import pytest
from click.testing import CliRunner

import pv_pipeline as pv
from pv_pipeline.alerts.announcing import announce
from pv_pipeline.alerts.findings import read_findings
from pv_pipeline.cli import main
from pv_pipeline.definitions import defs
from pv_pipeline.lake.paths import Lake
from tests.alerts.targets import TOKEN, mailbox, webhook
from tests.lakes import LakeDriver, in_this_process, no_dagster, sunny_days

NAME = "<b>Ann's</b> *roof* & [barn](x)"


def command(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)))


def record(days):
    """Simulated: an old outage on days 16 to 19, and another on days 35 to 39."""
    frame = sunny_days("2021-05-01", days, minutes=60)[["local_time", "poa_global"]]
    day = frame.index // 24
    frame["poa_global"] *= 1 - 0.03 * (day % 5)
    is_down = ((day >= 16) & (day < 20)) | ((day >= 35) & (day < 40))
    return frame.assign(ac_power=frame["poa_global"] * 4.5 * ~is_down)


@pytest.fixture(scope="module")
def story(tmp_path_factory):
    lake = LakeDriver(tmp_path_factory.mktemp("alerts") / "lake")
    nights = {}
    with (
        webhook() as hook,
        mailbox() as box,
        pytest.MonkeyPatch.context() as patch,
        in_this_process(),
    ):

        def night(name, act):
            result = act()
            nights[name] = SimpleNamespace(
                result=result,
                hooks=hook.messages.copy(),
                mails=box.messages.copy(),
                listed=command("alerts", "--lake", lake.root).output,
            )
            hook.messages.clear()
            box.messages.clear()

        urls = f"{hook.url} {box.url} nonsense://{TOKEN}"
        patch.delenv("PV_PIPELINE_ALERTS", raising=False)
        patch.setenv("PV_PIPELINE_LAKE", str(lake.root))
        lake.add("roof", record(38), name=NAME, pdc0_kw=5, price_per_kwh=0.5, currency="EUR")
        night("without urls", lake.run)

        patch.setenv("PV_PIPELINE_ALERTS", urls)
        hook.status = 503
        night("webhook down", lake.run)

        hook.status = 200
        patch.setenv("PV_PIPELINE_ALERTS", f"{hook.url} {box.url}")
        shutil.rmtree(lake.root / "derived")
        night("rebuilt", lambda: lake.run("--rebuild"))

        # As the UI runs it, with a file where the report's folder should be.
        lake.write("raw/roof/data.csv", record(45))
        shutil.rmtree(lake.root / "report")
        lake.write("report", "in the way")
        instance, job = dg.DagsterInstance.ephemeral(), defs.resolve_job_def("nightly")
        night("no report", lambda: job.execute_in_process(instance=instance, raise_on_error=False))

        lake.write("raw/roof/junk.csv", b"\x00\x01 no table")
        with no_dagster():
            night("api", lambda: pv.open_lake(lake.root).run(progress=False, in_process=True))

        (lake.root / "report").unlink()
        night("mended", lambda: lake.run(status=1))

        stamp = (lake.root / "lake.json").read_text()
        lake.write("lake.json", "{")
        night("cannot start", lambda: lake.run(status=2))
        night("cannot start again", lambda: lake.run(status=2))
        lake.write("lake.json", stamp)

        config = {"resources": {"night": {"config": {"systems": ["barn"]}}}}
        failed = job.execute_in_process(config, instance=instance, raise_on_error=False)
        context = dg.build_run_status_sensor_context(
            "pv_failure_alerts", failed.get_run_failure_event(), instance, failed.dagster_run
        )
        sensor = defs.resolve_sensor_def("pv_failure_alerts")
        night("schedule", lambda: sensor(context.for_run_failure()))
    return SimpleNamespace(lake=lake, nights=nights, urls=urls.split())


def test_a_run_ends_with_what_is_ongoing_and_not_with_history(story):
    night = story.nights["without urls"]
    lost = record(38)["poa_global"][35 * 24 :].sum() * 4.5 / 1000
    news = night.result.stdout.split("\n\n", 1)[1]
    assert news.startswith(f"New at {NAME} (roof): The array is down.")
    assert "5 Jun 2021" in news
    assert "17 May 2021" not in news
    kwh, money = map(float, re.search(r"about (\d+) kWh, worth ([\d.]+) EUR", news).groups())
    assert (kwh, money) == pytest.approx((lost, lost * 0.5), rel=0.05)
    assert news.splitlines()[-1].startswith("Next: Check the inverter")
    assert "nothing waits" in night.listed


def test_the_message_is_the_same_news_and_a_name_stays_text(story):
    night = story.nights["webhook down"]
    [mail] = night.mails
    html = mail.get_body(["html"]).get_content()
    assert "&lt;b&gt;" in html
    assert "<b>" not in html
    assert mail["Subject"] == "b Ann s b roof barn x: The array is down"
    assert story.nights["rebuilt"].hooks[0]["message"] in night.result.stdout


def test_only_the_target_that_missed_it_gets_it_next_time_even_after_a_rebuild(story):
    down, rebuilt = story.nights["webhook down"], story.nights["rebuilt"]
    assert "Target 1 of $PV_PIPELINE_ALERTS did not take the alert" in down.result.stderr
    assert "status 503" in down.result.stderr
    assert "not a URL" in down.result.stderr
    assert "waits for target 1, 3" in down.listed
    assert (len(rebuilt.hooks), len(rebuilt.mails)) == (1, 0)
    assert rebuilt.result.stdout.endswith("No news since the last run.\n")
    assert "sent" in rebuilt.listed
    assert "waits" not in rebuilt.listed


def test_alerts_come_last_and_a_failed_report_is_in_the_one_message(story):
    night = story.nights["no report"]
    started = [event.step_key for event in night.result.all_events if event.is_step_start]
    assert started[-1] == "pv_alerts"
    [message] = night.hooks
    assert message["message"].startswith("New: The run failed.")
    assert (
        "(roof): The array was down.\nThe array gave no power from 5 Jun 2021 to 9 Jun 2021"
        in (message["message"].split("Over at ")[1])
    )


def test_the_api_returns_the_news_though_the_report_failed_again(story):
    night = story.nights["api"]
    assert night.result.failure
    [news] = night.result.news
    assert (news.system_id, news.change, news.code) == ("roof", "began", "file_refused")
    [message] = night.hooks
    assert "raw/roof/junk.csv" in message["message"]


def test_a_failure_is_told_once_and_so_is_its_end(story):
    [mended] = story.nights["mended"].hooks
    assert mended["message"].startswith("Over: The run failed.\nRuns go through again.")
    assert "junk" not in mended["message"]
    [failed] = story.nights["cannot start"].hooks
    assert "lake.json is damaged" in failed["message"]
    assert not story.nights["cannot start again"].hooks


def test_a_scheduled_run_that_fails_before_its_assets_is_told(story):
    [message] = story.nights["schedule"].hooks
    assert message["title"] == "pv-pipeline: The run failed"
    assert "barn" in message["message"]
    assert "Dagster" not in message["message"]


def test_a_system_that_a_run_left_out_keeps_its_news_for_later(story, tmp_path, monkeypatch):
    monkeypatch.delenv("PV_PIPELINE_ALERTS", raising=False)
    lake = Lake(tmp_path)
    shutil.copytree(story.lake.root / "systems", lake.systems)
    shutil.copyfile(story.lake.warehouse, lake.warehouse)
    assert announce(lake, ["barn"], published=True).news == []
    assert [each.code for each in announce(lake, [], published=True).news] == ["file_refused"]


def test_a_findings_depth_is_read_from_its_last_days(story):
    findings = read_findings(Lake(story.lake.root), ["roof"])["roof"].findings
    shares = [each.recent_shares for each in findings if each.code == "outage"]
    assert shares == [pytest.approx([1, 1, 1], abs=0.02)] * 2


def test_the_urls_reach_no_file_and_no_output(story):
    digests = [
        hashlib.new(kind, url.encode()).hexdigest()[:12]
        for url in story.urls
        for kind in ("md5", "sha1", "sha256")
    ]
    files = [path for path in story.lake.root.rglob("*") if path.is_file()]
    assert {"state.json", "index.html"} <= {path.name for path in files}
    texts = [path.read_bytes().decode("latin-1") for path in files]
    for night in story.nights.values():
        texts += [night.listed, getattr(night.result, "output", repr(night.result))]
    texts.append(repr(story.nights["no report"].result.all_events))
    assert not [secret for secret in [TOKEN, *digests] for text in texts if secret in text]
