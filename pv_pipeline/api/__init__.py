"""The public API. The package exports it, and the commands call it."""

from pv_pipeline.api.lake import Lake, open_lake, read_logger, schema
from pv_pipeline.api.result import RunResult
from pv_pipeline.core.errors import UserError

__all__ = ["Lake", "RunResult", "UserError", "open_lake", "read_logger", "schema"]
