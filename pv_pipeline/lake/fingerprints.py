"""Digests that say whether a result is still current."""

import hashlib
from functools import cache

from pv_pipeline.core.shipped import PACKAGE
from pv_pipeline.lake import catalog
from pv_pipeline.lake.catalog import Kind

_DOWNSTREAM = {"alerts", "api", "assets", "cli", "demo", "proposals", "report"}


def fingerprint(*inputs: object) -> str:
    """Changes with the inputs and with the pipeline's code, so an upgrade recomputes."""
    return hashlib.sha256(repr((code_digest(), inputs)).encode()).hexdigest()[:20]


@cache
def code_digest() -> str:
    """Of all that shapes a system's own tables. A new fleet table or chart recomputes nothing.

    Code counts unless it is known to run afterwards, so a new package cannot leave stale results.
    """
    digest = hashlib.sha256()
    for path in sorted(PACKAGE.rglob("*")):
        name = path.relative_to(PACKAGE)
        if path.suffix in (".py", ".toml", ".csv") and name.parts[0] not in _DOWNSTREAM:
            digest.update(repr((name.as_posix(), path.read_bytes())).encode())
    sql = [table.sql for table in catalog.tables().values() if table.kind is not Kind.FLEET]
    digest.update(repr([catalog.macros(), sql]).encode())
    return digest.hexdigest()
