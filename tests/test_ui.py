"""The real Dagster UI and daemon, as `pv-pipeline ui` starts them, in a real browser.

The tests share one process, and the last one stops it.
"""

import json
import os
import re
import signal
import socket
import subprocess
import time
from contextlib import suppress
from datetime import date, datetime, timedelta
from graphlib import TopologicalSorter
from urllib.request import ProxyHandler, Request, build_opener
from zoneinfo import ZoneInfo

import dagster as dg
import psutil
import pytest
from dagster._core.events import StepMaterializationData
from playwright.sync_api import expect

from pv_pipeline.assets import schedules
from pv_pipeline.assets.history import open_instance
from pv_pipeline.cli.run import run
from pv_pipeline.lake.paths import Lake
from pv_pipeline.lake.sql import catalog
from tests.browser import chromium, watched_tab
from tests.lakes import COMMAND, LakeDriver, sunny_days
from tests.manual import DOCS, commands_of

ZONE = "Asia/Kathmandu"  # Its minutes differ from those of UTC, so a wrong zone never fires.
ODD_ID = "<i>&*x*"
ODD_NAME = "![x](y) | <b>`z`</b> www.example.com a@example.com \\"
ODD_FILE = "raw/roof/[x](y)<u>.csv"
PATIENCE_S = 180
JOB = "/locations/pv-pipeline/jobs/nightly"


class Ui:
    def __init__(self, lake, instance):
        self.lake, self.instance = lake, instance
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]
        self.url = f"http://127.0.0.1:{self.port}"
        self.log = lake.root.parent / "ui.log"
        soon = [datetime.now(ZoneInfo(ZONE)) + timedelta(minutes=n) for n in range(10)]
        minutes, hours = ({getattr(each, unit) for each in soon} for unit in ("minute", "hour"))
        cron = " ".join(",".join(map(str, sorted(each))) for each in (minutes, hours)) + " * * *"
        [printed] = (
            each for each in commands_of(DOCS / "guides/run-nightly.md", lake.root) if "ui" in each
        )
        options = ["--port", str(self.port), "--schedule", cron, "--timezone", ZONE]
        command = [*COMMAND, *printed, *options]
        self.opened, browser = self.log.with_name("opened"), self.log.with_name("browser")
        browser.write_text(f'#!/bin/sh\necho "$1" > "{self.opened}"\n')
        browser.chmod(0o755)
        with self.log.open("w") as log:
            # With SIGINT ignored, as a script's `&` would start it.
            self.process = psutil.Popen(
                ["sh", "-c", 'trap "" INT; exec "$@"', "sh", *command],
                env=os.environ | {"BROWSER": str(browser)},
                stdout=log,
                stderr=subprocess.STDOUT,
                start_new_session=True,
            )

    def get(self, request):
        with build_opener(ProxyHandler({})).open(request, timeout=PATIENCE_S) as answer:
            return answer.read().decode()

    def ask(self, query):
        body, headers = json.dumps({"query": query}).encode(), {"Content-Type": "application/json"}
        return json.loads(self.get(Request(f"{self.url}/graphql", body, headers)))["data"]

    def wait_for(self, condition):
        deadline = time.monotonic() + PATIENCE_S
        while time.monotonic() < deadline and self.process.poll() is None:
            with suppress(OSError):
                if found := condition():
                    return found
            time.sleep(0.5)
        pytest.fail(f"Waited in vain. The UI wrote:\n{self.log.read_text()[-5000:]}")

    def metadata(self, asset):
        event = self.instance.get_latest_materialization_event(dg.AssetKey(asset))
        return event.asset_materialization.metadata


def light(start, days):
    return sunny_days(start, days)[["local_time", "poa_global"]]


def backdate(instance, asset, age):
    made = StepMaterializationData(dg.AssetMaterialization(asset))
    event = dg.DagsterEvent("ASSET_MATERIALIZATION", "nightly", event_specific_data=made)
    when = (datetime.now() - age).timestamp()
    instance.store_event(dg.EventLogEntry(None, "INFO", "", "", when, dagster_event=event))


@pytest.fixture(scope="module")
def ui(tmp_path_factory):
    lake = LakeDriver(tmp_path_factory.mktemp("ui") / "PV [2024]")
    # Without temperatures, the daemon's run loads no solver.
    lake.add("roof", light("2024-03-01", days=3), name=ODD_NAME)
    lake.add(ODD_ID, light("2024-03-01", days=3))
    lake.write(ODD_FILE, b"\0\1\2")
    lake.run_job("--workers", 1, status=1)
    lake.write("raw/roof/tonight.csv", light("2024-03-04", days=1))
    assert lake.mart("roof").last_date.date() == date(2024, 3, 3)

    with open_instance(Lake(lake.root)) as instance:
        backdate(instance, "warehouse", timedelta(days=3))
        ui = Ui(lake, instance)
        try:
            ui.wait_for(lambda: ui.ask("{ assetNodes { id } }")["assetNodes"])
            yield ui
        finally:
            with suppress(ProcessLookupError):
                os.killpg(ui.process.pid, signal.SIGKILL)
            ui.process.wait()


@pytest.fixture(scope="module")
def scheduled_run(ui):
    """The daemon's first run, once it has finished. The schedule is then off."""
    scheduled = dg.RunsFilter(tags={"dagster/schedule_name": "nightly_schedule"})
    run_id = ui.wait_for(lambda: ui.instance.get_run_ids(scheduled))[-1]
    [state] = ui.ask(
        "{ repositoriesOrError { ... on RepositoryConnection "
        "{ nodes { schedules { scheduleState { id } } } } } }"
    )["repositoriesOrError"]["nodes"][0]["schedules"]
    assert not schedules.is_stopped(ui.instance)
    ui.ask(
        f'mutation {{ stopRunningSchedule(id: "{state["scheduleState"]["id"]}") {{ __typename }} }}'
    )
    ui.wait_for(lambda: all(each.is_finished for each in ui.instance.get_runs()))
    return ui.instance.get_run_by_id(run_id)


@pytest.fixture(scope="module")
def context():
    with chromium() as browser:
        context = browser.new_context(viewport={"width": 1600, "height": 1000})
        context.set_default_timeout(1000 * PATIENCE_S / 3)
        expect.set_options(timeout=1000 * PATIENCE_S / 3)
        yield context


@pytest.fixture
def tab(ui, context):
    with watched_tab(context, ui.url) as tab:
        yield tab


def test_the_groups_read_left_to_right_and_every_asset_is_described(ui):
    nodes = ui.ask(
        "{ assetNodes { assetKey { path } groupName description dependencyKeys { path } } }"
    )["assetNodes"]
    assets = {node["assetKey"]["path"][-1]: node for node in nodes}
    groups = TopologicalSorter()
    for asset in assets.values():
        assert asset["description"], asset
        inputs = {assets[key["path"][-1]]["groupName"] for key in asset["dependencyKeys"]}
        groups.add(asset["groupName"], *inputs - {asset["groupName"]})
    order = list(groups.static_order())  # Raises if an edge leads back to an earlier group.
    assert (order[0], order[-1]) == ("inputs", "outputs")
    for table in catalog.of_kind(catalog.Kind.FLEET):
        assert table.sql in assets[table.name]["description"]


def test_every_published_table_shows_its_size_preview_and_described_columns(ui):
    views = {each.name for each in catalog.published() if each.is_on_parquet} - {"readings"}
    for name in {each.name for each in catalog.published()} - views:
        metadata = ui.metadata(name)
        columns = metadata["dagster/column_schema"].schema.columns
        assert [column.name for column in columns if not column.description] == [], name
        n_shown = len(metadata["preview"].value.splitlines()) - 2
        assert n_shown == min(5, metadata["dagster/row_count"].value), name


def test_the_browser_opens_on_the_pipeline_with_its_latest_run(ui, tab):
    address = ui.wait_for(lambda: ui.opened.read_text().strip())
    assert address in ui.log.read_text()
    tab.goto(address)
    expect(tab.get_by_text("Latest run")).to_be_visible()
    expect(tab.get_by_role("button", name="Materialize all")).to_be_visible()


def test_telemetry_is_off_though_the_lakes_path_has_brackets(ui):
    assert '"telemetryEnabled": false' in ui.get(ui.url)


def test_the_jobs_page_has_the_graph_and_a_launchpad_with_the_options_of_run(ui, tab):
    tab.goto(ui.url + JOB)
    expect(tab.get_by_text("quality", exact=True).first).to_be_visible()
    tab.get_by_role("button", name="Materialize all").click(modifiers=["Shift"])
    for option in {parameter.name for parameter in run.params} - {"lake"}:
        expect(tab.get_by_role("dialog")).to_contain_text(f"{option}:")


def test_a_run_from_the_command_line_is_in_the_jobs_history_with_its_refusal(ui, tab):
    first_run = ui.instance.get_run_ids()[-1]
    tab.goto(f"{ui.url}{JOB}/runs")
    tab.get_by_role("link", name=first_run[:8]).click()
    expect(tab).to_have_url(re.compile(f"/runs/{first_run}"))
    expect(tab.get_by_text("RUN_SUCCESS").first).to_be_visible()
    assert "pv_pipeline/refused" in ui.instance.get_run_by_id(first_run).tags


def test_the_daemon_fires_the_schedule_and_the_new_file_reaches_the_mart(ui, scheduled_run):
    assert scheduled_run.is_success, ui.log.read_text()
    assert ui.lake.mart("roof").last_date.date() == date(2024, 3, 4)
    page = (ui.lake.root / "report/systems/roof.html").read_text(encoding="utf-8")
    assert "4 days of readings" in page


def test_the_next_start_would_know_that_the_schedule_was_turned_off(ui, scheduled_run):
    assert "the nightly job runs at" in ui.log.read_text()
    assert schedules.is_stopped(ui.instance)


def test_stale_data_shows_as_stale_and_fresh_data_does_not(ui, scheduled_run):
    changes = ui.instance.event_log_storage.get_event_records(
        dg.EventRecordsFilter(dg.DagsterEventType.FRESHNESS_STATE_CHANGE), ascending=True
    )
    first_state = {}
    for record in changes:
        change = record.event_log_entry.dagster_event.event_specific_data
        first_state.setdefault(change.key.path[-1], change.new_state.value)
    assert (first_state["warehouse"], first_state["system_performance"]) == ("FAIL", "PASS")
    nodes = ui.ask("{ assetNodes { staleStatus } }")["assetNodes"]
    assert {node["staleStatus"] for node in nodes} == {"FRESH"}


def test_the_marts_page_shows_units_and_names_as_text(ui, scheduled_run, tab):
    tab.goto(f"{ui.url}/assets/system_performance")
    expect(tab.get_by_role("row", name="ross_k_low")).to_contain_text("°C·m²/W")

    tab.get_by_role("row", name="preview").get_by_text("[Show Markdown]").click()
    preview = tab.get_by_role("dialog").locator("table")
    cells = preview.locator("td")
    expect(cells.first).to_have_text(ODD_ID)
    assert ODD_NAME in [text.replace("\N{WORD JOINER}", "") for text in cells.all_inner_texts()]
    assert preview.locator("td *").count() == 0


def test_a_failed_check_names_the_system_and_the_file(ui, scheduled_run, tab):
    tab.goto(f"{ui.url}/assets/ingested_files?view=checks")
    expect(tab.get_by_role("row", name="systems roof")).to_be_visible()
    expect(tab.get_by_role("row", name=f"files {ODD_FILE}")).to_be_visible()
    expect(tab.get_by_text("It is a binary file")).to_be_visible()


@pytest.mark.parametrize(
    ("option", "value", "cure"),
    [
        ("--schedule", "25:00", "a time like 03:30"),
        ("--timezone", "UTC+02:00", "a named zone"),
    ],
)
def test_a_bad_schedule_is_refused_before_anything_starts(ui, lake, option, value, cure):
    assert cure in lake.cli("ui", "--port", ui.port, option, value, status=2).stderr
    assert not lake.root.exists()


def test_a_port_in_use_is_refused(ui, lake):
    assert "another --port" in lake.cli("ui", "--port", ui.port, status=2).stderr


def test_ctrl_c_stops_every_process(ui, scheduled_run):
    started = ui.process.children(recursive=True)
    os.killpg(ui.process.pid, signal.SIGINT)
    assert ui.process.wait(PATIENCE_S) == 0
    psutil.wait_procs(started, timeout=5)
    running = (each for each in started if each.is_running())
    assert [each.cmdline() for each in running if each.status() != psutil.STATUS_ZOMBIE] == []
    assert not re.search("Traceback|Supersession", ui.log.read_text())
