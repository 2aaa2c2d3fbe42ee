import shutil

import pytest

from pv_pipeline import open_lake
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
    for period in (2023, "2023-04", "2023-06"):
        open_lake(root).report(period=period)
    return root / "report"
