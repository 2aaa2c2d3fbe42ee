import shutil

import pytest

from pv_pipeline import open_lake
from tests.lakes import LakeDriver
from tests.report.fleet import write_fleet


@pytest.fixture(scope="session")
def fleet(tmp_path_factory):
    lake = LakeDriver(tmp_path_factory.mktemp("report") / "lake")
    write_fleet(lake)
    lake.printed = lake.run(status=1).stdout
    return lake


@pytest.fixture(scope="session")
def statements(fleet, tmp_path_factory):
    """The report folder of a copy of the fleet's warehouse, with statements in it."""
    root = tmp_path_factory.mktemp("statements")
    shutil.copy(fleet.warehouse, root)
    for period in (2023, "2023-04", "2023-06"):
        open_lake(root).report(period=period)
    return root / "report"
