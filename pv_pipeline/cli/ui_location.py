"""What `pv-pipeline ui` serves. Alone in its code location, it may set the default executor."""

import dagster as dg

from pv_pipeline import definitions

defs = dg.Definitions.merge(definitions.defs, dg.Definitions(executor=dg.in_process_executor))
