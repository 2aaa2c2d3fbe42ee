"""The pages in a real browser. Every test also fails on a console error or a network request."""

import re
import shutil
import time
from pathlib import Path

import duckdb
import numpy as np
import pytest

from pv_pipeline import open_lake
from tests.report.fleet import N_SYSTEMS, ODD_FILE, ODD_ID, ODD_NAME

SYSTEM_FIGURES = {
    *("by_day", "by_month", "index", "ratios", "day_by_hour", "preview"),
    *("ross_fit", "k_by_month", "delta_t_by_bin", "delta_t_by_month", "module_vs_air"),
    *("module_vs_irradiance", "daily_irradiance", "daily_temperature", "irradiance_distribution"),
    *("efficiency", "power_vs_delta_t", "f_m_by_month", "modelled_vs_measured"),
    *("current_in_bin", "voltage_in_bin", "power_in_bin"),
    *("current_coefficient", "voltage_coefficient", "power_coefficient"),
    *("temperature_vs_gap", "energy_vs_gap"),
}
FLEET_FIGURES = {"classes", "mountings", "technologies", "roofs"}

EMPTY = """figure:not(dialog *):not(:has(.mark, .years, tbody tr)), dl:not(:has(dd)), dd:empty,
    details:not(:has(li, tr)), section:not(:has(figure, dd, li, tbody tr, .lead, .columns))"""

CHARTS = """() => Object.fromEntries([...document.querySelectorAll("figure:has(.x-title)")].map(
    (figure) => [figure.id, {
        titles: [...figure.querySelectorAll(".x-title, .y-title")].map((each) => each.textContent),
        ticks: figure.querySelectorAll(".chart > svg > text:not(.x-title, .y-title)").length,
        marks: figure.querySelectorAll(".mark > *").length,
    }]))"""

# Each dot's value and the ends of each bar, read off the picture by its own ticks.
READ_OFF = """(figure) => {
    const ticks = [...figure.querySelectorAll("text[text-anchor=end]")].map((text) =>
        [text.getAttribute("y") - 4, Number(text.textContent)]);
    const [[y0, v0], [y1, v1]] = ticks;
    const value = (y) => v0 + ((y - y0) * (v1 - v0)) / (y1 - y0);
    const boxes = (selector) => [...figure.querySelectorAll(`.mark:last-of-type ${selector}`)]
        .map((path) => path.getBBox()).sort((a, b) => a.x - b.x);
    return {
        dots: boxes("path:not([fill=none])").map((box) => value(box.y + box.height / 2)),
        bars: boxes("path[fill=none]").map((box) => [value(box.y + box.height), value(box.y)]),
    };
}"""


def sheets(tab):
    return len(re.findall(rb"/Type /Page\b", tab.pdf(format="A4")))


def column(tab, heading):
    headings = tab.locator("#status thead button").all_inner_texts()
    cells = tab.locator(f"#status tbody tr:visible > :nth-child({headings.index(heading) + 1})")
    return [text.strip().partition("\n")[0] for text in cells.all_inner_texts()]


@pytest.mark.parametrize(
    ("page", "figures", "most_sheets"),
    [("systems/hot.html", SYSTEM_FIGURES, 10), ("index.html", FLEET_FIGURES, 3)],
)
def test_a_page_mailed_alone_draws_every_figure_with_ticks_and_units_and_prints(
    tab, fleet, tmp_path, page, figures, most_sheets
):
    tab.goto(Path(shutil.copy(fleet.root / "report" / page, tmp_path)).as_uri())
    tab.evaluate("typeof grids === 'undefined' || grids.then(() => true)")
    charts = tab.evaluate(CHARTS)
    assert sheets(tab) <= most_sheets
    assert charts.keys() == figures
    for name, chart in charts.items():
        assert chart["marks"] > 0, name
        assert chart["ticks"] >= 5, name
        assert all(
            re.search(r"\(.+\)$|^Month|^Day|^Time|ratio$", title) for title in chart["titles"]
        ), name


def test_every_page_fits_a_phone_and_shows_nothing_broken_or_empty(tab, fleet, statements):
    tab.set_viewport_size({"width": 360, "height": 740})
    pages = list((fleet.root / "report").rglob("*.html"))
    assert len(pages) == N_SYSTEMS + 1
    pages = [page for page in pages if page.stem not in ("down", "known", "halved", "late", "dim")]
    months = [statements / f"2023-06/{name}.html" for name in ("twins", "zeros")]
    years = [statements / f"2023/{name}.html" for name in ("mended", "totals")]
    for page in [*pages, *months, *years]:
        tab.goto(page.as_uri())
        tab.evaluate("typeof grids === 'undefined' || grids.then(() => true)")
        assert tab.evaluate("document.documentElement.scrollWidth") == 360, page.name
        markup = re.sub(r'"data:[^"]*"', "", tab.inner_html("main"))
        broken = re.findall(r"\b(?:NaN|nan|undefined|None|null|Infinity)\b", markup)
        assert broken == [], page.name
        assert not re.search(r"[a-z]{2}\.[A-Z]|\d{4}\.\d+ system", tab.inner_text("main")), (
            page.name
        )
        assert tab.locator(EMPTY).count() == 0, page.name


def test_the_picture_shows_the_tables_values_and_intervals(show, fleet):
    drawn = show("hot").locator("#k_by_month").evaluate(READ_OFF)
    months = fleet.frame(
        "from ross_coefficients where system_id = 'hot' and period != 'all' order by period"
    )
    np.testing.assert_allclose(drawn["dots"], months.k, atol=5e-5)
    np.testing.assert_allclose(drawn["bars"], months[["k_low", "k_high"]].dropna(), atol=5e-5)


@pytest.mark.parametrize(
    ("system_id", "figures"),
    [
        ("light_only", {"daily_irradiance", "irradiance_distribution", "day_by_hour"}),
        ("totals", {"by_day", "by_month"}),
        ("empty", set()),
    ],
)
def test_a_figure_without_inputs_takes_no_room_even_before_scripts_run(
    show, fleet, system_id, figures
):
    tab = show(system_id)
    assert tab.evaluate(CHARTS).keys() == figures
    source = (fleet.root / f"report/systems/{system_id}.html").read_text(encoding="utf-8")
    assert set(re.findall(r'<figure id="(\w+)" class="drawn', source)) - {"calendar"} == figures
    assert "function inBin" not in source
    assert tab.locator("#unlock").count() <= 1


def test_the_days_drawn_are_the_latest_or_the_year_chosen(show, fleet):
    tab = show("years")
    for choice, day in [("Last 90 days", "2023-12-31"), ("Dec 2022", "2022-12-31")]:
        tab.select_option("#by_day select", label=choice)
        bar = tab.locator("#by_day .mark rect").last
        bar.scroll_into_view_if_needed()
        tab.evaluate("new Promise(requestAnimationFrame)")  # Scrolling hides the tooltip.
        box = bar.bounding_box()
        tab.mouse.move(box["x"] + box["width"] / 2, box["y"])
        when, made, *_ = tab.inner_text(".tooltip").splitlines()
        kwh = fleet.value(
            "select energy_kwh from daily_performance where system_id = 'years' and date = ?", day
        )
        assert when == f"31 Dec {day[:4]}"
        assert float(made.split()[1]) == pytest.approx(kwh, abs=0.06)


def test_the_days_drawn_have_energy_though_it_stopped_long_before_the_irradiance(copy, tab):
    with duckdb.connect(copy.warehouse) as warehouse:
        warehouse.execute("update daily_performance set energy_kwh = null where year(date) > 2022")
    _, page = open_lake(copy.root).report("years")
    tab.goto(page.as_uri())
    assert tab.text_content("#by_day .x-title") == "Day of 2022"
    assert tab.locator("#by_day option").all_inner_texts()[1] == "2022"


def test_the_waterfall_is_the_ledger_and_its_bars_join(show, fleet):
    tab = show("mended")
    ledger = fleet.frame("from energy_losses where system_id = 'mended' and period = 'all'").iloc[0]
    rows = tab.locator("#waterfall tbody tr").evaluate_all(
        """(rows) => rows.map((row) => [
            row.className, row.cells[2].textContent, row.querySelector("i").getBoundingClientRect()
        ])"""
    )
    shown = {step: float(kwh.replace(",", "").replace("−", "-")) for step, kwh, _ in rows}
    assert {"rated", "heat", "design", "outage", "energy"} <= shown.keys()
    for step, kwh in shown.items():
        sign = 1 if step in ("rated", "energy") else -1
        assert kwh == pytest.approx(
            sign * ledger[f"{step}_kwh"], abs=2 if step == "other" else 0.5
        ), step
    assert sum(shown.values()) == 2 * shown["energy"]
    bars = {step: box for step, _, box in rows}
    for step in ("design", "outage", "energy"):
        share = bars[step]["width"] / bars["rated"]["width"]
        assert share == pytest.approx(abs(shown[step]) / shown["rated"], abs=0.003)
    assert bars["heat"]["right"] == pytest.approx(bars["rated"]["right"], abs=1)
    assert bars["design"]["right"] == pytest.approx(bars["heat"]["left"], abs=1)


def test_a_loss_that_lasts_is_on_the_performance_charts_scale(show):
    ticks = show("halved").locator("#index text[text-anchor=end]").all_text_contents()
    assert 30 <= min(map(float, ticks)) <= 50


def test_snow_is_not_painted_as_a_fault(show):
    tab = show("dc_only")
    assert "Snow" in tab.inner_text("#calendar .legend")
    assert "Lost to snow" in tab.inner_text("#by_month .legend")
    assert tab.locator(".lost.down, .lost.outage, #findings, #waterfall .outage").count() == 0
    assert "DC energy" in tab.inner_text("header")
    assert "inverter" not in tab.inner_text("#waterfall")


@pytest.mark.parametrize(("system_id", "standing"), [("mended", "past"), ("known", "known")])
def test_what_is_past_or_known_is_folded_away_and_gives_no_order(show, system_id, standing):
    tab = show(system_id)
    assert "Check" not in tab.inner_text("main")
    title = f"The array {'was' if standing == 'past' else 'is'} down"
    assert title not in tab.inner_text("main")
    tab.click(f"#{standing} summary")
    assert title in tab.inner_text(f"#{standing}")
    assert "Check" not in tab.inner_text(f"#{standing}")
    assert ("Roof <b>works</b>" in tab.inner_text("main")) == (standing == "known")


def test_each_inverter_is_set_against_its_siblings_where_there_are_several(show, fleet):
    tab = show("twins")
    west = fleet.frame("from part_performance where part = 'west' and period = 'all'").iloc[0]
    name, whole, _, lost, _ = tab.locator("#inverter_table tbody tr").first.inner_text().split()
    assert [name, whole, lost] == ["west", f"{west.vs_peers_pct:.1f}", f"{west.lost_kwh:.0f}"]
    assert tab.locator("#parts_by_day image").count() == 1
    assert show("down").locator("#parts").count() == 0


def test_choosing_a_bin_redraws_its_figures(show, fleet):
    tab = show("hot")
    tab.select_option("#bin", "300")
    slope = fleet.value(
        """select slope_per_c from temperature_coefficients
        where system_id = 'hot' and bin_wm2 = 300 and quantity = 'voltage'"""
    )
    legend = tab.inner_text("#voltage_in_bin .legend").replace("−", "-")
    assert "250–350 W/m²" in legend
    assert f"Slope: {slope:.3g} V/°C" in legend


def test_a_wild_bin_does_not_squash_the_coefficient_chart(copy, tab):
    with duckdb.connect(copy.warehouse) as warehouse:
        warehouse.execute(
            "update temperature_coefficients set corrected_pct_per_c = 9 where bin_wm2 % 800 = 100"
        )
    tab.goto(open_lake(copy.root).report("hot")[1].as_uri())
    ticks = tab.locator("#power_coefficient text[text-anchor=end]").all_text_contents()
    assert max(float(tick.replace("−", "-")) for tick in ticks) < 1
    assert "Off the scale" in tab.inner_text("#power_coefficient .legend")


def test_the_best_gap_and_the_bins_are_the_tables(show, fleet):
    tab, mart = show("hot"), fleet.mart("hot")
    margin = fleet.frame("from gap_advice where system_id = 'hot' and is_within_margin").gap_cm
    tile = " ".join(tab.inner_text("#best_gap").split())
    assert f"{mart.best_gap_cm:g} cm {margin.min():g} to {margin.max():g} cm are equally" in tile
    made_kwh = fleet.value("select sum(energy_kwh) from daily_performance where system_id = 'hot'")
    gain = mart.gap_gain_pct / 100 * made_kwh
    assert f"or {gain:.0f} kWh ({0.25 * gain:.2f} EUR) in 100 days" in tile
    row = fleet.frame("from delta_t_bins where (system_id, period, bin_wm2) = ('hot', 'all', 500)")
    interval = f"{row.delta_t_low[0]:.1f} to {row.delta_t_high[0]:.1f}"
    assert interval in tab.locator("#delta_t_table tbody tr").nth(4).inner_text()


def test_the_filter_finds_faults_and_accents_survives_back_and_owns_up_to_nothing(show):
    tab = show()
    tab.fill("#filter", "fault")
    assert set(column(tab, "System")) == {"down", "twins", "known"}
    tab.fill("#filter", "no fault")
    assert "totals" in column(tab, "System")
    tab.fill("#filter", "zebra")
    assert tab.locator(".none").first.inner_text() == "No system here matches “zebra”."
    for text in ("mueller", "muller"):
        tab.fill("#filter", text)
        assert column(tab, "System") == ["Müller's roof"]
    tab.locator("#status a:visible").click()
    tab.go_back()
    assert tab.input_value("#filter") == "muller"
    assert column(tab, "System") == ["Müller's roof"]


def test_a_phone_shows_what_a_fault_costs_without_scrolling(show, tab):
    tab.set_viewport_size({"width": 320, "height": 640})
    box = show().locator("#status .costing").first.bounding_box()
    assert 0 < box["x"] < box["x"] + box["width"] <= 320


def test_the_fleet_is_ranked_by_what_is_being_lost_and_shows_what_is_new(show, fleet):
    tab = show()
    names, losing = column(tab, "System"), column(tab, "Losing")
    assert names[:2] == ["down", "twins"]
    assert float(losing[0]) == pytest.approx(2 * float(losing[1]), rel=0.1)
    status = dict(zip(names, column(tab, "Status"), strict=True))
    assert status["down"] == "The array is down New"
    assert status["mended"] == "It is working as it should"
    assert status["known"] == "A known fault is not yet mended"
    assert names.index("broken") < names.index("Müller's roof") < names.index("mended")
    assert tab.inner_text("h1").endswith(f"of {N_SYSTEMS + 1} systems are losing energy")
    news = tab.locator("#news .whose").all_inner_texts()
    assert news[:2] == ["down", "twins"]
    assert not {"mended", "known", "Müller's roof"} & set(news)


def test_sorting_is_by_value_and_keeps_blanks_last(show):
    tab = show()
    shown = column(tab, "Last month")
    ascending = sorted(filter(None, shown), key=lambda text: float(text.replace(",", "")))
    blanks = [""] * shown.count("")
    assert len(set(ascending)) > 5
    assert blanks
    tab.get_by_role("button", name="Last month").click()
    assert column(tab, "Last month") == ascending + blanks
    tab.keyboard.press("Enter")
    assert column(tab, "Last month") == ascending[::-1] + blanks
    tab.locator("#status").get_by_role("button", name="System").click()
    assert column(tab, "System")[1:5] == ["broken", "dc_only", "dim", "down"]


def test_a_thousand_homes_make_a_small_page_that_can_be_filtered(copy, tab):
    with duckdb.connect(copy.warehouse) as warehouse:
        for table in ("system_status", "system_performance"):
            warehouse.execute(
                f"""insert into {table} select {table}.* replace ('home_' || n as system_id)
                from {table}, range(1000) as numbers(n) where system_id = 'home'"""
            )
    index, _ = open_lake(copy.root).report("home")
    assert index.stat().st_size < 500_000
    tab.goto(index.as_uri())
    assert len(column(tab, "System")) == 50
    tab.fill("#filter", "HOME_987")
    assert column(tab, "System") == ["home_987"]
    tab.fill("#filter", "home_9")
    tab.get_by_role("button", name="Show all 111").click()
    assert len(column(tab, "System")) == 111


def test_names_stay_text(show):
    tab = show()
    injected = "main :is(img, script, u, :not(.span) > i)"
    assert tab.locator(injected).count() == 0
    assert ODD_FILE in tab.inner_text("#findings")
    assert "<u>Mars</u>" in tab.inner_text("#findings")
    assert ODD_NAME[:20] in tab.locator("#classes").text_content()

    tab.locator("#status").get_by_role("link", name=ODD_NAME).click()
    assert tab.inner_text("h1") == ODD_NAME
    assert tab.title().startswith(ODD_NAME)
    assert ODD_ID in tab.inner_text("header")
    assert tab.locator(injected).count() == 0


def test_an_old_fleet_page_says_that_it_is_old(show, tab):
    assert show().locator("#stale").is_hidden()
    tab.add_init_script(f"Date.now = () => {1000 * (time.time() + 3 * 86400)}")
    assert "3 days old" in show().inner_text("#stale")


def test_a_month_with_many_problems_still_prints_on_one_sheet(copy, tab):
    with duckdb.connect(copy.warehouse) as warehouse:
        warehouse.execute(
            """insert into findings select findings.* replace (
                other || n as finding_id, other as code, 'Inverter on roof ' || n as part
            ) from findings, range(9) as numbers(n),
                unnest(['outage', 'underperforming', 'soiled', 'runs_hot', 'sensor_stuck'])
                    as codes(other)
            where system_id = 'twins' and needs_action"""
        )
    tab.goto(open_lake(copy.root).report("twins", "2023-06")[0].as_uri())
    assert tab.locator("#actions p").count() == 4
    assert sheets(tab) == 1


def test_a_years_statement_prints_on_two_sheets(tab, statements):
    tab.goto((statements / "2023/mended.html").as_uri())
    assert sheets(tab) <= 2
