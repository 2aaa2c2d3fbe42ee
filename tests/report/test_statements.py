"""`pv-pipeline report --period`: what an owner is sent."""

import html
import re

import duckdb
import pytest

from pv_pipeline import open_lake
from pv_pipeline.core.errors import UserError


def plain(markup):
    return " ".join(html.unescape(re.sub(r"<[^>]+>", "", markup)).split())


def text_of(page):
    return plain(re.search(r"<main>(.*)</main>", page.read_text("utf-8"), re.DOTALL)[1])


def test_a_month_gives_the_tables_figures_and_owns_up_to_missing_days(fleet, statements):
    month, losses = (
        fleet.frame(f"from {table} where system_id = 'mended' and period = '2023-04'").iloc[0]
        for table in ("monthly_performance", "energy_losses")
    )
    text = text_of(statements / "2023-04/mended.html")
    assert f"your solar panels made {month.energy_kwh:.0f} kWh" in text
    assert f"is worth {losses.energy_value:.0f} EUR" in text
    assert "at 0.25 EUR per kWh" in text
    pct = float(re.search(r"which is ([\d.]+) % of", text)[1])
    assert pct == pytest.approx(month.energy_vs_expected_pct, abs=0.5)
    assert "on 27 of 30 days" in text
    assert "Readings are missing for 3 days" in text
    assert "No fault was found" in text  # Its outage was in March.
    assert "only part of" not in text


def test_a_part_of_a_period_is_called_so_and_is_not_compared_with_a_whole_one(statements):
    text = text_of(statements / "2023/mended.html")
    assert "cover only part of 2023. From 1 Mar 2023 to 8 Jun 2023" in text
    assert "2022" not in text
    assert "2022" in text_of(statements / "2023/years.html")


def test_only_a_fault_that_lasts_and_is_not_known_gives_an_order(statements):
    mended, down, known = (
        text_of(statements / f"2023/{name}.html") for name in ("mended", "down", "known")
    )
    assert "The array was down, 20 Mar 2023 to 24 Mar 2023" in mended
    assert "The array is down, since 4 Jun 2023" in down
    assert ["Call your installer" in each for each in (mended, down, known)] == [False, True, False]


def test_a_parts_fault_is_named_and_costs_the_same_in_its_line_and_in_the_steps(statements):
    page = statements / "2023-06/twins.html"
    kwh, worth = re.search(r"it cost about (\d+) kWh \(([\d.]+) EUR", text_of(page)).groups()
    assert re.search(r"You: Call your installer[^.]*“west”", text_of(page))
    rows = re.findall(r'<tr class="(\w+)">(.*?)</tr>', page.read_text("utf-8"), re.DOTALL)
    steps = {
        step: [float(each.replace("−", "-")) for each in re.findall(r'"figure">(.*?)<', cells)]
        for step, cells in rows
    }
    assert steps["outage"] == pytest.approx([-float(kwh), -float(worth)], abs=0.5)
    made = steps.pop("energy")
    assert [sum(column) for column in zip(*steps.values(), strict=True)] == pytest.approx(made)


def test_a_budget_is_compared_over_the_measured_time_and_only_where_there_is_one(fleet, statements):
    budget = fleet.frame("from budget_performance where period = '2023-04'").iloc[0]
    text = text_of(statements / "2023-04/mended.html")
    assert (
        f"For the {budget.measured_pct:.0f} % of the time that was measured, the budget was "
        f"{budget.budget_kwh:.0f} kWh, and {budget.energy_vs_budget_pct:.0f} % of that was made"
    ) in text
    assert f"than in the budget {-budget.weather_kwh:+.0f} " in text.replace("−", "-")
    pages = (fleet.root / f"report/systems/{each}.html" for each in ("mended", "down"))
    assert ["budget" in text_of(page) for page in pages] == [True, False]


def test_a_hot_roof_gets_no_clean_bill_and_is_told_of_the_gap(fleet, statements):
    text = text_of(statements / "2023-04/hot.html")
    assert "No fault" not in text
    assert "The modules run hot" in text
    assert f"A gap of {fleet.mart('hot').best_gap_cm:g} cm to the roof, in place of 2 cm" in text


def test_a_good_month_still_tells_of_a_fault_that_began_since(statements):
    problems, _, actions = text_of(statements / "2023-04/down.html").partition("Who should do")
    assert "No fault was found" in problems
    assert "The array is down, since 4 Jun 2023. Call your installer" in actions


def test_a_large_shortfall_without_a_cause_is_not_called_normal(copy):
    with duckdb.connect(copy.warehouse) as warehouse:
        warehouse.execute("update daily_losses set expected_logged_kwh = 1.25 * energy_kwh")
    [page] = open_lake(copy.root).report("down", "2023-04")
    text = text_of(page)
    assert "80 % of" in text
    assert "No cause is known for" in text
    assert "nothing for you to do" not in text


def test_a_price_without_a_currency_is_left_out(copy):
    with duckdb.connect(copy.warehouse) as warehouse:
        warehouse.execute("update systems set currency = null")
    [page] = open_lake(copy.root).report("down", "2023-06")
    assert not re.search(r"(?i)worth|0\.25|kWh \(", text_of(page))


def test_a_systems_page_links_to_the_statements_that_there_are(copy):
    lake = open_lake(copy.root)
    _, page = lake.report("down")
    assert "tatement<" not in page.read_text("utf-8")
    written = [lake.report("down", period)[0] for period in ("2023-05", 2023)]
    links = re.findall(r'href="([^"]+)">Statement<', page.read_text("utf-8"))
    assert [(page.parent / link).resolve() for link in links] == written


@pytest.mark.parametrize("system_id", ["down", "twins"])
def test_the_fleet_the_page_the_statement_and_the_alert_tell_one_story(
    fleet, statements, system_id
):
    index = (fleet.root / "report/index.html").read_text("utf-8")
    [alert] = re.findall(rf"New at {system_id}: .*?Next:", fleet.printed, re.DOTALL)
    texts = [
        plain(
            next(
                each for each in re.findall(r"(?s)<li .*?</li>", index) if f">{system_id}<" in each
            )
        ),
        text_of(fleet.root / f"report/systems/{system_id}.html"),
        text_of(statements / f"2023-06/{system_id}.html"),
        plain(alert),
    ]
    [finding] = fleet.findings(system_id).query("needs_action").itertuples()
    title = re.search(r": (.*?)(\.| \()", alert)[1]
    for text in texts:
        assert bool(re.search(r"\bwest\b", text)) == (system_id == "twins")
        assert title in text
        assert f"{finding.lost_kwh:.0f} kWh" in text
        assert f"{0.25 * finding.lost_kwh:.{0 if finding.lost_kwh >= 80 else 2}f} EUR" in text
        assert "4 Jun 2023" in text
        assert "2023-06" not in text

    may = fleet.frame(
        "from monthly_performance where system_id = ? and period = '2023-05'", system_id
    )
    made = f"{may.energy_kwh[0]:.0f}"
    row = re.search(rf'<tr data-id="{system_id}">.*?</tr>', index, re.DOTALL)[0]
    pct = re.search(r'"share">([\d.]+)<', row)[1]
    assert title in plain(row)
    assert f'"made">{made}<' in row
    assert f"How did May 2023 go?It made {made} kWh: {pct} % of" in texts[1]
    assert f"made {made} kWh of electricity, which is {pct} % of" in text_of(
        statements / f"2023-05/{system_id}.html"
    )


def test_without_weather_it_claims_no_clean_bill(statements):
    text = text_of(statements / "2023-06/totals.html")
    assert "a small loss would not show" in text
    assert "No fault was found" not in text


def test_estimates_are_labelled_and_open_meteo_is_credited(fleet, statements):
    home, index, hot = (
        text_of(fleet.root / f"report/{each}.html")
        for each in ("systems/home", "index", "systems/hot")
    )
    statement = text_of(statements / "2023-06/home.html")
    assert "Sunlight estimated from satellite" in home
    assert "Module temperature modelled" in home
    assert "estimate from satellite" in statement
    credits = [text.count("Weather data by Open-Meteo") for text in (home, index, statement, hot)]
    assert credits == [1, 1, 1, 0]


def test_no_statement_has_jargon_a_script_or_a_link_to_the_fleet(statements):
    pages = list(statements.rglob("*.html"))
    assert len(pages) > 20
    jargon = r"\w_\w|\b(PR|kWp|irradiance|soiling|clipping|system file|pv-pipeline|toml)\b"
    jargon += r"|\b(fuse|breakers?|held|rating)\b"
    for page in pages:
        assert not re.search(jargon, text_of(page).replace("dc_only", "")), page
        assert not re.search(r"<script|index\.html", page.read_text(encoding="utf-8")), page


def test_the_command_writes_only_what_was_asked_for(copy):
    done = copy.invoke("report", "--period", "2022-02", "--system", "years")
    [page] = (copy.root / "report").rglob("*.html")
    assert page == copy.root / "report/2022-02/years.html"
    assert str(page) in done.stdout
    assert page.read_text(encoding="utf-8").count("<div data-label") == 28


@pytest.mark.parametrize(
    ("systems", "period", "message"),
    [
        ((), "2023-13", "not a year like 2024, or a month like 2024-05"),
        ((), "", "not a year"),
        ((), "../2023", "not a year"),
        ((), 1999, "No system has energy in 1999. There is some from 2022-01 to 2023-12"),
        (["years", "down"], "2022-02", '"down" has no energy in February 2022'),
        ("dwn", None, 'Did you mean "down"'),
    ],
)
def test_a_request_that_cannot_be_met_writes_nothing(copy, systems, period, message):
    with pytest.raises(UserError, match=message):
        open_lake(copy.root).report(systems, period)
    assert not list(copy.root.rglob("*.html"))
