"""From a finding or a day to its readings, in a real browser."""

import duckdb
import numpy as np
import pytest

from pv_pipeline import open_lake
from tests.browser import watched_tab
from tests.report.fleet import ODD_ID

# What the page unpacked, for every hour of some days.
UNPACKED = """async ([column, days]) => {
    const { hours } = await grids;
    return days.flatMap((day) => range(0, 23).map((hour) => hours.at(column, dayOfIso(day), hour)));
}"""
# The colour of the picture's middle of an hour.
COLOR_AT = """async ([day, nDays, hour]) => {
    const image = new Image();
    image.src = document.querySelector("#day_by_hour image").getAttribute("href");
    await image.decode();
    const pen = new OffscreenCanvas(image.width, image.height).getContext("2d");
    pen.drawImage(image, 0, 0);
    const [x, y] = [((day + 0.5) / nDays) * image.width, ((23.5 - hour) / 24) * image.height];
    return [...pen.getImageData(x, y, 1, 1).data];
}"""


def middle_of(locator):
    locator.scroll_into_view_if_needed()
    locator.page.evaluate("new Promise(requestAnimationFrame)")  # Scrolling hides the tooltip.
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def test_a_finding_on_the_fleets_page_opens_its_days_and_back_returns(show, fleet):
    tab = show()
    tab.locator("#findings li", has=tab.get_by_role("link", name="down", exact=True)).get_by_text(
        "See the readings"
    ).click()
    tab.wait_for_selector("#evidence_power .chart > svg")
    assert tab.inner_text("#evidence_title") == "The array is down"
    assert "Flagged: outage" in tab.inner_text("#evidence_power .legend")
    assert tab.inner_text("#evidence_temperature .legend").split() == ["Module"]
    assert tab.locator("#evidence_irradiance .mark").count() == 1

    rows = fleet.frame(tab.locator("#queries pre").last.inner_text())
    assert set(rows.system_id) == {"down"}
    assert f"{rows.local_time.min():%F}" == tab.input_value("#first_day") == "2023-06-02"
    tab.go_back()
    assert tab.title() == "Fleet report"


def test_the_hours_in_the_page_are_the_readings_means(show, fleet):
    tab, days = show("hot"), ["2023-03-01", "2023-06-08"]
    means = fleet.frame(
        f"""select date_trunc('hour', local_time),
            avg(ac_power) / 1000 as power, avg(poa_global) as poa, avg(temp_air) as temp_air
        from readings
        where system_id = 'hot' and local_time::date::varchar in {days} group by all order by all"""
    )
    for column, step in {"power": 0.01, "poa": 1, "temp_air": 0.1}.items():
        unpacked = tab.evaluate(UNPACKED, [column, days])
        np.testing.assert_allclose(unpacked, means[column], atol=0.6 * step)


def test_expected_power_stands_beside_the_measured_and_the_query_gives_both(show, fleet):
    tab = show("down", "#from=2023-06-05")
    assert "Expected" in tab.inner_text("#evidence_power .legend")
    rows = fleet.frame(tab.locator("#queries pre").first.inner_text())
    unpacked = np.array(tab.evaluate(UNPACKED, ["expected", ["2023-06-05"]]), float)
    assert rows.expected_kw.max() > 1 > rows.ac_power.max()
    np.testing.assert_allclose(unpacked, rows.expected_kw, atol=0.00501)


def test_a_parts_finding_shows_it_against_its_sibling(show, fleet):
    tab = show("twins")
    assert "Made by west" in tab.inner_text("#preview .legend")
    tab.click("#findings a.evidence")
    tab.mouse.move(*middle_of(tab.locator("#evidence_part .mark").nth(2).locator("rect").last))
    when, made, sibling, *_ = tab.inner_text(".tooltip").splitlines()
    east = fleet.value(
        "select energy_kwh from part_days where part = 'east' and date = '2023-06-08'"
    )
    assert [when, made] == ["8 Jun 2023", "Made: 0 kWh"]
    assert float(sibling.split()[2]) == pytest.approx(east, abs=0.06)


def test_a_day_of_the_calendar_opens_and_closing_keeps_the_readers_place(show):
    tab = show("mended")
    outage = tab.locator("#calendar .years .down")
    assert outage.count() == 5
    place = middle_of(outage.first)
    scrolled = tab.evaluate("scrollY")
    tab.mouse.click(*place)
    tab.wait_for_selector("#evidence_power .chart > svg")
    assert tab.inner_text("#evidence_title") == "20 Mar 2023"
    assert tab.inner_text("#evidence_text").startswith("Outage · Made: 0 kWh · Expected: ")
    tab.mouse.move(*middle_of(tab.locator("#evidence_power .chart > svg")))
    assert tab.inner_text(".tooltip").startswith("20 Mar 2023, 11:00 to 12:00\nLogged power: 0")

    tab.click("#earlier")
    assert tab.inner_text("#evidence_title") == "19 Mar 2023"
    assert "Flagged" not in tab.inner_text("#evidence")
    tab.keyboard.press("Escape")
    tab.wait_for_function("!location.hash")
    assert tab.evaluate("scrollY") == scrolled


def test_the_calendar_tells_a_weak_array_from_one_that_is_down(show, fleet):
    tab = show("halved")
    n_days = fleet.rows(
        """select count(*) from finding_days join findings using (system_id, finding_id)
        where system_id = 'halved' and severity = 'warning' group by code order by code"""
    )
    marked = [(tab.locator(f"#calendar .years .{loss}").count(),) for loss in ("down", "outage")]
    assert marked == n_days
    assert "Underperformance" in tab.inner_text("#calendar .legend")


def test_an_outage_is_dark_in_the_picture_and_a_gap_is_blank(show):
    tab = show("mended")
    sunny, down, missing = (tab.evaluate(COLOR_AT, [day, 100, 12]) for day in (18, 19, 40))
    assert down == tab.evaluate(COLOR_AT, [18, 100, 0]) != sunny
    assert [down[3], missing[3]] == [255, 0]
    tab.select_option("#day_by_hour select", label="Power against expected")
    sunny, down = (tab.evaluate(COLOR_AT, [day, 100, 12])[:3] for day in (18, 19))
    assert min(sunny) > 200 > max(down)  # Near white at 100 %, and dark red at 0.


def test_daily_totals_open_as_days(show):
    tab = show("totals", "#from=2023-05-20")
    tab.wait_for_selector("#evidence_days .chart > svg")
    assert tab.inner_text("#no_hours") == "There are no readings by the hour."


def test_the_query_keeps_an_odd_id_as_text(show, fleet):
    tab = show(ODD_ID, "#from=2024-03-02")
    rows = fleet.frame(tab.locator("#queries pre").last.inner_text())
    assert list(rows.system_id) == [ODD_ID] * 48


def test_an_address_that_names_no_days_of_the_record_opens_nothing(show):
    for fragment in ("#from=soon", "#from=1999-01-01", "#from=2023-05-02&to=2023"):
        assert show("mended", fragment).locator("#evidence").is_hidden()


def test_a_tap_anywhere_on_a_bar_gives_that_bar_and_a_second_opens_it(browser, fleet):
    phone = browser.new_context(viewport={"width": 360, "height": 740}, has_touch=True)
    with watched_tab(phone, "file:") as tab:
        tab.goto((fleet.root / "report/systems/hot.html").as_uri())
        bars = tab.locator("#by_day .mark").first.locator("rect")
        assert bars.count() == 30
        for day in (2, 3, 7, 8):
            x, _ = middle_of(bar := bars.nth(21 + day))
            box = bar.bounding_box()
            tab.touchscreen.tap(x, foot := box["y"] + box["height"] - 2)
            assert tab.inner_text(".tooltip").startswith(f"{day} Jun 2023")
        tab.touchscreen.tap(x, foot)
        tab.wait_for_selector("#evidence_power .chart > svg")
        assert tab.inner_text("#evidence_title") == "8 Jun 2023"
        assert tab.evaluate("dialog.scrollWidth") <= 360


def test_a_warehouse_away_from_its_readings_gives_pages_without_the_hours(copy, tab):
    gone = copy.root / "gone.parquet"
    with duckdb.connect(copy.warehouse) as warehouse:
        warehouse.execute(f"copy (from hourly_readings limit 1) to '{gone}'")
        warehouse.execute(f"create or replace view hourly_readings as from '{gone}'")
    gone.unlink()
    _, page = open_lake(copy.root).report("down")
    tab.goto(f"{page.as_uri()}#from=2023-06-05")
    tab.wait_for_selector("#evidence_days .chart > svg")
    assert tab.locator("#day_by_hour").count() == 0
