"""What `pv-pipeline report` writes, and the sentences that open a system's page."""

import re
import shutil
from collections import Counter
from contextlib import closing

import duckdb
import pytest

from pv_pipeline import open_lake
from pv_pipeline.core.errors import UserError
from pv_pipeline.lake.paths import Lake
from pv_pipeline.pipeline.run import Options, Run
from pv_pipeline.report import facts, pages
from pv_pipeline.report.answers import answers as owners_answers
from pv_pipeline.report.answers import to_do, verdict
from pv_pipeline.report.thermal_summary import summary
from tests.lakes import LakeDriver, in_this_process
from tests.report.fleet import N_SYSTEMS, ODD_ID

DIRTY = {"soiling_ratio_now": 0.93, "soiling_kwh_per_week": 12.0}


@pytest.fixture(scope="module")
def answers(fleet):
    """A system's sentences, with some of its facts changed if need be."""
    with duckdb.connect(fleet.warehouse, read_only=True) as warehouse:
        rows = facts.of_systems(warehouse, facts.system_ids(warehouse))

    def answers(system_id, question, **changes):
        [system] = [row | changes for row in rows if row["system_id"] == system_id]
        found = summary(system) | owners_answers(system)
        found |= {"What to do": " ".join(to_do(system)), "Verdict": verdict(system)[0]}
        text = found.get(question, "")
        return text.replace("\N{NO-BREAK SPACE}", " ").replace("\N{WORD JOINER}", "")

    return answers


def test_the_workers_shares_add_up_to_the_same_pages(fleet, lake):
    shutil.copytree(fleet.root, lake.root, ignore=shutil.ignore_patterns("report"))
    with in_this_process(), closing(Run(Lake(lake.root), Options(workers=2))) as run:
        first, second = run.in_shares(pages.write_system_pages)
    # A scatter plot's points may come in another order.
    written, whole = (
        {path.name: Counter(path.read_bytes()) for path in paths}
        for paths in (first + second, fleet.root.glob("report/systems/*.html"))
    )
    assert len(first) + len(second) == N_SYSTEMS
    assert written == whole


def test_the_owner_is_told_the_ledgers_figures(fleet, answers):
    ledger = fleet.frame("from energy_losses where system_id = 'down' and period = 'all'").iloc[0]
    text = answers("down", "And since the start?")
    assert f"it made {ledger.energy_kwh:,.0f} kWh" in text
    assert f"worth {ledger.energy_value:,.0f} EUR" in text
    assert f"It lost {ledger.outage_kwh:.0f} kWh ({ledger.outage_cost:.0f} EUR) to faults" in text
    assert "Not as it should, since 4 Jun 2023" in answers("down", "Is it working?")


def test_what_is_being_lost_is_the_healthy_twins_output(fleet):
    healthy_kwh = fleet.value(
        """select 7 * avg(energy_kwh) from daily_performance
        where system_id = 'mended' and date >= '2023-06-04'"""
    )
    status = fleet.frame("from system_status").set_index("system_id")
    assert status.losing_kwh_per_week["down"] == pytest.approx(healthy_kwh, rel=0.03)
    assert status.losing_cost_per_week["down"] == pytest.approx(0.25 * healthy_kwh, rel=0.03)
    assert status.status[["down", "known", "mended", "hot", "broken", "empty"]].tolist() == [
        *("fault", "known", "ok", "check", "check", "unknown")
    ]
    assert sorted(status["rank"]) == list(range(1, N_SYSTEMS + 2))


def test_the_terminal_and_the_pages_agree_on_who_needs_a_look(fleet, answers):
    printed = set(re.findall(r"Look at (.*): ", fleet.printed)) | {"broken", ODD_ID}  # Refused.
    ids = {system_id for (system_id,) in fleet.rows("select system_id from systems")}
    on_pages = {each for each in ids if not answers(each, "What to do").startswith("Nothing")}
    assert printed == on_pages | {"broken"}
    assert printed >= {"down", "hot", "zeros", "empty"}
    assert printed.isdisjoint({"dim", "known", "mended"})
    index = " ".join((fleet.root / "report/index.html").read_text(encoding="utf-8").split())
    counts = re.search(r"(\d+) of \d+ systems are losing.*?(\d+) more need a look", index)
    assert sum(map(int, counts.groups())) == len(printed)


def test_a_loss_that_rests_on_a_wrong_clock_is_doubted_and_the_clock_comes_first(fleet, answers):
    doubts = dict(fleet.rows("select system_id, doubt from system_status where doubt is not null"))
    assert doubts == {"late": "clock_offset"}
    assert "That is not sure" in answers("down", "Is it working?", doubt="clock_offset")
    assert answers("down", "And since the start?", doubt="clock_offset").endswith("provisional.")
    assert answers("down", "What to do", doubt="clock_offset").startswith("Check the logger's")


@pytest.mark.parametrize(
    ("system_id", "changes", "headline"),
    [
        ("down", {}, "The array is down"),
        ("known", {}, "A known fault is not yet mended"),
        ("mended", {}, "It is working as it should"),
        ("mended", {"vs_expected_30d_pct": 80}, "No fault at the last reading"),
        ("mended", {"vs_expected_30d_pct": 80, "snow_30d_pct": 19}, "It is working as it should"),
        ("totals", {}, "No fault at the last reading"),
        ("zeros", {}, "It is making nothing"),
        ("light_only", {}, "Its output is not logged"),
        ("empty", {}, "There are no readings yet"),
    ],
)
def test_the_verdict_claims_no_more_than_is_known(answers, system_id, changes, headline):
    assert answers(system_id, "Verdict", **changes) == headline


def test_the_sentences_give_the_marts_figures(fleet, answers):
    mart = fleet.mart("hot")
    assert f"average {mart.temp_module_mean_c:.0f} °C" in answers("hot", "How hot it runs")
    assert f"warm by {100 * mart.ross_k:.1f} °C per 100 W/m²" in answers("hot", "How hot it runs")
    assert f"Heat costs {mart.thermal_loss_pct:.1f} %" in answers("hot", "What heat costs")
    assert f"warmer loses {mart.mounting_loss_pct:.1f} %" in answers("hot", "What heat costs")
    assert f"run {mart.delta_t_1000_c:.0f} °C above the air" in answers("hot", "How hot it runs")
    assert "blocked air flow" in answers("hot", "What to do")
    for question in ("What would help", "What to do"):
        assert f"{mart.best_gap_cm:g} cm to the roof, in place of 2 cm" in answers("hot", question)


@pytest.mark.parametrize(("system_id", "month"), [("down", "May 2023"), ("years", "December 2023")])
def test_last_month_is_the_latest_that_was_over_at_the_last_reading(answers, system_id, month):
    assert answers(system_id, f"How did {month} go?").startswith("It made")


def test_what_is_new_is_the_latest_outage_and_not_the_costliest(copy):
    with duckdb.connect(copy.warehouse) as warehouse:
        warehouse.execute(
            """insert into findings select * replace (
                date '2023-03-02' as first_date, date '2023-03-09' as last_date, 999 as lost_kwh
            ) from findings where system_id = 'halved' and code = 'outage'"""
        )
        [news] = [
            row for row in facts.fleet_findings(warehouse)["news"] if row["system_id"] == "halved"
        ]
    assert str(news["last_date"]) == "2023-05-29"


def test_a_poor_month_is_explained_by_the_fault_that_ended_in_it(answers):
    assert "The array was down until 29 May 2023" in answers("halved", "Is it working?")
    assert "until" not in answers("mended", "Is it working?")


def test_a_mounting_that_is_only_assumed_is_given_no_cost(fleet):
    pages = (fleet.root / f"report/systems/{each}.html" for each in ("home", "late"))
    assert ["On a typical open rack" in page.read_text("utf-8") for page in pages] == [1, 0]


def test_a_ledger_with_a_withheld_month_is_not_drawn(copy):
    with duckdb.connect(copy.warehouse) as warehouse:
        warehouse.execute(
            """update energy_losses set rated_kwh = null
            where system_id = 'down' and period = '2023-04'"""
        )
    _, down, twins = open_lake(copy.root).report(["down", "twins"])
    assert ['id="waterfall"' in page.read_text("utf-8") for page in (down, twins)] == [False, True]


def test_a_gain_is_not_called_a_cost(answers):
    text = answers("hot", "What heat costs", thermal_loss_pct=-1.7, mounting_loss_pct=-0.5)
    assert "give 1.7 % more" in text
    assert "cooler gains 0.5 %" in text


@pytest.mark.parametrize(("high", "verdict"), [(-0.35, "agree"), (-0.45, "differ")])
def test_the_measured_coefficient_is_compared_with_the_one_used(answers, high, verdict):
    text = answers("hot", "How sure we are", gamma_low=-0.5, gamma_high=high)
    assert f"−0.40 %/°C; the readings {verdict}" in text


@pytest.mark.parametrize(
    ("system_id", "changes", "advice"),
    [
        ("down", {}, "Check the inverter"),
        ("twins", {}, "Start with “west”"),
        ("mended", {}, "Nothing. The readings show no dirt"),
        ("mended", DIRTY, "7 % of the output, or about 12 kWh (3.00 EUR) a week"),
        ("mended", DIRTY, "With 8 dry weeks ahead, a wash pays if it costs under 24 EUR"),
        ("empty", {}, "Add the logger's files"),
        ("years", {"screening": False}, "Turn screening on"),
    ],
)
def test_the_advice_fits_the_state(answers, system_id, changes, advice):
    assert advice in answers(system_id, "What to do", **changes)


def test_the_engineer_is_warned_of_heat_and_of_impossible_cooling(answers):
    assert "a higher rating above 80 °C" in answers("hot", "What would help", t98_c=81.0)
    assert "both temperature sensors" in answers("hot", "What would help", ross_k=0.001)


def test_ten_years_would_stay_under_two_megabytes(fleet):
    """A page grows no faster than its record."""
    assert fleet.value("select n_days from records where system_id = 'years'") == 730
    assert 5 * (fleet.root / "report/systems/years.html").stat().st_size < 2 * 2**20


def test_the_command_needs_only_the_warehouse_and_drops_old_pages(fleet, lake):
    lake.write("report/systems/removed.html", "")
    shutil.copy2(fleet.warehouse, lake.warehouse)
    assert f"{N_SYSTEMS} system pages" in lake.invoke("report").stdout

    def pages(of):
        return {page.name: page.read_bytes() for page in (of.root / "report").rglob("*.*")}

    assert pages(lake) == pages(fleet)

    written = {page: page.stat().st_mtime_ns for page in lake.root.rglob("*.html")}
    assert len(open_lake(lake.root).report("down")) == 2
    assert {page: page.stat().st_mtime_ns for page in lake.root.rglob("*.html")} == written


def test_a_warehouse_without_the_ledger_gives_pages_but_asks_for_a_run(fleet, lake):
    lake.root.mkdir()
    shutil.copy(fleet.warehouse, lake.warehouse)
    with duckdb.connect(lake.warehouse) as warehouse:
        for table in ("system_status", "daily_losses", "energy_losses", "loss_summary"):
            warehouse.execute(f"drop table {table}")
        for column in ("ongoing", "acknowledged", "needs_action", "lost_kwh"):
            warehouse.execute(f"alter table findings drop {column}")
        warehouse.execute("update findings set code = 'own_rule' where code = 'runs_hot'")
    notes = []
    pages = open_lake(lake.root).report(notify=notes.append)
    text = {page.stem: page.read_text(encoding="utf-8") for page in pages}
    assert "Run `pv-pipeline run` once" in notes[0]
    assert all(notes[0] in page for page in text.values())
    assert ["Check the inverter" in text[name] for name in ("down", "mended")] == [True, False]
    assert "<title>Müller&#39;s roof: Own rule" in text["hot"]
    with pytest.raises(UserError, match="Run `pv-pipeline run` once"):
        open_lake(lake.root).report(period=2023)


def test_without_a_warehouse_the_command_says_how_to_make_one(tmp_path):
    lake = LakeDriver(tmp_path / "nowhere")
    assert "pv-pipeline run" in lake.invoke("report", status=2).stderr
    assert not lake.root.exists()
