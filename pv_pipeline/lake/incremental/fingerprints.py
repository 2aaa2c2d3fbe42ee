"""Digests that say whether a result is still current."""

import hashlib
import os
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from pv_pipeline.core.shipped import PACKAGE
from pv_pipeline.lake.sql import catalog
from pv_pipeline.lake.sql.catalog import Kind

if TYPE_CHECKING:
    from pv_pipeline.config.systems import System

# Packages that shape no system's tables.
_DOWNSTREAM = {"alerts", "api", "assets", "cli", "demo", "inference", "report"}

# Keys of a system file, and kinds of event, that only the fleet's tables read.
_ONLY_PUBLISHED = frozenset({"name", "retired", "ignore_files", "budget", "acknowledge"})
_ACCOUNT_ONLY = frozenset({"price_per_kwh", "currency", "cleaning", "excused"})
_UNREAD_BY = {
    "refine": _ONLY_PUBLISHED | _ACCOUNT_ONLY,
    "account": _ONLY_PUBLISHED,
    "fit": _ONLY_PUBLISHED | _ACCOUNT_ONLY,
}


def settings(system: "System", step: str) -> str:
    """A fingerprint of the system file as this step reads it. A new key counts for every step."""
    unread = _UNREAD_BY[step]
    keys = system.model_dump(mode="json", exclude={*unread})
    keys["events"] = [event for event in keys["events"] if event["kind"] not in unread]
    keys["sources"] = [source | {"doubts": None} for source in keys["sources"]]
    return fingerprint(keys)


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
        skipped = _DOWNSTREAM if Path(folder) == PACKAGE else set()
        inner[:] = sorted(set(inner) - skipped - {"__pycache__"})
        for name in sorted(name for name in names if name.endswith((".py", ".toml", ".csv"))):
            digest.update(name.encode() + Path(folder, name).read_bytes())
    sql = [table for table in catalog.tables().values() if table.kind is not Kind.FLEET]
    digest.update(repr([catalog.macros(), sql]).encode())
    return digest.hexdigest()
