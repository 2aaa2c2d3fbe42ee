"""The ingest step alone, in this process: a night of it costs a hundredth of a run."""

import pandas as pd

from pv_pipeline.lake import parquet
from pv_pipeline.lake.incremental.derived import Derived
from pv_pipeline.lake.paths import Lake
from pv_pipeline.lake.stores.snapshot import SystemSnapshot
from pv_pipeline.lake.stores.source_store import stores_of
from pv_pipeline.pipeline.steps import ingest
from pv_pipeline.pipeline.task import Task


class Ingested:
    """Ingest a system, and hold what came of it."""

    def __init__(self, driver, system_id="roof", **options):
        lake = Lake(driver.root)
        task = Task("ingest", lake, system_id, **options)
        self.work, self.notes = ingest.run(task), task.outcome.notes
        derived = Derived(lake, system_id)
        path = derived.path("step_findings", "ingest")
        findings = parquet.read(path).to_pylist() if path.exists() else []
        self.problems = {f["code"]: f["message"] for f in findings if f["severity"] != "info"}
        self.files = derived.read("file_manifest").to_pylist()
        self.statuses = {row["path"]: row["status"] for row in self.files}
        self.stores = stores_of(lake, system_id, SystemSnapshot.load(lake, system_id))
        months = [parquet.read(path) for path in self.stores[0].months.values()]
        self.rows = parquet.stack(months).to_pandas() if months else pd.DataFrame()
