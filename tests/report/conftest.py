import shutil
from urllib.parse import quote

import pytest

from pv_pipeline import open_lake
from tests.browser import chromium, watched_tab
from tests.report.fleet import write_fleet


@pytest.fixture(scope="session")
def fleet(shared_lake):
    def build(lake):
        write_fleet(lake)
        return lake.run(status=1)

    lake, output = shared_lake("report", build)
    lake.printed = output.stdout
    return lake


@pytest.fixture(scope="session")
def statements(fleet, tmp_path_factory):
    """The report folder of a copy of the fleet's warehouse, with statements in it."""
    root = tmp_path_factory.mktemp("statements")
    shutil.copy(fleet.warehouse, root)
    for period in (2023, "2023-04", "2023-05", "2023-06"):
        open_lake(root).report(period=period)
    return root / "report"


@pytest.fixture
def copy(fleet, lake):
    """A lake with only the fleet's warehouse, to change or to write pages into."""
    lake.root.mkdir()
    shutil.copy2(fleet.warehouse, lake.warehouse)
    return lake


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="module")
def window(browser):
    """One context for all tabs, since each new one starts its own processes."""
    return browser.new_context()


@pytest.fixture
def tab(window):
    with watched_tab(window, "file:") as tab:
        yield tab


@pytest.fixture
def show(tab, fleet):
    def show(system_id=None, fragment=""):
        page = f"systems/{quote(system_id)}.html" if system_id else "index.html"
        tab.goto(f"{(fleet.root / 'report').as_uri()}/{page}{fragment}")
        tab.evaluate("typeof grids === 'undefined' || grids.then(() => true)")
        return tab

    return show
