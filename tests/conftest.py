import json
import os
from pathlib import Path
from types import SimpleNamespace

import pytest
from filelock import FileLock
from hypothesis import settings

from pv_pipeline.pipeline.workers import PRELOADED
from tests.lakes import LakeDriver
from tests.manual import ROOT, lines_of, make

# Once for all runs, and not in each run's workers.
PRELOADED += ["pv_pipeline.thermal.tables", "pv_pipeline.weather.transposition"]
os.environ.pop("PV_PIPELINE_ALERTS", None)  # No test may alert a developer's own targets.

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

SHARED_DATA = Path(__file__).parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def real_data():
    """The folder of other people's logger files, which the project may read but not hold."""
    if not SHARED_DATA.is_dir():
        pytest.skip("the real logger files are not at ../shared/data")
    return SHARED_DATA


@pytest.fixture
def lake(tmp_path):
    return LakeDriver(tmp_path / "lake")


@pytest.fixture(scope="session")
def shared_lake(tmp_path_factory):
    """A lake and a command's output, which the first worker to ask builds for all. Only read it."""
    folder = tmp_path_factory.getbasetemp()
    if "PYTEST_XDIST_WORKER" in os.environ:
        folder = folder.parent

    def shared_lake(name, build):
        lake, output = LakeDriver(folder / name / "my lake"), folder / f"{name}.json"
        with FileLock(folder / f"{name}.lock"):
            if not output.exists():
                done = build(lake)
                output.write_text(json.dumps({"stdout": done.stdout, "stderr": done.stderr}))
        return lake, SimpleNamespace(**json.loads(output.read_text()))

    return shared_lake


@pytest.fixture(scope="session")
def demo(shared_lake):
    """`make demo`, where the user already had a system under one of its names."""

    def build(lake):
        lake.write("raw/mine.csv", "time,G\n2023-06-15 12:00,800\n2023-06-15 13:00,700\n")
        source = {"files": "raw/mine.csv", "channels": {"poa_global": "G"}}
        lake.describe("sim_facade", name="Mine", timezone="UTC", sources=[source])
        [printed] = lines_of(ROOT / "README.md", "make demo")
        return make(printed, PV_PIPELINE_LAKE=str(lake.root))

    return shared_lake("demo", build)
