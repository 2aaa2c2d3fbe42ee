"""Digests that say whether a result is still current."""

import hashlib
import os
from functools import cache
from pathlib import Path

from pv_pipeline.core.shipped import PACKAGE
from pv_pipeline.lake.sql import catalog
from pv_pipeline.lake.sql.catalog import Kind

_DOWNSTREAM = {"alerts", "api", "assets", "cli", "demo", "inference", "report"}


def fingerprint(*inputs: object) -> str:
    """Changes with the inputs and with the pipeline's code, so an upgrade recomputes."""
    return hashlib.sha256(repr((code_digest(), inputs)).encode()).hexdigest()[:20]


@cache
def code_digest() -> str:
    """Of all that shapes a system's own tables. A new fleet table or chart recomputes nothing.

    Code counts unless it is known to run afterwards, so a new package cannot leave stale results.
    """
    digest = hashlib.sha256()
    for folder, inner, names in os.walk(PACKAGE):
        inner[:] = sorted(set(inner) - _DOWNSTREAM - {"__pycache__"})
        for name in sorted(name for name in names if name.endswith((".py", ".toml", ".csv"))):
            digest.update(name.encode() + Path(folder, name).read_bytes())
    sql = [table for table in catalog.tables().values() if table.kind is not Kind.FLEET]
    digest.update(repr([catalog.macros(), sql]).encode())
    return digest.hexdigest()
