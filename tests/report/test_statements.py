"""`pv-pipeline report --period`: what an owner is sent."""

import html
import re
import shutil

import pytest

from pv_pipeline import open_lake
from pv_pipeline.core.errors import UserError


@pytest.fixture
def copy(fleet, lake):
    lake.root.mkdir()
    shutil.copy(fleet.warehouse, lake.warehouse)
    return lake


def text_of(page):
    body = page.read_text(encoding="utf-8").partition("<main>")[2]
    return " ".join(html.unescape(re.sub(r"<[^>]+>", "", body)).split())


def test_a_month_gives_the_tables_figures_and_owns_up_to_missing_days(fleet, statements):
    month, losses = (
        fleet.frame(f"from {table} where system_id = 'mended' and period = '2023-04'").iloc[0]
        for table in ("monthly_performance", "energy_losses")
    )
    text = text_of(statements / "2023-04/mended.html")
    assert f"it made {month.energy_kwh:.0f} kWh, worth {losses.energy_value:.0f} EUR" in text
    pct = float(re.search(r"That is ([\d.]+) % of", text)[1])
    assert pct == pytest.approx(month.energy_vs_expected_pct, abs=0.5)
    assert "on 27 of 30 days" in text
    assert "Readings are missing for 3 days" in text
    assert "No fault was found" in text  # Its outage was in March.
    assert "only part of" not in text


def test_a_part_of_a_period_is_called_so_and_is_not_compared_with_a_whole_one(statements):
    text = text_of(statements / "2023/mended.html")
    assert "cover only part of 2023. From 1 Mar 2023 to 8 Jun 2023" in text
    assert "2022" not in text
    assert "2022" in text_of(statements / "2023/decade.html")


def test_only_a_fault_that_lasts_and_is_not_known_gives_an_order(statements):
    mended, down, known = (
        text_of(statements / f"2023/{name}.html") for name in ("mended", "down", "known")
    )
    assert "The array was down, 20 Mar 2023 to 24 Mar 2023" in mended
    assert "The array is down, since 4 Jun 2023" in down
    assert ["Check the inverter" in each for each in (mended, down, known)] == [False, True, False]


def test_a_fault_costs_the_same_in_its_line_and_in_the_ledger(statements):
    text = text_of(statements / "2023-06/twins.html")
    cost = re.search(r"In June 2023 it cost about (.*?\))", text)[1]
    assert f"It lost {cost} to faults" in text


def test_without_weather_it_claims_no_clean_bill(statements):
    text = text_of(statements / "2023-06/totals.html")
    assert "nothing is said of what it should make" in text
    assert "No fault was found" not in text


def test_no_statement_has_jargon_a_script_or_a_link_to_the_fleet(statements):
    pages = list(statements.rglob("*.html"))
    assert len(pages) > 20
    jargon = r"\w_\w|\b(PR|kWp|irradiance|soiling|clipping|system file|pv-pipeline|toml)\b"
    for page in pages:
        assert not re.search(jargon, text_of(page).replace("dc_only", "")), page
        assert not re.search(r"<script|index\.html", page.read_text(encoding="utf-8")), page


def test_the_command_writes_only_what_was_asked_for(copy):
    done = copy.invoke("report", "--period", "2016-02", "--system", "decade")
    [page] = (copy.root / "report").rglob("*.html")
    assert page == copy.root / "report/2016-02/decade.html"
    assert str(page) in done.stdout
    assert page.read_text(encoding="utf-8").count("<div data-label") == 29


@pytest.mark.parametrize(
    ("systems", "period", "message"),
    [
        ((), "2023-13", "not a year like 2024, or a month like 2024-05"),
        ((), "", "not a year"),
        ((), "../2023", "not a year"),
        ((), 1999, "No system has energy in 1999. There is some from 2014-01 to 2023-12"),
        (["decade", "down"], "2016-02", '"down" has no energy in February 2016'),
        ("dwn", None, 'Did you mean "down"'),
    ],
)
def test_a_request_that_cannot_be_met_writes_nothing(copy, systems, period, message):
    with pytest.raises(UserError, match=message):
        open_lake(copy.root).report(systems, period)
    assert not list(copy.root.rglob("*.html"))
