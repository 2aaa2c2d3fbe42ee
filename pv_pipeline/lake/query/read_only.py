"""Users' SQL on the warehouse. It may read any file, and writes none."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import pairwise
from typing import Any

import duckdb

from pv_pipeline.core.errors import UserError
from pv_pipeline.lake.paths import Lake
from pv_pipeline.lake.query.warehouse import open_warehouse
from pv_pipeline.lake.sql.database import Connection

Parameters = Sequence[Any] | Mapping[str, Any] | None

_ONLY_READS = "query only reads. Give it a SELECT; --output writes that to a file."
# The read-only database refuses changes to itself, so these reach temporary tables at most.
_STATEMENTS = "SELECT MULTI EXPLAIN CALL PRAGMA SET TRANSACTION CREATE INSERT UPDATE DELETE DROP"
# What writes elsewhere can also stand inside a WITH, or follow EXPLAIN ANALYZE.
_WRITES = re.compile(
    r"\b(as|materialized) \( copy |\bpersistent secret\b|\bimport database "
    r"|\bexplain (\( [^()]* \) |analy[sz]e |verbose )*(copy|export|attach|force|install|load) "
)
# Lists of what is known to be harmless, since each DuckDB brings new ways to write.
_FUNCTIONS = re.compile(
    r"(read|parquet|duckdb|pragma|histogram|icu|pg)(_\w+)?|json_each|json_tree|glob|sniff_csv"
    r"|range|generate_series|repeat|repeat_row|unnest|summary|query_table"
)
_PRAGMAS = re.compile(r"\w+_info|show\w*|database_\w+|version|platform|functions|collations")
_SETTINGS = ["TimeZone", "Calendar", "threads", "memory_limit", "search_path", "schema"]
_SETTINGS += ["default_order", "default_null_order", "default_collation", "explain_output"]


@contextmanager
def answering(lake: Lake, sql: str, parameters: Parameters = None) -> Iterator[Connection]:
    """A connection with the rows waiting to be fetched."""
    with open_warehouse(lake) as warehouse:
        try:
            _check_only_reads(warehouse, sql)
            warehouse.execute(f"set allowed_configs = {_SETTINGS}; set lock_configuration = true")
            yield warehouse.execute(sql, parameters)
        except duckdb.Error as error:
            is_write = re.search("read-only mode|configuration has been locked", str(error))
            raise UserError(f"{_ONLY_READS} {error}" if is_write else str(error)) from None


def _check_only_reads(warehouse: Connection, sql: str) -> None:
    kinds = {statement.type.name for statement in warehouse.extract_statements(sql)}
    words = " ".join(_words(sql))
    if (
        not kinds
        or not kinds.issubset(_STATEMENTS.split())
        or _WRITES.search(words)
        or not all(map(_PRAGMAS.fullmatch, re.findall(r"\bpragma (\S+)", words)))
    ):
        raise UserError(_ONLY_READS)
    if called := [
        name for name in re.findall(r"(\w+) \(", words) if not _FUNCTIONS.fullmatch(name)
    ]:
        for (name,) in warehouse.execute(
            "select function_name from duckdb_functions() where function_type = 'table'"
        ).fetchall():
            if name in called:
                raise UserError(f"{_ONLY_READS} It does not run {name}(), which could write.")


def _words(sql: str) -> Iterator[str]:
    """The tokens in lower case, with no comments, no quotes round names, and no text."""
    encoded, tokens = sql.encode(), duckdb.tokenize(sql)
    edges = pairwise([*(start for start, _ in tokens), len(encoded)])
    for (_, kind), (start, end) in zip(tokens, edges, strict=True):
        if kind.name == "string_const":
            yield "''"
        elif kind.name != "comment":
            yield encoded[start:end].decode().strip().strip('"').lower().replace(" ", "_")
