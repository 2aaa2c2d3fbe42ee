"""What follows from the files in `sql/` alone, kept on disk as Python keeps its bytecode.

DuckDB takes a third of a second to work it out, in every process of every run.
"""

import pickle
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache, wraps
from itertools import chain
from pathlib import Path
from typing import TypeVar

import duckdb

from pv_pipeline.core.shipped import PACKAGE, shipped
from pv_pipeline.lake.files import replacing

Result = TypeVar("Result")


def disk_cache(function: Callable[[], Result]) -> Callable[[], Result]:
    path = Path(__file__).with_name("__pycache__") / f"{function.__name__}.pickle"

    @cache
    @wraps(function)
    def recall() -> Result:
        with suppress(Exception):  # Missing, damaged, or written with other libraries.
            version, result = pickle.loads(path.read_bytes())
            if version == _version():
                return result
        result = function()
        with suppress(OSError), replacing(path, unlocked=True) as draft:
            draft.write_bytes(pickle.dumps((_version(), result)))
        return result

    return recall


@cache
def _version() -> tuple[str, list[tuple[str, int]]]:
    code = (PACKAGE.glob(f"{each}/*.py") for each in ("lake/sql", "core", "config"))
    paths = chain(shipped("sql").rglob("*.sql"), *code)
    return duckdb.__version__, sorted((str(path), zlib.crc32(path.read_bytes())) for path in paths)
