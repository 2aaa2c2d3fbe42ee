"""Imported by the process that workers are forked from, so that each starts ready for work."""

import gc
from importlib import import_module

from pv_pipeline.lake.sql import catalog
from pv_pipeline.pipeline.steps import STEPS

# What is made here lives as long as the process, so searching it for garbage is time lost.
gc.disable()
for step in STEPS:
    import_module(f"pv_pipeline.pipeline.steps.{step}")
import_module("pvlib")
for table in catalog.published():
    import_module("pv_pipeline.lake.sql.schemas").schema(table.name)
# DuckDB and pandera would each load these on first use.
import_module("pyarrow.dataset")
import_module("pandera.backends.pandas.register").register_pandas_backends("pandas.DataFrame")
import_module("pv_pipeline.lake.incremental.fingerprints").code_digest()
gc.freeze()
gc.set_threshold(50_000)  # A step makes many small objects, and next to no cycles.
gc.enable()
